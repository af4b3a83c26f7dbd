//! Noise and random numbers, from integer hashes so that they vectorise.

use std::ops::Range;

use super::Machine;
use super::elementary::{max, min, modulo};
use super::kernel::Registers;
use crate::shading::TripleGlobal;
use crate::shading::channel::{Block, LANES};
use crate::shading::program::{Instruction, Noise, NoiseKind};

/// 2^32 over the golden ratio.
const GOLDEN: u32 = 0x9e37_79b9;

const STEPS_PER_CORNER: u64 = 6;

/// Spreads each bit over all the others.
#[inline(always)]
pub fn scramble(bits: u32) -> u32 {
    let bits = (bits ^ bits >> 16).wrapping_mul(0x85eb_ca6b);
    let bits = (bits ^ bits >> 13).wrapping_mul(0xc2b2_ae35);
    bits ^ bits >> 16
}

/// Folds a number into a hash. Both zeros count as one.
#[inline(always)]
pub fn hash(seed: u32, value: f32) -> u32 {
    scramble((value + 0.0).to_bits() ^ seed)
}

/// From 0 to just under 1.
#[inline(always)]
pub fn unit(bits: u32) -> f32 {
    (bits >> 8) as i32 as f32 / (1 << 24) as f32
}

/// One side of the lattice's cells along one axis.
#[derive(Clone, Copy, Default)]
struct Side {
    hashes: [u32; LANES],
    offsets: [f32; LANES],
    weights: [f32; LANES],
}

/// Gradient noise in `D` dimensions: 0.5 on the lattice, and between 0 and 1 elsewhere.
#[inline(always)]
fn gradient<const D: usize>(position: &[&Block], periods: Option<&[&Block]>, seed: u32) -> Block {
    let mut sides = [[Side::default(); 2]; D];
    for (index, side) in sides.as_flattened_mut().iter_mut().enumerate() {
        let (axis, step) = (index / 2, (index % 2) as f32);
        let seed = scramble(seed.wrapping_add(GOLDEN.wrapping_mul(axis as u32 + 1)));
        // A length that the optimiser cannot see keeps this a loop, which it vectorises whole; unrolled, it does not.
        for lane in 0..std::hint::black_box(LANES).min(LANES) {
            let x = position[axis].0[lane];
            let (cell, period) = (x.floor() + step, periods.map_or(0.0, |periods| periods[axis].0[lane]));
            let offset = x - x.floor() - step;
            let t = offset.abs();
            side.hashes[lane] = hash(seed, if period >= 1.0 { modulo(cell, (period + 0.5).floor()) } else { cell });
            side.offsets[lane] = offset;
            side.weights[lane] = 1.0 - t * t * t * (t * (t * 6.0 - 15.0) + 10.0);
        }
    }
    let mut sum = Block::splat(0.0);
    for corner in 0..1usize << D {
        for (lane, sum) in sum.0.iter_mut().enumerate() {
            let (mut bits, mut weight, mut slope) = (0, 1.0, -0.0);
            for (axis, sides) in sides.iter().enumerate() {
                bits ^= sides[corner >> axis & 1].hashes[lane];
                weight *= sides[corner >> axis & 1].weights[lane];
            }
            // Seven bits for each component of the gradient, from the better mixed end.
            let bits = bits.wrapping_mul(GOLDEN);
            for (axis, sides) in sides.iter().enumerate() {
                slope += ((bits << (7 * axis)) as i32 >> 24 | 1) as f32 * sides[corner >> axis & 1].offsets[lane];
            }
            *sum += weight * slope;
        }
    }
    // These give the contrast that shaders expect of Perlin's noise, with a deviation of about 0.13.
    let scale = [0.8, 0.69, 0.66, 0.65][D - 1] / 128.0;
    for value in &mut sum.0 {
        *value = min(max(0.5 + scale * *value, 0.0), 1.0);
    }
    sum
}

/// `TWICE` is the number of inputs with periods.
#[inline(always)]
fn noise<const D: usize, const TWICE: usize>(
    registers: &mut Registers,
    Noise { kind, component }: Noise,
    instruction: &Instruction,
    range: Range<usize>,
) {
    let seed = scramble(component + 1);
    match kind {
        NoiseKind::Gradient => {
            registers.map_blocks(
                instruction,
                range,
                #[inline(always)]
                |at: [&Block; D]| [gradient::<D>(&at, None, seed)],
            );
        }
        NoiseKind::Periodic => registers.map_blocks(
            instruction,
            range,
            #[inline(always)]
            |at: [&Block; TWICE]| [gradient::<D>(&at, Some(&at[D..]), seed)],
        ),
        NoiseKind::Cell => registers.map(
            instruction,
            range,
            #[inline(always)]
            |at: [f32; D]| {
                let mut bits = seed;
                for x in at {
                    bits = hash(bits, x.floor());
                }
                [unit(bits)]
            },
        ),
    }
}

impl Machine<'_> {
    pub(super) fn noise(&mut self, kind: Noise, instruction: &Instruction) {
        let dimensions = instruction.inputs.len() >> usize::from(kind.kind == NoiseKind::Periodic);
        let (range, registers) = (self.blocks(instruction), &mut self.registers);
        let is_uniform = registers.all_uniform(&instruction.inputs);
        let range = if is_uniform { 0..1 } else { range };
        // Gradient noise sums over the corners of a cell.
        self.steps +=
            if is_uniform || kind.kind == NoiseKind::Cell { STEPS_PER_CORNER } else { STEPS_PER_CORNER << dimensions };
        match dimensions {
            1 => noise::<1, 2>(registers, kind, instruction, range),
            2 => noise::<2, 4>(registers, kind, instruction, range),
            3 => noise::<3, 6>(registers, kind, instruction, range),
            _ => noise::<4, 8>(registers, kind, instruction, range),
        }
        registers.write(instruction.outputs[0]).varying = !is_uniform;
    }

    /// Each point has its own sequence, which starts from its position and moves on only while the point runs: so no
    /// number depends on the thread, or on the other points of the grid.
    pub(super) fn random(&mut self, uniform: bool, instruction: &Instruction) {
        if uniform {
            for &output in &instruction.outputs {
                self.seed = self.seed.wrapping_add(GOLDEN);
                self.registers.write(output).set(unit(scramble(self.seed)));
            }
            return;
        }
        let sequences = &mut self.scratch.sequences;
        if sequences.is_empty() {
            let (position, seed) = (self.job.grid.global(TripleGlobal::P), self.job.seed);
            let start = |point| position.iter().map(|channel| channel.get(point)).fold(seed, hash);
            sequences.extend((0..self.job.grid.layout().shaded_points()).map(start));
        }
        for &output in &instruction.outputs {
            self.masks.top().points().for_each(|point| sequences[point] = sequences[point].wrapping_add(GOLDEN));
            let values = self.registers.write(output).overwrite(self.job.grid.points());
            values.iter_mut().zip(&*sequences).for_each(|(value, &state)| *value = unit(scramble(state)));
        }
        self.extend_to_extra_points(instruction);
    }
}
