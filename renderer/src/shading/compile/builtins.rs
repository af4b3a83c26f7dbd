//! The built-in functions that the prelude cannot express: those with any number or type of arguments, and the
//! machine's own operations.

use super::operators::common_type;
use super::{Compiler, Operand, PRELUDE_FILE};
use crate::shading::program::{Derivative, MapKind, Math, Noise, NoiseKind, Op, Reg, Source, unknown_name};
use crate::shading::syntax::Result;
use crate::shading::syntax::ast::Expr;
use crate::shading::{ShaderKind, Type};

/// A function that applies to each component, by its name and its number of arguments.
fn componentwise(name: &str, arguments: usize) -> Option<Math> {
    Some(match (name, arguments) {
        ("abs", 1) => Math::Abs,
        ("sign", 1) => Math::Sign,
        ("floor", 1) => Math::Floor,
        ("ceil", 1) => Math::Ceil,
        ("round", 1) => Math::Round,
        ("sqrt", 1) => Math::Sqrt,
        ("inversesqrt", 1) => Math::InverseSqrt,
        ("sin", 1) => Math::Sin,
        ("cos", 1) => Math::Cos,
        ("tan", 1) => Math::Tan,
        ("asin", 1) => Math::Asin,
        ("acos", 1) => Math::Acos,
        ("atan", 1) => Math::Atan,
        ("exp", 1) => Math::Exp,
        ("log", 1) => Math::Log,
        ("atan", 2) => Math::Atan2,
        ("mod", 2) => Math::Mod,
        ("pow", 2) => Math::Pow,
        ("step", 2) => Math::Step,
        ("min", 1..) => Math::Min,
        ("max", 1..) => Math::Max,
        ("clamp", 3) => Math::Clamp,
        ("mix", 3) => Math::Mix,
        ("smoothstep", 3) => Math::Smoothstep,
        _ => return None,
    })
}

/// An operation that the prelude calls on the floats of its arguments, and the type of its result.
fn intrinsic(name: &str) -> Option<(Op, Type)> {
    Some(match name {
        "__normalize" => (Op::Math(Math::Normalize), Type::Vector),
        "__transform" => (Op::Math(Math::TransformPoint), Type::Point),
        "__vtransform" => (Op::Math(Math::TransformVector), Type::Vector),
        "__determinant" => (Op::Math(Math::Determinant), Type::Float),
        "__inverse" => (Op::Math(Math::MatrixInverse), Type::Matrix),
        "__space" => (Op::Space, Type::Matrix),
        "__calculatenormal" => (Op::CalculateNormal, Type::Normal),
        "__ambient" => (Op::Ambient, Type::Color),
        "__match" => (Op::Match, Type::Float),
        "__shadername" => (Op::ShaderName, Type::String),
        _ => return None,
    })
}

fn query_source(name: &str) -> Option<Source> {
    Some(match name {
        "surface" => Source::Shader(ShaderKind::Surface),
        "displacement" => Source::Shader(ShaderKind::Displacement),
        "lightsource" => Source::Shader(ShaderKind::Light),
        "atmosphere" => Source::Shader(ShaderKind::Volume),
        "incident" | "opposite" => Source::Medium,
        "attribute" => Source::Attribute,
        "option" => Source::Option,
        "rendererinfo" => Source::Renderer,
        "rayinfo" => Source::Ray,
        "textureinfo" => Source::Texture,
        _ => return None,
    })
}

/// The type of a function that returns what its context wants.
fn wanted(hint: Option<Type>) -> Type {
    hint.filter(|ty| ty.width() == 3).unwrap_or(Type::Float)
}

