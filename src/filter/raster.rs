//! An ellipse as the kernels step over it: whole rows and columns, and differences from one row to the next.

use super::ellipse::Ellipse;
use super::kernel::{Bell, FRACTION_BITS, LANES, Lanes, PER_COLUMN, Pair, REACH_SQUARED, Real, Ridge};
use crate::pixel::Bounds;

/// The bounds are wider than the bell by this much variance, and by this share of its other side, so that neither
/// rounding nor the ridge's drift in fixed point leaves any weight outside them.
const MARGIN: f32 = 1.002;
const DRIFT: f32 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Raster<F = f32, I = i32> {
    /// Its corner is the first texel inside the ellipse's bounds. Its rows do not depend on the position, so that
    /// neighbouring lookups loop alike; the last may have no weight.
    pub bell: Bell<F, I>,
    pub last: [I; 2],
    /// Its area, for the statistics.
    pub texels: I,
}

impl<R: Real, P: Pair<One = R>> Ellipse<P> {
    #[inline(always)]
    pub(super) fn raster(&self) -> Raster<R, R::Int> {
        let (one, fixed) = (R::splat(1.0), R::splat((1 << FRACTION_BITS) as f32));
        let sides = (self.variances * P::splat(REACH_SQUARED * MARGIN)).sqrt();
        let ([_, down], along_row) = (sides.split(), (self.along_row * R::splat(REACH_SQUARED * MARGIN)).sqrt());
        let (whole, sides) = (self.centre.floor(), sides + sides.swapped() * P::splat(DRIFT));
        let fraction = self.centre - whole;
        let first = (fraction - sides).ceil();
        let [left, top] = (first - fraction).split();
        let curve = self.along_row * (self.per_tt * R::splat(PER_COLUMN * PER_COLUMN));
        let ridge = Ridge {
            column: ((self.slope * top - left) * fixed).to_int(),
            slope: (self.slope * fixed).to_int(),
            height: self.along_row * R::splat(REACH_SQUARED * PER_COLUMN * PER_COLUMN) - curve * (top * top),
            rise: curve * (R::splat(-2.0) * top - one),
            bend: curve * R::splat(-2.0),
        };
        let rows = (sides.split()[1] * R::splat(2.0) + one).to_int();
        Raster {
            bell: Bell { corner: whole.plus_whole(first), ridge, rows, reach: (along_row + one).to_int(), shift: 0 },
            last: whole.plus_whole((fraction + sides).floor()),
            texels: (along_row * down * R::splat(std::f32::consts::PI)).to_int(),
        }
    }
}

impl<F, I: Copy> Raster<F, I> {
    #[inline(always)]
    pub(super) fn bounds(&self) -> Bounds<I> {
        Bounds { first: self.bell.corner, last: self.last }
    }
}

impl<L: Lanes> Raster<L, [i32; LANES]> {
    #[inline(always)]
    pub(super) fn stored(self) -> Raster<[f32; LANES], [i32; LANES]> {
        let Self { bell: Bell { corner, ridge, rows, reach, shift }, last, texels } = self;
        let Ridge { column, slope, height, rise, bend } = ridge;
        let ridge = Ridge { column, slope, height: height.to_array(), rise: rise.to_array(), bend: bend.to_array() };
        Raster { bell: Bell { corner, ridge, rows, reach, shift }, last, texels }
    }
}

impl Raster<[f32; LANES], [i32; LANES]> {
    #[inline(always)]
    pub(super) fn lane(&self, lane: usize) -> Raster {
        Raster { bell: self.bell.lane(lane), last: [self.last[0][lane], self.last[1][lane]], texels: self.texels[lane] }
    }
}
