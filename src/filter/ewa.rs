//! The kernel of the elliptical weighted average, as the inner loops step over it.
//!
//! It is a paraboloid that is cut off at zero and cubed. That is close to a Gaussian and takes three operations. It also
//! reaches zero smoothly, so no texel enters a sum with a jump and no loop needs a mask. The line through the highest
//! point of each row is its ridge.

use super::convolution::{Kernel, Term};
use super::covariance::Gaussian;
use super::simd::{Lanes, Pair, PerFootprint, Portable, Real};
use crate::pixel::Bounds;

/// The kernel's radius squared over the variance of the Gaussian that it stands for. Its own variance is a tenth of
/// its radius squared, but its flatter top blurs a little more than that says.
pub(crate) const REACH_SQUARED: f32 = 9.6;
/// Along a row the paraboloid falls by the square of this times the distance from the ridge.
pub(super) const PER_COLUMN: f32 = 0.125;
/// Columns are stepped in fixed point, with this many bits of fraction.
pub(super) const FRACTION_BITS: u32 = 16;
/// The bounds are wider than the kernel by this much variance, and along s by this share of its height, so that neither
/// rounding nor the ridge's drift in fixed point leaves any weight outside them.
const MARGIN: f32 = 1.002;
const DRIFT: f32 = 1e-4;

/// The kernel over a rectangle of texels, from the first row on.
#[derive(Clone, Copy, Default)]
pub(super) struct Ellipse<F = f32, I = i32> {
    /// The ridge's column in the rectangle, in fixed point, and what the next row adds.
    pub column: I,
    pub slope: I,
    /// The paraboloid's height on the ridge, what the next row adds, and what each row adds to that.
    pub height: F,
    pub rise: F,
    pub bend: F,
    /// No texel with any weight is as far as this from the ridge.
    pub reach: I,
    /// How far the row lies below the centre.
    pub top: F,
}

/// The kernels of one footprint or of several, each over its bounding box.
#[derive(Default)]
pub(super) struct Ellipses<R: Real> {
    ellipse: Ellipse<R, R::Int>,
    first: [R::Int; 2],
    size: [R::Int; 2],
    /// The area, for the statistics.
    texels: R::Int,
}

impl<R: PerFootprint> Ellipses<R> {
    /// `centre` is in coordinates whose whole numbers are texel centres.
    #[inline(always)]
    pub(super) fn new<P: Pair<One = R>>(gaussian: &Gaussian<R>, centre: P) -> Self {
        let (one, fixed, reach) = (R::splat(1.0), R::splat((1 << FRACTION_BITS) as f32), REACH_SQUARED * MARGIN);
        let down = (gaussian.tt * R::splat(reach)).sqrt();
        let [across, along_row] = (P::join([gaussian.ss, gaussian.along_row]) * P::splat(reach)).sqrt().split();
        let (sides, whole) = (P::join([across + down * R::splat(DRIFT), down]), centre.floor());
        let fraction = centre - whole;
        let first = (fraction - sides).ceil();
        let ([left, top], slope) = ((first - fraction).split(), gaussian.slope * fixed);
        let curve = gaussian.along_row * (gaussian.per_tt * R::splat(PER_COLUMN * PER_COLUMN));
        let ellipse = Ellipse {
            column: (slope * top - left * fixed).to_int(),
            slope: slope.to_int(),
            height: gaussian.along_row * R::splat(REACH_SQUARED * PER_COLUMN * PER_COLUMN) - curve * (top * top),
            rise: curve * (R::splat(-2.0) * top - one),
            bend: curve * R::splat(-2.0),
            reach: (along_row + one).to_int(),
            top,
        };
        Self {
            ellipse,
            first: whole.plus_whole(first),
            // The last column or row may have no weight, but neighbouring lookups then loop alike.
            size: (sides + sides + P::splat(1.0)).to_int(),
            texels: (along_row * down * R::splat(std::f32::consts::PI)).to_int(),
        }
    }

    /// One footprint's kernel, on the member with this index.
    #[inline(always)]
    pub(super) fn term(&self, lane: usize, member: u32) -> Term {
        let Self { ellipse, first: [left, top], size: [width, height], texels } = self;
        let int = |ints: &R::Int| R::int_lane(ints, lane);
        let ellipse = Ellipse {
            column: int(&ellipse.column),
            slope: int(&ellipse.slope),
            height: ellipse.height.lane(lane),
            rise: ellipse.rise.lane(lane),
            bend: ellipse.bend.lane(lane),
            reach: int(&ellipse.reach),
            top: ellipse.top.lane(lane),
        };
        let bounds = Bounds { first: [int(left), int(top)], size: [int(width) as u32, int(height) as u32] };
        Term { member, texels: int(texels) as u32, bounds, kernel: Kernel::Ewa(ellipse) }
    }
}

impl<L: Lanes> Ellipses<L> {
    #[inline(always)]
    pub(super) fn stored(self) -> Ellipses<Portable> {
        use bytemuck::cast;
        let Self { ellipse: Ellipse { column, slope, height, rise, bend, reach, top }, first, size, texels } = self;
        let ellipse =
            Ellipse { column, slope, height: cast(height), rise: cast(rise), bend: cast(bend), reach, top: cast(top) };
        Ellipses { ellipse, first, size, texels }
    }
}

impl Ellipse {
    /// The same kernel over bands of rows, each with bounds that stay near the ridge. They have no more than `most` texels,
    /// unless two rows do.
    pub(super) fn bands(self, whole: Bounds, most: usize) -> impl Iterator<Item = (Self, Bounds)> {
        let drift = (self.slope.unsigned_abs() >> FRACTION_BITS) + 1;
        let fits = |&rows: &u32| ((2 * self.reach as u32 + drift * rows).min(whole.size[0]) * rows) as usize <= most;
        // A thin kernel is summed two rows at a time, so only its last band may have an odd number.
        let most_rows = [16, 8, 4].into_iter().find(fits).unwrap_or(2);
        (0..whole.size[1]).step_by(most_rows as usize).filter_map(move |top| {
            let (rows, later) = (most_rows.min(whole.size[1] - top), top as f32);
            let [one, other] = [self.column_at(top), self.column_at(top + rows - 1)];
            let left = ((one.min(other) >> FRACTION_BITS) + 1 - self.reach).max(0);
            let end = ((one.max(other) >> FRACTION_BITS) + 1 + self.reach).min(whole.size[0] as i32);
            let band = Self {
                column: one - (left << FRACTION_BITS),
                height: self.height + later * (self.rise + 0.5 * (later - 1.0) * self.bend),
                rise: self.rise + later * self.bend,
                top: self.top + later,
                ..self
            };
            let first = [whole.first[0] + left, whole.first[1] + top as i32];
            (left < end).then(|| (band, Bounds { first, size: [(end - left) as u32, rows] }))
        })
    }

    fn column_at(&self, row: u32) -> i32 {
        self.column.wrapping_add(self.slope.wrapping_mul(row as i32))
    }
}