impl<'a> Compiler<'a> {
    /// `None` if there is no such function.
    pub fn native(&mut self, name: &str, arguments: &'a [Expr], hint: Option<Type>) -> Result<Option<Operand>> {
        if let Some(math) = componentwise(name, arguments.len()) {
            return self.apply(math, arguments, hint).map(Some);
        }
        if let Some(source) = query_source(name) {
            return self.query(name, source, arguments).map(Some);
        }
        let in_prelude = arguments.first().is_some_and(|first| first.span.file == PRELUDE_FILE);
        if let Some((op, ty)) = intrinsic(name).filter(|_| in_prelude) {
            let inputs = self.flatten(arguments)?;
            return Ok(Some(Operand::new(ty, self.out.emit(op, &inputs, ty.width()))));
        }
        let result = match (name, arguments) {
            ("Du", [value]) => self.derivative(Derivative::Parametric(0), value),
            ("Dv", [value]) => self.derivative(Derivative::Parametric(1), value),
            ("__step_u", [value]) => self.derivative(Derivative::Step(0), value),
            ("__step_v", [value]) => self.derivative(Derivative::Step(1), value),
            ("noise", _) => self.noise(NoiseKind::Gradient, arguments, hint),
            ("pnoise", _) => self.noise(NoiseKind::Periodic, arguments, hint),
            ("cellnoise", _) => self.noise(NoiseKind::Cell, arguments, hint),
            ("random", []) => {
                let (ty, uniform) = (wanted(hint), self.wants_uniform);
                Ok(Operand::new(ty, self.out.emit(Op::Random { uniform }, &[], ty.width())))
            }
            ("spline", [_, _, ..]) => self.spline(arguments, hint),
            ("comp", [value, indices @ ..]) if matches!(indices.len(), 1 | 2) => self.component(value, indices),
            ("setcomp", [target, indices @ .., value]) if matches!(indices.len(), 1 | 2) => {
                let indices = indices.iter().map(|index| self.float(index)).collect::<Result<Vec<_>>>()?;
                self.set_component(target, &indices, value)
            }
            ("setxcomp" | "setycomp" | "setzcomp", [target, value]) => {
                let index = self.out.constant(f32::from(name.as_bytes()[3] - b'x'));
                self.set_component(target, &[index], value)
            }
            ("arraylength", [array]) => {
                let len = self.value(array, None)?.array_len.map_or(-1.0, |len| len as f32);
                Ok(Operand::float(self.out.constant(len)))
            }
            ("format" | "printf", [pattern, values @ ..]) => self.format(name == "printf", pattern, values),
            ("concat", _) => {
                let parts = arguments.iter().map(|part| self.typed(part, Type::String).map(|part| part.regs[0]));
                let parts = parts.collect::<Result<Vec<_>>>()?;
                Ok(Operand::new(Type::String, self.out.emit(Op::Concat, &parts, 1)))
            }
            ("__one_of", [_, _, _]) => {
                let inputs = self.flatten(arguments)?;
                Ok(Operand::new(Type::String, [self.check_name([inputs[0], inputs[1], inputs[2]])]))
            }
            ("filterstep", [_, _, ..]) => self.filterstep(arguments),
            ("texture", [_, ..]) => self.lookup(MapKind::Texture, arguments, wanted(hint)),
            ("environment", [_, ..]) => self.lookup(MapKind::Environment, arguments, wanted(hint)),
            ("shadow", [_, ..]) => self.lookup(MapKind::Shadow, arguments, wanted(hint)),
            ("bump", [map, normal, _, _, rest @ ..]) => self.bump(map, normal, rest),
            ("trace" | "transmission" | "visibility" | "occlusion" | "indirectdiffuse", [from, toward, rest @ ..]) => {
                self.ray_function(name, [from, toward], rest, hint)
            }
            ("bake" | "bake3d" | "texture3d", _) => {
                self.warn(format!("{name}() is not supported: it does nothing and returns 0"));
                Ok(Operand::float(self.out.constant(0.0)))
            }
            _ if (0..4).any(|count| componentwise(name, count).is_some()) || IRREGULAR.contains(&name) => {
                self.out.error(format!("`{name}` does not take {} argument(s)", arguments.len()))
            }
            _ => return Ok(None),
        };
        result.map(Some)
    }

    /// Gives a name back, with a warning unless it is among the `known` ones: now if it is constant, or else when the
    /// shader runs.
    pub fn one_of(&mut self, name: Reg, warning: &str, known: &str) -> Result<Reg> {
        let inputs = [name, self.string(warning)?.regs[0], self.string(known)?.regs[0]];
        Ok(self.check_name(inputs))
    }

