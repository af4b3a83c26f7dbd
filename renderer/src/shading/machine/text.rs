//! The operations on strings.

use regex_lite::RegexBuilder;

use super::format::{Argument, format};
use super::{Halt, Machine, Outcome};
use crate::shading::program::{Instruction, Op, unknown_name};
use crate::shading::{ShaderKind, Type, limits};

/// What long strings count for against the limit on steps.
const BYTES_PER_STEP: u64 = 32;

impl Machine<'_> {
    pub(super) fn text_operation(&mut self, instruction: &Instruction) -> Outcome {
        if self.registers.all_uniform(&instruction.inputs) {
            let value = self.text_at(instruction, 0)?;
            self.registers.set_all(&instruction.outputs, [value]);
            return Ok(());
        }
        self.registers.zero_all(&instruction.outputs);
        for point in 0..self.job.grid.layout().shaded_points() {
            if self.masks.top().contains(point) {
                self.steps += 10;
                let value = self.text_at(instruction, point)?;
                instruction.outputs.iter().for_each(|&output| *self.registers.slot(output, point) = value);
            }
        }
        self.extend_to_extra_points(instruction);
        Ok(())
    }

    fn text_at(&mut self, instruction: &Instruction, point: usize) -> Result<f32, Halt> {
        let strings = &mut self.context.strings;
        let mut inputs = instruction.inputs.iter().map(|&reg| self.registers.read(reg).get(point));
        let first = strings.text(inputs.next().unwrap_or_default());
        let result = match &instruction.op {
            Op::Print(_) if self.context.printed >= limits::PRINTED => return Ok(0.0),
            Op::Format(types) | Op::Print(types) => {
                let argument = |ty: &Type| match ty {
                    Type::String => Argument::Text(strings.text(inputs.next().unwrap_or_default())),
                    _ => Argument::Numbers(inputs.by_ref().take(ty.width()).collect()),
                };
                format(&first, types.iter().map(argument))
            }
            Op::Concat => inputs.fold(first.to_string(), |text, part| {
                if text.len() > limits::STRING_BYTES { text } else { text + &strings.text(part) }
            }),
            Op::OneOf => {
                let [warning, known] = [(); 2].map(|()| strings.text(inputs.next().unwrap_or_default()));
                unknown_name(&first, &warning, &known)
                    .into_iter()
                    .for_each(|message| self.warn(instruction, || message));
                first.to_string()
            }
            Op::Match => {
                let subject = strings.text(inputs.next().unwrap_or_default());
                self.steps += (first.len() * subject.len()) as u64 / BYTES_PER_STEP;
                return Ok(f32::from(self.matches(instruction, &first, &subject)));
            }
            _ => {
                let kind = match &*first {
                    "" => Some(self.job.instance.shader.kind()),
                    "lightsource" => Some(ShaderKind::Light),
                    "atmosphere" => Some(ShaderKind::Volume),
                    kind => ShaderKind::from_name(kind),
                };
                kind.and_then(|kind| self.shader_of_kind(kind)).map_or("", |instance| instance.shader.name()).to_owned()
            }
        };
        self.steps += (first.len() + result.len()) as u64 / BYTES_PER_STEP;
        if !matches!(instruction.op, Op::Print(_)) {
            return self.number(&result);
        }
        self.context.print(result);
        Ok(0.0)
    }

    fn matches(&mut self, instruction: &Instruction, pattern: &str, subject: &str) -> bool {
        let patterns = &mut self.context.patterns;
        if !patterns.contains_key(pattern) {
            if patterns.len() >= 64 {
                patterns.clear();
            }
            patterns.insert(pattern.into(), RegexBuilder::new(pattern).size_limit(1 << 18).build().ok());
        }
        if let Some(regex) = &patterns[pattern] {
            return regex.is_match(subject);
        }
        self.warn(instruction, || format!("\"{pattern}\" is not a regular expression"));
        false
    }
}
