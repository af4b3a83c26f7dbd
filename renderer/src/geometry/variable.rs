//! Primitive variables: named data that a primitive carries to its shaders.

use glam::{Vec3, Vec4};

use super::error::{GeometryError, Result, finite, require};

/// How many values a variable has, and how they are interpolated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Constant,
    Uniform,
    Varying,
    Vertex,
    FaceVarying,
    FaceVertex,
}

/// The type of a variable. Integers are kept as floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Float,
    Integer,
    String,
    Color,
    Point,
    Vector,
    Normal,
    HPoint,
    Matrix,
}

impl Kind {
    /// How many numbers, or strings, make one value in a scene file.
    pub fn components(self) -> usize {
        match self {
            Self::Float | Self::Integer | Self::String => 1,
            Self::Color | Self::Point | Self::Vector | Self::Normal => 3,
            Self::HPoint => 4,
            Self::Matrix => 16,
        }
    }
}

/// What `Declare` says of a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Declaration {
    pub class: Class,
    pub kind: Kind,
    /// 1 for a value that is not an array.
    pub array_len: usize,
}

impl Declaration {
    /// How many numbers, or strings, make one element in a scene file.
    pub fn width(&self) -> usize {
        self.kind.components().saturating_mul(self.array_len)
    }
}

/// A variable's elements, one after another.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    Floats(Vec<f32>),
    Strings(Vec<String>),
}

/// One entry of a primitive's parameter list, in object space.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub declaration: Declaration,
    pub values: Values,
}

impl Variable {
    /// Whether a face has one value, which shaders may treat as uniform.
    pub fn is_uniform(&self) -> bool {
        matches!(self.declaration.class, Class::Constant | Class::Uniform) || self.declaration.kind == Kind::String
    }

    /// How many numbers or strings it has.
    pub fn len(&self) -> usize {
        match &self.values {
            Values::Floats(values) => values.len(),
            Values::Strings(values) => values.len(),
        }
    }

    /// The numbers; none for strings.
    pub(super) fn floats(&self) -> &[f32] {
        match &self.values {
            Values::Floats(values) => values,
            Values::Strings(_) => &[],
        }
    }

    /// Surplus values are common in real files, so only a shortage is an error.
    fn check(&self, elements: usize) -> Result<()> {
        let name = &self.name;
        require!(self.declaration.array_len > 0, "\"{name}\" is declared as an array of no elements");
        let found = match (&self.values, self.declaration.kind == Kind::String) {
            (Values::Strings(values), true) => values.len(),
            (Values::Floats(values), false) => values.len(),
            (_, true) => return Err(GeometryError::Invalid(format!("\"{name}\" needs strings, but has numbers"))),
            (_, false) => return Err(GeometryError::Invalid(format!("\"{name}\" needs numbers, but has strings"))),
        };
        let needed = elements.saturating_mul(self.declaration.width());
        if found < needed { Err(GeometryError::TooFewValues { name: name.clone(), found, needed }) } else { Ok(()) }
    }
}

/// How many elements a variable of each class has on one primitive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Counts {
    pub uniform: usize,
    pub varying: usize,
    pub vertex: usize,
    pub face_varying: usize,
    pub face_vertex: usize,
}

impl Counts {
    /// For primitives whose faces have no data of their own at shared corners.
    pub fn parametric(uniform: usize, varying: usize, vertex: usize) -> Self {
        Self { uniform, varying, vertex, face_varying: varying, face_vertex: vertex }
    }

    /// For meshes of polygons, which have `corners` corners in all.
    pub fn mesh(faces: usize, vertices: usize, corners: usize) -> Self {
        Self { uniform: faces, varying: vertices, vertex: vertices, face_varying: corners, face_vertex: corners }
    }

    pub fn of(&self, class: Class) -> usize {
        match class {
            Class::Constant => 1,
            Class::Uniform => self.uniform,
            Class::Varying => self.varying,
            Class::Vertex => self.vertex,
            Class::FaceVarying => self.face_varying,
            Class::FaceVertex => self.face_vertex,
        }
    }

    pub fn check(&self, variables: &[Variable]) -> Result<()> {
        variables.iter().try_for_each(|variable| variable.check(self.of(variable.declaration.class)))
    }
}

/// Removes the variable of this name, if there is one, and returns its first `needed` numbers.
pub(super) fn take_floats(variables: &mut Vec<Variable>, name: &str, needed: usize) -> Result<Option<Vec<f32>>> {
    let Some(index) = variables.iter().rposition(|variable| variable.name == name) else { return Ok(None) };
    let Values::Floats(mut values) = variables.remove(index).values else {
        return Err(GeometryError::Invalid(format!("\"{name}\" needs numbers, but has strings")));
    };
    variables.retain(|variable| variable.name != name);
    if values.len() < needed {
        return Err(GeometryError::TooFewValues { name: name.into(), found: values.len(), needed });
    }
    values.truncate(needed);
    finite(&format!("\"{name}\""), &values)?;
    Ok(Some(values))
}

/// Removes "Pw" or "P", and returns `count` homogeneous points.
pub(super) fn take_homogeneous(variables: &mut Vec<Variable>, count: usize) -> Result<Vec<Vec4>> {
    match take_floats(variables, "Pw", count.saturating_mul(4))? {
        Some(values) => {
            variables.retain(|variable| variable.name != "P");
            Ok(values.chunks_exact(4).map(Vec4::from_slice).collect())
        }
        None => Ok(take_positions(variables, count)?.into_iter().map(|p| p.extend(1.0)).collect()),
    }
}

/// Removes "P" or "Pw", and returns `count` points.
pub(super) fn take_positions(variables: &mut Vec<Variable>, count: usize) -> Result<Vec<Vec3>> {
    if let Some(values) = take_floats(variables, "P", count.saturating_mul(3))? {
        return Ok(values.chunks_exact(3).map(Vec3::from_slice).collect());
    }
    let values = take_floats(variables, "Pw", count.saturating_mul(4))?.ok_or(GeometryError::NoPosition)?;
    let points: Vec<Vec3> = values.chunks_exact(4).map(|p| Vec3::from_slice(p) / p[3]).collect();
    require!(points.iter().all(|p| p.is_finite()), "\"Pw\" has a weight of zero");
    Ok(points)
}
