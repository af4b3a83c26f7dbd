//! An ellipse as the kernels step over it: whole rows and columns, and differences from one row to the next.

use super::ellipse::Ellipse;
use super::kernel::{Bell, FRACTION_BITS, LANES, Lanes, PER_COLUMN, Pair, REACH_SQUARED, Real, Ridge};
use crate::pixel::Bounds;

/// The bounds are wider than the bell by this much variance, and along s by this share of its height, so that neither
/// rounding nor the ridge's drift in fixed point leaves any weight outside them.
const MARGIN: f32 = 1.002;
const DRIFT: f32 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Raster<F = f32, I = i32> {
    /// Its rows do not depend on the position, so that neighbouring lookups loop alike; the last may have no weight.
    pub bell: Bell<F, I>,
    pub bounds: Bounds<I>,
    /// Its area, for the statistics.
    pub texels: I,
}

impl<R: Real, P: Pair<One = R>> Ellipse<P> {
    /// A single lookup waits for the first row's address, so that depends on one root and nothing else that is slow.
    #[inline(always)]
    pub(super) fn raster(&self) -> Raster<R, R::Int> {
        let (one, fixed, reach) =
            (R::splat(1.0), R::splat((1 << FRACTION_BITS) as f32), R::splat(REACH_SQUARED * MARGIN));
        let (down, whole) = ((self.tt * reach).sqrt(), self.centre.floor());
        let ([column, row], [x, y]) = (whole.split(), (self.centre - whole).split());
        let top = (y - down).ceil();
        let (distance, slope) = (top - y, self.slope * fixed);
        let curve = self.along_row * (self.per_tt * R::splat(PER_COLUMN * PER_COLUMN));
        let ridge = Ridge {
            column: (x * fixed + slope * distance).to_int(),
            slope: slope.to_int(),
            height: self.along_row * R::splat(REACH_SQUARED * PER_COLUMN * PER_COLUMN) - curve * (distance * distance),
            rise: curve * (R::splat(-2.0) * distance - one),
            bend: curve * R::splat(-2.0),
        };
        let widths = P::join([self.ss, self.along_row]);
        let [across, along_row] = (widths * P::splat(REACH_SQUARED * MARGIN)).sqrt().split();
        let across = across + down * R::splat(DRIFT);
        let (sides, fraction) = (P::join([across, down]), self.centre - whole);
        let [extent, reach] = (P::join([across, along_row]) + P::splat(1.0)).to_int();
        let (corner, rows) = ([column.to_int(), row.plus_whole(top)], (down + down + one).to_int());
        Raster {
            bell: Bell { corner, ridge, rows, reach, shift: 0, extent },
            bounds: Bounds {
                first: whole.plus_whole((fraction - sides).ceil()),
                last: whole.plus_whole((fraction + sides).floor()),
            },
            texels: (along_row * down * R::splat(std::f32::consts::PI)).to_int(),
        }
    }
}

impl<L: Lanes> Raster<L, [i32; LANES]> {
    #[inline(always)]
    pub(super) fn stored(self) -> Raster<[f32; LANES], [i32; LANES]> {
        let Self { bell: Bell { corner, ridge, rows, reach, shift, extent }, bounds, texels } = self;
        let Ridge { column, slope, height, rise, bend } = ridge;
        let ridge = Ridge { column, slope, height: height.to_array(), rise: rise.to_array(), bend: bend.to_array() };
        Raster { bell: Bell { corner, ridge, rows, reach, shift, extent }, bounds, texels }
    }
}

impl Raster<[f32; LANES], [i32; LANES]> {
    #[inline(always)]
    pub(super) fn lane(&self, lane: usize) -> Raster {
        let Bounds { first, last } = &self.bounds;
        let bounds = Bounds { first: [first[0][lane], first[1][lane]], last: [last[0][lane], last[1][lane]] };
        Raster { bell: self.bell.lane(lane), bounds, texels: self.texels[lane] }
    }
}
