//! Values that a shader asks for by name: spaces, other shaders' parameters, attributes and options.

use glam::Mat4;

use super::kernel::Registers;
use super::{Frame, Halt, Job, Machine, Outcome, invert};
use crate::shading::program::{Instruction, Program, Reg, Source};
use crate::shading::{Channel, RayKind, ShaderInstance, ShaderKind, Type, Value};

/// The registers that hold a shader's parameter, if it has one of this name, size and kind of type.
fn parameter<'a>(instance: &ShaderInstance, program: &'a Program, name: f32, ty: Type) -> Option<&'a [Reg]> {
    let parameters = &instance.shader.compiled.parameters;
    let index = parameters.iter().position(|parameter| parameter.number == name && fits(parameter.ty.base, ty))?;
    Some(&program.results.parameters[index])
}

fn fits(a: Type, b: Type) -> bool {
    a == b || (a.is_spatial() && b.is_spatial())
}

/// Copies a value if it is of the right size, and says whether it was.
fn receive<'a>(registers: &mut Registers, outputs: &[Reg], value: impl ExactSizeIterator<Item = &'a Channel>) -> bool {
    let (found, points) = (value.len() == outputs.len(), registers.points);
    outputs
        .iter()
        .zip(value)
        .filter(|_| found)
        .for_each(|(&output, channel)| registers.write(output).copy_from(channel, points));
    found
}

impl<'a> Machine<'a> {
    /// From a named space to current space.
    pub(super) fn to_current(&self, name: &str) -> Option<Mat4> {
        match name {
            "current" | "camera" | "eye" | "" => Some(Mat4::IDENTITY),
            "shader" => Some(self.job.instance.to_current),
            _ => self.job.host.space(name),
        }
    }

    pub(super) fn world_from_current(&self) -> Mat4 {
        self.to_current("world").map_or(Mat4::IDENTITY, invert)
    }

    pub(super) fn space(&mut self, instruction: &Instruction) {
        let [from, to] = [0, 1].map(|at| {
            let name = self.text(instruction.inputs[at]);
            self.to_current(&name).unwrap_or_else(|| {
                self.warn(instruction, || format!("there is no coordinate system \"{name}\""));
                Mat4::IDENTITY
            })
        });
        // In double precision, as the inverse of a projection's inverse needs it.
        let matrix = match to {
            _ if to == Mat4::IDENTITY => from,
            _ if to.as_dmat4().determinant() == 0.0 => from,
            _ => (to.as_dmat4().inverse() * from.as_dmat4()).as_mat4(),
        };
        self.registers.set_all(&instruction.outputs, matrix.to_cols_array());
    }

    pub(super) fn query(&mut self, source: Source, ty: Type, instruction: &Instruction) -> Outcome {
        let (name, outputs) = (instruction.inputs[instruction.inputs.len() - 1], &instruction.outputs[1..]);
        let found = if let Source::Shader(kind) = source {
            self.message(kind, self.first(name), ty, outputs)?
        } else {
            let (name, host) = (self.text(name), self.job.host);
            let value = match source {
                Source::Attribute => host.attribute(&name),
                Source::Option => host.option(&name),
                Source::Renderer => renderer_info(&name),
                Source::Ray => self.ray_info(&name),
                Source::Texture => self.texture_info(instruction.inputs[0], &name),
                Source::Medium | Source::Shader(_) => None,
            };
            match value {
                Some(Value::Floats(values)) if ty != Type::String && values.len() == outputs.len() => {
                    self.registers.set_all(outputs, values);
                    true
                }
                Some(Value::Strings(texts)) if ty == Type::String && texts.len() == outputs.len() => {
                    outputs.iter().zip(texts).try_for_each(|(&output, text)| self.set_text(output, &text))?;
                    true
                }
                _ => source == Source::Ray && self.ray_geometry(&name, instruction),
            }
        };
        self.registers.write(instruction.outputs[0]).set(f32::from(found));
        if found {
            self.extend_to_extra_points(instruction);
        }
        Ok(())
    }

