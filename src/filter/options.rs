//! The choices that a lookup takes.

use crate::named::named_values;
use crate::{Level, TextureInfo, UpAxis, Wrap};

/// How texels are weighed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// The elliptical weighted average (EWA) on the one member that fits it best, which becomes a cubic B-spline under magnification.
    #[default]
    Anisotropic,
    /// The nearest texel of the member that fits the footprint's bounding box.
    Closest,
    /// 2 x 2 texels of that member.
    Bilinear,
    /// A cubic B-spline on 4 x 4 texels of that member.
    Bicubic,
    /// Bilinear in two levels of the pyramid, chosen by the footprint's longer axis.
    Trilinear,
    /// Peachey's filter: the footprint's bounding box, on at most nine texels of one member.
    Box,
    /// One texel, drawn so that the mean of many lookups is the anisotropic filter's. For path tracers.
    Stochastic,
}

named_values!(Filter, "filter", {
    Anisotropic => "anisotropic" | "default" | "gaussian",
    Closest => "closest",
    Bilinear => "bilinear",
    Bicubic => "bicubic",
    Trilinear => "trilinear",
    Box => "box",
    Stochastic => "stochastic",
});

/// The options of a lookup. Start from the default and set fields; arrays hold the values for s, t and r.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[repr(C)]
pub struct Options {
    /// How texels are weighed. Shadow lookups ignore it.
    pub filter: Filter,
    /// What lies beyond the edges; `None` takes the texture's own mode.
    pub wrap: [Option<Wrap>; 3],
    /// No finer member than this is used, as if the texture had been reduced to it; lookups that would take a coarser
    /// one anyway stay as they are. In a pyramid, the greater level holds for both axes. Shadow lookups ignore it.
    pub finest_level: Level,
    /// Whether t = 0 is the bottom row of the image.
    pub flip_t: bool,
    /// A width that is added to the footprint's: a share of the texture, or radians in an environment.
    pub blur: [f32; 3],
    /// A factor on the footprint's size.
    pub width: [f32; 3],
    /// The channel that the first result comes from.
    pub first_channel: usize,
    /// The value of channels that the texture lacks.
    pub fill: f32,
    /// The first four results where the texture is broken or a UDIM tile is absent; any others are `fill`. So is any of
    /// these that keeps its default, which is a negative zero.
    pub missing_color: [f32; 4],
    /// Whether a grey texture gives its value three times, and then its alpha, to a lookup of three or more channels.
    pub grey_to_rgb: bool,
    /// The longest that a footprint may be for its width, from 1 to 256; a thinner one is widened.
    pub max_anisotropy: f32,
    /// The direction of a lat-long map's top row, unless the file states its own.
    pub up: UpAxis,
    /// How far a point must lie behind a shadow map's surface to be in shadow.
    pub bias: f32,
    /// How many texels a shadow lookup compares once its footprint covers more than that.
    pub samples: u32,
    /// Varies the draws of the stochastic filter and of shadow lookups, which otherwise follow from the position.
    pub seed: u32,
}

impl Options {
    /// The defaults, as a constant.
    pub const DEFAULT: Self = Self {
        filter: Filter::Anisotropic,
        wrap: [None; 3],
        blur: [0.0; 3],
        width: [1.0; 3],
        first_channel: 0,
        fill: 0.0,
        missing_color: [-0.0; 4],
        grey_to_rgb: true,
        flip_t: false,
        max_anisotropy: 32.0,
        finest_level: [0; 3],
        up: UpAxis::Y,
        bias: 0.0,
        samples: 16,
        seed: 0,
    };

    /// For footprints that a mapping has made, which hold the flip, the width and the blur already.
    #[inline]
    pub(crate) fn mapped(&self) -> Self {
        Self { flip_t: false, width: [1.0; 3], blur: [0.0; 3], ..self.clone() }
    }

    #[inline(always)]
    pub(crate) fn is_blurred(&self) -> bool {
        self.blur[0].to_bits() | self.blur[1].to_bits() != 0
    }

    /// The results where there is no texture.
    pub(crate) fn fill_missing(&self, out: &mut [f32]) {
        for (channel, value) in out.iter_mut().enumerate() {
            let given = self.missing_color.get(channel).filter(|given| given.to_bits() != (-0.0f32).to_bits());
            *value = given.copied().unwrap_or(self.fill);
        }
    }

    /// The wrap mode that holds along an axis of this texture.
    #[inline]
    pub(crate) fn wrap_along(&self, info: &TextureInfo, axis: usize) -> Wrap {
        self.wrap[axis].unwrap_or(info.wrap[axis])
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::DEFAULT
    }
}
