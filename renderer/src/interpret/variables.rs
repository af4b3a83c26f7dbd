//! A primitive's parameter list: the types of its variables, and what of them the primitive will not use.

use smallvec::SmallVec;

use super::{Interpreter, Outcome};
use crate::diagnostics::Diagnostic;
use crate::geometry::{Class, Declaration, Kind, Primitive, Values, Variable};
use crate::rib::{Arguments, Data};
use crate::shading::Type;

/// The positions that a request gives, each with its numbers for a vertex and in all. A primitive keeps only its shape.
pub(super) type Positions = SmallVec<[(&'static str, usize, usize); 1]>;

const POSITIONS: [(&str, usize); 3] = [("P", 3), ("Pw", 4), ("Pz", 1)];

pub(super) fn positions(variables: &[Variable]) -> Positions {
    let given = |(name, width)| Some((name, width, variables.iter().rfind(|own| own.name == name)?.len()));
    POSITIONS.into_iter().filter_map(given).collect()
}

/// How many numbers a variable must have for the meaning that its name gives it.
fn standard_width(name: &str) -> Option<usize> {
    Some(match name {
        "s" | "t" => 1,
        "st" => 2,
        "N" | "Np" | "Cs" | "Os" => 3,
        _ => return None,
    })
}

impl Interpreter<'_> {
    pub(super) fn variables(&self, args: &mut Arguments) -> Outcome<Vec<Variable>> {
        let mut variables = Vec::new();
        for (token, data) in self.parameters(args)? {
            let Ok((name, declared)) = self.context.tables.declarations.resolve(token) else {
                self.warn(format!("the type of the primitive variable \"{token}\" is not supported; it is ignored"));
                continue;
            };
            let Some(declaration) = declared.or_else(|| self.declaration_from_shaders(name, &data)) else {
                self.warn(format!("the primitive variable \"{name}\" is not declared, and is ignored"));
                continue;
            };
            let values = match data.floats().filter(|_| declaration.kind != Kind::String) {
                Some(numbers) if declaration.kind == Kind::Color => Values::Floats(self.to_rgb(numbers.into_owned())),
                Some(numbers) => Values::Floats(numbers.into_owned()),
                None => Values::Strings(data.strings().unwrap_or_default().to_vec()),
            };
            variables.push(Variable { name: name.to_owned(), declaration, values });
        }
        Ok(variables)
    }

    /// The type of an undeclared variable, from the shader parameter that it overrides.
    fn declaration_from_shaders(&self, name: &str, data: &Data) -> Option<Declaration> {
        let attributes = &self.context.state.attributes;
        let shaders = [Some(&attributes.surface), attributes.displacement.as_ref(), attributes.atmosphere.as_ref()];
        let parameter = shaders.into_iter().flatten().find_map(|instance| instance.shader().parameter_type(name))?;
        let kind = match parameter.base {
            Type::Float => Kind::Float,
            Type::Color => Kind::Color,
            Type::Point => Kind::Point,
            Type::Vector => Kind::Vector,
            Type::Normal => Kind::Normal,
            Type::Matrix => Kind::Matrix,
            Type::String => Kind::String,
        };
        let count = data.len();
        let class = match parameter.varying {
            _ if count <= parameter.width() => Class::Constant,
            true => Class::Varying,
            false => Class::Uniform,
        };
        Some(Declaration { class, kind, array_len: parameter.array_len.unwrap_or(1) })
    }

    pub(super) fn warn_of_unused_values(&self, request: &str, primitive: &Primitive, positions: &Positions) {
        let warn_if_surplus = |name: &str, given: usize, used: usize| {
            if given > used {
                let message = format!("\"{name}\" has more values than this {request} takes; the rest are ignored");
                self.report(Diagnostic::warning(message).note(format!("it has {given}, and its class takes {used}")));
            }
        };
        // A position that is still among the variables has not made the shape.
        let is_left = |name: &str| primitive.variables().iter().any(|variable| variable.name == name);
        match positions[..] {
            [(name, ..)] if is_left(name) => self.warn(format!("{request} takes no \"{name}\"; it is ignored")),
            [(name, width, given)] => warn_if_surplus(name, given, width * primitive.elements(Class::Vertex)),
            [] => {}
            _ => self.warn(format!("{request} has more than one of \"P\", \"Pw\" and \"Pz\"; only one is used")),
        }
        for variable in primitive.variables() {
            let (name, declared) = (variable.name.as_str(), variable.declaration);
            match standard_width(name) {
                Some(width) if declared.kind == Kind::String || declared.width() != width => {
                    self.warn(format!("the primitive variable \"{name}\" is not {width} number(s), and is ignored"));
                }
                _ if matches!(name, "u" | "v") => {
                    self.warn(format!(
                        "the primitive variable \"{name}\" is ignored: that is the surface's own parameter"
                    ));
                }
                _ => warn_if_surplus(name, variable.len(), declared.width() * primitive.elements(declared.class)),
            }
        }
    }
}