    fn check_name(&mut self, inputs: [Reg; 3]) -> Reg {
        let [Some(name), Some(warning), Some(known)] =
            inputs.map(|reg| Some(self.strings.text(self.out.constant_value(reg)?)))
        else {
            return self.out.emit(Op::OneOf, &inputs, 1)[0];
        };
        unknown_name(&name, &warning, &known).into_iter().for_each(|message| self.warn(message));
        inputs[0]
    }

    fn flatten(&mut self, arguments: &'a [Expr]) -> Result<Vec<Reg>> {
        let values = arguments.iter().map(|argument| self.value(argument, None).map(|value| value.regs));
        Ok(values.collect::<Result<Vec<_>>>()?.concat())
    }

    fn apply(&mut self, math: Math, arguments: &'a [Expr], hint: Option<Type>) -> Result<Operand> {
        let mut operands: Vec<Operand> = Vec::new();
        for (at, argument) in arguments.iter().enumerate() {
            // Only these take triples in the specification; the others pass no hint, and so choose float functions.
            let passes_hint = matches!(math, Math::Min | Math::Max | Math::Clamp) || (math == Math::Mix && at < 2);
            let hint = hint.or(operands.first().map(|first| first.ty)).filter(|_| passes_hint);
            operands.push(self.numeric(argument, hint)?);
        }
        let ty = operands.iter().fold(Type::Float, |ty, operand| common_type(ty, operand.ty));
        if ty == Type::Matrix {
            return self.out.error("this function does not take a matrix");
        }
        if matches!(math, Math::Min | Math::Max) {
            let first = operands.remove(0);
            return Ok(operands.into_iter().fold(first, |all, next| self.out.componentwise(math, &[all, next], ty)));
        }
        Ok(self.out.componentwise(math, &operands, ty))
    }

    fn derivative(&mut self, derivative: Derivative, value: &'a Expr) -> Result<Operand> {
        let value = self.numeric(value, None)?;
        let ty = if value.ty.is_spatial() { Type::Vector } else { value.ty };
        Ok(Operand::new(ty, self.differentiate(derivative, &value.regs)))
    }

    pub fn differentiate(&mut self, derivative: Derivative, regs: &[Reg]) -> Vec<Reg> {
        regs.iter().map(|&reg| self.out.emit(Op::Derivative(derivative), &[reg], 1)[0]).collect()
    }

    fn noise(&mut self, kind: NoiseKind, arguments: &'a [Expr], hint: Option<Type>) -> Result<Operand> {
        let mut values = arguments.iter().map(|argument| self.numeric(argument, None)).collect::<Result<Vec<_>>>()?;
        let count = if kind == NoiseKind::Periodic { values.len() / 2 } else { values.len() };
        let widths: Vec<usize> = values[..count].iter().map(|value| value.regs.len()).collect();
        if !matches!(widths[..], [1] | [1, 1] | [3] | [3, 1]) || (count != values.len() && 2 * count != values.len()) {
            let periods = if kind == NoiseKind::Periodic { ", then as many periods" } else { "" };
            return self.out.error(format!("noise takes one or two floats, a point, or a point and a float{periods}"));
        }
        for at in count..values.len() {
            values[at] = self.convert(values[at].clone(), values[at - count].ty)?;
        }
        let inputs: Vec<Reg> = values.into_iter().flat_map(|value| value.regs).collect();
        let ty = wanted(hint);
        let component = |component| self.out.emit(Op::Noise(Noise { kind, component }), &inputs, 1)[0];
        Ok(Operand::new(ty, (0..ty.width() as u32).map(component).collect::<Vec<_>>()))
    }