    pub(super) fn shader_of_kind(&self, kind: ShaderKind) -> Option<&'a ShaderInstance> {
        match kind {
            _ if kind == self.job.instance.shader.kind() => Some(self.job.instance),
            ShaderKind::Surface => Some(self.job.shaders?.surface),
            ShaderKind::Displacement => self.job.shaders?.displacement,
            ShaderKind::Volume => self.job.shaders?.atmosphere,
            ShaderKind::Light => Some(&self.lights()[self.light?].shader),
            ShaderKind::Imager => None,
        }
    }

    /// Reads another shader's parameter: from its registers if it is running, from the grid if it has left it there,
    /// and otherwise as it would be at the shader's start.
    fn message(&mut self, kind: ShaderKind, name: f32, ty: Type, outputs: &[Reg]) -> Result<bool, Halt> {
        let Some(instance) = self.shader_of_kind(kind) else { return Ok(false) };
        let compiled = &instance.shader.compiled;
        let Some(default) = parameter(instance, &compiled.defaults, name, ty) else { return Ok(false) };
        let running = match (&self.client, self.light) {
            (Some(client), _) if client.job.instance.shader.kind() == kind => {
                Some((client.job.program, &client.registers.file))
            }
            (_, Some(light)) if kind == ShaderKind::Light => {
                Some((&compiled.main, &self.scratch.lighting.frame(light).file))
            }
            _ => None,
        };
        if let Some((program, file)) = running {
            let regs = parameter(instance, program, name, ty).unwrap_or_default();
            return Ok(receive(&mut self.registers, outputs, regs.iter().map(|reg| &file[reg.index()])));
        }
        if let Some(variable) = self.job.grid.variable((&self.context.strings.text(name), Some(kind))) {
            return Ok(receive(&mut self.registers, outputs, variable.channels.iter()));
        }
        let mut frame = Frame { steps: 0, work: 0, ..self.context.frames.pop().unwrap_or_default() };
        // Without the other shaders, defaults that ask after one another cannot go round in a circle.
        let job = Job { instance, program: &compiled.defaults, shaders: None, ..self.job };
        let found = !std::ptr::eq(job.program, self.job.program)
            && frame.run(self.context, job).is_ok()
            && receive(&mut self.registers, outputs, default.iter().map(|reg| &frame.file[reg.index()]));
        self.steps += frame.steps;
        self.context.frames.push(frame);
        Ok(found)
    }

    fn ray_info(&self, name: &str) -> Option<Value> {
        let ray = self.job.host.ray_info();
        Some(match name {
            "depth" => Value::from(ray.depth as f32),
            "diffusedepth" => Value::from(ray.diffuse_depth as f32),
            "speculardepth" => Value::from(ray.depth.saturating_sub(ray.diffuse_depth) as f32),
            "shadowdepth" => Value::from(f32::from(ray.kind == RayKind::Transmission)),
            "label" => Value::from(ray.label),
            "type" => Value::from(match ray.kind {
                RayKind::Camera => "camera",
                RayKind::Specular => "specular",
                RayKind::Diffuse => "diffuse",
                RayKind::Transmission => "transmission",
            }),
            _ => return None,
        })
    }

    /// The answers of `rayinfo()` that differ between points.
    fn ray_geometry(&mut self, name: &str, instruction: &Instruction) -> bool {
        use crate::shading::TripleGlobal::{I, P};
        let (grid, outputs) = (self.job.grid, &instruction.outputs[1..]);
        let value: fn(glam::Vec3, glam::Vec3) -> glam::Vec3 = match (name, outputs.len()) {
            ("origin", 3) => |position, ray| position - ray,
            ("direction", 3) => |_, ray| ray.normalize_or_zero(),
            ("length", 1) => |_, ray| glam::Vec3::splat(ray.length()),
            _ => return false,
        };
        for (component, &output) in outputs.iter().enumerate() {
            for (point, slot) in self.registers.write(output).overwrite(grid.points()).iter_mut().enumerate() {
                *slot = value(grid.triple(P, point), grid.triple(I, point))[component];
            }
        }
        true
    }
}

fn renderer_info(name: &str) -> Option<Value> {
    let version = env!("CARGO_PKG_VERSION");
    match name {
        "renderer" => Some("texod".into()),
        "versionstring" => Some(version.into()),
        "version" => Some(Value::Floats(
            version.split('.').map(|part| part.parse().unwrap_or(0.0)).chain([0.0]).take(4).collect(),
        )),
        _ => None,
    }
}
