//! The syntax tree.

use std::collections::HashSet;
use std::sync::Arc;

use super::Span;
use crate::shading::{ShaderKind, Type};

pub type Name = Arc<str>;

/// A part of a file: functions and constants, and shaders that see those before them.
pub struct Item {
    pub kind: ItemKind,
    /// Every name in its text.
    pub mentions: HashSet<Name>,
}

pub enum ItemKind {
    Statement(Statement),
    Shader(ShaderKind, Function),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Uniform,
    Varying,
}

/// One variable or parameter.
pub struct Declaration {
    pub name: Name,
    pub span: Span,
    pub ty: Type,
    pub detail: Option<Detail>,
    pub output: bool,
    pub external: bool,
    pub shape: Shape,
    pub initial: Option<Expr>,
}

pub enum Shape {
    Single,
    /// `[]`: the length comes from the initial value or the argument.
    OpenArray,
    Array(Expr),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Returns {
    Nothing,
    Value(Type),
    /// Old functions name no type.
    Unstated,
}

/// A function or a shader.
pub struct Function {
    pub name: Name,
    pub span: Span,
    pub returns: Returns,
    pub parameters: Vec<Declaration>,
    pub body: Vec<Statement>,
    /// The names that the body assigns to.
    pub assigned: HashSet<Name>,
    /// Whether there is a `return` other than the body's last statement.
    pub returns_early: bool,
}

pub enum Statement {
    Declare(Vec<Declaration>),
    Function(Function),
    Expr(Expr),
    Block(Vec<Statement>),
    If {
        condition: Expr,
        then: Box<Statement>,
        otherwise: Option<Box<Statement>>,
    },
    /// `while`, and `for` after its first clause.
    Loop {
        span: Span,
        condition: Option<Expr>,
        step: Vec<Expr>,
        body: Box<Statement>,
    },
    /// `break` or `continue`, out of this many loops.
    Leave {
        span: Span,
        continues: bool,
        levels: usize,
    },
    Return(Span, Option<Expr>),
    Construct(Construct),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ConstructKind {
    Illuminance,
    Illuminate,
    Solar,
    Ambience,
    Gather,
}

/// A statement with arguments and a body.
pub struct Construct {
    pub kind: ConstructKind,
    pub span: Span,
    pub arguments: Vec<Expr>,
    pub body: Box<Statement>,
    /// What `gather` does on a miss.
    pub otherwise: Option<Box<Statement>>,
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub enum ExprKind {
    Number(f32),
    String(String),
    Variable(Name),
    Index(Box<Expr>, Box<Expr>),
    Call(Name, Vec<Expr>),
    /// `(a, b, c)`, or sixteen of them.
    Tuple(Vec<Expr>),
    /// `{a, b, ...}`.
    Array(Vec<Expr>),
    Cast {
        ty: Type,
        space: Option<Box<Expr>>,
        value: Box<Expr>,
    },
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Choice {
        condition: Box<Expr>,
        yes: Box<Expr>,
        no: Box<Expr>,
    },
    Assign {
        operator: Option<Operator>,
        target: Box<Expr>,
        value: Box<Expr>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Cross,
    Dot,
}

impl Expr {
    /// The variable that this names, or names a part of.
    pub fn root(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Variable(name) => Some(name),
            ExprKind::Index(array, _) => array.root(),
            _ => None,
        }
    }
}
