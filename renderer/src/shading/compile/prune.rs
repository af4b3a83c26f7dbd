//! Two walks backward from results to inputs: what is needed at all, and what a derivative needs.

use crate::shading::program::{Instruction, Op, Reg};

/// A walk follows a value back through one more turn of a loop, and a loop may hand one on through every variable.
/// After so many, all registers are marked, which is always safe.
const MAX_WALKS: usize = 32;

struct Marks {
    marked: Vec<bool>,
    changed: bool,
    walks: usize,
}

impl Marks {
    fn new(registers: usize, roots: impl Iterator<Item = Reg>) -> Self {
        let mut marks = Self { marked: vec![false; registers], changed: true, walks: 0 };
        roots.for_each(|root| marks.mark(&[root]));
        marks
    }

    fn mark(&mut self, regs: &[Reg]) {
        for reg in regs.iter().filter(|reg| !reg.is_constant()) {
            self.changed |= !std::mem::replace(&mut self.marked[reg.index()], true);
        }
    }

    fn needs_walk(&mut self) -> bool {
        self.walks += 1;
        if self.walks == MAX_WALKS {
            self.marked.fill(true);
        }
        std::mem::take(&mut self.changed)
    }

    fn any(&self, regs: &[Reg]) -> bool {
        regs.iter().any(|reg| self.marked[reg.index()])
    }
}

/// Removes the instructions that no root depends on and that have no effect.
pub fn remove_unused(code: &mut Vec<Instruction>, registers: usize, roots: impl Iterator<Item = Reg>) {
    let mut marks = Marks::new(registers, roots);
    // Until the end, `wide` means needed.
    while marks.needs_walk() {
        mark_needed(code, &mut marks, &mut vec![true]);
    }
    sweep(code);
}

/// `masks` says, for each mask depth, whether the construct that made it is needed.
fn mark_needed(code: &mut [Instruction], marks: &mut Marks, masks: &mut Vec<bool>) -> bool {
    let mut any = false;
    for instruction in code.iter_mut().rev() {
        let mut needed = match instruction.op {
            Op::Print(_) | Op::Emit => true,
            Op::Exit(depth) => masks[depth],
            Op::While => masks[masks.len() - 1],
            _ => marks.any(&instruction.outputs),
        };
        let depth = masks.len();
        for (at, body) in instruction.bodies.iter_mut().enumerate() {
            let pushed = match (&instruction.op, at) {
                (Op::Parameter(_), _) => 0,
                (Op::Illuminance, _) | (Op::Loop, 1) => 2,
                _ => 1,
            };
            masks.resize(depth + pushed, instruction.wide);
            needed |= mark_needed(body, marks, masks);
            masks.truncate(depth);
        }
        if needed {
            marks.changed |= !std::mem::replace(&mut instruction.wide, true);
            marks.mark(&instruction.inputs);
            any = true;
        }
    }
    any
}

fn sweep(code: &mut Vec<Instruction>) {
    code.retain_mut(|instruction| {
        instruction.bodies.iter_mut().for_each(sweep);
        std::mem::take(&mut instruction.wide)
    });
}

/// Sets `wide` on the instructions whose results reach a derivative, or one of `differenced`.
pub fn mark_wide(code: &mut [Instruction], registers: usize, differenced: &[Reg]) {
    fn widen(code: &mut [Instruction], marks: &mut Marks) {
        for instruction in code.iter_mut().rev() {
            instruction.bodies.iter_mut().for_each(|body| widen(body, marks));
            instruction.wide = marks.any(&instruction.outputs);
            match instruction.op {
                Op::Derivative(_) | Op::CalculateNormal | Op::Ambient => marks.mark(&instruction.inputs),
                // Lights may take derivatives of the position.
                Op::Illuminance => marks.mark(&instruction.inputs[1..4]),
                // Rays leave only from points that are on.
                Op::Trace(_) => {}
                _ if instruction.wide => marks.mark(&instruction.inputs),
                _ => {}
            }
        }
    }
    let mut marks = Marks::new(registers, differenced.iter().copied());
    while marks.needs_walk() {
        widen(code, &mut marks);
    }
}
