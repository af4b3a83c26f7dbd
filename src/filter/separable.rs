//! Kernels whose weights are a product of up to four taps along each axis.

use std::array::from_fn;

use super::simd::{LANES, Lanes, Real};

/// The weights of four consecutive columns, and those of four rows.
pub(super) type Taps = [[f32; 4]; 2];

#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// Linear interpolation between two texels.
    Tent,
    /// A cubic B-spline on four.
    Spline,
    /// The overlaps of a box, from one to two texels wide, with the three that it can touch.
    Box,
}

#[derive(Clone, Copy)]
pub(super) struct Separable {
    pub taps: Taps,
    pub shape: Shape,
    /// How far the position is past a texel's centre; for a box, its width.
    pub parameters: [f32; 2],
}

impl Separable {
    #[inline(always)]
    pub(super) fn tent(fractions @ [s, t]: [f32; 2]) -> Self {
        Self { taps: [[1.0 - s, s, 0.0, 0.0], [1.0 - t, t, 0.0, 0.0]], shape: Shape::Tent, parameters: fractions }
    }

    /// Each weight is `constant + g² (square + cube g)`, where g is `origin + direction fraction`. Written so, none can
    /// round below zero.
    #[inline(always)]
    pub(super) fn spline<L: Lanes>(fractions @ [s, t]: [f32; 2]) -> Self {
        #[inline(always)]
        fn twice<L: Lanes>(terms: [f32; 4]) -> L {
            L::from_array(bytemuck::cast([terms; 2]))
        }
        let g = twice::<L>([1.0, 0.0, 1.0, 0.0])
            + twice::<L>([-1.0, 1.0, -1.0, 1.0]) * L::from_array([s, s, s, s, t, t, t, t]);
        let factor = twice::<L>([0.0, -1.0, -1.0, 0.0]) + twice::<L>([1.0 / 6.0, 0.5, 0.5, 1.0 / 6.0]) * g;
        let taps: [f32; LANES] = (twice::<L>([0.0, 2.0 / 3.0, 2.0 / 3.0, 0.0]) + (g * g) * factor).to_array();
        Self { taps: bytemuck::cast(taps), shape: Shape::Spline, parameters: fractions }
    }

    /// A box that starts so far into its first texel.
    #[inline(always)]
    pub(super) fn boxed(starts: [f32; 2], widths: [f32; 2]) -> Self {
        let overlap = |axis: usize, texel: f32| {
            let end = starts[axis] + widths[axis];
            (end.at_most(texel + 1.0) - starts[axis].at_least(texel)).at_least(0.0) / widths[axis]
        };
        let taps = from_fn(|axis| from_fn(|texel| overlap(axis, texel as f32)));
        Self { taps, shape: Shape::Box, parameters: widths }
    }

    /// The taps themselves for `by` = 0. For 1 and 2, their derivatives by the position along s and along t.
    #[inline(always)]
    pub(super) fn differentiated(&self, by: usize) -> Taps {
        let mut taps = self.taps;
        if let Some(axis) = by.checked_sub(1) {
            let (f, g) = (self.parameters[axis], 1.0 - self.parameters[axis]);
            taps[axis] = match self.shape {
                Shape::Tent => [-1.0, 1.0, 0.0, 0.0],
                Shape::Spline => [-0.5 * g * g, f * (1.5 * f - 2.0), g * (2.0 - 1.5 * g), 0.5 * f * f],
                Shape::Box if taps[axis][2] > 0.0 => [-1.0 / f, 0.0, 1.0 / f, 0.0],
                Shape::Box => [-1.0 / f, 1.0 / f, 0.0, 0.0],
            };
        }
        taps
    }
}