    fn spline(&mut self, arguments: &'a [Expr], hint: Option<Type>) -> Result<Operand> {
        let first = self.value(&arguments[0], Some(Type::Float))?;
        let (mut inputs, knots) = match first.ty {
            Type::String => {
                (vec![self.convert(first, Type::String)?.regs[0], self.float(&arguments[1])?], &arguments[2..])
            }
            _ => (vec![self.string("")?.regs[0], self.convert(first, Type::Float)?.regs[0]], &arguments[1..]),
        };
        let knots = knots.iter().map(|knot| self.value(knot, hint)).collect::<Result<Vec<_>>>()?;
        let ty = knots.iter().fold(Type::Float, |ty, knot| common_type(ty, knot.ty));
        let count: usize = knots.iter().map(|knot| knot.array_len.unwrap_or(1)).sum();
        if matches!(ty, Type::String | Type::Matrix) || count < 4 {
            return self.out.error("spline takes four or more floats, colours or points, or an array of them");
        }
        for knot in knots {
            inputs.extend(self.convert_elements(knot, ty)?.regs);
        }
        Ok(Operand::new(ty, self.out.emit(Op::Spline, &inputs, ty.width())))
    }

    fn component(&mut self, value: &'a Expr, indices: &'a [Expr]) -> Result<Operand> {
        let mut value = self.typed(value, if indices.len() == 1 { Type::Color } else { Type::Matrix })?;
        for index in indices {
            let index = self.float(index)?;
            value = self.element(&value, index)?;
        }
        Ok(value)
    }

    fn set_component(&mut self, target: &'a Expr, indices: &[Reg], value: &'a Expr) -> Result<Operand> {
        let whole = self.place(target)?;
        let place = indices.iter().try_fold(whole, |place, &index| self.place_element(place, index))?;
        let value = self.typed(value, Type::Float)?;
        self.write(&place, value).map(|_| Operand::void())
    }

    fn format(&mut self, prints: bool, pattern: &'a Expr, values: &'a [Expr]) -> Result<Operand> {
        let (mut inputs, mut types) = (self.typed(pattern, Type::String)?.regs, Vec::new());
        for value in values {
            let value = self.value(value, None)?;
            types.extend(std::iter::repeat_n(value.ty, value.array_len.unwrap_or(1)));
            inputs.extend(value.regs);
        }
        let (op, outputs) = if prints { (Op::Print(types), 0) } else { (Op::Format(types), 1) };
        Ok(Operand::new(Type::String, self.out.emit(op, &inputs, outputs)))
    }

    /// Message passing and its kin: sets a variable if the name is found with its type, and says whether it was.
    fn query(&mut self, function: &str, source: Source, arguments: &'a [Expr]) -> Result<Operand> {
        let count = if source == Source::Texture { 2 } else { 1 };
        let Some((target, names)) = arguments.split_last().filter(|(_, names)| names.len() == count) else {
            return self.out.error(format!("`{function}` takes {count} string(s) and a variable"));
        };
        let mut inputs = Vec::new();
        for name in names {
            inputs.push(if source == Source::Texture {
                self.map_name(name)?.0
            } else {
                self.typed(name, Type::String)?.regs[0]
            });
        }
        self.fetch(source, &inputs, target)
    }

    /// Sets a variable from the current light's parameter, if it has one of that name.
    pub fn receive(&mut self, name: &str, target: &'a Expr) -> Result<()> {
        let name = self.string(name)?;
        self.fetch(Source::Shader(ShaderKind::Light), &name.regs, target).map(drop)
    }

    fn fetch(&mut self, source: Source, names: &[Reg], target: &'a Expr) -> Result<Operand> {
        let place = self.place(target)?;
        let outputs = self.out.emit(Op::Query(source, place.value.ty), names, 1 + place.value.regs.len());
        let value = Operand { regs: outputs[1..].to_vec(), ..place.value.clone() };
        self.branch(outputs[0], |this| this.write(&place, value).map(drop), |_| Ok(()))?;
        Ok(Operand::float(outputs[0]))
    }
}

/// The functions that `native` matches by their number of arguments.
const IRREGULAR: [&str; 21] = [
    "Du",
    "Dv",
    "random",
    "spline",
    "comp",
    "setcomp",
    "setxcomp",
    "setycomp",
    "setzcomp",
    "arraylength",
    "format",
    "printf",
    "filterstep",
    "texture",
    "environment",
    "shadow",
    "bump",
    "trace",
    "transmission",
    "occlusion",
    "indirectdiffuse",
];
