//! Runs a program over all the points of a grid at once.

mod budget;
mod cone;
mod derivative;
mod elementary;
mod endless;
mod format;
mod kernel;
mod lights;
mod maps;
mod mask;
mod math;
mod noise;
mod penumbra;
mod query;
mod rays;
mod record;
mod spline;
mod store;
mod streamed;
mod text;
mod udim;
mod widening;

use std::ops::Range;
use std::sync::Arc;

pub use budget::{Budgeting, LookupPlace, NotedLookup};
pub(super) use derivative::{calculate_normal, differentiate};
use kernel::Registers;
pub(super) use maps::Maps;
pub(super) use mask::Mask;
use mask::MaskStack;
pub(super) use math::invert;
pub use record::LookupRecord;
pub use streamed::GridWants;

use super::channel::LANES;
use super::program::{Instruction, Op, Program, Reg};
use super::syntax::Span;
use super::{Channel, Grid, Host, Layout, ShaderInstance, Shaders, ShadingContext};
use crate::diagnostics::Diagnostic;

/// Why a shader cannot go on. It has been reported.
pub(super) struct Halt;

type Outcome = Result<(), Halt>;

/// One run of one shader.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub grid: &'a Grid,
    pub host: &'a dyn Host,
    /// The other shaders of the primitive; an imager has none.
    pub shaders: Option<&'a Shaders<'a>>,
    pub instance: &'a ShaderInstance,
    pub program: &'a Program,
    /// Keeps the random numbers of a primitive's shaders apart.
    pub seed: u32,
}

/// The memory of a run, kept for the next. Afterwards it holds the results.
#[derive(Debug, Default)]
pub(super) struct Frame {
    file: Vec<Channel>,
    masks: MaskStack,
    scratch: Scratch,
    /// What the run counted against the limit.
    steps: u64,
    /// What its lookups and rays cost, in steps, with each point counted.
    work: u64,
    /// The most bytes that its registers may have taken.
    announced: usize,
}

#[derive(Debug, Default)]
struct Scratch {
    spare: [Channel; 3],
    tangents: [Channel; 6],
    /// The state of each point's random numbers; empty until the first is drawn.
    sequences: Vec<u32>,
    cubics: Vec<glam::Vec4>,
    lighting: lights::Lighting,
    rays: rays::Batch,
    widening: widening::Widening,
}

impl Frame {
    /// The register of a result.
    pub fn result(&mut self, reg: Reg) -> &mut Channel {
        &mut self.file[reg.index()]
    }

    pub fn run(&mut self, context: &mut ShadingContext, job: Job<'_>) -> Result<(), Halt> {
        self.run_for(context, job, None)
    }

    fn run_for<'a>(
        &'a mut self,
        context: &'a mut ShadingContext,
        job: Job<'a>,
        client: Option<lights::Client<'a>>,
    ) -> Outcome {
        // Every light has a frame of its own, which keeps its memory from grid to grid.
        let size = job.program.registers * job.grid.points().next_multiple_of(LANES) * size_of::<f32>();
        let growth = size.saturating_sub(self.announced);
        self.announced += growth;
        if job.instance.shader.has_halted() || growth > 0 && !context.memory.admits(growth) {
            return Err(Halt);
        }
        let mut file = std::mem::take(&mut self.file);
        file.resize_with(file.len().max(job.program.registers), Channel::default);
        self.masks.reset(job.grid.layout().shaded_points());
        self.scratch.sequences.clear();
        self.scratch.lighting.forget();
        self.scratch.widening.is_current = false;
        let mut machine = Machine {
            registers: Registers { file, constants: &job.program.constants, points: job.grid.points() },
            masks: &mut self.masks,
            scratch: &mut self.scratch,
            context,
            job,
            client,
            light: None,
            seed: job.seed,
            steps: 0,
            work: 0,
            span: Span::default(),
        };
        let outcome = machine.block(&job.program.code);
        (self.file, self.steps, self.work) = (machine.registers.file, machine.steps, machine.work);
        outcome
    }
}

