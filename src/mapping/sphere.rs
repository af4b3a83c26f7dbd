//! The default filter's kernel, laid on the sphere of directions.
//!
//! Distances are taken in Lambert's equal-area projection about the cone's axis, in which a direction lies as far from
//! the centre as its chord is long. A round kernel is then the same from either end, so with each texel weighed by its
//! solid angle the filter keeps all of an environment's light.

use std::array::from_fn;
use std::f32::consts::PI;

use super::cone::{Cone, Vector, combine, dot};
use crate::filter::{Frame, LANES, LEAST_VARIANCE, PIXEL_SIGMA, REACH_SQUARED, Real, TEXEL_VARIANCE};

/// The longest that a kernel is for its width. All the texels within its greater radius are weighed.
const MOST_ANISOTROPY: f32 = 8.0;

/// A Gaussian in the plane that touches the sphere at `axis`.
pub(super) struct Lobe {
    axis: Vector,
    /// Unit vectors along its major and minor axes, and its variances along them in radians squared.
    directions: [Vector; 2],
    variances: [f32; 2],
}

/// A lobe as it is weighed on one member.
pub(super) struct SphericalKernel {
    axis: Vector,
    /// The lobe's directions over its radii.
    scaled: [Vector; 2],
    /// The greatest angle from the axis that has any weight.
    pub reach: f32,
}

impl Lobe {
    /// `texel` is the angle that a texel of the finest member spans, and `widest` bounds the standard deviation.
    pub(super) fn new(cone: &Cone, texel: f32, widest: f32) -> Self {
        let (tangents, [dx, dy]) = cone.in_tangent_plane();
        let moment = |a: usize, b: usize| PIXEL_SIGMA * PIXEL_SIGMA * (dx[a] * dx[b] + dy[a] * dy[b]);
        let (mean, half_difference, mixed) =
            (0.5 * (moment(0, 0) + moment(1, 1)), 0.5 * (moment(0, 0) - moment(1, 1)), moment(0, 1));
        let (half_gap, (sin, cos)) = (half_difference.hypot(mixed), (0.5 * mixed.atan2(half_difference)).sin_cos());
        let [major, minor] =
            [mean + half_gap, mean - half_gap].map(|own| own.min(widest * widest) + TEXEL_VARIANCE * texel * texel);
        Self {
            axis: cone.axis,
            directions: [combine([cos, sin], tangents), combine([-sin, cos], tangents)],
            variances: [major, minor.max(major / (MOST_ANISOTROPY * MOST_ANISOTROPY))],
        }
    }

    /// The greatest angle that a member's texel may span, if it is to be fine enough.
    pub(super) fn largest_texel(&self, frame: &Frame) -> f32 {
        (self.variances[1] / frame.least_variance).sqrt()
    }

    /// On a member whose texels span this angle, and which is `scale` times the source.
    pub(super) fn on_member(&self, frame: &Frame, texel: f32, scale: f32) -> SphericalKernel {
        let prefilter = frame.prefilter_variance * (1.0 - scale * scale);
        let left = |variance: f32| (variance - prefilter * texel * texel).max(LEAST_VARIANCE * texel * texel);
        let radii = self.variances.map(|variance| (REACH_SQUARED * left(variance)).sqrt());
        let scaled = from_fn(|axis| self.directions[axis].map(|part| part / radii[axis]));
        SphericalKernel {
            axis: self.axis,
            scaled,
            reach: if radii[0] < 2.0 { 2.0 * (0.5 * radii[0]).asin() } else { PI },
        }
    }
}

impl SphericalKernel {
    /// A vector's parts along the lobe's directions, in radii, and along its axis.
    #[inline(always)]
    pub(super) fn parts(&self, vector: Vector) -> Vector {
        [dot(vector, self.scaled[0]), dot(vector, self.scaled[1]), dot(vector, self.axis)]
    }

    /// The weights of eight texels, from the [parts](Self::parts) of their unit directions and their solid angles.
    #[inline(always)]
    pub(super) fn weights(texel: impl Fn(usize) -> (Vector, f32)) -> [f32; LANES] {
        from_fn(|lane| {
            let ([x, y, z], solid_angle) = texel(lane);
            // The direction opposite the axis projects to a whole circle, and is left out.
            let depth = (1.0 - 2.0 * (x * x + y * y + 1e-9) / (1.0 + z).at_least(1e-12)).at_least(0.0);
            depth * depth * depth * solid_angle
        })
    }
}

/// The level at which texels of this angle have doubled as often as they can without passing `largest`.
pub(super) fn level_within(texel: f32, largest: f32) -> i32 {
    (largest * largest).quadruplings(texel * texel)
}
