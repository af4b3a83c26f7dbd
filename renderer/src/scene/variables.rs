//! The variables that some objects can give a display.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use super::fill::is_standard;
use super::{Content, Object};
use crate::geometry::Kind;
use crate::shading::{Shader, Type};

#[derive(Default)]
pub(crate) struct Variables {
    /// The primitive variables and the shaders' outputs, each with the counts of numbers that it has here and there.
    pub widths: BTreeMap<String, BTreeSet<usize>>,
    /// The shaders' other parameters, which no display can see.
    pub inputs: BTreeSet<String>,
}

impl Variables {
    pub fn add(&mut self, objects: &[Arc<Object>]) {
        let (mut shaders, mut primitives) = (HashSet::new(), HashSet::new());
        for object in objects {
            let Content::Primitive { primitive, .. } = &object.content else { continue };
            object.shaders().own().filter(|&own| shaders.insert(&raw const *own)).for_each(|own| self.add_shader(own));
            if !primitive.variables().is_empty() && primitives.insert(primitive.identity()) {
                let shown = primitive.variables().iter().filter(|variable| !is_standard(variable));
                for variable in shown.filter(|variable| variable.declaration.kind != Kind::String) {
                    let declared = variable.declaration;
                    let width = if declared.kind == Kind::HPoint { 3 * declared.array_len } else { declared.width() };
                    self.widths.entry(variable.name.clone()).or_default().insert(width);
                }
            }
        }
    }

    fn add_shader(&mut self, shader: &Shader) {
        for (name, ty) in shader.parameters().filter(|(_, ty)| ty.base != Type::String) {
            if ty.output {
                self.widths.entry(name.to_owned()).or_default().insert(ty.width());
            } else {
                self.inputs.insert(name.to_owned());
            }
        }
    }
}
