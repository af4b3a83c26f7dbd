//! Variables: masked stores, arrays, and the values of parameters.

use super::kernel::Reader;
use super::mask::blend;
use super::{Machine, Outcome};
use crate::shading::channel::LANES;
use crate::shading::program::{Instruction, Reg, Store};
use crate::shading::{Layout, ShaderKind, Type};
use crate::vector::vectorised;

impl Machine<'_> {
    #[inline]
    pub(super) fn store(&mut self, store: Store, wide: bool, value: Reg, target: Reg) {
        let (new, old) = (self.registers.read(value).as_uniform(), self.registers.read(target).as_uniform());
        let replaces = self.masks.unchanged_since(store.depth);
        match new {
            Some(new) if replaces || store.uniform || old == Some(new) => self.registers.write(target).set(new),
            None if replaces && store.take => self.registers.file.swap(value.index(), target.index()),
            None if replaces => {
                let blocks =
                    if wide { self.registers.points } else { self.job.grid.layout().shaded_points() }.div_ceil(LANES);
                let mut copy = self.registers.take(target);
                copy[..blocks].copy_from_slice(&self.registers.read(value).blocks[..blocks]);
                self.registers.put(target, copy);
            }
            _ => self.store_masked(wide, value, target),
        }
    }

    fn store_masked(&mut self, wide: bool, value: Reg, target: Reg) {
        let (points, mask) = (self.registers.points, self.masks.top());
        self.registers.write(target).values_mut(points);
        let mut blocks = self.registers.take(target);
        let value = self.registers.read(value);
        vectorised(
            #[inline(always)]
            || {
                let value = Reader::new(value);
                for (at, (block, &bits)) in blocks.iter_mut().zip(&mask.words).enumerate() {
                    *block = blend(bits, value.block(at), block);
                }
            },
        );
        if wide && let Layout::Hits(hits) = self.job.grid.layout() {
            for point in mask.points().flat_map(|hit| [hits + hit, 2 * hits + hit]) {
                blocks[point / LANES].0[point % LANES] = value.get(point);
            }
        }
        self.registers.put(target, blocks);
    }

    /// Warns if a running point's index is outside an array of `len`. The nearest element is used.
    fn check_index(&mut self, instruction: &Instruction, len: usize) {
        let index = self.registers.read(instruction.inputs[0]);
        let checked = if index.varying { usize::MAX } else { 1 };
        if self.masks.top().points().take(checked).any(|point| !(0.0..len as f32).contains(&index.get(point))) {
            self.warn(instruction, || format!("an index is outside an array of {len}"));
        }
    }

    pub(super) fn index(&mut self, instruction: &Instruction) {
        let (index, elements, width) = (instruction.inputs[0], &instruction.inputs[1..], instruction.outputs.len());
        let len = elements.len() / width;
        self.check_index(instruction, len);
        let element = |index: f32| &elements[(index as usize).min(len - 1) * width..][..width];
        if let Some(index) = self.registers.read(index).as_uniform() {
            for (&value, &output) in element(index).iter().zip(&instruction.outputs) {
                self.store(Store { depth: usize::MAX, uniform: false, take: false }, instruction.wide, value, output);
            }
            return;
        }
        self.each_point(instruction, |registers, point, outputs| {
            let element = element(registers.read(index).get(point));
            outputs.iter_mut().zip(element).for_each(|(output, &reg)| *output = registers.read(reg).get(point));
        });
    }

    pub(super) fn store_index(&mut self, store: Store, instruction: &Instruction) {
        let (index, values) = (instruction.inputs[0], &instruction.inputs[1..]);
        let len = instruction.outputs.len() / values.len();
        self.check_index(instruction, len);
        let element = |index: f32| &instruction.outputs[(index as usize).min(len - 1) * values.len()..];
        if let Some(index) = self.registers.read(index).as_uniform() {
            return values
                .iter()
                .zip(element(index))
                .for_each(|(&value, &target)| self.store(store, instruction.wide, value, target));
        }
        let (points, shaded) = (self.registers.points, self.job.grid.layout().shaded_points());
        for first in self.masks.top().points() {
            for point in (first..if instruction.wide { points } else { shaded }).step_by(shaded) {
                for (&value, &target) in values.iter().zip(element(self.registers.read(index).get(point))) {
                    let value = self.registers.read(value).get(point);
                    self.registers.write(target).values_mut(points)[point] = value;
                }
            }
        }
    }

    /// A primitive variable overrides the scene's value, and that the shader's default.
    pub(super) fn parameter(&mut self, index: usize, instruction: &Instruction) -> Outcome {
        let (instance, outputs) = (self.job.instance, &instruction.outputs);
        let parameter = &instance.shader.compiled.parameters[index];
        let takes_variables = instance.shader.kind() != ShaderKind::Light;
        if let Some(variable) = self.job.grid.variable((&parameter.name, None)).filter(|_| takes_variables) {
            let points = self.registers.points;
            match (parameter.ty.base, variable.ty) {
                (Type::String, Type::String) if variable.strings.len() == outputs.len() => {
                    return variable
                        .strings
                        .iter()
                        .zip(outputs)
                        .try_for_each(|(text, &output)| self.set_text(output, text));
                }
                (ty, _) if ty != Type::String && variable.channels.len() == outputs.len() => {
                    outputs
                        .iter()
                        .zip(&variable.channels)
                        .for_each(|(&output, values)| self.registers.write(output).copy_from(values, points));
                    return Ok(());
                }
                _ => self.warn(instruction, || {
                    format!("the primitive variable \"{}\" is not of this type, and is ignored", parameter.name)
                }),
            }
        }
        match instance.value(index) {
            Some(values) => self.registers.set_all(outputs, values.iter().copied()),
            None => self.block(&instruction.bodies[0])?,
        }
        Ok(())
    }
}
