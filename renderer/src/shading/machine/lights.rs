//! Lights. Each runs at most twice for a grid and a position, however many loops ask for it: first only at the points
//! that the asking loop wants, then everywhere if a later loop wants more.

use glam::Vec4;

use super::endless::RAY_WORK;
use super::kernel::{Reader, Registers};
use super::mask::{Mask, bits_where, blend};
use super::{Frame, Job, Machine, Outcome};
use crate::shading::channel::{Block, LANES};
use crate::shading::program::{Instruction, Reg};
use crate::shading::{Channel, Light};
use crate::vector::vectorised;

/// What handing a light's results to a loop counts for.
const STEPS_PER_LIGHT: u64 = 12;

/// The lights' results for one position.
#[derive(Debug, Default)]
pub struct Lighting {
    position: [Channel; 3],
    has_position: bool,
    /// How often the position has changed.
    moves: u64,
    runs: Vec<LightRun>,
}

#[derive(Debug, Default)]
pub struct LightRun {
    pub frame: Frame,
    current: bool,
    coverage: Coverage,
}

#[derive(Debug, Default)]
pub struct Coverage {
    pub lit: Mask,
    /// Points that the light reaches, but at which it was not wanted and did not run.
    skipped: Mask,
}

/// What a light knows of the shader that asks for it.
pub struct Client<'a> {
    pub job: Job<'a>,
    pub registers: &'a Registers<'a>,
    position: &'a [Channel; 3],
    /// The running points, and the registers of their cone.
    wanted: Option<(&'a Mask, &'a [Reg])>,
    coverage: &'a mut Coverage,
}

impl Lighting {
    pub fn forget(&mut self) {
        self.has_position = false;
    }

    pub fn frame(&self, light: usize) -> &Frame {
        &self.runs[light].frame
    }

    fn move_to(&mut self, registers: &Registers, position: &[Reg], lights: usize) {
        let points = registers.points;
        let same = |(kept, &reg): (&Channel, &Reg)| match (kept.as_uniform(), registers.read(reg)) {
            (None, new) if new.varying => {
                bytemuck::cast_slice::<f32, u32>(&kept.stored()[..points])
                    == bytemuck::cast_slice::<f32, u32>(&new.stored()[..points])
            }
            (kept, new) => kept == new.as_uniform(),
        };
        if !(self.has_position && self.position.iter().zip(position).all(same)) {
            self.position.iter_mut().zip(position).for_each(|(kept, &reg)| kept.copy_from(registers.read(reg), points));
            self.runs.resize_with(self.runs.len().max(lights), LightRun::default);
            self.runs[..lights].iter_mut().for_each(|run| run.current = false);
            self.has_position = true;
            self.moves += 1;
        }
    }
}

/// Keeps the points at which light that travels along `direction` comes from inside a cone: an axis and a cosine.
fn keep_in_cone(mask: &mut Mask, direction: [&Channel; 3], registers: &Registers, cone: &[Reg]) {
    let (direction, cone) = (direction.map(Reader::new), [0, 1, 2, 3].map(|at| Reader::new(registers.read(cone[at]))));
    vectorised(
        #[inline(always)]
        || {
            mask.update(
                #[inline(always)]
                |at, bits| {
                    if bits == 0 {
                        return 0;
                    }
                    let (x, y, z) = (direction[0].block(at), direction[1].block(at), direction[2].block(at));
                    let (a, b, c, cosine) =
                        (cone[0].block(at), cone[1].block(at), cone[2].block(at), cone[3].block(at));
                    let mut margins = [0.0; LANES];
                    for (lane, margin) in margins.iter_mut().enumerate() {
                        let ([x, y, z], [a, b, c]) =
                            ([x.0[lane], y.0[lane], z.0[lane]], [a.0[lane], b.0[lane], c.0[lane]]);
                        // Signed squares compare as the cosines do, without a root.
                        let (along, cosine) = (-(x * a + y * b + z * c), cosine.0[lane]);
                        *margin = along * along.abs()
                            - cosine * cosine.abs() * (x * x + y * y + z * z) * (a * a + b * b + c * c);
                    }
                    bits & bits_where(&margins, |four| four.cmpge(Vec4::ZERO))
                },
            )
        },
    );
}

