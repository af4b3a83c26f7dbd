//! The lookups, as a thread calls them.

use std::sync::Arc;

use super::handle::Opened;
use super::udim::UdimSet;
use super::worker::{Worker, missing};
use super::{Shared, Texture};
use crate::filter::TextureFilter;
use crate::pixel::TexturePixel;
use crate::source::SourceId;
use crate::{Error, Footprint, Footprint3, Options, Result, VolumeFootprint, Wrap};

/// How many UDIM sets a context has at hand.
const SETS: usize = 61;

/// One thread's state: its recent tiles and textures, and its counters. Keep one for each thread.
///
/// A single lookup gives as many channels as `out` holds; a batch gives `channels` for each footprint, interleaved.
/// Where a texture is broken, the results are [`Options::missing_color`] and the call returns the error. A result
/// depends on its arguments alone: not on the batch, the thread or the cache.
pub struct Context {
    worker: Worker,
    sets: [Option<(SourceId, Arc<UdimSet>)>; SETS],
}

impl Context {
    pub(super) fn new(system: Arc<Shared>) -> Self {
        Self { worker: Worker::new(system), sets: [const { None }; SETS] }
    }

    /// Filters an image or a UDIM set. In a set, a position without a tile gives the missing colour and no error.
    #[inline]
    pub fn texture(&mut self, texture: &Texture, options: &Options, at: &Footprint, out: &mut [f32]) -> Result<()> {
        match self.worker.try_one(texture, options, at, out) {
            Some(result) => result,
            None => self.texture_batch(texture, options, std::slice::from_ref(at), out.len(), out),
        }
    }

    /// [`Self::texture`] for many footprints, which are set up together in vector lanes.
    pub fn texture_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.on_tiles((texture, options), all, channels, out, |worker, image, all, out| {
            worker.run((image, options), all, out, |filter, pixels, all, out| filter.plain(pixels, options, all, out))
        })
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
    /// values, then their derivatives by s, then those by t: three times `channels` in all.
    pub fn texture_with_derivatives(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.on_tiles((texture, options), all, channels.saturating_mul(3), out, |worker, image, all, out| {
            worker.run((image, options), all, out, |filter, pixels, all, out| {
                filter.with_derivatives(pixels, options, all, out)
            })
        })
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
    pub fn environment_batch(
        &mut self,
        texture: &Texture,
        options: &Options,
        all: &[Footprint3],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        self.on_one_image((texture, options), all, channels, out, |filter, pixels, all, out| {
            filter.environment(pixels, options, all, out)
        })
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
        self.on_one_image((texture, options), all, 1, out, |filter, pixels, all, out| {
            filter.shadow(pixels, options, all, out)
        })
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
        self.on_one_image((texture, options), all, channels, out, |filter, pixels, all, out| {
            filter.volume(pixels, options, all, out)
        })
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
        self.on_one_image(
            (texture, options),
            positions,
            out.len() / positions.len().max(1),
            out,
            |filter, pixels, all, out| filter.texels(pixels, options, member, all, out),
        )
    }

    /// The mean of each channel: the one that the file records, or else that of its coarsest member. For a UDIM set,
    /// the mean of its tiles' means.
    pub fn average(&mut self, texture: &Texture, options: &Options, out: &mut [f32]) -> Result<()> {
        let tiles = texture.udim_tiles().unwrap_or_default();
        if out.is_empty() {
            return Ok(());
        } else if tiles.is_empty() {
            return self
                .worker
                .run((texture, options), &[()], out, |filter, pixels, _, out| filter.average(pixels, options, out));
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
            Opened::Image(filter) => Ok(Some(filter.member_for(options, at).level())),
            Opened::Set(_, set) => set.locate(at).map_or(Ok(None), |(tile, at)| self.member_level(tile, options, &at)),
        }
    }

    /// How many tiles this context has had to read itself.
    pub fn tile_faults(&self) -> u64 {
        self.worker.pixels.accesses().faults
    }

    /// Runs a batch of a kind that takes no UDIM set.
    fn on_one_image<F>(
        &mut self,
        target: (&Texture, &Options),
        all: &[F],
        channels: usize,
        out: &mut [f32],
        lookups: impl FnMut(&TextureFilter, &mut TexturePixel, &[F], &mut [f32]) -> Result<()>,
    ) -> Result<()> {
        if has_work(all, channels, out)? { self.worker.run(target, all, out, lookups) } else { Ok(()) }
    }

    /// Calls `on_image` for the whole batch, or in a UDIM set for each run of footprints on one tile.
    fn on_tiles(
        &mut self,
        (texture, options): (&Texture, &Options),
        all: &[Footprint],
        results: usize,
        out: &mut [f32],
        mut on_image: impl FnMut(&mut Worker, &Texture, &[Footprint], &mut [f32]) -> Result<()>,
    ) -> Result<()> {
        if !has_work(all, results, out)? {
            return Ok(());
        }
        let Self { worker, sets } = self;
        let id = texture.current();
        if worker.is_bound(id) {
            return on_image(worker, texture, all, out);
        }
        let set = match &mut sets[id.0 as usize % SETS] {
            Some((known, set)) if *known == id => set,
            slot => match texture.opened().map_err(|error| missing(texture, options, error, out, all.len()))? {
                Opened::Image(_) => return on_image(worker, texture, all, out),
                Opened::Set(id, set) => &mut slot.insert((id, set)).1,
            },
        };
        set.for_each_run(options, all, out, |tile, _, all, out| on_image(worker, tile, all, out))
    }
}

/// Whether there are any results to give; an error if `out` has the wrong length for them.
pub(crate) fn has_work<F>(all: &[F], channels: usize, out: &[f32]) -> Result<bool> {
    if all.len().checked_mul(channels) == Some(out.len()) {
        return Ok(!out.is_empty());
    }
    let (count, len) = (all.len(), out.len());
    Err(Error::invalid(format_args!("{count} lookups of {channels} values each do not fill an output of {len}")))
}
