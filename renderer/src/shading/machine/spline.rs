//! `spline()`.

use glam::{Mat4, Vec4};

use super::Machine;
use crate::geometry::Basis;
use crate::shading::program::Instruction;

/// A cubic basis, as the weights of four knots for t^3, t^2, t and 1, and its step.
fn spline_basis(name: &str) -> Option<(Mat4, usize)> {
    let Basis { matrix, step } = match name {
        "" | "catrom" => Basis::named("catmull-rom")?,
        "linear" => Basis { matrix: [0., 0., 0., 0., 0., 0., 0., 0., 0., -1., 1., 0., 0., 1., 0., 0.], step: 1 },
        _ => Basis::named(name)?,
    };
    Some((Mat4::from_cols_array(&matrix), step as usize))
}

struct Spline {
    /// From four knots to the coefficients of t^3, t^2, t and 1.
    basis: Mat4,
    step: usize,
    segments: usize,
}

#[inline]
fn evaluate(cubic: Vec4, t: f32) -> f32 {
    ((cubic.x * t + cubic.y) * t + cubic.z) * t + cubic.w
}

impl Spline {
    /// The segment at `x`, and how far along it that is.
    #[inline]
    fn locate(&self, x: f32) -> (usize, f32) {
        let along = x.clamp(0.0, 1.0) * self.segments as u32 as f32;
        let segment = (along as i32).min(self.segments as i32 - 1);
        (segment as usize, along - segment as f32)
    }

    /// The coefficients of a segment's polynomial.
    #[inline]
    fn cubic(&self, segment: usize, knot: impl Fn(usize) -> f32) -> Vec4 {
        let first = segment * self.step;
        self.basis * Vec4::new(knot(first), knot(first + 1), knot(first + 2), knot(first + 3))
    }

    fn at(&self, x: f32, knot: impl Fn(usize) -> f32) -> f32 {
        let (segment, t) = self.locate(x);
        evaluate(self.cubic(segment, knot), t)
    }

    /// Where a spline that only rises or only falls has this value.
    fn solve(&self, value: f32, knot: impl Fn(usize) -> f32) -> f32 {
        let rises = self.at(1.0, &knot) >= self.at(0.0, &knot);
        let bisect = |low: f32, halvings| {
            let middle = low + 0.5f32.powi(halvings);
            if (self.at(middle, &knot) <= value) == rises { middle } else { low }
        };
        (1..=24).fold(0.0, bisect)
    }
}

impl Machine<'_> {
    pub(super) fn spline(&mut self, instruction: &Instruction) {
        let name = self.text(instruction.inputs[0]);
        let (x, knots, width) = (instruction.inputs[1], &instruction.inputs[2..], instruction.outputs.len());
        let solved = name.strip_prefix("solve");
        let Some((basis, step)) = spline_basis(solved.unwrap_or(&name)) else {
            self.warn(instruction, || format!("there is no spline basis \"{name}\""));
            return self.registers.zero_all(&instruction.outputs);
        };
        let spline = Spline { basis: basis.transpose(), step, segments: (knots.len() / width - 4) / step + 1 };
        if solved.is_some() || !self.registers.read(x).varying || !self.registers.all_uniform(knots) {
            return self.each_point(instruction, |registers, point, outputs| {
                for (component, output) in outputs.iter_mut().enumerate() {
                    let (x, knot) =
                        (registers.read(x).get(point), |at| registers.read(knots[at * width + component]).get(point));
                    *output = if solved.is_some() { spline.solve(x, knot) } else { spline.at(x, knot) };
                }
            });
        }
        // The usual case, a ramp, needs only a polynomial for each segment.
        let (blocks, cubics) = (self.blocks(instruction), &mut self.scratch.cubics);
        for (component, &output) in instruction.outputs.iter().enumerate() {
            let knot = |at: usize| self.registers.read(knots[at * width + component]).get(0);
            cubics.clear();
            cubics.extend((0..spline.segments).map(|segment| spline.cubic(segment, knot)));
            let mut results = self.registers.take(output);
            for (result, xs) in results[blocks.clone()].iter_mut().zip(&self.registers.read(x).blocks[blocks.clone()]) {
                for (result, x) in result.0.iter_mut().zip(xs.0) {
                    let (segment, t) = spline.locate(x);
                    *result = evaluate(cubics[segment], t);
                }
            }
            self.registers.put(output, results);
        }
    }
}
