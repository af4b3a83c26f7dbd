//! Weighted means over the texels of one block.

use std::array::from_fn;
use std::marker::PhantomData;

use super::lanes::{LANES, Lanes, Texel, quad_bytes};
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

/// A block's runs of eight texels, by the number of their first texel.
struct Windows<'a, T, const N: usize> {
    /// From one window before the block's first texel on.
    bytes: &'a [u8],
    /// Where the last window starts.
    last: usize,
    pitch: isize,
    /// The number that the texel at column and row 0 would have.
    zero: isize,
    texel: PhantomData<T>,
}

impl<'a, T: Texel, const N: usize> Windows<'a, T, N> {
    const TEXEL_BYTES: usize = N * T::TYPE.bytes();
    const BYTES: usize = 4 * Self::TEXEL_BYTES + quad_bytes::<T, N>();

    #[inline(always)]
    fn new(block: &Block<'a>) -> Self {
        let (bytes, pitch) = (&block.bytes[block.start - LANES * Self::TEXEL_BYTES..], block.pitch as isize);
        let last = bytes[Self::BYTES..].len();
        let zero = LANES as isize - (block.origin[1] as isize * pitch + block.origin[0] as isize);
        Self { bytes, last, pitch, zero, texel: PhantomData }
    }

    #[inline(always)]
    fn number(&self, [column, row]: [i32; 2]) -> isize {
        self.zero + row as isize * self.pitch + column as isize
    }

    /// The padding keeps every window that has any weight inside the block, so any other can be moved there.
    #[inline(always)]
    fn get(&self, number: isize) -> &'a [u8] {
        let at = (number as usize).wrapping_mul(Self::TEXEL_BYTES).min(self.last);
        // SAFETY: `new` chose `last` so that a window that starts no later ends within the bytes.
        unsafe { self.bytes.get_unchecked(at..at + Self::BYTES) }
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

        // A phase is the fraction of the ridge's column, less a half.
        let phase_of = |column: i32| column << (32 - FRACTION_BITS) ^ i32::MIN;
        let lower_column = if WIDTH == 4 { ridge.column.wrapping_add(ridge.slope) } else { ridge.column };
        let mut phase = L::phases([phase_of(ridge.column), phase_of(lower_column)]);
        let phase_step = L::phases([ridge.slope.wrapping_mul(at_a_time) << (32 - FRACTION_BITS); 2]);

        let lanes = L::from_array(from_fn(|lane| ((lane % WIDTH) as f32 - 0.5) * PER_COLUMN));
        let strip = lanes + L::splat(from as f32 * PER_COLUMN);
        let (mut height, mut rise, mut bend) = (L::splat(ridge.height), L::splat(ridge.rise), L::splat(ridge.bend));
        if WIDTH == 4 {
            let lane_row = L::from_array(from_fn(|lane| (lane / WIDTH) as f32));
            height = lane_row.mul_add(rise, height);
            rise = rise.mul_add(L::splat(2.0), (lane_row + lane_row + L::splat(1.0)) * bend);
            bend = bend.mul_add(L::splat(3.0), bend);
        }

        let mut rows = bell.rows;
        loop {
            let along = L::from_phase(phase).mul_add(L::splat(-PER_COLUMN / 4_294_967_296.0), strip);
            let depth = height.minus_square(along).at_least(L::splat(0.0));
            let near = windows.get((window >> FRACTION_BITS) as isize);
            window += next_row;
            let mut far = &near[4 * Windows::<T, N>::TEXEL_BYTES..];
            if WIDTH == 4 {
                far = windows.get((window >> FRACTION_BITS) as isize);
                window += next_row;
            }
            self.add(depth * depth * depth, [near, far]);
            phase = L::advance(phase, phase_step);
            height = height + rise;
            rise = rise + bend;
            rows -= at_a_time;
            if rows <= 0 {
                break;
            }
        }
    }

    /// Rows past the last have no weight, so any row can stand for them.
    #[inline(always)]
    fn of_stencil(windows: &Windows<T, N>, corner: [i32; 2], rows: i32, taps: L) -> Self {
        let (mut sums, first, [upper, lower]) = (Self::new(), windows.number(corner), taps.outer_product());
        let run = |row: i32| windows.get(first + row.min(rows - 1) as isize * windows.pitch);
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