/// Whether a light's categories, such as "key,warm", fit a pattern such as "warm", "-key" or "key&-warm|fill".
fn in_category(pattern: &str, categories: &str) -> bool {
    let has =
        |name: &str| categories.split(',').map(str::trim).any(|own| own == name || (name == "*" && !own.is_empty()));
    let fits = |term: &str| term.trim().strip_prefix('-').map_or_else(|| has(term.trim()), |name| !has(name.trim()));
    pattern.is_empty() || pattern.split('|').any(|alternative| alternative.split('&').all(fits))
}

/// A light's `L` (at 0) or `Cl` (at 3).
fn exported<'a>(frame: &'a Frame, light: &Light, at: usize) -> [&'a Channel; 3] {
    [0, 1, 2].map(|component| &frame.file[light.shader.shader.compiled.main.results.light[at + component].index()])
}

impl<'a> Machine<'a> {
    pub(super) fn lights(&self) -> &'a [std::sync::Arc<Light>] {
        self.job.shaders.filter(|_| self.client.is_none()).map_or(&[], |shaders| shaders.lights)
    }

    /// Runs a light unless its results are at hand. Returns whether it has any.
    fn run_light(&mut self, index: usize, cone: Option<&[Reg]>) -> bool {
        let light = &*self.lights()[index];
        let Lighting { position, runs, .. } = &mut self.scratch.lighting;
        let run = &mut runs[index];
        let mut wanted = cone.map(|cone| (self.masks.top(), cone));
        if run.current {
            let Some((running, cone)) = wanted.take().filter(|_| !run.coverage.skipped.is_empty()) else { return true };
            let missed = self.context.spare_masks.pop().unwrap_or_default();
            let missed = self.context.spare_masks.push_mut(missed);
            missed.copy_from(running);
            missed.update(|at, bits| bits & run.coverage.skipped.words[at]);
            keep_in_cone(missed, exported(&run.frame, light, 0), &self.registers, cone);
            if missed.is_empty() {
                return true;
            }
        }
        let shaded = self.job.grid.layout().shaded_points();
        run.coverage.lit.clear(shaded);
        run.coverage.skipped.clear(shaded);
        let program = &light.shader.shader.compiled.main;
        // With several sources of light in one shader, a skipped point's direction is not known afterwards.
        let wanted = wanted.filter(|_| light.shader.shader.compiled.emits_once);
        let job = Job { instance: &light.shader, program, seed: super::noise::scramble(!(index as u32)), ..self.job };
        let client =
            Client { job: self.job, registers: &self.registers, position, wanted, coverage: &mut run.coverage };
        run.current = run.frame.run_for(self.context, job, Some(client)).is_ok();
        self.steps += run.frame.steps;
        self.work += run.frame.work;
        if run.current && light.traced_shadows && !run.coverage.lit.is_empty() {
            super::rays::shadow(self.context, job, position, &mut run.frame, &run.coverage.lit);
            self.work += RAY_WORK * run.coverage.lit.count() as u64;
        }
        run.current
    }

    pub(super) fn illuminance(&mut self, instruction: &Instruction) -> Outcome {
        let (position, cone) = (&instruction.inputs[1..4], &instruction.inputs[4..]);
        let category = self.text(instruction.inputs[0]);
        let (outer, points) = (self.light, self.registers.points);
        let mut visit = None;
        self.masks.push();
        for (index, light) in self.lights().iter().enumerate() {
            if !light.shader.shader.compiled.emits || self.masks.top().is_empty() {
                continue;
            }
            if !category.is_empty() && !in_category(&category, &self.context.strings.text(light.shader.category())) {
                continue;
            }
            // Such loops inside one another multiply.
            if outer.is_some() {
                self.check_steps(instruction)?;
            }
            // A loop inside this one may have moved it.
            if visit != Some(self.scratch.lighting.moves) {
                let lights = self.lights().len();
                self.scratch.lighting.move_to(&self.registers, position, lights);
                visit = Some(self.scratch.lighting.moves);
            }
            if !self.run_light(index, Some(cone)) {
                continue;
            }
            let run = &self.scratch.lighting.runs[index];
            let mask = self.masks.push();
            mask.update(|at, bits| bits & run.coverage.lit.words[at]);
            keep_in_cone(mask, exported(&run.frame, light, 0), &self.registers, cone);
            if !mask.is_empty() {
                let results = &light.shader.shader.compiled.main.results.light;
                for (at, (&output, &result)) in instruction.outputs.iter().zip(results).enumerate() {
                    let output = self.registers.write(output);
                    output.copy_from(&run.frame.file[result.index()], points);
                    if at < 3 {
                        negate(output, points);
                    }
                }
                self.extend_to_extra_points(instruction);
                (self.light, self.steps) = (Some(index), self.steps + STEPS_PER_LIGHT);
                self.block(&instruction.bodies[0])?;
            }
            self.masks.pop();
        }
        self.masks.pop();
        self.light = outer;
        Ok(())
    }

    pub(super) fn ambient(&mut self, instruction: &Instruction) {
        let (lights, points) = (self.lights(), self.registers.points);
        self.registers.set_all(&instruction.outputs, [0.0; 3]);
        for (index, light) in lights.iter().enumerate().filter(|(_, light)| !light.shader.shader.compiled.emits) {
            self.scratch.lighting.move_to(&self.registers, &instruction.inputs, lights.len());
            if !self.run_light(index, None) {
                continue;
            }
            for (&output, color) in
                instruction.outputs.iter().zip(exported(self.scratch.lighting.frame(index), light, 3))
            {
                let sum = self.registers.write(output);
                match (sum.as_uniform(), color.as_uniform()) {
                    (Some(before), Some(added)) => sum.set(before + added),
                    _ => {
                        sum.values_mut(points).iter_mut().enumerate().for_each(|(point, sum)| *sum += color.get(point))
                    }
                }
            }
        }
        self.extend_to_extra_points(instruction);
    }

    pub(super) fn lit_position(&mut self, instruction: &Instruction) {
        let points = self.registers.points;
        for (at, &output) in instruction.outputs.iter().enumerate() {
            match &self.client {
                Some(client) => self.registers.write(output).copy_from(&client.position[at], points),
                None => self.registers.write(output).set(0.0),
            }
        }
    }

    pub(super) fn emit(&mut self, instruction: &Instruction) {
        let output = instruction.outputs[0];
        let Some(Client { registers, wanted, coverage, .. }) = &mut self.client else {
            return self.registers.write(output).set(0.0);
        };
        let running = self.masks.top().count();
        let mask = self.masks.push();
        mask.keep(self.registers.read(instruction.inputs[3]));
        if let Some((points, cone)) = wanted {
            coverage.skipped.copy_from(mask);
            mask.update(|at, bits| bits & points.words[at]);
            keep_in_cone(mask, [0, 1, 2].map(|at| self.registers.read(instruction.inputs[at])), registers, cone);
            coverage.skipped.remove(mask);
        }
        coverage.lit.update(|at, bits| bits | mask.words[at]);
        if mask.is_empty() || mask.count() == running {
            self.registers.write(output).set(f32::from(!mask.is_empty()));
        } else {
            let mut blocks = self.registers.take(output);
            vectorised(
                #[inline(always)]
                || {
                    for (block, &bits) in blocks.iter_mut().zip(&mask.words) {
                        *block = blend(bits, &Block::splat(1.0), &Block::splat(0.0));
                    }
                },
            );
            self.registers.put(output, blocks);
        }
        self.masks.pop();
    }
}

fn negate(channel: &mut Channel, points: usize) {
    match channel.as_uniform() {
        Some(value) => channel.set(-value),
        None => vectorised(
            #[inline(always)]
            || channel.values_mut(points).iter_mut().for_each(|value| *value = -*value),
        ),
    }
}
