//! Derivatives: differences between neighbours in a rectangle, or between a hit and its extra points.

use glam::Vec3;

use super::Machine;
use crate::shading::program::{Derivative, Instruction};
use crate::shading::{Channel, FloatGlobal, Grid, Layout, TripleGlobal};
use crate::vector::vectorised;

/// Sets `out` to the derivative of `values` at every point.
pub fn differentiate(grid: &Grid, derivative: Derivative, values: &Channel, out: &mut Channel) {
    let (Derivative::Parametric(axis) | Derivative::Step(axis) | Derivative::Footprint(axis)) = derivative;
    let (points, parametric) = (grid.points(), matches!(derivative, Derivative::Parametric(_)));
    let [columns, rows] = grid.layout().sides();
    match grid.layout() {
        _ if values.varying && [columns, rows][axis] > 1 => {
            let (values, out) = (&values.stored()[..points], out.overwrite(points));
            let line = if axis == 0 { Line { stride: 1, len: columns } } else { Line { stride: columns, len: rows } };
            let step = &grid.global([FloatGlobal::Du, FloatGlobal::Dv][axis])[0];
            vectorised(
                #[inline(always)]
                || {
                    line.differences(matches!(derivative, Derivative::Footprint(_)), values, out);
                    match step.as_uniform() {
                        _ if !parametric => {}
                        Some(step) => out.iter_mut().for_each(|change| *change = quotient(*change, step)),
                        None => out
                            .iter_mut()
                            .zip(step.stored())
                            .for_each(|(change, &step)| *change = quotient(*change, step)),
                    }
                },
            );
        }
        Layout::Hits(hits) if values.varying => {
            let (u, v) = (&grid.global(FloatGlobal::U)[0], &grid.global(FloatGlobal::V)[0]);
            for (hit, slot) in out.overwrite(points)[..hits].iter_mut().enumerate() {
                let changes =
                    |channel: &Channel| [1, 2].map(|extra| channel.get(extra * hits + hit) - channel.get(hit));
                let [fx, fy] = changes(values);
                *slot = if parametric {
                    let ([ux, uy], [vx, vy]) = (changes(u), changes(v));
                    quotient([fx * vy - fy * vx, fy * ux - fx * uy][axis], ux * vy - uy * vx)
                } else {
                    [fx, fy][axis]
                };
            }
            out.repeat_hits(hits);
        }
        _ => out.set(0.0),
    }
}

#[inline(always)]
fn quotient(top: f32, bottom: f32) -> f32 {
    if bottom == 0.0 { 0.0 } else { top / bottom }
}

/// One direction through a rectangle.
#[derive(Clone, Copy)]
struct Line {
    stride: usize,
    len: usize,
}

impl Line {
    #[inline(always)]
    fn differences(self, least: bool, values: &[f32], out: &mut [f32]) {
        let Self { stride, len } = self;
        // This runs across the ends of lines too, which are mended below.
        let neighbours = values.iter().zip(&values[stride..]).zip(&values[2 * stride..]);
        for (slot, ((before, here), after)) in out[stride..].iter_mut().zip(neighbours) {
            let (back, forth) = (here - before, after - here);
            let smaller = if back.abs() < forth.abs() { back } else { forth };
            *slot = if least { smaller } else { 0.5 * (back + forth) };
        }
        for (values, out) in values.chunks_exact(stride * len).zip(out.chunks_exact_mut(stride * len)) {
            for first in 0..stride {
                let change = |from: usize| values[first + (from + 1) * stride] - values[first + from * stride];
                // Of the second order, like the inner differences, so that neighbouring grids agree along their edge.
                let at_end = |outer: f32, inner: f32| match least {
                    true if inner.abs() < outer.abs() => inner,
                    true => outer,
                    false => 1.5 * outer - 0.5 * inner,
                };
                out[first] = at_end(change(0), change(1.min(len - 2)));
                out[first + (len - 1) * stride] = at_end(change(len - 2), change(len.saturating_sub(3)));
            }
        }
    }
}

