//! The code that is compiled for each instruction set: the filters' set-up, and for each texel type and channel count
//! their inner loops. A texture chooses its routines when it is opened.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
mod lanes;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
mod pair;
mod portable;

use super::batch::Group;
use super::chart::Chart;
use super::convolution::{Convolution, Term};
use super::ewa::Ellipse;
use super::filtered::Filtered;
use super::state::SamplerState;
use super::sums::Totals;
use crate::cache::OpenTexture;
use crate::pixel::{Block, TexturePixel};
use crate::{Footprint, Options, RSet, TexelType};
pub(crate) use lanes::{LANES, Real};
pub(super) use lanes::{Lanes, PerFootprint, Texel};
pub(super) use pair::{Both, Pair};
pub(super) use portable::Portable;

pub(super) type Select = fn(&Chart, &RSet, &Options, &Footprint, &mut Convolution);
pub(super) type Lookup = fn(&SamplerState, &OpenTexture, &Options, &mut TexturePixel, &Footprint, &mut [f32]);

/// The functions of [`super::typed::Typed`].
pub(super) struct Loops<const K: usize> {
    /// In the order of [`crate::Filter`].
    pub lookup: [Lookup; 7],
    sum: fn(&Block, &Term, [f32; 2]) -> [Filtered; K],
    totals: fn(&Block, &Ellipse) -> Totals<K>,
    pub group: fn(&SamplerState, &OpenTexture, &mut TexturePixel, &Group, &mut [f32]),
}

/// The code for one texel type and channel count.
pub(super) struct Format {
    pub value: Loops<1>,
    pub derivatives: Loops<3>,
    pub table: fn(&Block, &[[f32; LANES]]) -> Filtered,
}

/// The code for one instruction set.
pub(crate) struct Routines {
    /// In the order of [`crate::Filter`].
    pub(super) select: [Select; 7],
    pub(super) select_group: fn(&Chart, &RSet, &Options, &[Footprint], &mut Group),
    /// By texel type, then by channel count.
    formats: [[Format; 4]; 4],
}

impl Format {
    /// `K` is 1 or 3.
    #[inline(always)]
    pub(super) fn sum<const K: usize>(&self, block: &Block, term: &Term, texels_per_unit: [f32; 2]) -> [Filtered; K] {
        if K == 1 {
            return [(self.value.sum)(block, term, texels_per_unit)[0]; K];
        }
        let result = (self.derivatives.sum)(block, term, texels_per_unit);
        std::array::from_fn(|index| result[index])
    }

    #[inline(always)]
    pub(super) fn totals<const K: usize>(&self, block: &Block, ellipse: &Ellipse) -> Totals<K> {
        if K == 1 {
            (self.value.totals)(block, ellipse).resized()
        } else {
            (self.derivatives.totals)(block, ellipse).resized()
        }
    }
}

impl Routines {
    /// The fastest that this processor can run, unless the portable ones are asked for.
    pub(crate) fn choose(portable: bool) -> &'static Self {
        let vector: Option<&Self> = cfg_select! {
            target_arch = "x86_64" => avx2::detect(),
            all(target_arch = "aarch64", target_feature = "neon", target_endian = "little") => Some(&neon::ROUTINES),
            _ => None,
        };
        vector.filter(|_| !portable).unwrap_or(&portable::ROUTINES)
    }

    #[inline(always)]
    pub(super) fn format(&self, value_type: TexelType, channels: usize) -> &Format {
        let row = match value_type {
            TexelType::U8 => 0,
            TexelType::U16 => 1,
            TexelType::Half => 2,
            TexelType::Float | TexelType::U32 => 3,
        };
        &self.formats[row][channels.wrapping_sub(1) % 4]
    }
}

