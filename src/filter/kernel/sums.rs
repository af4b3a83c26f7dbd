//! Weighted means over the texels of one block.

use std::array::from_fn;
use std::marker::PhantomData;

use super::lanes::{LANES, Lanes, Texel};
use super::windows::Windows;
use crate::TexelType;
use crate::pixel::Block;

/// The bell is a paraboloid, cut off at zero and cubed. That is close to a Gaussian, and reaches zero smoothly, so no
/// texel enters a sum with a jump. Along a row the paraboloid falls by the square of this for each texel.
pub(in crate::filter) const PER_COLUMN: f32 = 0.125;
/// The bell's radius squared over the variance of the Gaussian that it stands for. Its own variance is a tenth of
/// its radius squared, but its flatter top blurs a little more than that says.
pub(in crate::filter) const REACH_SQUARED: f32 = 9.6;
/// Columns are stepped in fixed point, with this many bits of fraction.
pub(in crate::filter) const FRACTION_BITS: u32 = 16;

/// A bell's ridge, which is the line of each row's highest point, from some row on.
#[derive(Clone, Copy)]
pub(in crate::filter) struct Ridge<F = f32, I = i32> {
    /// Its column in fixed point, and what the next row adds.
    pub column: I,
    pub slope: I,
    /// The paraboloid's height on it, what the next row adds, and what each row adds to that.
    pub height: F,
    pub rise: F,
    pub bend: F,
}

/// Rows under a bell.
#[derive(Clone, Copy)]
pub(in crate::filter) struct Bell<F = f32, I = i32> {
    /// The column that the ridge's is counted from, and the first row.
    pub corner: [I; 2],
    pub ridge: Ridge<F, I>,
    pub rows: I,
    /// Each row is summed for at least this many texels on both sides of the point at `shift` texels from the ridge.
    /// Only a reach of more than four can be shifted.
    pub reach: I,
    pub shift: i32,
    /// No texel with any weight is as far as this from the centre along s, which lies in the corner's column.
    pub extent: I,
}

pub(in crate::filter) type Bells = Bell<[f32; LANES], [i32; LANES]>;

/// Four texels from each of up to four rows.
pub(in crate::filter) struct Stencil {
    pub corner: [i32; 2],
    pub rows: i32,
    /// Of the columns, and then of the rows.
    pub weights: [f32; LANES],
}

/// Where cubic B-splines start along s and t, and the fractions that give their weights.
pub(in crate::filter) struct Splines {
    pub corners: [[i32; LANES]; 2],
    pub fractions: [[f32; LANES]; 2],
}

impl Bells {
    #[inline(always)]
    pub(in crate::filter) fn lane(&self, lane: usize) -> Bell {
        let Ridge { column, slope, height, rise, bend } = &self.ridge;
        Bell {
            corner: [self.corner[0][lane], self.corner[1][lane]],
            ridge: Ridge {
                column: column[lane],
                slope: slope[lane],
                height: height[lane],
                rise: rise[lane],
                bend: bend[lane],
            },
            rows: self.rows[lane],
            reach: self.reach[lane],
            shift: 0,
            extent: self.extent[lane],
        }
    }
}

/// The B-spline's weights along s and then along t. Each is `constant + g² (square + cube g)`, where g is
/// `origin + direction fraction`. Written so, none can round below zero.
#[inline(always)]
pub(in crate::filter) fn spline_taps<L: Lanes>([s, t]: [f32; 2]) -> L {
    #[inline(always)]
    fn twice<L: Lanes>(terms: [f32; 4]) -> L {
        L::from_array(bytemuck::cast([terms; 2]))
    }
    let g =
        twice::<L>([1.0, 0.0, 1.0, 0.0]) + twice::<L>([-1.0, 1.0, -1.0, 1.0]) * L::from_array([s, s, s, s, t, t, t, t]);
    let factor = twice::<L>([0.0, -1.0, -1.0, 0.0]) + twice::<L>([1.0 / 6.0, 0.5, 0.5, 1.0 / 6.0]) * g;
    twice::<L>([0.0, 2.0 / 3.0, 2.0 / 3.0, 0.0]) + (g * g) * factor
}

