//! `texture`, `environment`, `shadow`, `bump` and `filterstep`, and the named options that they share with rays.

use std::sync::Arc;

use super::{Compiler, Operand};
use crate::shading::Type;
use crate::shading::program::{Derivative, MapKind, Math, Op, Reg, lookup};
use crate::shading::syntax::Result;
use crate::shading::syntax::ast::{Expr, ExprKind};

/// A name in quotes and the argument after it.
pub struct NamedOption<'a> {
    pub name: Arc<str>,
    pub value: &'a Expr,
}

impl<'a> Compiler<'a> {
    /// Splits arguments at the first string; the very first may be one if `string_first`.
    pub fn leading_arguments(
        &mut self,
        arguments: &'a [Expr],
        string_first: bool,
        hint: Type,
    ) -> Result<(Vec<Operand>, Vec<NamedOption<'a>>)> {
        let mut values = Vec::new();
        for argument in arguments {
            // Angles and counts follow the points, and are floats.
            let value = self.value(argument, Some(if values.len() < 2 { hint } else { Type::Float }))?;
            if value.ty == Type::String && !(string_first && values.is_empty()) {
                break;
            }
            values.push(self.at(argument.span, |this| this.convert(value.clone(), value.ty))?);
        }
        let mut options = Vec::new();
        for pair in arguments[values.len()..].chunks(2) {
            let name = self.typed(&pair[0], Type::String)?.regs[0];
            let (Some(name), [_, value]) = (self.out.constant_value(name), pair) else {
                return self
                    .at(pair[0].span, |this| this.out.error("expected an option's name in quotes, then its value"));
            };
            options.push(NamedOption { name: self.strings.text(name), value });
        }
        Ok((values, options))
    }

    pub fn ignore_option(&mut self, function: &str, option: &NamedOption) {
        self.warn(format!("{function} ignores the option \"{}\"", option.name));
    }

    /// A map's name and first channel: `name` or `name[channel]`.
    pub fn map_name(&mut self, map: &'a Expr) -> Result<(Reg, Reg)> {
        if let ExprKind::Index(name, channel) = &map.kind {
            let name = self.value(name, Some(Type::String))?;
            if name.array_len.is_none() {
                return Ok((self.convert(name, Type::String)?.regs[0], self.float(channel)?));
            }
        }
        Ok((self.typed(map, Type::String)?.regs[0], self.out.constant(0.0)))
    }

    pub fn lookup(&mut self, kind: MapKind, arguments: &'a [Expr], ty: Type) -> Result<Operand> {
        self.lookup_in(kind, &arguments[0], &arguments[1..], ty)
    }

    fn lookup_in(&mut self, kind: MapKind, map: &'a Expr, arguments: &'a [Expr], ty: Type) -> Result<Operand> {
        let (name, channel) = self.map_name(map)?;
        let coordinate = if kind == MapKind::Texture { Type::Float } else { Type::Point };
        let (values, options) = self.leading_arguments(arguments, false, coordinate)?;
        let footprint = self.footprint(kind, values)?;

        let mut inputs =
            [0.0, 0.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 1.0, 1.0].map(|value| self.out.constant(value)).to_vec();
        (inputs[lookup::NAME], inputs[lookup::CHANNEL]) = (name, channel);
        let mut ray_options = Vec::new();
        for option in options {
            let slots = match &*option.name {
                "fill" => lookup::FILL..lookup::FILL + 1,
                "filter" => lookup::FILTER..lookup::FILTER + 1,
                "samples" => lookup::SAMPLES..lookup::SAMPLES + 1,
                "bias" if kind != MapKind::Texture => lookup::BIAS..lookup::BIAS + 1,
                "blur" => lookup::BLUR..lookup::BLUR + 2,
                "sblur" => lookup::BLUR..lookup::BLUR + 1,
                "tblur" => lookup::BLUR + 1..lookup::BLUR + 2,
                "width" => lookup::WIDTH..lookup::WIDTH + 2,
                "swidth" => lookup::WIDTH..lookup::WIDTH + 1,
                "twidth" => lookup::WIDTH + 1..lookup::WIDTH + 2,
                // The filter blends between resolutions by itself.
                "lerp" => continue,
                _ if kind == MapKind::Texture => {
                    self.ignore_option("texture", &option);
                    continue;
                }
                _ => {
                    ray_options.push(option);
                    continue;
                }
            };
            let ty = if slots.start == lookup::FILTER { Type::String } else { Type::Float };
            inputs[slots].fill(self.typed(option.value, ty)?.regs[0]);
        }
        inputs.extend(footprint);

        let outputs = if kind == MapKind::Shadow { 1 } else { ty.width() };
        let from_map = |this: &mut Self| {
            let regs = this.out.emit(Op::Lookup(kind), &inputs, outputs);
            if outputs == ty.width() { regs } else { regs.repeat(3) }
        };
        if kind == MapKind::Texture {
            return Ok(Operand::new(ty, from_map(self)));
        }
        let traced = self.string("raytrace")?.regs[0];
        let is_traced = self.out.math(Math::Equal, &[name, traced]);
        let result = self.out.zeroed(ty.width());
        let by_rays = |this: &mut Self| {
            let value = this.traced_lookup(kind, &inputs, ray_options, ty)?;
            this.assign(&result, &value)
        };
        self.branch(is_traced, by_rays, |this| {
            let value = from_map(this);
            this.assign(&result, &value)
        })?;
        Ok(Operand::new(ty, result))
    }

