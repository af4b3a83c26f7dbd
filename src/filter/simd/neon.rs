//! Eight lanes in two NEON registers. This is compiled only where the whole build has NEON, which makes each intrinsic
//! sound to call.

use std::arch::aarch64::*;
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

use bytemuck::{Pod, Zeroable, cast};

use super::lanes::{LANES, Lanes, Real, Texel};
use super::{Both, Routines, plain_entry, routines};
use crate::TexelType;
use crate::pixel::Window;

/// Calls intrinsics that touch no memory.
macro_rules! intrinsics {
    ($($calls:tt)*) => {
        // SAFETY: the processor has NEON, as the top of this file explains.
        unsafe { $($calls)* }
    };
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Neon([float32x4_t; 2]);

/// The same expression on both halves of each of the named vectors.
macro_rules! halves {
    (|$($name:ident = $vector:tt),*| $body:expr) => {
        [halves!(@half 0, |$($name = $vector),*| $body), halves!(@half 1, |$($name = $vector),*| $body)]
    };
    (@half $half:literal, |$($name:ident = $vector:tt),*| $body:expr) => {{
        $(let $name = $vector.0[$half];)*
        intrinsics!($body)
    }
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident $intrinsic:ident),*) => {$(
        impl $operator for Neon {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(halves!(|a = self, b = other| $intrinsic(a, b)))
            }
        }
    )*};
}
operators!(Add add vaddq_f32, Sub sub vsubq_f32, Mul mul vmulq_f32, Div div vdivq_f32);

impl Real for Neon {
    type Int = [i32; LANES];

    #[inline(always)]
    fn splat(value: f32) -> Self {
        cast([value; LANES])
    }

    /// NEON's own maximum treats NaN and the sign of zero otherwise than the other paths do.
    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        self.where_above(floor, self, floor)
    }

    #[inline(always)]
    fn at_most(self, ceiling: Self) -> Self {
        ceiling.where_above(self, self, ceiling)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(halves!(|a = self| vsqrtq_f32(a)))
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(halves!(|a = self| vrndmq_f32(a)))
    }

    #[inline(always)]
    fn ceil(self) -> Self {
        Self(halves!(|a = self| vrndpq_f32(a)))
    }

    #[inline(always)]
    fn to_int(self) -> Self::Int {
        cast(halves!(|a = self| vcvtq_s32_f32(a)))
    }

    #[inline(always)]
    fn plus_whole(self, other: Self) -> Self::Int {
        cast(halves!(|a = self, b = other| vaddq_s32(vcvtq_s32_f32(a), vcvtq_s32_f32(b))))
    }

    #[inline(always)]
    fn any_above(self, other: Self) -> bool {
        let [low, high] = halves!(|a = self, b = other| vcgtq_f32(a, b));
        intrinsics!(vmaxvq_u32(vorrq_u32(low, high))) != 0
    }

    #[inline(always)]
    fn where_above(self, limit: Self, then: Self, otherwise: Self) -> Self {
        Self(halves!(|a = self, b = limit, c = then, d = otherwise| vbslq_f32(vcgtq_f32(a, b), c, d)))
    }

    #[inline(always)]
    fn quadruplings(self, unit: Self) -> Self::Int {
        cast(halves!(|a = self, b = unit| vshrq_n_s32::<24>(vsubq_s32(cast(a), cast(b)))))
    }
}

#[inline(always)]
fn load<V: Pod>(bytes: &[u8], at: usize) -> V {
    bytemuck::pod_read_unaligned(&bytes[at..at + size_of::<V>()])
}

#[inline(always)]
fn floats_of_halves(halves: uint16x4_t) -> float32x4_t {
    let floats;
    // SAFETY: the instruction is part of NEON, and touches only these registers.
    unsafe {
        std::arch::asm!("fcvtl {0:v}.4s, {1:v}.4h", lateout(vreg) floats, in(vreg) halves, options(pure, nomem, nostack));
    }
    floats
}

/// One channel of a run of four texels, which a table lookup picks from their bytes.
#[inline(always)]
fn channel_of<T: Texel, const N: usize>(run: &[u8], channel: usize) -> float32x4_t {
    let bytes = T::TYPE.bytes();
    // Each lane of the result has this many bytes. An index past the table gives a zero.
    let lane = if T::TYPE == TexelType::Half { 2 } else { 4 };
    let pick: [u8; 16] = from_fn(|at| {
        if at % lane < bytes && at / lane < 4 { ((at / lane * N + channel) * bytes + at % lane) as u8 } else { 255 }
    });
    let (pick, part) = (cast(pick), |index: usize| load::<uint8x16_t>(run, 16 * index));
    intrinsics! {
        let picked = match (4 * N * bytes).div_ceil(16) {
            1 => vqtbl1q_u8(part(0), pick),
            2 => vqtbl2q_u8(uint8x16x2_t(part(0), part(1)), pick),
            3 => vqtbl3q_u8(uint8x16x3_t(part(0), part(1), part(2)), pick),
            _ => vqtbl4q_u8(uint8x16x4_t(part(0), part(1), part(2), part(3)), pick),
        };
        match T::TYPE {
            TexelType::U8 | TexelType::U16 => vcvtq_f32_u32(cast(picked)),
            TexelType::Half => floats_of_halves(vget_low_u16(cast(picked))),
            _ => cast(picked),
        }
    }
}

impl Lanes for Neon {
    type Fractions = Self;
    type Pair = Both<f32>;

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(halves!(|a = self, b = factor, c = term| vfmaq_f32(c, a, b)))
    }

    #[inline(always)]
    fn minus_square(self, root: Self) -> Self {
        Self(halves!(|a = self, b = root| vfmsq_f32(a, b, b)))
    }

    #[inline(always)]
    fn total(self) -> f32 {
        intrinsics! {
            let four = vaddq_f32(self.0[0], self.0[1]);
            vpadds_f32(vadd_f32(vget_low_f32(four), vget_high_f32(four)))
        }
    }

    #[inline(always)]
    fn fractions([low, high]: [u16; 2]) -> Self {
        cast([[u32::from(low); 4], [u32::from(high); 4]])
    }

    #[inline(always)]
    fn plus_fractions(self, fractions: Self) -> Self {
        cast(halves!(|a = self, b = fractions| vaddq_u16(cast(a), cast(b))))
    }

    #[inline(always)]
    fn outer_product(self) -> [Self; 2] {
        let Self([across, down]) = self;
        intrinsics!([
            Self([vmulq_laneq_f32::<0>(across, down), vmulq_laneq_f32::<1>(across, down)]),
            Self([vmulq_laneq_f32::<2>(across, down), vmulq_laneq_f32::<3>(across, down)]),
        ])
    }

    #[inline(always)]
    fn four_values<T: Texel>(window: &Window) -> [f32; 4] {
        cast(channel_of::<T, 1>(window, 0))
    }

    #[inline(always)]
    fn add_texels<T: Texel, const N: usize>(sums: &mut [Self; N], weights: Self, [low, high]: [&[u8]; 2]) {
        for (channel, sum) in sums.iter_mut().enumerate() {
            *sum = Self([channel_of::<T, N>(low, channel), channel_of::<T, N>(high, channel)]).mul_add(weights, *sum);
        }
    }

    #[inline(always)]
    fn totals<T: Texel, const N: usize>(sums: [Self; N]) -> [f32; 4] {
        from_fn(|channel| sums.get(channel).map_or(0.0, |sum| sum.total()))
    }
}

pub(super) static ROUTINES: Routines = routines!(Neon, plain_entry);