#[inline(always)]
pub(super) fn bell<L: Lanes, T: Texel, const N: usize>(block: &Block, bell: &Bell, out: &mut [f32]) -> f32 {
    Sums::<L, T, N>::of_bell(&Windows::new(block), bell).write_mean(out)
}

#[inline(always)]
pub(super) fn bells<L: Lanes, T: Texel, const N: usize>(block: &Block, bells: &Bells, out: &mut [f32]) {
    let windows = Windows::new(block);
    for (lane, out) in out[..LANES * N].chunks_exact_mut(N).enumerate() {
        Sums::<L, T, N>::of_bell(&windows, &bells.lane(lane)).write_mean(out);
    }
}

#[inline(always)]
pub(super) fn stencil<L: Lanes, T: Texel, const N: usize>(block: &Block, stencil: &Stencil, out: &mut [f32]) {
    let Stencil { corner, rows, weights } = *stencil;
    Sums::<L, T, N>::of_stencil(&Windows::new(block), corner, rows, L::from_array(weights)).write_mean(out);
}

#[inline(always)]
pub(super) fn splines<L: Lanes, T: Texel, const N: usize>(block: &Block, splines: &Splines, out: &mut [f32]) {
    let (windows, Splines { corners: [columns, rows], fractions: [across, down] }) = (Windows::new(block), splines);
    for (lane, out) in out[..LANES * N].chunks_exact_mut(N).enumerate() {
        let taps = spline_taps([across[lane], down[lane]]);
        Sums::<L, T, N>::of_stencil(&windows, [columns[lane], rows[lane]], 4, taps).write_mean(out);
    }
}

/// Running sums of weights and of weighted texels with `N` channels.
struct Sums<L, T, const N: usize> {
    values: [L; N],
    weights: L,
    texel: PhantomData<T>,
}

impl<L: Lanes, T: Texel, const N: usize> Sums<L, T, N> {
    #[inline(always)]
    fn new() -> Self {
        Self { values: [L::splat(0.0); N], weights: L::splat(0.0), texel: PhantomData }
    }

    #[inline(always)]
    fn add(&mut self, weights: L, runs: [&[u8]; 2]) {
        self.weights = self.weights + weights;
        L::add_texels::<T, N>(&mut self.values, weights, runs);
    }

    #[inline(always)]
    fn of_bell(windows: &Windows<T, N>, bell: &Bell) -> Self {
        let mut sums = Self::new();
        if bell.reach <= 2 {
            sums.add_strip::<4>(windows, bell, -1);
        } else if bell.extent <= 4 {
            sums.add_upright(windows, bell);
        } else if bell.reach <= 4 {
            // As a constant, the strip's place need not be waited for.
            sums.add_strip::<8>(windows, bell, -3);
        } else {
            let mut from = bell.shift + 1 - bell.reach;
            while from <= bell.shift + bell.reach {
                sums.add_strip::<8>(windows, bell, from);
                from += 8;
            }
        }
        sums
    }

