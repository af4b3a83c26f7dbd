//! Eight lanes in an AVX2 register, with FMA and F16C.
//!
//! [`Avx2`] and [`Sse`] are private to this module, and their only users are the routines that [`detect`]
//! hands out after it has seen those three features. That is what makes each intrinsic here sound to call.

mod real;

use std::arch::x86_64::*;

use bytemuck::cast;

use super::lanes::{LANES, Lanes, Texel};
use super::{Routines, routines};
use crate::TexelType;
use crate::pixel::Window;
use real::{Avx2, Sse};

pub(super) fn detect() -> Option<&'static Routines> {
    (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("f16c"))
        .then_some(&ROUTINES)
}

/// Calls intrinsics that touch no memory.
macro_rules! intrinsics {
    ($($calls:tt)*) => {
        // SAFETY: the processor has the features, as the top of this file explains.
        unsafe { $($calls)* }
    };
}
use intrinsics;

#[inline(always)]
fn load<V: bytemuck::Pod>(bytes: &[u8], at: usize) -> V {
    bytemuck::pod_read_unaligned(&bytes[at..at + size_of::<V>()])
}

/// Values `4 * part` to `4 * part + 3` of both runs, for types wider than a byte.
#[inline(always)]
fn wide_values<T: Texel>([low, high]: [&[u8]; 2], part: usize) -> __m256 {
    if T::TYPE == TexelType::Float {
        return intrinsics!(_mm256_set_m128(load(high, 16 * part), load(low, 16 * part)));
    }
    intrinsics! {
        let both = _mm_set_epi64x(load(high, 8 * part), load(low, 8 * part));
        if T::TYPE == TexelType::Half { _mm256_cvtph_ps(both) } else { _mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(both)) }
    }
}

/// The sums of the two halves.
#[inline(always)]
fn folded(lanes: Avx2) -> __m128 {
    intrinsics!(_mm_add_ps(_mm256_castps256_ps128(lanes.0), _mm256_extractf128_ps::<1>(lanes.0)))
}

/// (a + c) + (b + d) of each of four vectors. Adding neighbours would compile to slow horizontal additions.
#[inline(always)]
fn across([a, b, c, d]: [__m128; 4]) -> __m128 {
    intrinsics! {
        let ab = _mm_add_ps(_mm_unpacklo_ps(a, b), _mm_unpackhi_ps(a, b));
        let cd = _mm_add_ps(_mm_unpacklo_ps(c, d), _mm_unpackhi_ps(c, d));
        _mm_add_ps(_mm_movelh_ps(ab, cd), _mm_movehl_ps(cd, ab))
    }
}

