//! What the compiler makes and the machine runs.
//!
//! Every register holds one float for each point, so a colour takes three and a string is a number. Whether a register
//! is uniform is known only when it is written: a `varying` variable that happens to hold one value costs as little
//! as a `uniform` one.
//!
//! Control flow narrows a stack of masks, and only stores to variables heed them: temporaries may be computed at
//! points that are switched off.

use smallvec::SmallVec;

use super::syntax::Span;
use super::{Channel, RayGoal, RayKind, ShaderKind, Type};

/// A register, or one of the program's constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reg(u32);

impl Reg {
    const CONSTANT: u32 = 1 << 31;

    pub fn register(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn constant(index: usize) -> Self {
        Self(index as u32 | Self::CONSTANT)
    }

    pub fn is_constant(self) -> bool {
        self.0 & Self::CONSTANT != 0
    }

    pub fn index(self) -> usize {
        (self.0 & !Self::CONSTANT) as usize
    }
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub op: Op,
    pub inputs: SmallVec<[Reg; 6]>,
    pub outputs: SmallVec<[Reg; 4]>,
    pub bodies: Vec<Vec<Instruction>>,
    /// A derivative is taken of the result, so it must be right at points that are off, and at a hit's extra points.
    pub wide: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Op {
    Math(Math),
    /// Reads a channel of the grid's globals.
    Load(usize),
    /// Outputs `Ps`.
    LitPosition,
    /// Outputs a parameter's value from the grid or the instance; failing those, runs the body.
    Parameter(usize),
    Store(Store),
    /// `index, elements...` to one element.
    Index,
    /// `index, value...` into the elements, which are the outputs.
    StoreIndex(Store),
    /// A condition, and two bodies under a new mask.
    If,
    /// Under a new mask: the test, the body (under another, for `continue`) and the step.
    Loop,
    /// Keeps in the loop the points whose input is true.
    While,
    /// A body under a new mask, for `return` to leave.
    Scope,
    /// Takes the running points out of the mask at this depth and those above it.
    Exit(usize),
    /// `category, position, axis, cosine` to `L, Cl, distance` for each light; the body runs as a loop's does.
    Illuminance,
    /// A position to the sum of the ambient lights.
    Ambient,
    /// `L, inside` to whether the point is lit and the surface cares.
    Emit,
    Derivative(Derivative),
    /// A position to `Du(p) ^ Dv(p)`, with the surface's orientation.
    CalculateNormal,
    /// Two names to the matrix from the first space to the second.
    Space,
    Noise(Noise),
    Random {
        uniform: bool,
    },
    /// `basis, x, knots...` to one knot's worth.
    Spline,
    /// `pattern, values...` of these types to a string.
    Format(Vec<Type>),
    /// As `Format`, to the message sink.
    Print(Vec<Type>),
    Concat,
    /// `pattern, subject`.
    Match,
    /// `name, warning, known`: gives the name, and warns unless it is empty or among the known ones.
    OneOf,
    /// A kind's name, or the empty string, to a shader's name.
    ShaderName,
    /// Names to `found, value...`.
    Query(Source, Type),
    /// See [`lookup`] for the inputs.
    Lookup(MapKind),
    /// See [`rays`] for the inputs and outputs.
    Trace(Box<Trace>),
}

#[derive(Clone, Copy, Debug)]
pub struct Store {
    /// The mask depth of the variable's declaration: no point that is off there can ever read it.
    pub depth: usize,
    /// Declared `uniform`, so that a uniform value replaces it whatever the mask.
    pub uniform: bool,
    /// The input is not used again, and its memory may be taken.
    pub take: bool,
}

/// Functions of one point's inputs alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Math {
    Add,
    Subtract,
    Multiply,
    /// `a * b + c`, rounded twice.
    MultiplyAdd,
    Divide,
    Negate,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    And,
    Or,
    Not,
    /// `condition, yes, no`.
    Select,
    Min,
    Max,
    Abs,
    Sign,
    Floor,
    Ceil,
    Round,
    Sqrt,
    InverseSqrt,
    Mod,
    Clamp,
    Mix,
    Step,
    Smoothstep,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Exp,
    Log,
    Pow,
    Dot,
    Normalize,
    /// `point, matrix`.
    TransformPoint,
    TransformVector,
    /// The first matrix, then the second.
    MatrixProduct,
    MatrixInverse,
    Determinant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Derivative {
    /// `Du` for axis 0, `Dv` for axis 1.
    Parametric(usize),
    /// The change from one point to the next along an axis of the grid, or to a hit's differential ray.
    Step(usize),
    /// As `Step`, but from the side with the smaller change, so that a jump in a coordinate leaves no blurred seam.
    Footprint(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Noise {
    pub kind: NoiseKind,
    /// Which of three unrelated noises.
    pub component: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoiseKind {
    Gradient,
    /// The periods follow the coordinates.
    Periodic,
    Cell,
}

/// Where a value is sought by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The parameters of another shader; for a light, the one that `illuminance` is at.
    Shader(ShaderKind),
    /// The volumes on either side of the surface, which are never set.
    Medium,
    Attribute,
    Option,
    Renderer,
    Ray,
    /// Takes the texture's name first.
    Texture,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapKind {
    Texture,
    Environment,
    Shadow,
}

/// The inputs of [`Op::Lookup`].
pub mod lookup {
    pub const NAME: usize = 0;
    pub const CHANNEL: usize = 1;
    pub const FILL: usize = 2;
    pub const FILTER: usize = 3;
    pub const SAMPLES: usize = 4;
    /// Negative for the scene's default.
    pub const BIAS: usize = 5;
    /// Along s and t.
    pub const BLUR: usize = 6;
    pub const WIDTH: usize = 8;
    /// The centre and two differentials, of two or three floats each.
    pub const COORDINATES: usize = 10;
}

#[derive(Clone, Debug)]
pub struct Trace {
    pub kind: RayKind,
    pub goal: RayGoal,
    /// What `gather` wants from the hit; each adds `found, x, y, z` to the outputs.
    pub variables: Vec<String>,
}

/// The inputs and outputs of [`Op::Trace`].
pub mod rays {
    pub const SAMPLES: usize = 0;
    /// The one sample to fire, or negative for all.
    pub const ONLY: usize = 1;
    /// The half angle of the cone.
    pub const CONE: usize = 2;
    /// Whether samples thin out with the cosine to the axis.
    pub const COSINE: usize = 3;
    pub const MAX_DISTANCE: usize = 4;
    /// Negative for the scene's default.
    pub const BIAS: usize = 5;
    pub const LABEL: usize = 6;
    /// An environment map that gives the colour of misses.
    pub const ENVIRONMENT: usize = 7;
    /// Whether a soft shadow fires all its samples only near its edges.
    pub const ADAPTIVE: usize = 8;
    /// Two random numbers that shift the pattern of samples.
    pub const SHIFT: usize = 9;
    /// Each with its two differentials.
    pub const ORIGIN: usize = 11;
    pub const AXIS: usize = 20;
    pub const INPUTS: usize = 29;

    // Outputs, as means over the samples. Transmission rays give only the opacity.
    pub const COLOR: usize = 0;
    pub const OPACITY: usize = 3;
    pub const HITS: usize = 6;
    pub const DISTANCE: usize = 7;
    pub const DIRECTION: usize = 8;
    /// The sum of the directions that miss.
    pub const OPEN_DIRECTION: usize = 11;
    pub const VARIABLES: usize = 14;
}

/// The distance to a light at infinity, and the length of a ray that misses.
pub const FAR: f32 = 1e30;

/// The registers that hold a shader's results when it ends.
#[derive(Clone, Debug, Default)]
pub struct Results {
    /// The channels of the grid's globals that it changes.
    pub globals: Vec<(usize, Reg)>,
    /// Empty for a parameter that the program does not keep.
    pub parameters: Vec<Vec<Reg>>,
    /// A light's `L`, `Cl` and distance.
    pub light: Vec<Reg>,
}

impl Results {
    pub fn registers(&mut self) -> impl Iterator<Item = &mut Reg> {
        self.globals
            .iter_mut()
            .map(|global| &mut global.1)
            .chain(self.parameters.iter_mut().flatten())
            .chain(&mut self.light)
    }
}

#[derive(Debug)]
pub struct Program {
    pub code: Vec<Instruction>,
    pub constants: Vec<Channel>,
    pub registers: usize,
    pub results: Results,
}

/// Calls `visit` on every instruction, a construct before its bodies.
pub fn walk(code: &[Instruction], visit: &mut impl FnMut(&Instruction)) {
    for instruction in code {
        visit(instruction);
        instruction.bodies.iter().for_each(|body| walk(body, visit));
    }
}

/// What [`Op::OneOf`] says. `known` has spaces between its names, and `warning` a `%s` for this one.
pub fn unknown_name(name: &str, warning: &str, known: &str) -> Option<String> {
    (!name.is_empty() && known.split(' ').all(|own| own != name)).then(|| warning.replace("%s", &format!("\"{name}\"")))
}
