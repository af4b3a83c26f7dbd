//! A shader with the parameters and the coordinate system that the scene gave it.

use std::sync::Arc;

use glam::{Mat4, Vec3};

use super::machine::invert;
use super::strings::{EMPTY, StringLimit};
use super::{ParameterType, Shader, Type, Value};

/// Why a value was not taken as a parameter.
#[derive(Debug, thiserror::Error)]
pub enum ParameterError {
    /// The shader has none of that name.
    #[error("the shader has no such parameter")]
    Unknown,
    /// The value is too short, or of the wrong kind.
    #[error("the shader wants {} value(s) for a {}", .0.width(), .0.base)]
    Mismatch(ParameterType),
    /// There is no room for the string.
    #[error(transparent)]
    Strings(#[from] StringLimit),
}

/// A shader as one request in the scene set it up.
#[derive(Clone, Debug)]
pub struct ShaderInstance {
    pub(super) shader: Arc<Shader>,
    pub(super) to_current: Mat4,
    /// The parameters that the scene set, by their index, in current space.
    values: Vec<Option<Box<[f32]>>>,
}

impl ShaderInstance {
    /// An instance with default parameters. `to_current` takes "shader" space to camera space.
    pub fn new(shader: Arc<Shader>, to_current: Mat4) -> Self {
        Self { shader, to_current, values: Vec::new() }
    }

    /// The shader.
    pub fn shader(&self) -> &Arc<Shader> {
        &self.shader
    }

    /// Sets a parameter. Points, vectors, normals and matrices are given in shader space.
    pub fn set(&mut self, name: &str, value: &Value) -> Result<(), ParameterError> {
        let parameters = &self.shader.compiled.parameters;
        let index = parameters.iter().position(|parameter| parameter.name == name).ok_or(ParameterError::Unknown)?;
        let ty = parameters[index].ty;
        let mut values = match (value, ty.base) {
            (Value::Strings(texts), Type::String) => {
                texts.iter().map(|text| self.shader.strings.number(text)).collect::<Result<_, _>>()?
            }
            (Value::Strings(_), _) | (_, Type::String) => Vec::new(),
            (Value::Floats(values), base) if values.len() == 1 && base.width() == 3 => values.repeat(3),
            (Value::Floats(values), _) => values.clone(),
        };
        if values.len() < ty.base.width() {
            return Err(ParameterError::Mismatch(ty));
        }
        values.resize(ty.width(), 0.0);
        transform(ty.base, &mut values, self.to_current);
        self.values.resize(parameters.len(), None);
        self.values[index] = Some(values.into());
        Ok(())
    }

    pub(super) fn value(&self, index: usize) -> Option<&[f32]> {
        self.values.get(index)?.as_deref()
    }

    /// The string number of a light's categories.
    pub(super) fn category(&self) -> f32 {
        let mut parameters = self.shader.compiled.parameters.iter().enumerate();
        let found =
            parameters.find(|(_, parameter)| parameter.name == "__category" && parameter.ty.base == Type::String);
        found
            .and_then(|(index, parameter)| self.value(index).map(|values| values[0]).or(parameter.constant))
            .unwrap_or(EMPTY)
    }
}

fn transform(ty: Type, values: &mut [f32], by: Mat4) {
    for value in values.chunks_exact_mut(ty.width()) {
        let moved = |matrix: Mat4, w| matrix * Vec3::from_slice(value).extend(w);
        match ty {
            Type::Point => (moved(by, 1.0).truncate() / moved(by, 1.0).w).write_to_slice(value),
            Type::Vector => moved(by, 0.0).truncate().write_to_slice(value),
            Type::Normal => moved(invert(by).transpose(), 0.0).truncate().write_to_slice(value),
            // As `matrix "shader" m`: it takes points in current space.
            Type::Matrix => value.copy_from_slice(&(Mat4::from_cols_slice(value) * invert(by)).to_cols_array()),
            Type::Float | Type::Color | Type::String => {}
        }
    }
}

/// A light source.
#[derive(Clone, Debug)]
pub struct Light {
    /// Its shader.
    pub shader: ShaderInstance,
    /// `Attribute "light" "shadows"`: whether rays are traced toward it.
    pub traced_shadows: bool,
}
