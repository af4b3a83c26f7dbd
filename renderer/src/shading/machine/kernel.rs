//! The registers, and the loops that apply a function at every point.

use std::ops::Range;

use crate::shading::Channel;
use crate::shading::channel::{Block, LANES};
use crate::shading::program::{Instruction, Reg};
use crate::vector::vectorised;

/// A channel's blocks, where a uniform one repeats its first.
#[derive(Clone, Copy, Default)]
pub struct Reader<'a> {
    blocks: &'a [Block],
    index_mask: usize,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    pub fn new(channel: &'a Channel) -> Self {
        Self { blocks: &channel.blocks, index_mask: usize::from(channel.varying).wrapping_neg() }
    }

    #[inline(always)]
    pub fn block(&self, index: usize) -> &'a Block {
        &self.blocks[index & self.index_mask]
    }
}

/// The registers of one running program.
pub struct Registers<'a> {
    pub file: Vec<Channel>,
    pub constants: &'a [Channel],
    /// The length of a channel, a hit's extra points included.
    pub points: usize,
}

impl Registers<'_> {
    #[inline(always)]
    pub fn read(&self, reg: Reg) -> &Channel {
        if reg.is_constant() { &self.constants[reg.index()] } else { &self.file[reg.index()] }
    }

    #[inline(always)]
    pub fn write(&mut self, reg: Reg) -> &mut Channel {
        &mut self.file[reg.index()]
    }

    #[inline(always)]
    pub fn all_uniform(&self, regs: &[Reg]) -> bool {
        regs.iter().all(|&reg| !self.read(reg).varying)
    }

    /// Gives each register one value.
    #[inline(always)]
    pub fn set_all(&mut self, regs: &[Reg], values: impl IntoIterator<Item = f32>) {
        regs.iter().zip(values).for_each(|(&reg, value)| self.write(reg).set(value));
    }

    /// Makes each register varying, and zero.
    pub fn zero_all(&mut self, regs: &[Reg]) {
        let points = self.points;
        regs.iter().for_each(|&reg| self.write(reg).overwrite(points).fill(0.0));
    }

    /// One point of a varying register.
    #[inline]
    pub fn slot(&mut self, reg: Reg, point: usize) -> &mut f32 {
        &mut self.write(reg).blocks[point / LANES].0[point % LANES]
    }

    /// Takes a register's memory out, to be filled while others are read, and then handed to `put`.
    #[inline(always)]
    pub fn take(&mut self, reg: Reg) -> Vec<Block> {
        let blocks = self.points.div_ceil(LANES);
        let channel = self.write(reg);
        channel.reserve(blocks);
        std::mem::take(&mut channel.blocks)
    }

    #[inline(always)]
    pub fn put(&mut self, reg: Reg, blocks: Vec<Block>) {
        *self.write(reg) = Channel { blocks, varying: true };
    }

    /// Applies `kernel` to a range of blocks.
    #[inline(always)]
    pub fn map_blocks<const I: usize, const O: usize>(
        &mut self,
        instruction: &Instruction,
        range: Range<usize>,
        kernel: impl Fn([&Block; I]) -> [Block; O],
    ) {
        vectorised(
            #[inline(always)]
            || {
                let (inputs, outputs) = (&instruction.inputs[..I], &instruction.outputs[..O]);
                let mut results: [Vec<Block>; O] = array(
                    #[inline(always)]
                    |at| self.take(outputs[at]),
                );
                let readers: [Reader; I] = array(
                    #[inline(always)]
                    |at| Reader::new(self.read(inputs[at])),
                );
                for block in range {
                    let mut arguments = [readers[0].block(block); I];
                    for at in 1..I {
                        arguments[at] = readers[at].block(block);
                    }
                    let values = kernel(arguments);
                    for at in 0..O {
                        results[at][block] = values[at];
                    }
                }
                for at in 0..O {
                    self.put(outputs[at], std::mem::take(&mut results[at]));
                }
            },
        );
    }

    /// Applies a function without branches or calls, in vector lanes; once, if no input varies.
    #[inline(always)]
    pub fn map<const I: usize, const O: usize>(
        &mut self,
        instruction: &Instruction,
        range: Range<usize>,
        function: impl Fn([f32; I]) -> [f32; O],
    ) {
        let inputs = &instruction.inputs[..I];
        if self.all_uniform(inputs) {
            let values = function(array(
                #[inline(always)]
                |at| self.read(inputs[at]).blocks[0].0[0],
            ));
            return self.set_all(&instruction.outputs[..O], values);
        }
        self.map_blocks(
            instruction,
            range,
            #[inline(always)]
            |inputs: [&Block; I]| {
                let mut outputs = [Block::splat(0.0); O];
                for lane in 0..LANES {
                    let values = function(array(
                        #[inline(always)]
                        |at| inputs[at].0[lane],
                    ));
                    for at in 0..O {
                        outputs[at].0[lane] = values[at];
                    }
                }
                outputs
            },
        );
    }
}

/// `std::array::from_fn`, but sure to be inlined into a kernel.
#[inline(always)]
fn array<T: Default, const N: usize>(mut element: impl FnMut(usize) -> T) -> [T; N] {
    let mut elements: [T; N] = std::array::from_fn(|_| T::default());
    for (at, slot) in elements.iter_mut().enumerate() {
        *slot = element(at);
    }
    elements
}