struct Machine<'a> {
    registers: Registers<'a>,
    masks: &'a mut MaskStack,
    scratch: &'a mut Scratch,
    context: &'a mut ShadingContext,
    job: Job<'a>,
    /// For a light: the shader that asks.
    client: Option<lights::Client<'a>>,
    /// The light that `illuminance` is at.
    light: Option<usize>,
    /// The state of uniform random numbers.
    seed: u32,
    steps: u64,
    work: u64,
    /// Of the latest instruction that can fail.
    span: Span,
}

/// What an operation that goes point by point counts for against the limit on steps, where arithmetic counts 1.
const SLOW_STEP: u64 = 50;

impl Machine<'_> {
    fn block(&mut self, code: &[Instruction]) -> Outcome {
        self.steps += code.len() as u64;
        for instruction in code {
            match instruction.op {
                Op::Math(math) => self.math(math, instruction),
                Op::Store(store) => self.store(store, instruction.wide, instruction.inputs[0], instruction.outputs[0]),
                Op::If | Op::Loop | Op::While | Op::Scope | Op::Exit(_) | Op::Illuminance => {
                    self.control(instruction)?;
                    if self.masks.top().is_empty() {
                        break;
                    }
                }
                _ => self.operation(instruction)?,
            }
        }
        Ok(())
    }

    fn control(&mut self, instruction: &Instruction) -> Outcome {
        let bodies = &instruction.bodies;
        match instruction.op {
            Op::If => self.branch(instruction.inputs[0], &bodies[0], &bodies[1])?,
            Op::While => self.masks.top_mut().keep(self.registers.read(instruction.inputs[0])),
            Op::Exit(depth) => self.masks.exit(depth),
            Op::Scope => self.masked(&bodies[0])?,
            Op::Illuminance => self.illuminance(instruction)?,
            _ => {
                self.masks.push();
                let (work_before, mut last_turn) = (self.work, None);
                while !self.masks.top().is_empty() {
                    self.check_steps(instruction)?;
                    if self.work - work_before > self.context.step_limit {
                        self.test_costly_loop(instruction, &mut last_turn)?;
                    } else {
                        self.block(&bodies[0])?;
                    }
                    self.masked(&bodies[1])?;
                    if !self.masks.top().is_empty() {
                        self.block(&bodies[2])?;
                    }
                }
                self.masks.pop();
            }
        }
        Ok(())
    }

    /// Halts a loop that has passed the limit.
    #[inline]
    fn check_steps(&mut self, repeated: &Instruction) -> Outcome {
        if self.steps <= self.context.step_limit { Ok(()) } else { self.halt_loop(repeated) }
    }

    #[cold]
    fn halt_loop(&mut self, repeated: &Instruction) -> Outcome {
        let limit = self.context.step_limit;
        self.span = repeated.span;
        let error = Diagnostic::error(format!("this loop runs past the limit of {limit} steps for a grid"));
        self.halt(error.note("if it does end, raise the limit with Option \"limits\" \"shadersteps\""))
    }

    /// Runs a body, if any point is running, under a mask of its own.
    fn masked(&mut self, body: &[Instruction]) -> Outcome {
        if !body.is_empty() && !self.masks.top().is_empty() {
            self.masks.push();
            self.block(body)?;
            self.masks.pop();
        }
        Ok(())
    }

    fn branch(&mut self, condition: Reg, then: &[Instruction], otherwise: &[Instruction]) -> Outcome {
        let condition = self.registers.read(condition);
        if let Some(value) = condition.as_uniform() {
            return self.masked(if value != 0.0 { then } else { otherwise });
        }
        // The first body may change the condition's register, and use the masks above its own.
        let mut chosen = self.context.spare_masks.pop().unwrap_or_default();
        chosen.copy_from(self.masks.top());
        chosen.keep(condition);
        if !chosen.is_empty() {
            self.masks.push().copy_from(&chosen);
            self.block(then)?;
            self.masks.pop();
        }
        self.masks.push().remove(&chosen);
        self.context.spare_masks.push(chosen);
        if !self.masks.top().is_empty() {
            self.block(otherwise)?;
        }
        self.masks.pop();
        Ok(())
    }

    /// Out of line, to keep the stack frames of nested control flow small.
    #[inline(never)]
    fn operation(&mut self, instruction: &Instruction) -> Outcome {
        self.span = instruction.span;
        let points = self.registers.points;
        match &instruction.op {
            &Op::Load(channel) => {
                self.registers.write(instruction.outputs[0]).copy_from(&self.job.grid.globals[channel], points)
            }
            Op::LitPosition => self.lit_position(instruction),
            &Op::Parameter(index) => self.parameter(index, instruction)?,
            Op::Index => self.index(instruction),
            &Op::StoreIndex(store) => self.store_index(store, instruction),
            Op::Emit => self.emit(instruction),
            &Op::Derivative(derivative) => self.derivative(derivative, instruction),
            &Op::Noise(noise) => self.noise(noise, instruction),
            Op::Space => self.space(instruction),
            &Op::Query(source, ty) => self.query(source, ty, instruction)?,
            op => {
                self.steps += SLOW_STEP + instruction.inputs.len() as u64 / 8;
                match op {
                    Op::Ambient => self.ambient(instruction),
                    Op::CalculateNormal => self.calculate_normal(instruction),
                    &Op::Random { uniform } => self.random(uniform, instruction),
                    Op::Spline => self.spline(instruction),
                    &Op::Lookup(kind) => self.lookup(kind, instruction),
                    Op::Trace(trace) => self.trace(trace, instruction),
                    _ => self.text_operation(instruction)?,
                }
            }
        }
        Ok(())
    }

    /// The blocks of points that an instruction must compute.
    #[inline]
    fn blocks(&self, instruction: &Instruction) -> Range<usize> {
        if instruction.wide { 0..self.registers.points.div_ceil(LANES) } else { self.masks.top().blocks() }
    }

    /// Computes up to sixteen outputs one point at a time; once, if no input varies.
    fn each_point(&mut self, instruction: &Instruction, mut compute: impl FnMut(&Registers, usize, &mut [f32])) {
        let (outputs, mut values) = (&instruction.outputs, [0.0; 16]);
        let values = &mut values[..outputs.len()];
        if self.registers.all_uniform(&instruction.inputs) {
            compute(&self.registers, 0, values);
            return self.registers.set_all(outputs, values.iter().copied());
        }
        self.steps += SLOW_STEP;
        self.registers.zero_all(outputs);
        let points = self.registers.points;
        let at_point = |point| {
            compute(&self.registers, point, values);
            outputs.iter().zip(&*values).for_each(|(&output, &value)| *self.registers.slot(output, point) = value);
        };
        if instruction.wide { (0..points).for_each(at_point) } else { self.masks.top().points().for_each(at_point) }
    }

    /// For results that exist only at the hits themselves, and so have no slope.
    fn extend_to_extra_points(&mut self, instruction: &Instruction) {
        if instruction.wide
            && let Layout::Hits(hits) = self.job.grid.layout()
        {
            instruction.outputs.iter().for_each(|&output| self.registers.write(output).repeat_hits(hits));
        }
    }

    /// A register's value at the first running point: names of spaces and the like are uniform.
    fn first(&self, reg: Reg) -> f32 {
        let channel = self.registers.read(reg);
        channel.as_uniform().unwrap_or_else(|| channel.get(self.masks.top().points().next().unwrap_or(0)))
    }

    fn text(&mut self, reg: Reg) -> Arc<str> {
        self.context.strings.text(self.first(reg))
    }

    fn set_text(&mut self, output: Reg, text: &str) -> Outcome {
        let number = self.number(text)?;
        self.registers.write(output).set(number);
        Ok(())
    }

    fn number(&mut self, text: &str) -> Result<f32, Halt> {
        self.context.strings.number(text).or_else(|limit| self.halt(Diagnostic::error(limit.to_string())))
    }

    /// Warns, the first time that an instruction goes wrong.
    fn warn(&mut self, instruction: &Instruction, message: impl FnOnce() -> String) {
        let shader = &self.job.instance.shader;
        if self.context.warned.insert((Arc::as_ptr(shader).addr(), instruction.span)) {
            self.context.diagnostics.report_once(Diagnostic::warning(message()).at(shader.locate(instruction.span)));
        }
    }

    /// Reports an error, and stops this shader for the rest of the render.
    fn halt<T>(&self, error: Diagnostic) -> Result<T, Halt> {
        let shader = &self.job.instance.shader;
        if shader.halt() {
            self.context.diagnostics.report(error.at(shader.locate(self.span)));
        }
        Err(Halt)
    }
}
