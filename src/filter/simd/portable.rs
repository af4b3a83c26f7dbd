//! Eight lanes as a plain array, which the compiler maps to whatever vectors there are.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

use super::lanes::{LANES, Lanes, Real, Texel};
use super::{Both, Routines, plain_entry, routines};
use crate::TexelType;
use crate::pixel::Window;

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(in crate::filter) struct Portable([f32; LANES]);

impl Portable {
    #[inline(always)]
    fn zip(self, other: Self, operation: impl Fn(f32, f32) -> f32) -> Self {
        Self(from_fn(|lane| operation(self.0[lane], other.0[lane])))
    }
}

#[inline(always)]
fn stored_value<T: Texel>(bytes: &[u8], index: usize) -> f32 {
    let bytes = &bytes[index * T::TYPE.bytes()..];
    match T::TYPE {
        TexelType::U8 => f32::from(bytes[0]),
        TexelType::U16 => f32::from(u16::from_ne_bytes([bytes[0], bytes[1]])),
        float => float.value(bytes),
    }
}

/// Without the instruction `mul_add` is a slow call. A double holds the product exactly, so going through one differs
/// only where rounding twice does: about once in 2^29.
#[inline(always)]
fn fused(a: f32, b: f32, c: f32) -> f32 {
    if cfg!(any(target_feature = "fma", target_arch = "aarch64")) {
        a.mul_add(b, c)
    } else {
        (f64::from(a) * f64::from(b) + f64::from(c)) as f32
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Portable {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f32::$method)
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl Real for Portable {
    type Int = [i32; LANES];

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        self.zip(floor, f32::at_least)
    }

    #[inline(always)]
    fn at_most(self, ceiling: Self) -> Self {
        self.zip(ceiling, f32::at_most)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f32::sqrt))
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(self.0.map(f32::floor))
    }

    #[inline(always)]
    fn ceil(self) -> Self {
        Self(self.0.map(f32::ceil))
    }

    #[inline(always)]
    fn to_int(self) -> Self::Int {
        self.0.map(f32::to_int)
    }

    #[inline(always)]
    fn any_above(self, other: Self) -> bool {
        (0..LANES).any(|lane| self.0[lane] > other.0[lane])
    }

    #[inline(always)]
    fn plus_whole(self, other: Self) -> Self::Int {
        from_fn(|lane| self.0[lane].plus_whole(other.0[lane]))
    }

    #[inline(always)]
    fn where_above(self, limit: Self, then: Self, otherwise: Self) -> Self {
        Self(from_fn(|lane| self.0[lane].where_above(limit.0[lane], then.0[lane], otherwise.0[lane])))
    }

    #[inline(always)]
    fn quadruplings(self, unit: Self) -> Self::Int {
        from_fn(|lane| self.0[lane].quadruplings(unit.0[lane]))
    }
}

impl Lanes for Portable {
    const IS_VECTOR: bool = false;
    type Fractions = [u16; 2];
    type Pair = Both<f32>;

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(from_fn(|lane| fused(self.0[lane], factor.0[lane], term.0[lane])))
    }

    #[inline(always)]
    fn minus_square(self, root: Self) -> Self {
        self.zip(root, |from, root| fused(-root, root, from))
    }

    #[inline(always)]
    fn total(self) -> f32 {
        let [a, b, c, d] = from_fn(|lane| self.0[lane] + self.0[lane + 4]);
        (a + c) + (b + d)
    }

    #[inline(always)]
    fn fractions(halves: [u16; 2]) -> [u16; 2] {
        halves
    }

    #[inline(always)]
    fn plus_fractions(self, fractions: [u16; 2]) -> Self {
        Self(from_fn(|lane| {
            let bits = self.0[lane].to_bits();
            f32::from_bits(bits & !0xffff | bits.wrapping_add(fractions[lane / 4].into()) & 0xffff)
        }))
    }

    #[inline(always)]
    fn outer_product(self) -> [Self; 2] {
        [4, 6].map(|row| Self(from_fn(|lane| self.0[lane % 4] * self.0[row + lane / 4])))
    }

    #[inline(always)]
    fn four_values<T: Texel>(window: &Window) -> [f32; 4] {
        from_fn(|index| stored_value::<T>(window, index))
    }

    #[inline(always)]
    fn add_texels<T: Texel, const N: usize>(sums: &mut [Self; N], weights: Self, runs: [&[u8]; 2]) {
        for (channel, sum) in sums.iter_mut().enumerate() {
            *sum =
                Self(from_fn(|lane| stored_value::<T>(runs[lane / 4], lane % 4 * N + channel))).mul_add(weights, *sum);
        }
    }

    #[inline(always)]
    fn totals<T: Texel, const N: usize>(sums: [Self; N]) -> [f32; 4] {
        from_fn(|channel| sums.get(channel).map_or(0.0, |sum| sum.total()))
    }
}

pub(super) static ROUTINES: Routines = routines!(Portable, plain_entry);