/// The routines of a type of lanes. `$entry` makes a plain function of a body that may use the instruction set.
///
/// The default filter and the three cheapest are compiled whole for each format. The others share their set-up between
/// the formats, which costs them a call. Both ways run the same code.
macro_rules! routines {
    ($lanes:ty, $entry:ident) => {{
        use $crate::cache::OpenTexture;
        use $crate::filter::batch::Group;
        use $crate::filter::simd::{Chart, Convolution, Ellipse, Totals, Filtered, Format, LANES, Lanes, Lookup, Loops, Routines, Term, Texel};
        use $crate::filter::typed::Typed;
        use $crate::filter::{SamplerState, TextureFilter, select, sum};
        use $crate::pixel::{Block, TexturePixel};
        use $crate::{Filter, Footprint, Options, RSet};

        /// Summing takes no options.
        #[inline(always)]
        fn filter<'a>(state: &'a SamplerState, texture: &'a OpenTexture) -> TextureFilter<'a> {
            TextureFilter { state, texture, options: &Options::DEFAULT }
        }

        $entry!(select[const F: u8][F](chart: &Chart, rset: &RSet, options: &Options, at: &Footprint, out: &mut Convolution)
            -> () = select::into_convolution::<$lanes, F>(chart, rset, options, at, out));
        $entry!(select_group[][](chart: &Chart, rset: &RSet, options: &Options, all: &[Footprint], out: &mut Group)
            -> () = select::into_group::<$lanes>(chart, rset, options, all, out));
        $entry!(lookup[T: Texel, const N: usize, const K: usize, const F: u8][T, N, K, F](state: &SamplerState,
            texture: &OpenTexture, options: &Options, pixels: &mut TexturePixel, at: &Footprint, out: &mut [f32])
            -> () = Typed::<$lanes, T, N, K>::lookup::<F>(state, texture, options, pixels, at, out));
        $entry!(sum[T: Texel, const N: usize, const K: usize][T, N, K](block: &Block, term: &Term, per_unit: [f32; 2])
            -> [Filtered; K] = Typed::<$lanes, T, N, K>::sum(block, term, || per_unit));
        $entry!(totals[T: Texel, const N: usize, const K: usize][T, N, K](block: &Block, ellipse: &Ellipse)
            -> Totals<K> = Typed::<$lanes, T, N, K>::totals(block, ellipse));
        $entry!(group[T: Texel, const N: usize, const K: usize][T, N, K](state: &SamplerState, texture: &OpenTexture,
            pixels: &mut TexturePixel, group: &Group, out: &mut [f32])
            -> () = Typed::<$lanes, T, N, K>::group(filter(state, texture), pixels, group, out));
        $entry!(table[T: Texel, const N: usize][T, N](block: &Block, weights: &[[f32; LANES]])
            -> Filtered = Typed::<$lanes, T, N, 1>::table(block, weights));

        const fn loops<T: Texel, const N: usize, const K: usize>() -> Loops<K> {
            let mut loops = Loops {
                lookup: [sum::lookup::<K> as Lookup; 7],
                sum: sum::<T, N, K>,
                totals: totals::<T, N, K>,
                group: |state, texture, pixels, group, out| filter(state, texture).write_group::<K>(pixels, group, out),
            };
            // Derivatives are nearly always those of a height.
            if <$lanes>::IS_VECTOR && (K == 1 || N == 1) {
                loops.lookup[Filter::Anisotropic as usize] = lookup::<T, N, K, { Filter::Anisotropic as u8 }>;
                loops.group = group::<T, N, K>;
            }
            if <$lanes>::IS_VECTOR && K == 1 {
                loops.lookup[Filter::Closest as usize] = lookup::<T, N, K, { Filter::Closest as u8 }>;
                loops.lookup[Filter::Bilinear as usize] = lookup::<T, N, K, { Filter::Bilinear as u8 }>;
                loops.lookup[Filter::Stochastic as usize] = lookup::<T, N, K, { Filter::Stochastic as u8 }>;
            }
            loops
        }
        const fn format<T: Texel, const N: usize>() -> Format {
            Format { value: loops::<T, N, 1>(), derivatives: loops::<T, N, 3>(), table: table::<T, N> }
        }
        const fn row<T: Texel>() -> [Format; 4] {
            [format::<T, 1>(), format::<T, 2>(), format::<T, 3>(), format::<T, 4>()]
        }
        Routines {
            select: [select::<0>, select::<1>, select::<2>, select::<3>, select::<4>, select::<5>, select::<6>],
            select_group,
            formats: [row::<u8>(), row::<u16>(), row::<half::f16>(), row::<f32>()],
        }
    }};
}
use routines;

/// The `$entry` of an instruction set that the whole build may use.
macro_rules! plain_entry {
    ($name:ident[$($generics:tt)*][$($types:tt)*]($($argument:ident: $type:ty),*) -> $result:ty = $body:expr) => {
        fn $name<$($generics)*>($($argument: $type),*) -> $result {
            $body
        }
    };
}
use plain_entry;