impl Lanes for Avx2 {
    type Fractions = __m256i;
    type Pair = Sse;

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(intrinsics!(_mm256_fmadd_ps(self.0, factor.0, term.0)))
    }

    #[inline(always)]
    fn minus_square(self, root: Self) -> Self {
        Self(intrinsics!(_mm256_fnmadd_ps(root.0, root.0, self.0)))
    }

    #[inline(always)]
    fn total(self) -> f32 {
        let four = folded(self);
        intrinsics! {
            let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
        }
    }

    #[inline(always)]
    fn fractions([low, high]: [u16; 2]) -> __m256i {
        let (low, high) = (u32::from(low), u32::from(high));
        cast([low, low, low, low, high, high, high, high])
    }

    #[inline(always)]
    fn plus_fractions(self, fractions: __m256i) -> Self {
        Self(cast(intrinsics!(_mm256_add_epi16(cast(self.0), fractions))))
    }

    #[inline(always)]
    fn outer_product(self) -> [Self; 2] {
        intrinsics! {
            let across = Self(_mm256_permute2f128_ps::<0x00>(self.0, self.0));
            let down = _mm256_permute2f128_ps::<0x11>(self.0, self.0);
            [
                across * Self(_mm256_permutevar_ps(down, cast([0, 0, 0, 0, 1, 1, 1, 1]))),
                across * Self(_mm256_permutevar_ps(down, cast([2, 2, 2, 2, 3, 3, 3, 3]))),
            ]
        }
    }

    #[inline(always)]
    fn transposed(records: &[[f32; 6]; LANES]) -> [Self; 6] {
        /// Four fields from `field` on, of records `record` and `record + 4`.
        #[inline(always)]
        fn pair(records: &[[f32; 6]; LANES], record: usize, field: usize) -> __m256 {
            let (low, high) = (bytemuck::bytes_of(&records[record]), bytemuck::bytes_of(&records[record + 4]));
            intrinsics!(_mm256_set_m128(load(high, 4 * field), load(low, 4 * field)))
        }
        #[inline(always)]
        fn fields(records: &[[f32; 6]; LANES], at: usize) -> [Avx2; 4] {
            let (a, b, c, d) = (pair(records, 0, at), pair(records, 1, at), pair(records, 2, at), pair(records, 3, at));
            intrinsics! {
                let (ab, cd) = (_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d));
                let (later_ab, later_cd) = (_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d));
                [
                    Avx2(_mm256_shuffle_ps::<0b01_00_01_00>(ab, cd)),
                    Avx2(_mm256_shuffle_ps::<0b11_10_11_10>(ab, cd)),
                    Avx2(_mm256_shuffle_ps::<0b01_00_01_00>(later_ab, later_cd)),
                    Avx2(_mm256_shuffle_ps::<0b11_10_11_10>(later_ab, later_cd)),
                ]
            }
        }
        let ([a, b, c, d], [_, _, e, f]) = (fields(records, 0), fields(records, 2));
        [a, b, c, d, e, f]
    }

    #[inline(always)]
    fn four_values<T: Texel>(window: &Window) -> [f32; 4] {
        cast(intrinsics!(match T::TYPE {
            TexelType::U8 => _mm_cvtepi32_ps(_mm_cvtepu8_epi32(load(window, 0))),
            TexelType::U16 => _mm_cvtepi32_ps(_mm_cvtepu16_epi32(load(window, 0))),
            TexelType::Half => _mm_cvtph_ps(load(window, 0)),
            _ => load(window, 0),
        }))
    }

    /// One channel needs no shuffle.
    #[inline(always)]
    fn add_row<T: Texel, const N: usize>(sums: &mut [Self; N], weights: Self, row: &Window) {
        if N > 1 {
            return Self::add_texels::<T, N>(sums, weights, [row, &row[4 * N * T::TYPE.bytes()..]]);
        }
        let values = intrinsics!(match T::TYPE {
            TexelType::U8 => _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(load(row, 0))),
            TexelType::U16 => _mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(load(row, 0))),
            TexelType::Half => _mm256_cvtph_ps(load(row, 0)),
            _ => load(row, 0),
        });
        sums[0] = Self(values).mul_add(weights, sums[0]);
    }

    /// Bytes are shuffled into one vector for each channel. Wider values stay interleaved, as they do not fit one
    /// shuffle, and the weights are spread to match them.
    #[inline(always)]
    fn add_texels<T: Texel, const N: usize>(sums: &mut [Self; N], weights: Self, runs: [&[u8]; 2]) {
        for (part, sum) in sums.iter_mut().enumerate() {
            let (values, weights) = if T::TYPE == TexelType::U8 {
                let pick: [i32; LANES] = std::array::from_fn(|lane| (lane % 4 * N + part) as i32 | !0xff);
                let bytes = intrinsics!(_mm256_set_m128i(load(runs[1], 0), load(runs[0], 0)));
                (intrinsics!(_mm256_cvtepi32_ps(_mm256_shuffle_epi8(bytes, cast(pick)))), weights.0)
            } else {
                let texel: [i32; LANES] = std::array::from_fn(|lane| ((4 * part + lane % 4) / N) as i32);
                (wide_values::<T>(runs, part), intrinsics!(_mm256_permutevar_ps(weights.0, cast(texel))))
            };
            *sum = Self(values).mul_add(Self(weights), *sum);
        }
    }

    #[inline(always)]
    fn totals<T: Texel, const N: usize>(sums: [Self; N]) -> [f32; 4] {
        if N == 1 {
            return [sums[0].total(), 0.0, 0.0, 0.0];
        }
        let mut parts = [folded(sums[0]); 4];
        for (part, sum) in parts.iter_mut().zip(sums) {
            *part = folded(sum);
        }
        if T::TYPE == TexelType::U8 {
            return cast(across(parts));
        }
        let [a, b, c, d] = parts;
        intrinsics! {
            let texels = match N {
                2 => [a, _mm_movehl_ps(a, a), b, _mm_movehl_ps(b, b)],
                3 => [
                    a,
                    cast(_mm_alignr_epi8::<12>(cast(b), cast(a))),
                    cast(_mm_alignr_epi8::<8>(cast(c), cast(b))),
                    cast(_mm_srli_si128::<4>(cast(c))),
                ],
                _ => [a, b, c, d],
            };
            cast(_mm_add_ps(_mm_add_ps(texels[0], texels[2]), _mm_add_ps(texels[1], texels[3])))
        }
    }
}

/// Compiles a generic kernel with the features, behind a plain function.
macro_rules! entry {
    ($name:ident[$($generics:tt)*][$($types:tt)*]($($argument:ident: $type:ty),*) -> $result:ty = $body:expr) => {
        fn $name<$($generics)*>($($argument: $type),*) -> $result {
            #[target_feature(enable = "avx2,fma,f16c")]
            fn compiled<$($generics)*>($($argument: $type),*) -> $result {
                $body
            }
            // SAFETY: the processor has the features, as the top of this file explains.
            unsafe { compiled::<$($types)*>($($argument),*) }
        }
    };
}

static ROUTINES: Routines = routines!(Avx2, entry);