    /// The centre and the two differentials of a lookup at one point or between four.
    fn footprint(&mut self, kind: MapKind, values: Vec<Operand>) -> Result<Vec<Reg>> {
        let (width, ty) = if kind == MapKind::Texture { (2, Type::Float) } else { (3, Type::Point) };
        let mut coordinates = Vec::new();
        for value in values {
            coordinates.extend(self.convert(value, ty)?.regs);
        }
        if coordinates.is_empty() && kind == MapKind::Texture {
            coordinates = [self.global("s"), self.global("t")].concat();
        }
        if coordinates.len() == width {
            return Ok(self.with_differentials(&coordinates));
        }
        if coordinates.len() != 4 * width {
            return self.out.error("a lookup takes one position, or the four corners of an area");
        }
        let mut footprint = coordinates[..3 * width].to_vec();
        for at in 0..width {
            let corners = coordinates[at..].iter().step_by(width).map(|&corner| Operand::float(corner)).collect();
            let parts = self.call_builtin("__quadrilateral", corners)?.regs;
            (0..3).for_each(|part| footprint[part * width + at] = parts[part]);
        }
        Ok(footprint)
    }

    /// The registers, then their changes along each axis of the grid.
    pub fn with_differentials(&mut self, regs: &[Reg]) -> Vec<Reg> {
        let [along_u, along_v] = [0, 1].map(|axis| self.differentiate(Derivative::Footprint(axis), regs));
        [regs, &along_u, &along_v].concat()
    }

    pub fn bump(&mut self, map: &'a Expr, normal: &'a Expr, rest: &'a [Expr]) -> Result<Operand> {
        let height = self.lookup_in(MapKind::Texture, map, rest, Type::Float)?;
        let normal = self.typed(normal, Type::Normal)?;
        self.call_builtin("__bump", vec![height, normal])
    }

    pub fn filterstep(&mut self, arguments: &'a [Expr]) -> Result<Operand> {
        let (mut values, options) = self.leading_arguments(arguments, false, Type::Float)?;
        if !matches!(values.len(), 2 | 3) {
            return self.out.error("filterstep takes an edge and one or two values");
        }
        let (mut width, mut filter) = (Operand::float(self.out.constant(1.0)), self.string("")?);
        for option in options {
            match &*option.name {
                "width" | "swidth" | "twidth" => width = self.typed(option.value, Type::Float)?,
                "filter" => {
                    filter = self.typed(option.value, Type::String)?;
                    let warning = "filterstep has no filter %s; it uses its default";
                    filter.regs[0] = self.one_of(filter.regs[0], warning, "box catmull-rom")?;
                }
                _ => self.ignore_option("filterstep", &option),
            }
        }
        let function = if values.len() == 2 { "__filterstep" } else { "__filterstep_between" };
        values.extend([width, filter]);
        self.call_builtin(function, values)
    }
}
