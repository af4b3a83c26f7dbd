//! The functions that trace rays, and `gather`. All become one operation, which samples a cone.

use std::f32::consts::FRAC_PI_2;

use super::lookups::NamedOption;
use super::{Compiler, Operand};
use crate::shading::program::{FAR, MapKind, Math, Op, Reg, Trace, lookup, rays};
use crate::shading::syntax::Result;
use crate::shading::syntax::ast::{Construct, Expr, Operator};
use crate::shading::{RayGoal, RayKind, ShaderKind, Type};

/// The samples of `occlusion()` and `indirectdiffuse()` where the shader gives no number.
const DIFFUSE_SAMPLES: f32 = 64.0;

/// A cone of rays being set up.
struct Cone {
    trace: Trace,
    inputs: Vec<Reg>,
}

impl<'a> Compiler<'a> {
    fn cone(&mut self, kind: RayKind, goal: RayGoal, origin: &[Reg], axis: &[Reg]) -> Cone {
        let diffuse = kind == RayKind::Diffuse;
        let mut settings = [0.0; rays::SHIFT];
        settings[rays::SAMPLES] = if diffuse { DIFFUSE_SAMPLES } else { 1.0 };
        settings[rays::CONE] = if diffuse { FRAC_PI_2 } else { 0.0 };
        (settings[rays::COSINE], settings[rays::ADAPTIVE]) = (f32::from(diffuse), 1.0);
        (settings[rays::ONLY], settings[rays::BIAS], settings[rays::MAX_DISTANCE]) = (-1.0, -1.0, FAR);
        let mut inputs = settings.map(|value| self.out.constant(value)).to_vec();
        inputs.extend(self.out.emit(Op::Random { uniform: false }, &[], 2));
        inputs.extend(self.with_differentials(origin));
        let axis = self.out.emit(Op::Math(Math::Normalize), axis, 3);
        if diffuse {
            // The spread of the samples dwarfs the turn of the normal.
            inputs.extend(axis.into_iter().chain([self.out.constant(0.0); 6]));
        } else {
            inputs.extend(self.with_differentials(&axis));
        }
        Cone { trace: Trace { kind, goal, variables: Vec::new() }, inputs }
    }

