//! The inner loops: weighted sums over blocks of texels. They are compiled for each instruction set, texel type and
//! channel count.

use std::array::from_fn;
use std::marker::PhantomData;

use super::ewa::{Ellipse, FRACTION_BITS, PER_COLUMN};
use super::filtered::Filtered;
use super::separable::Taps;
use super::simd::{LANES, Lanes, Real, Texel};
use crate::TexelType;
use crate::pixel::{Block, Window};

/// Running sums of weights, and of weighted texels with `N` channels as they are stored.
///
/// `K` is 1 for the value alone, or 3 with its derivatives. The second and third sums of a separable kernel are then
/// those of its derivatives. For an ellipse they are the first moments: each weight is multiplied by the texel's
/// distance from the centre along s, or along t.
pub(super) struct Sums<L, T, const N: usize, const K: usize> {
    values: [[L; N]; K],
    weights: [L; K],
    /// An ellipse's second moments: ss, st and tt.
    squares: [L; 3],
    texel: PhantomData<T>,
}

/// The same over all lanes.
#[derive(Clone, Copy)]
pub(super) struct Totals<const K: usize> {
    pub covered: [Filtered; K],
    /// Of all weights, those on black too.
    pub weights: [f32; K],
    pub squares: [f32; 3],
}

impl<L: Lanes, T: Texel, const N: usize, const K: usize> Sums<L, T, N, K> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        let zero = L::splat(0.0);
        Self { values: [[zero; N]; K], weights: [zero; K], squares: [zero; 3], texel: PhantomData }
    }

    /// Eight texels of a row.
    #[inline(always)]
    pub(super) fn add_row(&mut self, index: usize, weights: L, row: &Window) {
        self.weights[index] = self.weights[index] + weights;
        L::add_row::<T, N>(&mut self.values[index], weights, row);
    }

    /// Four texels of each of two rows.
    #[inline(always)]
    fn add_rows(&mut self, index: usize, weights: L, [upper, lower]: [&Window; 2]) {
        self.weights[index] = self.weights[index] + weights;
        L::add_texels::<T, N>(&mut self.values[index], weights, [upper, lower]);
    }

    /// Taps past the block's last column or row are zero.
    #[inline(always)]
    pub(super) fn add_taps(&mut self, index: usize, block: &Block, taps: &Taps) {
        let [upper, lower] = L::from_array(bytemuck::cast(*taps)).outer_product();
        self.add_rows(index, upper, [block.window(0), block.window(1)]);
        if block.size()[1] > 2 {
            self.add_rows(index, lower, [block.window(2), block.window(3)]);
        }
    }

    /// Texels where the paraboloid has this height, which lie at `x` and `y` from its centre. `WIDTH` is 8 for one row, or
    /// 4 for two.
    #[inline(always)]
    fn add_under<const WIDTH: usize>(&mut self, depth: L, [x, y]: [L; 2], rows: [&Window; 2]) {
        let depth = depth.at_least(L::splat(0.0));
        let weights = depth * depth * depth;
        let (by_x, by_y, [xx, xy, yy]) = (weights * x, weights * y, self.squares);
        for (index, weights) in [weights, by_x, by_y].into_iter().enumerate().take(K) {
            if WIDTH == LANES { self.add_row(index, weights, rows[0]) } else { self.add_rows(index, weights, rows) }
        }
        if K > 1 {
            self.squares = [by_x.mul_add(x, xx), by_y.mul_add(x, xy), by_y.mul_add(y, yy)];
        }
    }

    /// The texels of a block under an ellipse, none of whose weight lies beside the block.
    #[inline(always)]
    pub(super) fn add_ellipse(&mut self, block: &Block, ellipse: &Ellipse) {
        if ellipse.reach <= 2 {
            self.add_along_ridge::<4>(block, ellipse, -1);
        } else if block.size()[0] <= LANES {
            self.add_upright(block, ellipse);
        } else {
            // As a constant, the place of a lone strip need not be waited for.
            let mut from = if ellipse.reach <= 4 { -3 } else { 1 - ellipse.reach };
            loop {
                self.add_along_ridge::<LANES>(block, ellipse, from);
                from += LANES as i32;
                if from > ellipse.reach {
                    break;
                }
            }
        }
    }

    /// A strip of `WIDTH` texels on each row, which starts `from` texels on from the ridge's whole column.
    #[inline(always)]
    fn add_along_ridge<const WIDTH: usize>(&mut self, block: &Block, ellipse: &Ellipse, from: i32) {
        let (Ellipse { column, slope, .. }, at_a_time) = (*ellipse, (LANES / WIDTH) as i32);
        // The last sixteen bits of a float near 16 span an eighth, so they can step the fraction of the ridge's column
        // with no conversion.
        let lower_column = if WIDTH == 4 { column.wrapping_add(slope) } else { column };
        let mut phase = L::splat(16.0).plus_fractions(L::fractions([column as u16, lower_column as u16]));
        let phase_step = L::fractions([slope.wrapping_mul(at_a_time) as u16; 2]);
        let strip = L::from_array(from_fn(|lane| 16.0 + (lane % WIDTH) as f32 * PER_COLUMN))
            + L::splat(from as f32 * PER_COLUMN);

        let (mut height, mut rise, mut bend) =
            (L::splat(ellipse.height), L::splat(ellipse.rise), L::splat(ellipse.bend));
        let mut y = L::splat(ellipse.top);
        if WIDTH == 4 {
            let lane_row = L::from_array([0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
            (height, y) = (lane_row.mul_add(rise, height), y + lane_row);
            rise = rise.mul_add(L::splat(2.0), (lane_row + lane_row + L::splat(1.0)) * bend);
            bend = bend.mul_add(L::splat(3.0), bend);
        }

        let mut rows =
            block.along::<FRACTION_BITS>(N * T::TYPE.bytes(), column.wrapping_add(from << FRACTION_BITS), slope);
        for _ in 0..block.size()[1].div_ceil(at_a_time as usize) {
            let upper = rows.next();
            let (from_ridge, lower) = (strip - phase, if WIDTH == 4 { rows.next() } else { upper });
            let x = from_ridge.mul_add(L::splat(1.0 / PER_COLUMN), y * L::splat(columns_of(slope)));
            self.add_under::<WIDTH>(height.minus_square(from_ridge), [x, y], [upper, lower]);
            phase = phase.plus_fractions(phase_step);
            (height, rise, y) = (height + rise, rise + bend, y + L::splat(at_a_time as f32));
        }
    }

    /// An ellipse that fits in eight columns. The paraboloid is then stepped down each of them.
    #[inline(always)]
    fn add_upright(&mut self, block: &Block, ellipse: &Ellipse) {
        let unit = L::splat(PER_COLUMN * columns_of(1));
        let [column, slope] = [L::splat(ellipse.column as f32) * unit, L::splat(ellipse.slope as f32) * unit];
        let from_ridge = L::from_array(from_fn(|lane| lane as f32 * PER_COLUMN)) - column;
        let mut depth = L::splat(ellipse.height).minus_square(from_ridge);
        let mut rise = slope.mul_add(from_ridge + from_ridge - slope, L::splat(ellipse.rise));
        let (bend, mut y) = (L::splat(ellipse.bend).minus_square(slope).minus_square(slope), L::splat(ellipse.top));
        let x = slope.mul_add(y, from_ridge) * L::splat(1.0 / PER_COLUMN);
        block.for_each_row(
            #[inline(always)]
            |row| {
                self.add_under::<LANES>(depth, [x, y], [row; 2]);
                (depth, rise, y) = (depth + rise, rise + bend, y + L::splat(1.0));
            },
        );
    }

    #[inline(always)]
    pub(super) fn totals(&self) -> Totals<K> {
        let mut totals = Totals::ZERO;
        for index in 0..K {
            totals.weights[index] = self.weights[index].total();
            totals.covered[index] =
                Filtered { values: L::totals::<T, N>(self.values[index]), weight: totals.weights[index] };
        }
        if K > 1 {
            totals.squares = [self.squares[0].total(), self.squares[1].total(), self.squares[2].total()];
        }
        totals
    }
}

impl<const K: usize> Totals<K> {
    pub(super) const ZERO: Self =
        Self { covered: [Filtered { values: [0.0; 4], weight: 0.0 }; K], weights: [0.0; K], squares: [0.0; 3] };

    /// The first `M` sums, for code that knows `M` to be `K`.
    #[inline(always)]
    pub(super) fn resized<const M: usize>(self) -> Totals<M> {
        Totals {
            covered: from_fn(|index| self.covered[index % K]),
            weights: from_fn(|index| self.weights[index % K]),
            squares: self.squares,
        }
    }

    /// The value, and its derivatives by a unit that spans so many texels. `WHOLE` says that nothing was black.
    ///
    /// Those of an ellipse are the slopes of the plane that fits its texels best, by least squares with its weights. For a
    /// Gaussian that is the derivative of the result, and a ramp gives its own slope however narrow the kernel is.
    #[inline(always)]
    pub(super) fn mean<const WHOLE: bool>(
        &self,
        value_type: TexelType,
        is_ellipse: bool,
        texels_per_unit: impl FnOnce() -> [f32; 2],
    ) -> [Filtered; K] {
        let (sum, total, one) = (self.covered[0], self.weights[0], stored_one(value_type));
        // Rounding must not take an integer texture past 1, nor a float one to infinity.
        let limited = |mean: f32| match value_type {
            TexelType::U8 | TexelType::U16 => mean.at_most(1.0),
            TexelType::Half => mean,
            TexelType::Float | TexelType::U32 => mean.within(f32::MAX),
        };
        let mean = Filtered {
            values: from_fn(|at| limited(sum.values[at] / (total * one))),
            weight: if WHOLE { 1.0 } else { sum.weight / total },
        };
        let mut result = [mean; K];
        if let ([_, by_s, by_t], &[_, along_s, along_t], &[_, x, y]) =
            (&mut result[..], &self.covered[..], &self.weights[..])
        {
            let per_total = 1.0 / total;
            let [[a, b], [c, d]] = if is_ellipse {
                let [xx, xy, yy] = self.squares;
                let (xx, xy, yy) = (xx - x * x * per_total, xy - x * y * per_total, yy - y * y * per_total);
                let per_determinant = 1.0 / (xx * yy - xy * xy).at_least(1e-7 * xx * yy);
                [[yy * per_determinant, -xy * per_determinant], [-xy * per_determinant, xx * per_determinant]]
            } else {
                [[per_total, 0.0], [0.0, per_total]]
            };
            let centred = |sum: Filtered, weights: f32| {
                Filtered { values: from_fn(|at| sum.values[at] * (1.0 / one)), ..sum }.plus(mean, -weights)
            };
            let (along_s, along_t, [per_s, per_t]) = (centred(along_s, x), centred(along_t, y), texels_per_unit());
            for (slope, [of_s, of_t]) in [(by_s, [a * per_s, b * per_s]), (by_t, [c * per_t, d * per_t])] {
                *slope = along_s.map(|value| value * of_s).plus(along_t, of_t).map(|value| value.within(f32::MAX));
                slope.weight = if WHOLE { 0.0 } else { slope.weight };
            }
        }
        result
    }
}

#[inline(always)]
fn columns_of(fixed_point: i32) -> f32 {
    fixed_point as f32 / (1 << FRACTION_BITS) as f32
}

/// The stored value that means 1.
#[inline(always)]
pub(super) const fn stored_one(value_type: TexelType) -> f32 {
    match value_type {
        TexelType::U8 => 255.0,
        TexelType::U16 => 65535.0,
        TexelType::Half | TexelType::Float | TexelType::U32 => 1.0,
    }
}
