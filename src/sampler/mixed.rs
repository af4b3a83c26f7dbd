//! Lookups on several textures in one call. All are selected and prefetched before any is summed, so their waits for
//! memory overlap, and textures of one size share the set-up of a footprint.

use super::dispatch::{Workspace, kinds};
use super::{Context, Target};
use crate::filter::{LANES, OptionsKey, TextureFilter};
use crate::system::Counter;
use crate::{Error, Footprint, Options, Result, Texture};

/// How many lookups are on their way at once. A processor waits for no more lines of memory than these need.
const TOGETHER: usize = LANES;

/// One texture's part in [`Context::texture_many`] or [`Context::texture_mixed`].
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// An image or a UDIM set.
    pub texture: &'a Texture,
    /// How to look it up.
    pub options: &'a Options,
    /// How many results it gives.
    pub channels: usize,
}

/// A lookup whose texels are on their way.
#[derive(Clone, Copy)]
struct Staged<'a> {
    lookups: &'a Counter,
    filter: TextureFilter<'a>,
    /// The index of its convolution, and of its first result.
    convolution: usize,
    start: usize,
}

impl Context {
    /// Filters several textures at one footprint, as a material does. `out` takes their results one after another.
    ///
    /// The results are those of single lookups, bit for bit. If any fails, all others still get theirs, and the first
    /// error is returned.
    pub fn texture_many(&mut self, requests: &[Request], at: &Footprint, out: &mut [f32]) -> Result<()> {
        check_len(requests, out)?;
        self.mixed::<1>(requests.len(), |index| (requests[index], at), out)
    }

    /// [`Self::texture_many`] with a footprint of its own for each request, as the hits of a wavefront have before they
    /// are sorted by material.
    pub fn texture_mixed(&mut self, requests: &[Request], all: &[Footprint], out: &mut [f32]) -> Result<()> {
        if requests.len() != all.len() {
            return Err(Error::invalid(format_args!("{} requests have {} footprints", requests.len(), all.len())));
        }
        check_len(requests, out)?;
        self.mixed::<1>(requests.len(), |index| (requests[index], &all[index]), out)
    }

    /// A batch on one texture. Where its footprints hop among a set's tiles, the runs on one tile are too short to be batches.
    #[inline(never)]
    pub(super) fn batch<const K: usize>(
        &mut self,
        (texture, options): (&Texture, &Options),
        all: &[Footprint],
        channels: usize,
        out: &mut [f32],
    ) -> Result<()> {
        let results = channels.saturating_mul(K);
        if let Some(set) =
            self.worker.bindings.set(texture).filter(|_| all.len().checked_mul(results) == Some(out.len()))
        {
            let (tile, first) = (|at| set.locate(at).map(|(tile, _)| tile), &all[..all.len().min(2 * TOGETHER)]);
            if 4 * first.windows(2).filter(|pair| tile(&pair[0]) != tile(&pair[1])).count() > first.len() {
                return self.mixed::<K>(all.len(), |index| (Request { texture, options, channels }, &all[index]), out);
            }
        }
        self.call(kinds::plain::<K>(), (texture, options), all, results, out)
    }

    /// `out` has `K` results for each channel of each of the lookups.
    #[inline(always)]
    fn mixed<'a, const K: usize>(
        &mut self,
        total: usize,
        lookup: impl Fn(usize) -> (Request<'a>, &'a Footprint),
        mut out: &mut [f32],
    ) -> Result<()> {
        let mut result = Ok(());
        for first in (0..total).step_by(TOGETHER) {
            let (count, lookup) = (TOGETHER.min(total - first), |index| lookup(first + index));
            let left = self.together::<K>(count, lookup, out);
            if left == 0 && first + TOGETHER >= total {
                break;
            }
            for (index, (Request { texture, options, channels }, at)) in (0..count).map(lookup).enumerate() {
                let own = out.split_off_mut(..K * channels).unwrap_or_default();
                if left >> index & 1 != 0 {
                    result = result.and(self.one::<K>(Target::new(texture, options), at, own));
                }
            }
        }
        self.worker.bindings.publish(self.worker.workspace.pixels.accesses);
        result
    }

    /// Returns a bit for each lookup that is left to be made alone, such as one whose texture is not at hand.
    #[inline(always)]
    fn together<'a, const K: usize>(
        &mut self,
        count: usize,
        lookup: impl Fn(usize) -> (Request<'a>, &'a Footprint),
        out: &mut [f32],
    ) -> u32 {
        let (bindings, Workspace { pixels, staging }) = (&self.worker.bindings, &mut *self.worker.workspace);
        let staging = staging.convolutions();
        let (mut staged, mut left, mut end) = ([None::<Staged>; TOGETHER], 0, 0);
        let mut last: Option<(Staged, [u64; 3])> = None;
        for (index, place) in staged.iter_mut().enumerate().take(count) {
            let ((Request { texture, options, channels }, mut at), start, mut room) = (lookup(index), end, None);
            end += K * channels;
            let (bound, key) =
                (bindings.under(texture, &mut at, &mut room), OptionsKey::of(options).for_call(channels, false));
            let Some((bound, Some(state))) =
                bound.zip(key).and_then(|((_, bound), key)| Some((bound, bound.state(key)?)))
            else {
                left |= 1 << index;
                continue;
            };
            let (filter, bits) = (bound.image.filter(state, options), bytemuck::cast::<_, [u64; 3]>(*at));
            let is_same_place = |[a, b, c]: [u64; 3]| (a ^ bits[0]) | (b ^ bits[1]) | (c ^ bits[2]) == 0;
            let convolution = match last {
                Some((last, place)) if is_same_place(place) && last.filter.selects_like(filter) => last.convolution,
                _ => {
                    filter.select(at, &mut staging[index]);
                    index
                }
            };
            filter.prefetch(pixels, &staging[convolution]);
            last = Some((*place.insert(Staged { lookups: bound.lookups, filter, convolution, start }), bits));
        }

        let (before, staged) = (pixels.accesses, || staged[..count].iter().flatten());
        for Staged { filter, convolution, start, .. } in staged() {
            filter.write::<K>(pixels, &staging[*convolution], &mut out[*start..]);
        }
        if pixels.is_complete() {
            staged().for_each(|own| own.lookups.add(1));
        } else {
            staged().for_each(|own| pixels.read_lacking(own.filter.texture));
            (pixels.accesses, left) = (before, u32::MAX);
        }
        // Whatever went wrong is met again by the lookup that it concerns.
        if !pixels.end_unless_missed() {
            drop(pixels.finish());
        }
        left
    }
}

fn check_len(requests: &[Request], out: &[f32]) -> Result<()> {
    match requests.iter().fold(0, |sum: usize, request| sum.saturating_add(request.channels)) {
        sum if sum == out.len() => Ok(()),
        sum => Err(Error::invalid(format_args!("requests for {sum} values do not fill an output of {}", out.len()))),
    }
}
