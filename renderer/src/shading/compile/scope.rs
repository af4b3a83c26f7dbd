//! Names: what they mean where, and the globals that every shader starts with.

use std::f32::consts::PI;

use super::{Compiler, Operand};
use crate::shading::program::{Op, Reg};
use crate::shading::syntax::Result;
use crate::shading::syntax::ast::Function;
use crate::shading::{Global, ShaderKind, Type};

/// The latest binding that a place sees; each links to the one before it.
pub type Scope = Option<usize>;

#[derive(Clone)]
pub enum Meaning<'a> {
    Variable(Operand),
    /// `L` or `Cl`, which mean those of the innermost lighting statement; its registers start at this offset.
    Light(Type, usize),
    Function(&'a Function),
}

/// A function, with the scope that its body sees.
#[derive(Clone, Copy)]
pub struct Callee<'a> {
    pub function: &'a Function,
    pub scope: Scope,
}

const GLOBALS: [(Type, &[&str]); 5] = [
    (Type::Float, &["u", "v", "du", "dv", "s", "t", "time", "dtime", "alpha"]),
    (Type::Point, &["P", "E"]),
    (Type::Normal, &["N", "Ng"]),
    (Type::Vector, &["I", "dPdu", "dPdv", "dPdtime"]),
    (Type::Color, &["Cs", "Os", "Ci", "Oi"]),
];

/// Globals that the language calls uniform, or that shaders often treat so.
const UNIFORM_GLOBALS: [&str; 3] = ["E", "time", "dtime"];

/// Naming an array copies the list of its registers. So many count as one operand of the program's size.
const COPIES_PER_OPERAND: usize = 256;

impl<'a> Compiler<'a> {
    pub fn bind(&mut self, name: &'a str, meaning: Meaning<'a>) {
        self.scope = Some(self.bindings.add(name, meaning, self.scope));
    }

    pub fn find_variable(&mut self, name: &str, scope: Scope) -> Option<Operand> {
        let found = self.bindings.meanings(name, scope, &mut self.out.size).find_map(|(meaning, _)| match *meaning {
            Meaning::Variable(ref operand) => Some(operand.clone()),
            Meaning::Light(ty, at) => Some(Operand::new(ty, &self.light[at..at + 3])),
            Meaning::Function(_) => None,
        });
        found.inspect(|operand| self.out.size += operand.regs.len() / COPIES_PER_OPERAND)
    }

    pub fn variable(&mut self, name: &str) -> Result<Operand> {
        self.find_variable(name, self.scope).map_or_else(|| self.out.error(format!("`{name}` is not declared")), Ok)
    }

    /// A global, even where a local variable has its name.
    pub fn global(&mut self, name: &str) -> Vec<Reg> {
        self.find_variable(name, self.builtin_scope).map(|operand| operand.regs).unwrap_or_default()
    }

    pub fn functions(&mut self, name: &str, scope: Scope) -> Vec<Callee<'a>> {
        let callee = |(meaning, scope): (&Meaning<'a>, Scope)| match *meaning {
            Meaning::Function(function) => Some(Callee { function, scope }),
            _ => None,
        };
        self.bindings.meanings(name, scope, &mut self.out.size).filter_map(callee).collect()
    }

    /// Binds the globals, and returns the grid's channels with the registers that hold them.
    pub fn bind_globals(&mut self) -> Vec<(usize, Reg)> {
        let mut loaded = Vec::new();
        for (ty, name) in GLOBALS.iter().flat_map(|(ty, names)| names.iter().map(move |name| (*ty, *name))) {
            let channels = Global::from_name(name).map(Global::channels).unwrap_or_default();
            let regs = self.out.variable(channels.len());
            for (channel, &reg) in channels.zip(&regs) {
                self.out.registers[reg.index()].varying = !UNIFORM_GLOBALS.contains(&name);
                self.out.push(Op::Load(channel), &[], &[reg], Vec::new());
                loaded.push((channel, reg));
            }
            self.bind(name, Meaning::Variable(Operand::new(ty, regs)));
        }
        for (name, value) in [("PI", PI), ("ncomps", 3.0)] {
            let constant = Operand::float(self.out.constant(value));
            self.bind(name, Meaning::Variable(constant));
        }
        self.light = self.out.zeroed(7);
        self.bind("L", Meaning::Light(Type::Vector, 0));
        self.bind("Cl", Meaning::Light(Type::Color, 3));
        let opacity = Operand::new(Type::Color, self.out.zeroed(3));
        self.bind("Ol", Meaning::Variable(opacity));

        let surface = |this: &mut Self, name| this.find_variable(name, this.scope).unwrap_or_else(Operand::void);
        let (mut position, normal) = (surface(self, "P"), surface(self, "N"));
        if self.kind == ShaderKind::Light {
            let lit = self.out.emit(Op::LitPosition, &[], 3);
            position.regs = self.out.copy(&lit);
        }
        self.bind("Ps", Meaning::Variable(position));
        self.bind("Ns", Meaning::Variable(normal));
        loaded
    }
}
