//! The arithmetic that the filter is written in, for one value or for eight.
//!
//! Every implementation rounds alike and adds in the same order, so a lookup gives the same bits singly or in a
//! batch, and on any processor.

use std::ops::{Add, Div, Mul, Sub};

use super::pair::Pair;
use crate::TexelType;

pub(in crate::filter) const LANES: usize = 8;

pub(in crate::filter) trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Int: Copy;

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
pub(in crate::filter) trait Texel {
    const TYPE: TexelType;
    /// The stored value that means 1.
    const ONE: f32;
}

macro_rules! texels {
    ($($value:ty => $type:ident, $one:literal;)*) => {$(
        impl Texel for $value {
            const TYPE: TexelType = TexelType::$type;
            const ONE: f32 = $one;
        }
    )*};
}
texels! { u8 => U8, 255.0; u16 => U16, 65535.0; half::f16 => Half, 1.0; f32 => Float, 1.0; }

/// How many bytes [`Lanes::add_texels`] may load for four texels.
pub(in crate::filter) const fn quad_bytes<T: Texel, const N: usize>() -> usize {
    if T::TYPE.bytes() == 1 { 16 } else { 4 * N * T::TYPE.bytes() }
}

pub(in crate::filter) trait Lanes: Real<Int = [i32; LANES]> {
    /// Sixteen bits for each half of the lanes.
    type Fractions: Copy;
    /// The s and t of a single footprint.
    type Pair: Pair<One = f32>;

    fn from_array(values: [f32; LANES]) -> Self;
    fn to_array(self) -> [f32; LANES];
    fn from_int(value: i32) -> Self;
    /// `self * factor + term`, rounded once.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `self - root * root`, rounded once.
    fn minus_square(self, root: Self) -> Self;

    fn fractions(halves: [u16; 2]) -> Self::Fractions;
    /// Adds to the last sixteen bits of each lane, which wrap and carry nothing into the others.
    fn plus_fractions(self, fractions: Self::Fractions) -> Self;

    /// Each of the first four lanes times each of the last four: rows 0 and 1 of that table, then rows 2 and 3.
    fn outer_product(self) -> [Self; 2];

    /// The six fields of eight records, each in a vector.
    fn transposed(records: &[[f32; 6]; LANES]) -> [Self; 6];

    /// Adds two runs of four texels, each texel times its lane of `weights`. Only [`Self::quotients`] knows the order of
    /// `sums`. Each run's slice has [`quad_bytes`].
    fn add_texels<T: Texel, const N: usize>(sums: &mut [Self; N], weights: Self, runs: [&[u8]; 2]);
    /// In the first lanes, each channel's sum over the sum of `weights`; and that sum.
    fn quotients<T: Texel, const N: usize>(sums: [Self; N], weights: Self) -> (Self, f32);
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