/// Sets `out` to `Du(position) ^ Dv(position)`, with the surface's orientation. `tangents` is scratch space.
pub fn calculate_normal(grid: &Grid, position: [&Channel; 3], tangents: &mut [Channel; 6], out: [&mut Channel; 3]) {
    let points = grid.points();
    for (at, tangent) in tangents.iter_mut().enumerate() {
        differentiate(grid, Derivative::Parametric(at / 3), position[at % 3], tangent);
        tangent.values_mut(points);
    }
    let [ux, uy, uz, vx, vy, vz] = tangents.each_ref().map(|tangent| &tangent.stored()[..points]);
    let [x, y, z] = out.map(|channel| channel.overwrite(points));
    let sign = if grid.flip_normals { -1.0 } else { 1.0 };
    let mut any_zero = false;
    vectorised(
        #[inline(always)]
        || {
            let (x, y, z) = (&mut x[..points], &mut y[..points], &mut z[..points]);
            for at in 0..points {
                x[at] = sign * (uy[at] * vz[at] - uz[at] * vy[at]);
                y[at] = sign * (uz[at] * vx[at] - ux[at] * vz[at]);
                z[at] = sign * (ux[at] * vy[at] - uy[at] * vx[at]);
                any_zero |= (x[at] == 0.0) & (y[at] == 0.0) & (z[at] == 0.0);
            }
        },
    );
    let [columns, rows] = grid.layout().sides();
    if columns > 1 && rows > 1 {
        // At a pole an edge of the grid is one point, and what little length its tangent has is rounding error.
        let size = |tangent: [&[f32]; 3], at: usize| Vec3::from(tangent.map(|values| values[at])).length_squared();
        let mut mend = |tangent, edge: usize, inner: usize| {
            if size(tangent, edge) < 1e-3 * size(tangent, inner) {
                (x[edge], y[edge], z[edge]) = (x[inner], y[inner], z[inner]);
            }
        };
        for sheet in (0..points).step_by(columns * rows) {
            for top in sheet..sheet + columns {
                let bottom = top + (rows - 1) * columns;
                mend([ux, uy, uz], top, top + columns);
                mend([ux, uy, uz], bottom, bottom - columns);
            }
            for left in (sheet..).step_by(columns).take(rows) {
                mend([vx, vy, vz], left, left + 1);
                mend([vx, vy, vz], left + columns - 1, left + columns - 2);
            }
        }
    }
    for at in 0..if any_zero { points } else { 0 } {
        if [x[at], y[at], z[at]] == [0.0; 3] {
            [x[at], y[at], z[at]] = grid.triple(TripleGlobal::N, at).to_array();
        }
    }
}

impl Machine<'_> {
    pub(super) fn derivative(&mut self, derivative: Derivative, instruction: &Instruction) {
        let widened = matches!(derivative, Derivative::Footprint(_)) && self.widens_footprints();
        let (values, [spare, along_u, along_v]) = (self.registers.read(instruction.inputs[0]), &mut self.scratch.spare);
        match derivative {
            Derivative::Footprint(side) if widened && values.varying => {
                differentiate(self.job.grid, Derivative::Footprint(0), values, along_u);
                differentiate(self.job.grid, Derivative::Footprint(1), values, along_v);
                self.scratch.widening.apply(side, [along_u, along_v], spare);
            }
            _ => differentiate(self.job.grid, derivative, values, spare),
        }
        std::mem::swap(spare, self.registers.write(instruction.outputs[0]));
    }

    pub(super) fn calculate_normal(&mut self, instruction: &Instruction) {
        let position = [0, 1, 2].map(|at| self.registers.read(instruction.inputs[at]));
        calculate_normal(self.job.grid, position, &mut self.scratch.tangents, self.scratch.spare.each_mut());
        for (spare, &output) in self.scratch.spare.iter_mut().zip(&instruction.outputs) {
            std::mem::swap(spare, self.registers.write(output));
        }
    }
}