    /// Applies the options that steer rays, and returns the others.
    fn steer(&mut self, cone: &mut Cone, options: Vec<NamedOption<'a>>) -> Result<Vec<NamedOption<'a>>> {
        let mut others = Vec::new();
        for option in options {
            let (slot, ty) = match &*option.name {
                "samples" => (rays::SAMPLES, Type::Float),
                "coneangle" | "samplecone" | "blur" => (rays::CONE, Type::Float),
                "maxdist" => (rays::MAX_DISTANCE, Type::Float),
                "bias" => (rays::BIAS, Type::Float),
                "adaptive" => (rays::ADAPTIVE, Type::Float),
                "label" => (rays::LABEL, Type::String),
                "environmentmap" => (rays::ENVIRONMENT, Type::String),
                "distribution" => (rays::COSINE, Type::String),
                _ => {
                    others.push(option);
                    continue;
                }
            };
            cone.inputs[slot] = self.typed(option.value, ty)?.regs[0];
            if slot == rays::COSINE {
                let warning = "there is no distribution %s; \"uniform\" is used";
                let name = self.one_of(cone.inputs[slot], warning, "uniform cosine")?;
                let cosine = self.string("cosine")?.regs[0];
                cone.inputs[slot] = self.out.math(Math::Equal, &[name, cosine]);
            }
        }
        Ok(others)
    }

    fn fire(&mut self, cone: Cone) -> Vec<Reg> {
        let outputs = rays::VARIABLES + 4 * cone.trace.variables.len();
        self.out.emit(Op::Trace(Box::new(cone.trace)), &cone.inputs, outputs)
    }

    fn set(&mut self, target: &'a Expr, value: Operand) -> Result<()> {
        let place = self.place(target)?;
        self.at(target.span, |this| this.write(&place, value).map(drop))
    }

    pub fn ray_function(
        &mut self,
        name: &str,
        [from, toward]: [&'a Expr; 2],
        rest: &'a [Expr],
        hint: Option<Type>,
    ) -> Result<Operand> {
        let (from, toward) = (self.typed(from, Type::Point)?, self.typed(toward, Type::Vector)?);
        let (values, options) = self.leading_arguments(rest, false, Type::Float)?;
        let wants_distance = name == "trace" && hint == Some(Type::Float);
        let mut cone = match name {
            "trace" if wants_distance => self.cone(RayKind::Specular, RayGoal::Distance, &from.regs, &toward.regs),
            "trace" => self.cone(RayKind::Specular, RayGoal::Color, &from.regs, &toward.regs),
            "occlusion" => self.cone(RayKind::Diffuse, RayGoal::Distance, &from.regs, &toward.regs),
            "indirectdiffuse" => self.cone(RayKind::Diffuse, RayGoal::Color, &from.regs, &toward.regs),
            _ => {
                let path = self.operate(Operator::Subtract, toward, from.clone())?;
                let mut cone = self.cone(RayKind::Transmission, RayGoal::Opacity, &from.regs, &path.regs);
                cone.inputs[rays::MAX_DISTANCE] = self.call_builtin("length", vec![path])?.regs[0];
                cone
            }
        };
        match (&values[..], cone.trace.kind) {
            ([], _) | ([_], RayKind::Specular) => {}
            ([samples], RayKind::Diffuse) => {
                cone.inputs[rays::SAMPLES] = self.convert(samples.clone(), Type::Float)?.regs[0]
            }
            _ => return self.out.error(format!("`{name}` has too many arguments before its options")),
        }
        let others = self.steer(&mut cone, options)?;
        let kind = cone.trace.kind;
        let found = self.fire(cone);
        let triple = |ty, at: usize| Operand::new(ty, &found[at..at + 3]);
        if kind == RayKind::Specular && values.len() == 1 {
            self.set(&rest[0], Operand::float(found[rays::DISTANCE]))?;
        }
        for option in others {
            let value = match if kind == RayKind::Transmission { "" } else { &*option.name } {
                "occlusion" => Operand::float(found[rays::HITS]),
                "environmentcolor" => triple(Type::Color, rays::COLOR),
                "environmentdir" | "bentnormal" => {
                    self.call_builtin("normalize", vec![triple(Type::Vector, rays::OPEN_DIRECTION)])?
                }
                _ => {
                    self.ignore_option(name, &option);
                    continue;
                }
            };
            self.set(option.value, value)?;
        }
        match name {
            _ if wants_distance => Ok(Operand::float(found[rays::DISTANCE])),
            "occlusion" => Ok(Operand::float(found[rays::HITS])),
            "trace" | "indirectdiffuse" => Ok(triple(Type::Color, rays::COLOR)),
            _ => {
                let one = Operand::float(self.out.constant(1.0));
                self.operate(Operator::Subtract, one, triple(Type::Color, rays::OPACITY))
            }
        }
    }

    /// `environment("raytrace")` and `shadow("raytrace")`, from the inputs of the lookup that they stand for.
    pub fn traced_lookup(
        &mut self,
        kind: MapKind,
        inputs: &[Reg],
        options: Vec<NamedOption<'a>>,
        ty: Type,
    ) -> Result<Vec<Reg>> {
        let given = &inputs[lookup::COORDINATES..][..3];
        let (mut cone, result) = if kind == MapKind::Environment {
            let origin = self.global("Ps");
            (self.cone(RayKind::Specular, RayGoal::Color, &origin, given), rays::COLOR)
        } else {
            let mut toward = Operand::new(Type::Vector, &self.light[..3]);
            if self.kind == ShaderKind::Light {
                toward = self.out.componentwise(Math::Negate, &[toward], Type::Vector);
            }
            let mut cone = self.cone(RayKind::Transmission, RayGoal::Opacity, given, &toward.regs);
            cone.inputs[rays::MAX_DISTANCE] = self.light[6];
            (cone, rays::OPACITY)
        };
        for (to, from) in [(rays::SAMPLES, lookup::SAMPLES), (rays::CONE, lookup::BLUR), (rays::BIAS, lookup::BIAS)] {
            cone.inputs[to] = inputs[from];
        }
        let function = if kind == MapKind::Shadow { "shadow" } else { "environment" };
        self.steer(&mut cone, options)?.iter().for_each(|option| self.ignore_option(function, option));
        let color = Operand::new(Type::Color, &self.fire(cone)[result..result + 3]);
        Ok(if ty == Type::Float { self.call_builtin("__mean", vec![color])?.regs } else { color.regs })
    }

    pub fn gather(&mut self, construct: &'a Construct) -> Result<()> {
        let (values, options) = self.leading_arguments(&construct.arguments, true, Type::Point)?;
        let [category, origin, axis, angle, samples] = &values[..] else {
            return self
                .out
                .error("gather takes a category, a position, a direction, an angle and a number of samples");
        };
        let category = self.convert(category.clone(), Type::String)?.regs[0];
        self.one_of(category, "gather has no category %s; its rays see every object", "illuminance samplepattern")?;
        let (origin, axis) = (self.convert(origin.clone(), Type::Point)?, self.convert(axis.clone(), Type::Vector)?);
        let mut cone = self.cone(RayKind::Specular, RayGoal::Distance, &origin.regs, &axis.regs);
        cone.inputs[rays::CONE] = self.convert(angle.clone(), Type::Float)?.regs[0];
        cone.inputs[rays::SAMPLES] = self.convert(samples.clone(), Type::Float)?.regs[0];
        let wanted = self.steer(&mut cone, options)?;
        if self.out.constant_value(category).is_some_and(|name| &*self.strings.text(name) == "samplepattern") {
            cone.inputs[rays::MAX_DISTANCE] = self.out.constant(0.0);
        }
        for option in &wanted {
            match option.name.split_once(':') {
                Some(("surface" | "volume" | "atmosphere", "Ci" | "Oi")) => cone.trace.goal = RayGoal::Color,
                Some(("surface" | "volume" | "atmosphere" | "displacement" | "primitive", name)) => {
                    cone.trace.variables.push(name.to_owned());
                }
                _ => {}
            }
        }
        cone.inputs = self.out.copy(&cone.inputs);
        let (index, count) = (self.out.zeroed(1)[0], cone.inputs[rays::SAMPLES]);
        cone.inputs[rays::ONLY] = index;
        let body = |this: &mut Self| {
            let (origin, variables) =
                (Operand::new(Type::Point, &cone.inputs[rays::ORIGIN..][..3]), cone.trace.variables.clone());
            let found = this.fire(cone);
            for option in &wanted {
                this.deliver(option, &found, &variables, &origin)?;
            }
            this.branch(
                found[rays::HITS],
                |this| this.statement(&construct.body),
                |this| this.optional_statement(&construct.otherwise),
            )
        };
        let step = |this: &mut Self| {
            let one = this.out.constant(1.0);
            let next = this.out.math(Math::Add, &[index, one]);
            this.assign(&[index], &[next])
        };
        self.repeat(|this| Ok(this.out.math(Math::Less, &[index, count])), body, step)
    }

    /// Sets one of `gather`'s output variables. Those of the hit keep their values on a miss.
    fn deliver(
        &mut self,
        option: &NamedOption<'a>,
        found: &[Reg],
        variables: &[String],
        origin: &Operand,
    ) -> Result<()> {
        let (hit, always) = (found[rays::HITS], self.out.constant(1.0));
        let (group, name) = option.name.split_once(':').unwrap_or_default();
        let variable = variables.iter().position(|variable| variable == name).map(|at| rays::VARIABLES + 4 * at);
        let (condition, regs) = match (group, name, variable) {
            ("ray", "origin", _) => (always, origin.regs.clone()),
            ("ray", "direction", _) => (always, found[rays::DIRECTION..][..3].to_vec()),
            ("ray", "length", _) => (hit, vec![found[rays::DISTANCE]; 3]),
            (_, _, Some(at)) => (found[at], found[at + 1..][..3].to_vec()),
            (_, "Ci", _) => (hit, found[rays::COLOR..][..3].to_vec()),
            (_, "Oi", _) => (hit, found[rays::OPACITY..][..3].to_vec()),
            _ => {
                self.ignore_option("gather", option);
                return Ok(());
            }
        };
        let set = |this: &mut Self| match this.place(option.value)?.value.ty {
            Type::Float => this.set(option.value, Operand::float(regs[0])),
            _ => this.set(option.value, Operand::new(Type::Vector, regs)),
        };
        self.branch(condition, set, |_| Ok(()))
    }
}
