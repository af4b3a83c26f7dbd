//! The arithmetic that the filter is written in, for one value or for eight.
//!
//! Every implementation rounds alike and adds in the same order, so a lookup gives the same bits singly or in a
//! batch, and on any processor.

use std::ops::{Add, Div, Mul, Sub};

use super::pair::Pair;
use crate::TexelType;
use crate::pixel::Window;

pub(crate) const LANES: usize = 8;

pub(crate) trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Int: Copy + Default;

    fn splat(value: f32) -> Self;
    /// Gives `floor` where `self` is NaN.
    fn at_least(self, floor: Self) -> Self;
    /// Gives `ceiling` where `self` is NaN.
    fn at_most(self, ceiling: Self) -> Self;
    fn sqrt(self) -> Self;
    fn floor(self) -> Self;
    fn ceil(self) -> Self;
    /// Rounds towards zero. The value must fit.
    fn to_int(self) -> Self::Int;
    /// The sum of two whole numbers, which a float might not hold.
    fn plus_whole(self, other: Self) -> Self::Int;
    fn any_above(self, other: Self) -> bool;
    fn where_above(self, limit: Self, then: Self, otherwise: Self) -> Self;
    /// How many times `unit` can be quadrupled and stay within `self`. It is positive, and no greater.
    fn quadruplings(self, unit: Self) -> Self::Int;

    #[inline(always)]
    fn within(self, limit: f32) -> Self {
        self.at_least(Self::splat(-limit)).at_most(Self::splat(limit))
    }
}

/// A type that cached texels have.
pub(in crate::filter) trait Texel: Copy {
    const TYPE: TexelType;
}

macro_rules! texels {
    ($($value:ty => $type:ident),*) => {$(
        impl Texel for $value {
            const TYPE: TexelType = TexelType::$type;
        }
    )*};
}
texels!(u8 => U8, u16 => U16, half::f16 => Half, f32 => Float);

/// A real number for each of one or more footprints.
pub(in crate::filter) trait PerFootprint: Real {
    const WIDTH: usize;

    fn gather(value: impl Fn(usize) -> f32) -> Self;
    fn lane(&self, lane: usize) -> f32;
    fn int_lane(ints: &Self::Int, lane: usize) -> i32;

    #[inline(always)]
    fn is_uniform(ints: &Self::Int) -> bool {
        (0..Self::WIDTH).fold(0, |differ, lane| differ | Self::int_lane(ints, lane) ^ Self::int_lane(ints, 0)) == 0
    }
}

impl PerFootprint for f32 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn gather(value: impl Fn(usize) -> f32) -> Self {
        value(0)
    }

    #[inline(always)]
    fn lane(&self, _: usize) -> f32 {
        *self
    }

    #[inline(always)]
    fn int_lane(int: &i32, _: usize) -> i32 {
        *int
    }
}

impl<L: Lanes> PerFootprint for L {
    const WIDTH: usize = LANES;

    #[inline(always)]
    fn gather(value: impl Fn(usize) -> f32) -> Self {
        Self::from_array([value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7)])
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f32 {
        bytemuck::cast_slice(std::slice::from_ref(self))[lane % LANES]
    }

    #[inline(always)]
    fn int_lane(ints: &[i32; LANES], lane: usize) -> i32 {
        ints[lane % LANES]
    }
}

pub(in crate::filter) trait Lanes: Real<Int = [i32; LANES]> + bytemuck::Pod {
    /// Whether it is worth compiling the whole of a lookup for each format.
    const IS_VECTOR: bool = true;
    /// Sixteen bits for each half of the lanes.
    type Fractions: Copy;
    /// The s and t of a single footprint.
    type Pair: Pair<One = f32>;

    #[inline(always)]
    fn from_array(values: [f32; LANES]) -> Self {
        bytemuck::cast(values)
    }

    #[inline(always)]
    fn to_array(self) -> [f32; LANES] {
        bytemuck::cast(self)
    }

    /// `self * factor + term`, rounded once.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `self - root * root`, rounded once.
    fn minus_square(self, root: Self) -> Self;

    /// The halves are added first, and their four sums a, b, c and d as (a + c) + (b + d).
    fn total(self) -> f32;

    fn fractions(halves: [u16; 2]) -> Self::Fractions;
    /// Adds to the last sixteen bits of each lane, which wrap and carry nothing into the others.
    fn plus_fractions(self, fractions: Self::Fractions) -> Self;

    /// Each of the first four lanes times each of the last four: rows 0 and 1 of that table, then rows 2 and 3.
    fn outer_product(self) -> [Self; 2];

    /// The six fields of eight records, each in a vector.
    #[inline(always)]
    fn transposed(records: &[[f32; 6]; LANES]) -> [Self; 6] {
        std::array::from_fn(|field| Self::gather(|lane| records[lane][field]))
    }

    /// The first four values of a window, as they are stored.
    fn four_values<T: Texel>(window: &Window) -> [f32; 4];

    /// Adds two runs of four texels, each texel times its lane of `weights`. Only [`Self::totals`] knows the order of
    /// `sums`. Each run's slice has at least 16 bytes.
    fn add_texels<T: Texel, const N: usize>(sums: &mut [Self; N], weights: Self, runs: [&[u8]; 2]);

    /// The same for eight texels in a row.
    #[inline(always)]
    fn add_row<T: Texel, const N: usize>(sums: &mut [Self; N], weights: Self, row: &Window) {
        Self::add_texels::<T, N>(sums, weights, [row, &row[4 * N * T::TYPE.bytes()..]]);
    }

    /// Each channel's sum over the eight texels, in the order of [`Self::total`]. Further channels are finite.
    fn totals<T: Texel, const N: usize>(sums: [Self; N]) -> [f32; 4];
}

impl Real for f32 {
    type Int = i32;

    #[inline(always)]
    fn splat(value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        if self > floor { self } else { floor }
    }

    #[inline(always)]
    fn at_most(self, ceiling: Self) -> Self {
        if self < ceiling { self } else { ceiling }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f32::sqrt(self)
    }

    #[inline(always)]
    fn floor(self) -> Self {
        f32::floor(self)
    }

    #[inline(always)]
    fn ceil(self) -> Self {
        f32::ceil(self)
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn to_int(self) -> i32 {
        use std::arch::x86_64::{_mm_cvttss_si32, _mm_set1_ps};
        // SAFETY: every x86-64 has SSE. A cast would spend four more instructions on saturating.
        unsafe { _mm_cvttss_si32(_mm_set1_ps(self)) }
    }

    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    fn to_int(self) -> i32 {
        self as i32
    }

    #[inline(always)]
    fn any_above(self, other: Self) -> bool {
        self > other
    }

    #[inline(always)]
    fn plus_whole(self, other: Self) -> i32 {
        self.to_int().wrapping_add(other.to_int())
    }

    #[inline(always)]
    fn where_above(self, limit: Self, then: Self, otherwise: Self) -> Self {
        if self > limit { then } else { otherwise }
    }

    /// The difference of two floats' bits has the floor of their ratio's logarithm in its exponent field.
    #[inline(always)]
    fn quadruplings(self, unit: Self) -> i32 {
        (self.to_bits() as i32).wrapping_sub(unit.to_bits() as i32) >> 24
    }
}