    /// A strip of `WIDTH` texels on each row, which starts `from` texels on from the ridge's whole column. The width
    /// is 8, or 4 for two rows at a time.
    #[inline(always)]
    fn add_strip<const WIDTH: usize>(&mut self, windows: &Windows<T, N>, bell: &Bell, from: i32) {
        let (ridge, at_a_time) = (bell.ridge, (LANES / WIDTH) as i32);
        // The number of a row's window, in fixed point.
        let mut window =
            (((windows.number(bell.corner) + from as isize) as i64) << FRACTION_BITS) + i64::from(ridge.column);
        let next_row = ((windows.pitch as i64) << FRACTION_BITS) + i64::from(ridge.slope);

        // The last sixteen bits of a float near 16 span an eighth, so they can step the fraction of the ridge's column
        // with no conversion.
        let lower_column = if WIDTH == 4 { ridge.column.wrapping_add(ridge.slope) } else { ridge.column };
        let mut phase = L::splat(16.0).plus_fractions(L::fractions([ridge.column as u16, lower_column as u16]));
        let phase_step = L::fractions([ridge.slope.wrapping_mul(at_a_time) as u16; 2]);
        let strip = L::from_array(from_fn(|lane| 16.0 + (lane % WIDTH) as f32 * PER_COLUMN))
            + L::splat(from as f32 * PER_COLUMN);

        let (mut height, mut rise, mut bend) = (L::splat(ridge.height), L::splat(ridge.rise), L::splat(ridge.bend));
        if WIDTH == 4 {
            let lane_row = L::from_array(from_fn(|lane| (lane / WIDTH) as f32));
            height = lane_row.mul_add(rise, height);
            rise = rise.mul_add(L::splat(2.0), (lane_row + lane_row + L::splat(1.0)) * bend);
            bend = bend.mul_add(L::splat(3.0), bend);
        }

        let mut rounds = (bell.rows as u32).div_ceil(at_a_time as u32);
        loop {
            let [near, mut far] = windows.get((window >> FRACTION_BITS) as isize);
            window += next_row;
            if WIDTH == 4 {
                [far, _] = windows.get((window >> FRACTION_BITS) as isize);
                window += next_row;
            }
            self.add_under(height.minus_square(phase - strip), [near, far]);
            phase = phase.plus_fractions(phase_step);
            height = height + rise;
            rise = rise + bend;
            rounds -= 1;
            if rounds == 0 {
                break;
            }
        }
    }

    /// A bell that fits in the same eight columns on every row. The paraboloid is then stepped down each of them.
    #[inline(always)]
    fn add_upright(&mut self, windows: &Windows<T, N>, bell: &Bell) {
        let (ridge, unit) = (bell.ridge, L::splat(PER_COLUMN / (1 << FRACTION_BITS) as f32));
        let [column, slope] = [L::from_int(ridge.column) * unit, L::from_int(ridge.slope) * unit];
        let along = L::from_array(from_fn(|lane| (lane as f32 - 3.0) * PER_COLUMN)) - column;
        let mut depth = L::splat(ridge.height).minus_square(along);
        let mut rise = slope.mul_add(along + along - slope, L::splat(ridge.rise));
        let bend = L::splat(ridge.bend).minus_square(slope).minus_square(slope);

        windows.down(
            windows.number(bell.corner) - 3,
            bell.rows,
            #[inline(always)]
            |runs| {
                self.add_under(depth, runs);
                depth = depth + rise;
                rise = rise + bend;
            },
        );
    }

    /// Texels where the paraboloid has this height.
    #[inline(always)]
    fn add_under(&mut self, depth: L, runs: [&[u8]; 2]) {
        let depth = depth.at_least(L::splat(0.0));
        self.add(depth * depth * depth, runs);
    }

    /// Rows past the last have no weight, so any row can stand for them.
    #[inline(always)]
    fn of_stencil(windows: &Windows<T, N>, corner: [i32; 2], rows: i32, taps: L) -> Self {
        let (mut sums, first, [upper, lower]) = (Self::new(), windows.number(corner), taps.outer_product());
        let run = |row: i32| windows.get(first + row.min(rows - 1) as isize * windows.pitch)[0];
        sums.add(upper, [run(0), run(1)]);
        sums.add(lower, [run(2), run(3)]);
        sums
    }

    /// Returns a multiple of the sum of the weights. Rounding must not take an integer texture past 1, nor a float one to infinity.
    #[inline(always)]
    fn write_mean(self, out: &mut [f32]) -> f32 {
        let (mean, weight) = L::quotients::<T, N>(self.values, self.weights * L::splat(T::ONE));
        let mean = match T::TYPE {
            TexelType::Half => mean,
            TexelType::Float => mean.within(f32::MAX),
            _ => mean.at_most(L::splat(1.0)),
        };
        out[..N].copy_from_slice(&mean.to_array()[..N]);
        weight
    }
}
