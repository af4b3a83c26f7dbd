//! From a convolution to its results, through the routines that the sampler state has chosen.

use std::array::from_fn;

use super::convolution::{Convolution, Kernel, Term};
use super::filtered::Filtered;
use super::simd::{LANES, Real};
use super::{SamplerState, TextureFilter};
use crate::cache::OpenTexture;
use crate::pixel::{Bounds, COMPACT_TEXELS, Channels, Region, TexturePixel, TileRect};
use crate::{Footprint, Member, Options};

/// How many rows of weights a mapping works out before they are summed.
const TABLE_ROWS: usize = 16;

/// What [`super::typed::Typed::lookup`] does, in two steps and for any format.
pub(super) fn lookup<const K: usize>(
    state: &SamplerState,
    texture: &OpenTexture,
    options: &Options,
    pixels: &mut TexturePixel,
    at: &Footprint,
    out: &mut [f32],
) {
    state.swizzle.write(state.group, &TextureFilter { state, texture, options }.sample::<K>(pixels, at), out);
}

/// Makes a patch for a term the state's last tile, and returns whether one will do.
#[inline(never)]
fn gather(state: &SamplerState, texture: &OpenTexture, pixels: &mut TexturePixel, term: &Term) -> bool {
    let region = TextureFilter { state, texture, options: &Options::DEFAULT }.region(term, 0);
    if state.needs_coverage || !region.fits_a_patch() {
        return false;
    }
    let bands = match term.kernel {
        Kernel::Ewa(ellipse) if term.bounds.texels() > COMPACT_TEXELS => {
            Some(ellipse.bands(term.bounds, COMPACT_TEXELS).map(|(_, bounds)| bounds))
        }
        _ => None,
    };
    state.last_tile.set(pixels.gather(&region, state.last_tile.get().member() == term.member, bands));
    true
}

impl<'a> TextureFilter<'a> {
    #[inline(always)]
    pub(super) fn member(self, term: &Term) -> &'a Member {
        &self.texture.rset.members()[term.member as usize]
    }

    #[inline(always)]
    pub(super) fn texels_per_unit(self, term: &Term) -> [f32; 2] {
        self.state.chart.texels_per_unit(self.member(term))
    }

    /// The tile that has all of a term's texels at their own positions, if there is one.
    #[inline(always)]
    pub(super) fn tile_of(self, member: u32, bounds: &Bounds) -> Option<TileRect> {
        TileRect::holding(Channels::new(self.texture, self.state.group), member, bounds)
            .filter(|_| self.state.chart.face.is_none())
    }

    /// A tile or a patch on which a term can be summed in one piece, unless that takes [`Self::sum_anywhere`].
    #[inline(always)]
    pub(super) fn rect_of(self, pixels: &mut TexturePixel, term: Term) -> Option<TileRect> {
        let last = &self.state.last_tile;
        if !(last.get().holds(term.member, &term.bounds) && pixels.can_sum_on(&last.get(), &term.bounds)) {
            match self.tile_of(term.member, &term.bounds) {
                Some(tile) => last.set(tile),
                None if gather(self.state, self.texture, pixels, &{ term }) => {}
                None => return None,
            }
        }
        Some(last.get())
    }

    /// A term's bounds on one layer of its member, and what lies beyond the chart's edges.
    #[inline(always)]
    pub(super) fn region(self, term: &Term, layer: u32) -> Region<'a> {
        let (chart, member) = (&self.state.chart, self.member(term));
        let (channels, axes) =
            (Channels::new(self.texture, self.state.group), [chart.axis(member, 0), chart.axis(member, 1)]);
        Region { channels, member: term.member as usize, axes, layer, bounds: term.bounds }
    }

    #[inline(always)]
    fn sum_term<const K: usize>(self, pixels: &mut TexturePixel, term: &Term) -> [Filtered; K] {
        let Some(rect) = self.rect_of(pixels, *term) else { return self.sum_anywhere(pixels, term, 0) };
        pixels.accesses.texels += u64::from(term.texels);
        let texels_per_unit = if K > 1 { self.texels_per_unit(term) } else { [0.0; 2] };
        self.state.format.sum(&pixels.tile(self.texture, &rect).part(&term.bounds), term, texels_per_unit)
    }

    #[inline(always)]
    pub(super) fn sum<const K: usize>(self, pixels: &mut TexturePixel, of: &Convolution) -> [Filtered; K] {
        let first = self.sum_term::<K>(pixels, &of.first);
        if of.share > 0.0 {
            let second = self.sum_term::<K>(pixels, &of.second);
            return from_fn(|at| first[at].towards(second[at], of.share).map(|value| value.within(f32::MAX)));
        }
        first
    }

    /// Writes the results of a convolution at the start of `out`.
    #[inline(never)]
    pub(crate) fn write<const K: usize>(self, pixels: &mut TexturePixel, convolution: &Convolution, out: &mut [f32]) {
        self.state.swizzle.write(self.state.group, &self.sum::<K>(pixels, convolution), out);
    }

    #[inline(never)]
    pub(super) fn write_anywhere<const K: usize>(self, pixels: &mut TexturePixel, term: &Term, out: &mut [f32]) {
        self.state.swizzle.write(self.state.group, &self.sum_anywhere::<K>(pixels, term, 0), out);
    }

    /// One texel of the member with this index, at a column and a row that wrap, as lookups return it.
    pub(crate) fn texel(self, pixels: &mut TexturePixel, member: usize, position: [i32; 2], layer: u32) -> Filtered {
        let term = Term::point(member, position);
        self.sum_anywhere::<1>(pixels, &term, layer)[0]
    }

    /// The sum under a mapping's own kernel, not divided by its weight. `bounds` lie within the chart.
    ///
    /// `weigh` is given a column and a row of the chart, and fills in the weights of eight columns from there on, for that
    /// row and the next ones.
    pub(crate) fn sum_weighted(
        self,
        pixels: &mut TexturePixel,
        member: usize,
        bounds: Bounds,
        mut weigh: impl FnMut([u32; 2], &mut [[f32; LANES]]),
    ) -> Filtered {
        let (mut sum, mut table) = (Filtered::default(), [[0.0; LANES]; TABLE_ROWS]);
        if bounds.size.contains(&0) {
            return sum;
        }
        pixels.accesses.texels += u64::from(bounds.size[0]) * u64::from(bounds.size[1]);
        let region = self.region(&Term { member: member as u32, bounds, ..Term::default() }, 0);
        pixels.for_each_part(&region, |part, block| {
            for top in (0..block.size()[1]).step_by(TABLE_ROWS) {
                for left in (0..block.size()[0]).step_by(LANES) {
                    let strip = block.crop([left, top], [LANES, TABLE_ROWS]);
                    let ([columns, rows], offset) = (strip.size(), [left as u32, top as u32]);
                    weigh(
                        from_fn(|axis| bounds.first[axis] as u32 + part.first[axis] + offset[axis]),
                        &mut table[..rows],
                    );
                    if columns < LANES {
                        table[..rows].iter_mut().for_each(|row| row[columns..].fill(0.0));
                    }
                    sum = sum.plus((self.state.format.table)(&strip, &table[..rows]), 1.0);
                }
            }
        });
        sum
    }
}
