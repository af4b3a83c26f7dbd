//! The language's types, and values that come from outside a shader.

use std::fmt;

/// A type of the shading language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// One number.
    Float,
    /// Red, green and blue.
    Color,
    /// A position.
    Point,
    /// A direction.
    Vector,
    /// A direction that stays perpendicular to a surface when it is transformed.
    Normal,
    /// Sixteen numbers, in RenderMan's order (which `glam::Mat4::from_cols_array` reads).
    Matrix,
    /// Text.
    String,
}

impl Type {
    /// The number of channels that one value takes.
    pub fn width(self) -> usize {
        match self {
            Self::Float | Self::String => 1,
            Self::Color | Self::Point | Self::Vector | Self::Normal => 3,
            Self::Matrix => 16,
        }
    }

    /// Whether this is a point, a vector or a normal.
    pub fn is_spatial(self) -> bool {
        matches!(self, Self::Point | Self::Vector | Self::Normal)
    }

    /// The type with this keyword.
    pub fn from_name(name: &str) -> Option<Self> {
        use Type::*;
        [Float, Color, Point, Vector, Normal, Matrix, String].into_iter().find(|ty| ty.name() == name)
    }

    /// The type's keyword.
    pub fn name(self) -> &'static str {
        match self {
            Self::Float => "float",
            Self::Color => "color",
            Self::Point => "point",
            Self::Vector => "vector",
            Self::Normal => "normal",
            Self::Matrix => "matrix",
            Self::String => "string",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The type of a shader's parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParameterType {
    /// The type of the value, or of each element.
    pub base: Type,
    /// The number of elements, if it is an array.
    pub array_len: Option<usize>,
    /// Whether it was declared `varying`.
    pub varying: bool,
    /// Whether it was declared `output`.
    pub output: bool,
}

impl ParameterType {
    /// The number of floats, or strings, in one value.
    pub fn width(&self) -> usize {
        self.base.width() * self.array_len.unwrap_or(1)
    }
}

/// A value from the scene: a shader's parameter, an attribute or an option. Its reader knows its type.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// The components of any numeric type or array; integers too.
    Floats(Vec<f32>),
    /// A string, or an array of them.
    Strings(Vec<String>),
}

impl From<f32> for Value {
    fn from(value: f32) -> Self {
        Self::Floats(vec![value])
    }
}

impl From<&str> for Value {
    fn from(value: &str) -> Self {
        Self::Strings(vec![value.to_owned()])
    }
}

/// What a shader is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ShaderKind {
    /// Computes `Ci` and `Oi` of a surface.
    Surface,
    /// Moves `P` and bends `N`.
    Displacement,
    /// Computes `L` and `Cl`.
    Light,
    /// Changes `Ci` and `Oi` along `I`.
    Volume,
    /// Changes the filtered pixels.
    Imager,
}

impl ShaderKind {
    /// Every kind.
    pub const ALL: [Self; 5] = [Self::Surface, Self::Displacement, Self::Light, Self::Volume, Self::Imager];

    /// The kind with this keyword.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    /// The kind's keyword.
    pub fn name(self) -> &'static str {
        match self {
            Self::Surface => "surface",
            Self::Displacement => "displacement",
            Self::Light => "light",
            Self::Volume => "volume",
            Self::Imager => "imager",
        }
    }
}
