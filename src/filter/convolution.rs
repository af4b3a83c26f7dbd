//! Which texels a lookup weighs, and how.

use super::ewa::{Ellipse, Ellipses};
use super::select::Splines;
use super::separable::Separable;
use super::simd::{LANES, Lanes, PerFootprint};
use crate::pixel::Bounds;

/// One kernel on one member, or a blend of two. It holds for any group of channels, and for any filter that
/// [selects alike](super::TextureFilter::selects_like).
#[derive(Clone, Copy, Default)]
pub(crate) struct Convolution {
    pub(super) first: Term,
    /// How much of the second is taken. Unless this is above zero, the second holds anything.
    pub(super) share: f32,
    pub(super) second: Term,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    /// Its index in the r-set.
    pub member: u32,
    /// How many texels count as used.
    pub texels: u32,
    pub bounds: Bounds,
    pub kernel: Kernel,
}

#[derive(Clone, Copy, Default)]
pub(super) enum Kernel {
    /// One texel.
    #[default]
    Point,
    Separable(Separable),
    Ewa(Ellipse),
}

impl Term {
    #[inline(always)]
    pub(super) fn point(member: usize, texel: [i32; 2]) -> Self {
        Self { member: member as u32, texels: 1, bounds: Bounds::texel(texel), kernel: Kernel::Point }
    }

    /// `side` is the number of taps along each axis.
    #[inline(always)]
    pub(super) fn separable(member: usize, first: [i32; 2], side: u32, kernel: Separable) -> Self {
        let bounds = Bounds { first, size: [side; 2] };
        Self { member: member as u32, texels: side * side, bounds, kernel: Kernel::Separable(kernel) }
    }
}

impl Convolution {
    #[inline(always)]
    pub(super) fn of(only: Term) -> Self {
        Self { first: only, share: 0.0, second: Term::default() }
    }

    /// `share` is the second's, and may be beyond 0 or 1.
    #[inline(always)]
    pub(super) fn blend(first: Term, second: Term, share: f32) -> Self {
        if share >= 1.0 { Self::of(second) } else { Self { first, share, second } }
    }
}

/// Takes what is selected for one footprint, or for one in each lane of `R`.
pub(super) trait Consumer<R: PerFootprint> {
    /// For the first lane.
    fn term(&mut self, term: Term);
    fn blend(&mut self, lane: usize, convolution: Convolution);
    /// For all lanes, with the index of each one's member.
    fn ellipses(&mut self, ellipses: Ellipses<R>, members: [u32; LANES]);
    fn splines<L: Lanes>(&mut self, splines: Splines<R>, member: u32);
}

impl Consumer<f32> for Convolution {
    #[inline(always)]
    fn term(&mut self, term: Term) {
        (self.first, self.share) = (term, 0.0);
    }

    #[inline(always)]
    fn blend(&mut self, _: usize, convolution: Self) {
        *self = convolution;
    }

    #[inline(always)]
    fn ellipses(&mut self, ellipses: Ellipses<f32>, members: [u32; LANES]) {
        self.term(ellipses.term(0, members[0]));
    }

    #[inline(always)]
    fn splines<L: Lanes>(&mut self, splines: Splines<f32>, member: u32) {
        self.term(splines.term::<L>(0, member));
    }
}
