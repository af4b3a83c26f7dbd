//! Arithmetic on eight lanes, and on the s and t of one footprint.

use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

use bytemuck::cast;

use super::intrinsics;
use crate::filter::simd::{LANES, Pair, Real};

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Avx2(pub __m256);

/// s, t, s, t.
#[derive(Clone, Copy)]
pub(super) struct Sse(__m128);

macro_rules! operators {
    ($type:ident: $($operator:ident $method:ident $intrinsic:ident),*) => {$(
        impl $operator for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(intrinsics!($intrinsic(self.0, other.0)))
            }
        }
    )*};
}
operators!(Avx2: Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);
operators!(Sse: Add add _mm_add_ps, Sub sub _mm_sub_ps, Mul mul _mm_mul_ps, Div div _mm_div_ps);

/// The first lanes of a vector of integers.
#[inline(always)]
fn leading<V: bytemuck::Pod, const N: usize>(vector: V) -> [i32; N] {
    let lanes: &[i32] = bytemuck::cast_slice(std::slice::from_ref(&vector));
    let mut leading = [0; N];
    leading.copy_from_slice(&lanes[..N]);
    leading
}

macro_rules! real {
    ($type:ident, $ints:expr; $splat:ident $max:ident $min:ident $sqrt:ident $floor:ident $ceil:ident $compare:ident
     $blend:ident $mask:ident $truncate:ident $add_ints:ident $subtract_ints:ident $shift:ident) => {
        impl Real for $type {
            type Int = [i32; $ints];

            real!(@plain at_least(floor) $max, at_most(ceiling) $min, sqrt() $sqrt, floor() $floor, ceil() $ceil);

            #[inline(always)]
            fn splat(value: f32) -> Self {
                Self(intrinsics!($splat(value)))
            }

            #[inline(always)]
            fn where_above(self, limit: Self, then: Self, otherwise: Self) -> Self {
                Self(intrinsics!($blend(otherwise.0, then.0, $compare::<_CMP_GT_OQ>(self.0, limit.0))))
            }

            #[inline(always)]
            fn to_int(self) -> Self::Int {
                leading(intrinsics!($truncate(self.0)))
            }

            #[inline(always)]
            fn plus_whole(self, other: Self) -> Self::Int {
                leading(intrinsics!($add_ints($truncate(self.0), $truncate(other.0))))
            }

            #[inline(always)]
            fn any_above(self, other: Self) -> bool {
                intrinsics!($mask($compare::<_CMP_GT_OQ>(self.0, other.0))) != 0
            }

            #[inline(always)]
            fn quadruplings(self, unit: Self) -> Self::Int {
                leading(intrinsics!($shift::<24>($subtract_ints(cast(self.0), cast(unit.0)))))
            }
        }
    };
    (@plain $($method:ident($($argument:ident)?) $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $method(self $(, $argument: Self)?) -> Self {
            Self(intrinsics!($intrinsic(self.0 $(, $argument.0)?)))
        }
    )*};
}
real!(Avx2, LANES; _mm256_set1_ps _mm256_max_ps _mm256_min_ps _mm256_sqrt_ps _mm256_floor_ps _mm256_ceil_ps
    _mm256_cmp_ps _mm256_blendv_ps _mm256_movemask_ps _mm256_cvttps_epi32 _mm256_add_epi32 _mm256_sub_epi32
    _mm256_srai_epi32);
real!(Sse, 2; _mm_set1_ps _mm_max_ps _mm_min_ps _mm_sqrt_ps _mm_floor_ps _mm_ceil_ps _mm_cmp_ps _mm_blendv_ps
    _mm_movemask_ps _mm_cvttps_epi32 _mm_add_epi32 _mm_sub_epi32 _mm_srai_epi32);

impl Pair for Sse {
    type One = f32;

    #[inline(always)]
    fn of(values: &[f32; 2]) -> Self {
        Self(intrinsics!(_mm_castpd_ps(_mm_set1_pd(cast(*values)))))
    }

    #[inline(always)]
    fn join([s, t]: [f32; 2]) -> Self {
        Self(intrinsics!(_mm_unpacklo_ps(_mm_set1_ps(s), _mm_set1_ps(t))))
    }

    #[inline(always)]
    fn split(self) -> [f32; 2] {
        intrinsics!([_mm_cvtss_f32(self.0), _mm_cvtss_f32(_mm_movehdup_ps(self.0))])
    }

    #[inline(always)]
    fn swapped(self) -> Self {
        Self(intrinsics!(_mm_permute_ps::<0b10_11_00_01>(self.0)))
    }
}
