//! A compiled shader.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::program::{Derivative, Op, Program, walk};
use super::strings::Strings;
use super::syntax::{Sources, Span};
use super::{FloatGlobal, Global, ParameterType, ShaderKind, TripleGlobal};
use crate::diagnostics::Location;

#[derive(Debug)]
pub(super) struct Parameter {
    pub name: String,
    /// The name as the machine knows it.
    pub number: f32,
    pub ty: ParameterType,
    /// The default, if it is one constant float or string.
    pub constant: Option<f32>,
}

/// What the compiler makes of a shader.
#[derive(Debug)]
pub(super) struct Compiled {
    pub main: Program,
    /// Computes only `Oi`.
    pub opacity: Program,
    /// Computes only the values that the parameters start with.
    pub defaults: Program,
    pub parameters: Vec<Parameter>,
    /// Whether a light has a direction; one without is ambient.
    pub emits: bool,
    /// Whether that comes from one statement, which always runs.
    pub emits_once: bool,
}

/// A compiled shader.
#[derive(Debug)]
pub struct Shader {
    name: String,
    /// Of its declaration.
    pub(super) span: Span,
    kind: ShaderKind,
    pub(super) compiled: Compiled,
    pub(super) strings: Strings,
    sources: Arc<Sources>,
    /// A bit for each channel of the globals that it reads.
    reads: u64,
    opacity: Opacity,
    halted: AtomicBool,
}

/// What is known of a surface's `Oi` without running it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opacity {
    /// It is 1.
    Opaque,
    /// It is `Os`.
    Os,
    /// Nothing.
    Computed,
}

impl Opacity {
    /// Follows the copies in a program that computes only `Oi`.
    fn of(program: &Program) -> Self {
        let os = Global::from(TripleGlobal::Os).channels();
        // For each register, what it holds and from which component.
        let mut known = vec![(Self::Computed, 0); program.registers];
        for instruction in &program.code {
            let value = match (&instruction.op, &instruction.inputs[..]) {
                (Op::Load(channel), _) if os.contains(channel) => (Self::Os, channel - os.start),
                (Op::Store(_), [from]) if !from.is_constant() => known[from.index()],
                (Op::Store(_), [from]) if program.constants[from.index()].get(0) == 1.0 => (Self::Opaque, 0),
                (Op::Load(_) | Op::Store(_) | Op::Parameter(_), _) => (Self::Computed, 0),
                _ => return Self::Computed,
            };
            instruction.outputs.iter().for_each(|reg| known[reg.index()] = value);
        }
        let results: Vec<_> = program.results.globals.iter().map(|(_, reg)| known[reg.index()]).collect();
        match results[..] {
            [(Self::Os, 0), (Self::Os, 1), (Self::Os, 2)] => Self::Os,
            _ if results.iter().all(|result| result.0 == Self::Opaque) => Self::Opaque,
            _ => Self::Computed,
        }
    }
}

fn bits(global: impl Into<Global>) -> u64 {
    global.into().channels().map(|channel| 1 << channel).sum()
}

impl ShaderKind {
    /// Whether a change to this channel of the globals outlasts the shader.
    pub(super) fn may_change(self, channel: usize) -> bool {
        let geometry = bits(TripleGlobal::P) | bits(TripleGlobal::N);
        let color = bits(TripleGlobal::Ci) | bits(TripleGlobal::Oi);
        let changeable = match self {
            Self::Surface => geometry | color,
            Self::Displacement => geometry,
            Self::Light => 0,
            Self::Volume => color,
            Self::Imager => color | bits(FloatGlobal::Alpha),
        };
        changeable >> channel & 1 != 0
    }
}

impl Shader {
    pub(super) fn new(
        (name, span): (&str, Span),
        kind: ShaderKind,
        compiled: Compiled,
        strings: Strings,
        sources: Arc<Sources>,
    ) -> Self {
        use FloatGlobal::{Du, Dv, U, V};
        let (mut reads, parametric) = (0, bits(U) | bits(V) | bits(Du) | bits(Dv));
        walk(&compiled.main.code, &mut |instruction| {
            reads |= match instruction.op {
                Op::Load(channel) if (bits(Du) | bits(Dv)) >> channel & 1 != 0 => parametric,
                Op::Load(channel) => 1 << channel,
                Op::Derivative(Derivative::Parametric(_)) => parametric,
                Op::CalculateNormal => parametric | bits(TripleGlobal::N),
                Op::Random { .. } => bits(TripleGlobal::P),
                Op::Query(super::program::Source::Ray, _) => bits(TripleGlobal::P) | bits(TripleGlobal::I),
                _ => 0,
            }
        });
        let opacity = Opacity::of(&compiled.opacity);
        Self {
            name: name.to_owned(),
            span,
            kind,
            compiled,
            strings,
            sources,
            reads,
            opacity,
            halted: AtomicBool::new(false),
        }
    }

    /// The declared name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is for.
    pub fn kind(&self) -> ShaderKind {
        self.kind
    }

    /// The type of a parameter.
    pub fn parameter_type(&self, name: &str) -> Option<ParameterType> {
        self.compiled.parameters.iter().find(|parameter| parameter.name == name).map(|parameter| parameter.ty)
    }

    /// The name and type of each parameter.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, ParameterType)> {
        self.compiled.parameters.iter().map(|parameter| (&*parameter.name, parameter.ty))
    }

    /// Whether it needs a global to be filled in.
    pub fn reads(&self, global: impl Into<Global>) -> bool {
        self.reads & bits(global) != 0
    }

    /// What a surface shader leaves in `Oi`. Shadow rays need not run one whose opacity is known.
    pub fn opacity(&self) -> Opacity {
        self.opacity
    }

    /// Whether it assigns to `P`, as a surface shader may too.
    pub fn moves_points(&self) -> bool {
        self.compiled.main.results.globals.iter().any(|(channel, _)| bits(TripleGlobal::P) >> channel & 1 != 0)
    }

    /// The file that declares it.
    pub fn file(&self) -> &str {
        self.sources.name(self.span.file)
    }

    /// The files that it was compiled from.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.sources.names()
    }

    /// A hash of their texts.
    pub fn digest(&self) -> u128 {
        self.sources.digest
    }

    pub(super) fn locate(&self, span: Span) -> Option<Location> {
        self.sources.locate(span)
    }

    pub(super) fn has_halted(&self) -> bool {
        self.halted.load(Ordering::Relaxed)
    }

    /// Marks it as having passed a limit, so that no later grid waits for that again. True the first time.
    pub(super) fn halt(&self) -> bool {
        !self.halted.swap(true, Ordering::Relaxed)
    }
}
