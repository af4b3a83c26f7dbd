//! A footprint of directions.

use std::array::from_fn;
use std::f32::consts::TAU;

use crate::filter::{PIXEL_SIGMA, Real, blurred};
use crate::{Footprint3, Options};

pub(super) type Vector = [f32; 3];

#[inline(always)]
pub(super) fn dot(a: Vector, b: Vector) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `a x + b y`.
#[inline(always)]
pub(super) fn combine([a, b]: [f32; 2], [x, y]: [Vector; 2]) -> Vector {
    from_fn(|at| a * x[at] + b * y[at])
}

/// A unit direction, and how far it turns for each pixel, with the options' width and blur. It is finite.
#[derive(Clone, Copy)]
pub(super) struct Cone {
    pub axis: Vector,
    /// Their parts along the axis mean nothing.
    pub turns: [Vector; 2],
}

impl Cone {
    /// A direction has no s and t, so it takes the mean of their widths, and of their blurs.
    #[inline(always)]
    pub(super) fn width(options: &Options) -> f32 {
        0.5 * (options.width[0] + options.width[1])
    }

    #[inline(always)]
    pub(super) fn blur(options: &Options) -> f32 {
        0.5 * (options.blur[0] + options.blur[1])
    }

    /// The cone of a footprint, as a footprint.
    #[inline(never)]
    pub(super) fn footprint(at: &Footprint3, options: &Options) -> Footprint3 {
        let Self { axis, turns: [dpdx, dpdy] } = Self::new(at, options);
        Footprint3 { p: axis, dpdx, dpdy }
    }

    #[inline(always)]
    pub(super) fn new(at: &Footprint3, options: &Options) -> Self {
        let (mut direction, mut width) = (at.p, Self::width(options));
        if !(1e-30..1e30).contains(&dot(direction, direction)) {
            std::hint::cold_path();
            // Scaling by the largest component keeps the squares finite and above zero.
            let largest = direction.iter().fold(0.0f32, |largest, value| largest.max(value.abs()));
            let scaled = direction.map(|value| value / largest);
            (direction, width) = if scaled.iter().all(|value| value.is_finite()) {
                (scaled, width / largest)
            } else {
                ([0.0, 0.0, 1.0], width)
            };
        }
        let per_length = 1.0 / dot(direction, direction).sqrt();
        let turn = |change: Vector| from_fn(|at| (change[at] * (width * per_length)).within(TAU));
        let cone = Self { axis: from_fn(|at| direction[at] * per_length), turns: [turn(at.dpdx), turn(at.dpdy)] };
        let blur = Self::blur(options);
        if blur > 0.0 { cone.blurred(blur.at_most(TAU)) } else { cone }
    }

    #[inline(never)]
    fn blurred(&self, angle: f32) -> Self {
        let (tangents, turns) = self.in_tangent_plane();
        Self { axis: self.axis, turns: blurred(turns, angle).map(|turn| combine(turn, tangents)) }
    }

    /// Two unit vectors at right angles to the axis and to each other, and the turns along them.
    pub(super) fn in_tangent_plane(&self) -> ([Vector; 2], [[f32; 2]; 2]) {
        // A reflection takes the z axis to the cone's, and the other two to these.
        let [x, y, z] = self.axis;
        let (mirror, factor) = ([x, y, z + 1.0f32.copysign(z)], -1.0 / (1.0 + z.abs()));
        let tangents = [
            combine([1.0, factor * x], [[1.0, 0.0, 0.0], mirror]),
            combine([1.0, factor * y], [[0.0, 1.0, 0.0], mirror]),
        ];
        (tangents, self.turns.map(|turn| tangents.map(|tangent| dot(tangent, turn))))
    }

    /// The mean of its variances along any two tangents, in radians squared.
    #[inline(always)]
    pub(super) fn variance(&self) -> f32 {
        let [x, y] = self.turns.map(|turn| dot(turn, turn) - dot(turn, self.axis).powi(2));
        0.5 * PIXEL_SIGMA * PIXEL_SIGMA * (x + y).at_least(0.0)
    }
}
