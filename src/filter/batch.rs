//! Many footprints on one chart, in groups of eight. Each group is selected before the last one is summed, so that its
//! texels are on their way from memory meanwhile.

use super::TextureFilter;
use super::convolution::{Consumer, Convolution, Kernel, Term};
use super::ewa::Ellipses;
use super::select::Splines;
use super::simd::{LANES, Lanes, Portable};
use crate::pixel::{COMPACT_TEXELS, Region, TexturePixel};
use crate::{Filter, Footprint};

/// A lookup that starts within so many texels of the one before it finds its texels in the processor's cache.
const NEAR: u32 = 16;

/// The room in which a thread stages its lookups.
#[derive(Default)]
pub(crate) struct Staging([Group; 2]);

/// What has been selected for up to eight footprints.
#[derive(Default)]
pub(super) struct Group {
    /// Which of the other fields hold them.
    pub kernels: Kernels,
    pub members: [u32; LANES],
    pub ellipses: Ellipses<Portable>,
    /// All are on the first of the members.
    pub splines: Splines<Portable>,
    pub any: [Convolution; LANES],
}

#[derive(Clone, Copy, Default)]
pub(super) enum Kernels {
    Ellipses,
    Splines,
    #[default]
    Any,
}

impl Staging {
    pub(crate) fn convolutions(&mut self) -> &mut [Convolution; LANES] {
        &mut self.0[0].any
    }
}

impl<L: Lanes> Consumer<L> for Group {
    #[inline(always)]
    fn term(&mut self, term: Term) {
        (self.kernels, self.any[0].first, self.any[0].share) = (Kernels::Any, term, 0.0);
    }

    #[inline(always)]
    fn blend(&mut self, lane: usize, convolution: Convolution) {
        (self.kernels, self.any[lane]) = (Kernels::Any, convolution);
    }

    #[inline(always)]
    fn ellipses(&mut self, ellipses: Ellipses<L>, members: [u32; LANES]) {
        (self.kernels, self.ellipses, self.members) = (Kernels::Ellipses, ellipses.stored(), members);
    }

    #[inline(always)]
    fn splines<M: Lanes>(&mut self, Splines(first, [s, t]): Splines<L>, member: u32) {
        (self.kernels, self.splines, self.members[0]) =
            (Kernels::Splines, Splines(first, [bytemuck::cast(s), bytemuck::cast(t)]), member);
    }
}

impl Group {
    #[inline(always)]
    fn first_term(&self, lane: usize) -> Term {
        match self.kernels {
            Kernels::Ellipses => self.ellipses.term(lane, self.members[lane]),
            Kernels::Splines => self.splines.term::<Portable>(lane, self.members[0]),
            Kernels::Any => self.any[lane].first,
        }
    }

    /// Whether two of its footprints look like neighbours in a picture.
    #[inline(always)]
    fn is_ordered(&self) -> bool {
        let (one, next) = (self.first_term(0), self.first_term(1));
        let is_near = |axis: usize| one.bounds.first[axis].abs_diff(next.bounds.first[axis]) < NEAR;
        (one.member == next.member) & is_near(0) & is_near(1)
    }
}

impl TextureFilter<'_> {
    /// Starts loading the texels of a convolution, where their tiles are resident.
    #[inline(always)]
    pub(crate) fn prefetch(self, pixels: &mut TexturePixel, convolution: &Convolution) {
        self.prefetch_term(pixels, &convolution.first);
        if convolution.share > 0.0 {
            self.prefetch_parts(pixels, &convolution.second);
        }
    }

    #[inline(always)]
    fn prefetch_term(self, pixels: &mut TexturePixel, term: &Term) {
        match self.tile_of(term.member, &term.bounds).filter(|_| term.bounds.texels() <= COMPACT_TEXELS) {
            Some(tile) => pixels.prefetch(self.texture, &tile, &term.bounds),
            None => self.prefetch_parts(pixels, &{ *term }),
        }
    }

    #[inline(never)]
    fn prefetch_parts(self, pixels: &mut TexturePixel, term: &Term) {
        let region = self.region(term, 0);
        match term.kernel {
            Kernel::Ewa(ellipse) if term.bounds.texels() > COMPACT_TEXELS => {
                ellipse
                    .bands(term.bounds, COMPACT_TEXELS)
                    .for_each(|(_, bounds)| pixels.prefetch_parts(&Region { bounds, ..region }));
            }
            _ => pixels.prefetch_parts(&region),
        }
    }

    #[inline(never)]
    fn prefetch_group(self, pixels: &mut TexturePixel, group: &Group, count: usize) {
        for lane in 0..count.min(LANES) {
            match group.kernels {
                Kernels::Ellipses => self.prefetch_term(pixels, &group.ellipses.term(lane, group.members[lane])),
                Kernels::Splines => self.prefetch_parts(pixels, &group.first_term(lane)),
                Kernels::Any => self.prefetch(pixels, &group.any[lane]),
            }
        }
    }

    /// What [`super::typed::Typed::group`] does, for any kernels and any format.
    #[inline(never)]
    pub(super) fn write_group<const K: usize>(self, pixels: &mut TexturePixel, group: &Group, out: &mut [f32]) {
        for (lane, out) in out.chunks_mut(K * self.state.swizzle.results).enumerate() {
            match group.kernels {
                Kernels::Any => self.write::<K>(pixels, &group.any[lane], out),
                _ => self.write::<K>(pixels, &Convolution::of(group.first_term(lane)), out),
            }
        }
    }

    /// Writes each footprint's results, which have the bits of single lookups.
    pub(crate) fn lookup_batch<const K: usize>(
        self,
        pixels: &mut TexturePixel,
        Staging(groups): &mut Staging,
        all: &[Footprint],
        mut out: &mut [f32],
    ) {
        let (state, [mut next, mut last]) = (self.state, groups.each_mut());
        let sum = if K == 1 { state.format.value.group } else { state.format.derivatives.group };
        let mut waiting = 0;
        for footprints in all.chunks(LANES).chain([&[][..]]) {
            if state.chart.filter == Filter::Anisotropic && footprints.len() > 1 {
                (state.routines.select_group)(&state.chart, &self.texture.rset, self.options, footprints, next);
            } else {
                next.kernels = Kernels::Any;
                footprints.iter().zip(&mut next.any).for_each(|(at, convolution)| self.select(at, convolution));
            }
            if all.len() > 1 && (footprints.len() < 2 || !next.is_ordered()) {
                self.prefetch_group(pixels, next, footprints.len());
            }
            if waiting > 0 {
                sum(
                    state,
                    self.texture,
                    pixels,
                    last,
                    out.split_off_mut(..waiting * K * state.swizzle.results).unwrap_or_default(),
                );
            }
            (waiting, next, last) = (footprints.len(), last, next);
        }
    }
}
