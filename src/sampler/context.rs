//! The lookups, as a thread calls them.

use super::dispatch::{Batch, Kind, Waiting, Worker, kinds};
use super::{Sampler, Target};
use crate::pixel::MissPolicy;
use crate::system::Opened;
use crate::{Footprint, Footprint3, Options, Result, Texture, TextureSystem, VolumeFootprint, Wrap};

/// One thread's state: the textures that it has at hand, and its counters. Keep one for each thread.
///
/// A single lookup gives as many channels as `out` holds; a batch gives `channels` for each footprint, interleaved.
/// Where a texture is broken, the results are [`Options::missing_color`] and the call returns the error. A result
/// depends on its arguments alone: not on the batch, the thread or the cache.
pub struct Context {
    pub(super) worker: Worker,
}

impl TextureSystem {
    /// The state for one thread's lookups.
    pub fn context(&self) -> Context {
        Context { worker: Worker::new(self, MissPolicy::ReadTogether) }
    }
}

impl Context {
    /// Filters an image or a UDIM set. In a set, a position without a tile gives the missing colour and no error.
    #[inline]
    pub fn texture(&mut self, texture: &Texture, options: &Options, at: &Footprint, out: &mut [f32]) -> Result<()> {
        self.one::<1>(Target::new(texture, options), at, out)
    }

