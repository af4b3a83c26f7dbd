//! TextureFilter: from a footprint on a chart to a filtered value, by direct convolution on one member of the r-set.
//!
//! A lookup takes two steps. [`TextureFilter::select`] chooses the member and the kernel, and touches no texel.
//! [`TextureFilter::sum`] weighs the texels. Between the two, a caller with other work to do can prefetch them.

mod batch;
mod chart;
mod convolution;
mod covariance;
mod ewa;
mod filtered;
mod footprint;
mod options;
mod random;
#[cfg(test)]
mod reference;
mod select;
mod separable;
mod shadow;
mod simd;
mod split;
mod state;
mod sum;
mod sums;
mod swizzle;
#[cfg(test)]
mod tests;
mod typed;
mod volume;

use crate::cache::OpenTexture;
use crate::pixel::TexturePixel;
pub(crate) use batch::Staging;
pub(crate) use chart::{Chart, Edges, Face, Frame, LEAST_VARIANCE, PIXEL_SIGMA, TEXEL_VARIANCE};
pub(crate) use convolution::Convolution;
pub(crate) use covariance::blurred;
pub(crate) use ewa::REACH_SQUARED;
pub(crate) use filtered::Filtered;
pub use footprint::{Footprint, Footprint3, VolumeFootprint};
pub use options::{Filter, Options};
pub(crate) use shadow::ShadowMap;
pub(crate) use simd::{LANES, Real, Routines};
pub(crate) use state::{OptionsKey, SamplerState};
pub(crate) use swizzle::Swizzle;

/// The filter of one group of a texture's channels, on one chart. The state must have been made for this texture.
#[derive(Clone, Copy)]
pub(crate) struct TextureFilter<'a> {
    pub state: &'a SamplerState,
    pub texture: &'a OpenTexture,
    pub options: &'a Options,
}

impl TextureFilter<'_> {
    #[inline(always)]
    pub(crate) fn select(self, at: &Footprint, convolution: &mut Convolution) {
        (self.state.select)(&self.state.chart, &self.texture.rset, self.options, at, convolution);
    }

    /// Both steps. With `K` = 3 the value is followed by its derivatives by s and t.
    pub(crate) fn sample<const K: usize>(self, pixels: &mut TexturePixel, at: &Footprint) -> [Filtered; K] {
        let mut convolution = Convolution::default();
        self.select(at, &mut convolution);
        self.sum(pixels, &convolution)
    }

    /// [`Self::sample`] and the swizzle, by the function that the state chose when it was made.
    #[inline(always)]
    pub(crate) fn lookup<const K: usize>(self, pixels: &mut TexturePixel, at: &Footprint, out: &mut [f32]) {
        self.state.lookup[usize::from(K > 1)](self.state, self.texture, self.options, pixels, at, out);
    }

    /// Whether every footprint gives the same convolution with both.
    #[inline(always)]
    pub(crate) fn selects_like(self, other: Self) -> bool {
        let shape = |options: &Options| (options.width, options.blur, options.max_anisotropy, options.seed);
        self.texture.rset.is(&other.texture.rset)
            && self.state.chart.is_like(&other.state.chart)
            && (std::ptr::eq(self.options, other.options) || shape(self.options) == shape(other.options))
    }
}
