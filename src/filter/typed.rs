//! From a term to its value, for one instruction set, texel type and channel count.

use std::array::from_fn;
use std::marker::PhantomData;

use super::batch::{Group, Kernels};
use super::convolution::{Consumer, Convolution, Kernel, Term};
use super::ewa::{Ellipse, Ellipses};
use super::filtered::Filtered;
use super::select::{Placed, Splines};
use super::simd::{LANES, Lanes, Texel};
use super::sums::{Sums, Totals, stored_one};
use super::{SamplerState, TextureFilter};
use crate::cache::OpenTexture;
use crate::pixel::{Block, TexturePixel};
use crate::{Footprint, Options};

/// `K` is 1 for the value alone, or 3 with its derivatives.
pub(super) struct Typed<L, T, const N: usize, const K: usize>(PhantomData<(L, T)>);

/// Sums what is selected for one footprint at once, so that its kernel need not leave the processor's registers.
struct Summing<'a, L, T, const N: usize, const K: usize> {
    filter: TextureFilter<'a>,
    pixels: &'a mut TexturePixel,
    out: &'a mut [f32],
    typed: PhantomData<(L, T)>,
}

impl<L: Lanes, T: Texel, const N: usize, const K: usize> Consumer<f32> for Summing<'_, L, T, N, K> {
    #[inline(always)]
    fn term(&mut self, term: Term) {
        let Self { filter, pixels, out, .. } = self;
        let Some(rect) = filter.rect_of(pixels, term) else {
            return filter.write_anywhere::<K>(pixels, &{ term }, out);
        };
        pixels.accesses.texels += u64::from(term.texels);
        let block = pixels.tile(filter.texture, &rect).part(&term.bounds);
        let result = Typed::<L, T, N, K>::sum(&block, &term, || filter.texels_per_unit(&term));
        filter.state.swizzle.write_of::<K, N>(filter.state.group, &result, out);
    }

    #[inline(always)]
    fn blend(&mut self, _: usize, convolution: Convolution) {
        self.filter.write::<K>(self.pixels, &convolution, self.out);
    }

    #[inline(always)]
    fn ellipses(&mut self, ellipses: Ellipses<f32>, members: [u32; LANES]) {
        self.term(ellipses.term(0, members[0]));
    }

    #[inline(always)]
    fn splines<M: Lanes>(&mut self, splines: Splines<f32>, member: u32) {
        self.term(splines.term::<M>(0, member));
    }
}

impl<L: Lanes, T: Texel, const N: usize, const K: usize> Typed<L, T, N, K> {
    /// Selects, sums and swizzles. `FILTER` is a [`crate::Filter`].
    #[inline(always)]
    pub(super) fn lookup<const FILTER: u8>(
        state: &SamplerState,
        texture: &OpenTexture,
        options: &Options,
        pixels: &mut TexturePixel,
        at: &Footprint,
        out: &mut [f32],
    ) {
        let mut summing = Summing::<L, T, N, K> {
            filter: TextureFilter { state, texture, options },
            pixels,
            out,
            typed: PhantomData,
        };
        Placed::<L::Pair>::one(&state.chart, &texture.rset, options, at).select::<L, FILTER>(at, &mut summing);
    }

    /// A term's value, from a block that has all the texels of its bounds.
    #[inline(always)]
    pub(super) fn sum(block: &Block, term: &Term, texels_per_unit: impl FnOnce() -> [f32; 2]) -> [Filtered; K] {
        let mut sums = Sums::<L, T, N, K>::new();
        match &term.kernel {
            Kernel::Ewa(ellipse) => sums.add_ellipse(block, ellipse),
            Kernel::Separable(kernel) => {
                for by in 0..K {
                    sums.add_taps(by, block, &kernel.differentiated(by));
                }
            }
            Kernel::Point => {
                let (stored, mut result) = (L::four_values::<T>(block.window(0)), [Filtered::default(); K]);
                result[0] = Filtered { values: from_fn(|channel| stored[channel] / stored_one(T::TYPE)), weight: 1.0 };
                return result;
            }
        }
        sums.totals().mean::<true>(T::TYPE, matches!(term.kernel, Kernel::Ewa(_)), texels_per_unit)
    }

    /// The sums of one band of an ellipse.
    #[inline(always)]
    pub(super) fn totals(block: &Block, ellipse: &Ellipse) -> Totals<K> {
        let mut sums = Sums::<L, T, N, K>::new();
        sums.add_ellipse(block, ellipse);
        sums.totals()
    }

    /// Writes the results of a group's footprints, which are as many as `out` has room for.
    #[inline(always)]
    pub(super) fn group(filter: TextureFilter, pixels: &mut TexturePixel, group: &Group, out: &mut [f32]) {
        match group.kernels {
            Kernels::Ellipses => Self::lanes(
                filter,
                pixels,
                out,
                #[inline(always)]
                |lane| group.ellipses.term(lane, group.members[lane % LANES]),
            ),
            Kernels::Splines => Self::lanes(
                filter,
                pixels,
                out,
                #[inline(always)]
                |lane| group.splines.term::<L>(lane, group.members[0]),
            ),
            Kernels::Any => filter.write_group::<K>(pixels, group, out),
        }
    }

    #[inline(always)]
    fn lanes(filter: TextureFilter, pixels: &mut TexturePixel, mut out: &mut [f32], term_of: impl Fn(usize) -> Term) {
        let (SamplerState { swizzle, group, .. }, mut lane) = (filter.state, 0);
        let each = K * swizzle.results;
        while !out.is_empty() {
            let Some(tile) = filter.rect_of(pixels, term_of(lane)) else {
                filter.write_anywhere::<K>(pixels, &term_of(lane), out);
                (lane, out) = (lane + 1, &mut out[each..]);
                continue;
            };
            // In a picture's order the next lookups are usually on the same tile.
            let (texels, mut used) = (pixels.tile(filter.texture, &tile), 0);
            let mut term = term_of(lane);
            loop {
                let result = Self::sum(&texels.part(&term.bounds), &term, || filter.texels_per_unit(&term));
                swizzle.write_of::<K, N>(*group, &result, out);
                (lane, out, used) = (lane + 1, &mut out[each..], used + u64::from(term.texels));
                term = term_of(lane);
                if out.is_empty()
                    || !tile.holds(term.member, &term.bounds)
                    || term.bounds.texels() > tile.largest_kernel()
                {
                    break;
                }
            }
            pixels.accesses.texels += used;
        }
    }

    /// A weight for each of eight columns, on each row. Those past the block's last column are zero.
    #[inline(always)]
    pub(super) fn table(block: &Block, weights: &[[f32; LANES]]) -> Filtered {
        let mut sums = Sums::<L, T, N, 1>::new();
        for (row, weights) in weights.iter().enumerate() {
            sums.add_row(0, L::from_array(*weights), block.window(row));
        }
        let sum = sums.totals().covered[0];
        Filtered { values: from_fn(|channel| sum.values[channel] / stored_one(T::TYPE)), ..sum }
    }
}
