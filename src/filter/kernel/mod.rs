//! The vector kernels. The filter's set-up is compiled for each instruction set, and its inner loops also for each
//! texel type and channel count. They are chosen when a texture is opened.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
mod lanes;
mod pair;
mod portable;
mod sums;
mod windows;

use super::lookup::{Filtered, Lookup};
use crate::pixel::{Block, TexturePixel};
use crate::{Footprint, Options, Result, TexelType};
pub(super) use lanes::{LANES, Lanes, Real};
pub(super) use pair::{Both, Pair};
pub(super) use portable::Portable;
pub(super) use sums::{Bell, Bells, FRACTION_BITS, PER_COLUMN, REACH_SQUARED, Ridge, Splines, Stencil, spline_taps};

/// The inner loops for one texel type and channel count. Each writes the weighted mean of every channel for each of
/// its footprints, whose texels must all be in the block.
pub(super) struct Kernels {
    /// Returns the sum of the weights, in a unit of its own.
    pub bell: fn(&Block, &Bell, &mut [f32]) -> f32,
    pub bells: fn(&Block, &Bells, &mut [f32]),
    pub stencil: fn(&Block, &Stencil, &mut [f32]),
    pub splines: fn(&Block, &Splines, &mut [f32]),
}

/// The code for one instruction set.
pub(super) struct KernelTable {
    /// The default filter on one footprint of a whole image, for one group of channels.
    pub one: fn(&Lookup, &mut TexturePixel, &Footprint, &mut [f32]) -> Result<()>,
    /// The same on many, set up eight at a time.
    pub many: fn(&Lookup, &mut TexturePixel, &[Footprint], &mut [f32]) -> Result<()>,
    /// Any filter, on any part of an image.
    pub sample: fn(&Lookup, &mut TexturePixel, &Footprint, &Options) -> Result<Filtered>,
    /// By texel type, then by channel count.
    kernels: [[Kernels; 4]; 4],
}

impl KernelTable {
    /// The fastest that this processor can run, unless the portable one is asked for.
    pub(super) fn choose(portable: bool) -> &'static Self {
        #[cfg(target_arch = "x86_64")]
        let vector = avx2::detect();
        #[cfg(not(target_arch = "x86_64"))]
        let vector = None;
        vector.filter(|_| !portable).unwrap_or(&portable::TABLE)
    }

    pub(super) fn get(&self, value_type: TexelType, channels: usize) -> &Kernels {
        let row = match value_type {
            TexelType::U8 => 0,
            TexelType::U16 => 1,
            TexelType::Half => 2,
            TexelType::Float | TexelType::U32 => 3,
        };
        &self.kernels[row][channels - 1]
    }
}

/// The table of a type of lanes. `$entry` makes a plain function of a generic one.
macro_rules! kernel_table {
    ($lanes:ty, $entry:ident) => {{
        use $crate::filter::kernel::{Bell, Bells, KernelTable, Kernels, Splines, Stencil, sums};
        use $crate::filter::lookup::{Filtered, Lookup};
        use $crate::filter::{anisotropic, classic};
        use $crate::pixel::{Block, TexturePixel};
        use $crate::{Footprint, Options, Result};

        $entry!(one[][](l: &Lookup, p: &mut TexturePixel, at: &Footprint, out: &mut [f32]) -> Result<()>
            = anisotropic::one::<$lanes>);
        $entry!(many[][](l: &Lookup, p: &mut TexturePixel, all: &[Footprint], out: &mut [f32]) -> Result<()>
            = anisotropic::many::<$lanes>);
        $entry!(sample[][](l: &Lookup, p: &mut TexturePixel, at: &Footprint, options: &Options) -> Result<Filtered>
            = classic::sample::<$lanes>);
        $entry!(bell[T: Texel, const N: usize][T, N](block: &Block, at: &Bell, out: &mut [f32]) -> f32
            = sums::bell::<$lanes, T, N>);
        $entry!(bells[T: Texel, const N: usize][T, N](block: &Block, at: &Bells, out: &mut [f32]) -> ()
            = sums::bells::<$lanes, T, N>);
        $entry!(stencil[T: Texel, const N: usize][T, N](block: &Block, at: &Stencil, out: &mut [f32]) -> ()
            = sums::stencil::<$lanes, T, N>);
        $entry!(splines[T: Texel, const N: usize][T, N](block: &Block, at: &Splines, out: &mut [f32]) -> ()
            = sums::splines::<$lanes, T, N>);

        const fn kernels<T: Texel, const N: usize>() -> Kernels {
            Kernels { bell: bell::<T, N>, bells: bells::<T, N>, stencil: stencil::<T, N>, splines: splines::<T, N> }
        }
        const fn row<T: Texel>() -> [Kernels; 4] {
            [kernels::<T, 1>(), kernels::<T, 2>(), kernels::<T, 3>(), kernels::<T, 4>()]
        }
        KernelTable { one, many, sample, kernels: [row::<u8>(), row::<u16>(), row::<half::f16>(), row::<f32>()] }
    }};
}
use kernel_table;