    /// [`Self::texture`] for many footprints. They are set up together in vector lanes, and the texels of each are
    /// fetched from memory while those before it are filtered.
    #[inline]
    pub fn texture_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.plain::<1>(Target::new(texture, options), all, channels, out)
    }

    /// [`Self::texture`] through a sampler.
    #[inline]
    pub fn sample(&mut self, sampler: &Sampler, at: &Footprint, out: &mut [f32]) -> Result<()> {
        self.one::<1>(sampler.target(), at, out)
    }

    /// [`Self::texture_batch`] through a sampler.
    #[inline]
    pub fn sample_batch(
        &mut self,
        sampler: &Sampler,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.plain::<1>(sampler.target(), all, channels, out)
    }

    /// [`Self::texture_with_derivatives`] through a sampler.
    #[inline]
    pub fn sample_with_derivatives(
        &mut self,
        sampler: &Sampler,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.plain::<3>(sampler.target(), all, channels, out)
    }

    /// [`Self::environment_batch`] through a sampler.
    #[inline]
    pub fn sample_environment(
        &mut self,
        sampler: &Sampler,
        all: &[Footprint3],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.by_direction(sampler.target(), all, channels, out)
    }

    /// Filters a 1D texture, or the middle row of any image, over `width` at `s`.
    pub fn texture1d(
        &mut self,
        texture: &Texture,
        options: &Options,
        s: f32,
        width: f32,
        out: &mut [f32],
    ) -> Result<()> {
        let options =
            Options { wrap: [options.wrap[0], Some(Wrap::Clamp), None], max_anisotropy: f32::MAX, ..options.clone() };
        self.texture(texture, &options, &Footprint::upright(s, 0.5, width, 0.0), out)
    }

    /// [`Self::texture_batch`] with the slopes that bump mapping needs. For each footprint `out` takes the channels'
    /// values, then their derivatives by s, then those by t: three times `channels` in all. They come from the same
    /// texels as the values, so those of a filter that takes one texel are 0.
    #[inline]
    pub fn texture_with_derivatives(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.plain::<3>(Target::new(texture, options), all, channels, out)
    }

    /// Filters an environment in a direction. A cube map is looked up as one, and any other image as a lat-long map.
    pub fn environment(
        &mut self,
        texture: &Texture,
        options: &Options,
        at: &Footprint3,
        out: &mut [f32],
    ) -> Result<()> {
        self.environment_batch(texture, options, std::slice::from_ref(at), out.len(), out)
    }

    /// [`Self::environment`] for many directions.
    #[inline]
    pub fn environment_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint3],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.by_direction(Target::new(texture, options), all, channels, out)
    }

    /// How much of a footprint in world space is in a shadow map's shadow, from 0 to 1. Outside the map it is lit.
    pub fn shadow(&mut self, texture: &Texture, options: &Options, at: &Footprint3) -> Result<f32> {
        let mut occlusion = [0.0];
        self.shadow_batch(texture, options, std::slice::from_ref(at), &mut occlusion).map(|()| occlusion[0])
    }

    /// [`Self::shadow`] for many points.
    pub fn shadow_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint3],
        out: &mut [f32],
    ) -> Result<()> {
        self.call(&kinds::SHADOW, (texture, options), all, 1, out)
    }

    /// Filters a volume, between the two members whose texels are nearest to the footprint's longest side.
    pub fn texture3d(
        &mut self,
        texture: &Texture,
        options: &Options,
        at: &VolumeFootprint,
        out: &mut [f32],
    ) -> Result<()> {
        self.texture3d_batch(texture, options, std::slice::from_ref(at), out.len(), out)
    }

    /// [`Self::texture3d`] for many positions.
    pub fn texture3d_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[VolumeFootprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.call(&kinds::VOLUME, (texture, options), all, channels, out)
    }

    /// Reads unfiltered texels, linear and premultiplied, at columns, rows and layers that wrap. `member` indexes
    /// [`RSet::members`](crate::RSet::members), so 0 is the source.
    pub fn texels(
        &mut self,
        texture: &Texture,
        options: &Options,
        member: usize,
        positions: &[[i32; 3]],
        out: &mut [f32],
    ) -> Result<()> {
        let kind = Kind {
            check: &|image| image.member(member).map(drop),
            run: &|image, options, pixels, _, all, out| image.texels(options, pixels, member, all, out),
            results: super::Results::Values,
            locate: None,
        };
        self.call(&kind, (texture, options), positions, out.len() / positions.len().max(1), out)
    }

    /// The mean of each channel: the one that the file records, or else that of its coarsest member. For a UDIM set,
    /// the mean of its tiles' means.
    pub fn average(&mut self, texture: &Texture, options: &Options, out: &mut [f32]) -> Result<()> {
        let tiles = texture.udim_tiles().unwrap_or_default();
        if out.is_empty() {
            return Ok(());
        } else if tiles.is_empty() {
            return self.call(&kinds::AVERAGE, (texture, options), &[()], out.len(), out);
        }
        let mut own = vec![0.0; out.len()];
        out.fill(0.0);
        tiles.iter().try_for_each(|(_, tile)| {
            self.average(tile, options, &mut own)?;
            out.iter_mut().zip(&own).for_each(|(mean, own)| *mean += own / tiles.len() as f32);
            Ok(())
        })
    }

    /// The level of the member that the default filter takes for a footprint, or `None` in a hole of a UDIM set.
    pub fn member_level(
        &mut self,
        texture: &Texture,
        options: &Options,
        at: &Footprint,
    ) -> Result<Option<crate::Level>> {
        match texture.opened()? {
            Opened::Image(image) => Ok(Some(image.member_for(options, at).level())),
            Opened::Set(set) => set.locate(at).map_or(Ok(None), |(tile, at)| self.member_level(tile, options, &at)),
        }
    }

    /// How many tiles this context has had to read itself.
    pub fn tile_faults(&self) -> u64 {
        self.worker.workspace.pixels.faults()
    }

    #[inline(never)]
    pub(super) fn call<F>(
        &mut self,
        kind: &Kind<F>,
        (texture, options): (&Texture, &Options),
        all: &[F],
        results: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.worker.call(&mut Waiting, Batch { kind, texture, options, all, out, first: 0 }, results)
    }

    /// Lookups by s and t. With `K` = 3 they have derivatives.
    #[inline(always)]
    fn plain<const K: usize>(
        &mut self,
        target: Target,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        match all {
            [at] if out.len() == channels.saturating_mul(K) => self.one::<K>(target, at, out),
            _ => self.batch::<K>((target.texture, target.options), all, channels, out),
        }
    }

    #[inline(always)]
    fn by_direction(&mut self, target: Target, all: &[Footprint3], channels: usize, out: &mut [f32]) -> Result<()> {
        match all {
            [at] if out.len() == channels => self.one_direction(target, at, out),
            _ => self.call(&kinds::ENVIRONMENT, (target.texture, target.options), all, channels, out),
        }
    }
}
