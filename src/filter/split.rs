//! Kernels that meet black or are too large for a patch, and so need more than one block's sum.

use std::array::from_fn;

use smallvec::{SmallVec, smallvec};

use super::TextureFilter;
use super::convolution::{Kernel, Term};
use super::filtered::Filtered;
use super::sums::{Totals, stored_one};
use crate::TexelType;
use crate::cache::PADDING;
use crate::pixel::{Block, Region, TexturePixel};

impl TextureFilter<'_> {
    /// A term's value on one layer of its member, wherever its bounds lie.
    #[inline(never)]
    pub(super) fn sum_anywhere<const K: usize>(
        self,
        pixels: &mut TexturePixel,
        term: &Term,
        layer: u32,
    ) -> [Filtered; K] {
        let (region, format, per_unit) = (self.region(term, layer), self.state.format, self.texels_per_unit(term));
        let bytes = self.state.routines.format(TexelType::U8, 1);
        pixels.accesses.texels += u64::from(term.texels);
        if let Kernel::Ewa(ellipse) = term.kernel
            && !region.fits_a_patch()
        {
            // In bands, a long and slanted kernel touches little of its bounding box.
            let mut totals = Totals::<K>::ZERO;
            for (band, bounds) in ellipse.bands(term.bounds, region.channels.most_in_a_patch()) {
                let region = Region { bounds, ..region };
                let mut own = format.totals::<K>(&pixels.block(&region), &band);
                if let Some(white) = self.on_mask(&region, |mask| bytes.totals::<K>(mask, &band)) {
                    (0..K).for_each(|index| {
                        own.covered[index].weight = white.covered[index].values[0] / stored_one(TexelType::U8)
                    });
                }
                totals = Totals {
                    covered: from_fn(|index| totals.covered[index].plus(own.covered[index], 1.0)),
                    weights: from_fn(|index| totals.weights[index] + own.weights[index]),
                    squares: from_fn(|index| totals.squares[index] + own.squares[index]),
                };
            }
            return totals.mean::<false>(self.texture.layout.value_type, true, || per_unit);
        }
        let mut result = format.sum::<K>(&pixels.block(&region), term, per_unit);
        if let Some(white) = self.on_mask(&region, |mask| bytes.sum::<K>(mask, term, per_unit)) {
            (0..K).for_each(|index| result[index].weight = white[index].values[0]);
        }
        result
    }

    /// Sums a picture that is white where the region is not black, if any of it is and that matters.
    #[inline(always)]
    fn on_mask<T>(self, region: &Region, sum: impl FnOnce(&Block) -> T) -> Option<T> {
        let ([columns, rows], bounds) = (self.state.needs_coverage.then(|| region.not_black())?, &region.bounds);
        if columns.len() * rows.len() == bounds.texels() {
            return None;
        }
        let mut mask: SmallVec<[u8; 1024]> = smallvec![0; bounds.texels() + 2 * PADDING];
        rows.for_each(|row| mask[PADDING + row * bounds.size[0] as usize..][columns.clone()].fill(u8::MAX));
        Some(sum(&Block::of_bytes(&mask, bounds.size)))
    }
}
