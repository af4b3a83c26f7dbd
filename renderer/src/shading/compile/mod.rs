//! From a syntax tree to a program: one pass checks types, inlines every function and splits values into floats.

mod allocate;
mod bindings;
mod builder;
mod builtins;
mod call;
mod expression;
mod forward;
mod lighting;
mod lookups;
mod operators;
mod place;
mod preamble;
mod prune;
mod rays;
mod scope;
mod statement;

use std::sync::LazyLock;

use bindings::Bindings;
use builder::{Builder, Operand};
pub use preamble::Preamble;
use scope::{Meaning, Scope};

use super::program::{Instruction, Op, Program, Reg, Results, walk};
use super::shader::{Compiled, Parameter};
use super::strings::Strings;
use super::syntax::ast::{Declaration, Detail, Function, Item, ItemKind};
use super::syntax::{Problem, Result, Span, Warnings, parse, tokenize};
use super::{Channel, Global, ParameterType, ShaderKind, TripleGlobal, Type, limits};

/// The file number of the built-in functions that are written in the language. Errors point at their callers.
const PRELUDE_FILE: u32 = u32::MAX;

static PRELUDE: LazyLock<Vec<Item>> = LazyLock::new(|| {
    let tokens: Vec<_> = tokenize(include_str!("prelude.sl"), PRELUDE_FILE).collect();
    parse(&tokens).expect("the prelude is valid")
});

struct Compiler<'a> {
    out: Builder,
    kind: ShaderKind,
    strings: &'a Strings,
    warnings: &'a mut Warnings,
    bindings: Bindings<'a>,
    scope: Scope,
    /// Sees the globals and the prelude, and nothing of the user's.
    builtin_scope: Scope,
    /// The shader, and the functions being inlined into it.
    calls: Vec<call::Call<'a>>,
    /// The mask depths of the current function's open loops.
    loops: Vec<usize>,
    /// `L`, `Cl` and the distance of the innermost lighting statement.
    light: Vec<Reg>,
    /// For each `illuminate` or `solar` statement so far, whether it always runs, and only once.
    emits: Vec<bool>,
    /// Whether the value being computed is for a `uniform` variable.
    wants_uniform: bool,
    nesting: usize,
}

/// Compiles `shader`, which follows the `earlier` items of its file. `size` sums that of the file's shaders.
pub fn compile<'a>(
    earlier: Vec<&'a Item>,
    (kind, shader): (ShaderKind, &'a Function),
    strings: &'a Strings,
    warnings: &'a mut Warnings,
    size: &mut usize,
) -> Result<Compiled> {
    let mut compiler = Compiler {
        out: Builder::default(),
        kind,
        strings,
        warnings,
        bindings: Bindings::default(),
        scope: None,
        builtin_scope: None,
        calls: Vec::new(),
        loops: Vec::new(),
        light: Vec::new(),
        emits: Vec::new(),
        wants_uniform: false,
        nesting: 0,
    };
    (compiler.out.span, compiler.out.size) = (shader.span, *size);
    let globals = compiler.bind_globals();
    compiler.items(&*PRELUDE)?;
    compiler.builtin_scope = compiler.scope;
    if kind == ShaderKind::Light {
        compiler.bind_light_origin()?;
    }
    compiler.items(earlier)?;
    let declared =
        shader.parameters.iter().enumerate().map(|(index, declaration)| compiler.parameter(index, declaration));
    let (parameters, registers): (Vec<Parameter>, Vec<Vec<Reg>>) = declared.collect::<Result<_>>()?;
    let setup = compiler.out.code.len();
    compiler.body(shader, None)?;
    *size = compiler.out.size;
    compiler.link(parameters, Results { globals, parameters: registers, light: Vec::new() }, setup)
}

impl<'a> Compiler<'a> {
    fn items(&mut self, items: impl IntoIterator<Item = &'a Item>) -> Result<()> {
        items.into_iter().try_for_each(|item| match &item.kind {
            ItemKind::Statement(statement) => self.statement(statement),
            ItemKind::Shader(..) => Ok(()),
        })
    }

    fn parameter(&mut self, index: usize, declaration: &'a Declaration) -> Result<(Parameter, Vec<Reg>)> {
        let (default, variable) = self.block(0, |this| this.declare(declaration))?;
        if index == limits::PARAMETERS {
            return self.out.error(format!("the shader passes the limit of {index} parameters"));
        }
        let constant = if let [store] = &default[..] {
            store.inputs.first().and_then(|&reg| self.out.constant_value(reg))
        } else {
            None
        };
        self.out.push(Op::Parameter(index), &[], &variable.regs, vec![default]);
        self.bind(&declaration.name, Meaning::Variable(variable.clone()));
        let varying = declaration.detail == Some(Detail::Varying);
        let ty =
            ParameterType { base: variable.ty, array_len: variable.array_len, varying, output: declaration.output };
        let number = self.string_number(&declaration.name)?;
        Ok((Parameter { name: declaration.name.to_string(), number, ty, constant }, variable.regs))
    }

    /// Makes the shader's programs. The first `setup` instructions give the parameters their values.
    fn link(self, parameters: Vec<Parameter>, mut results: Results, setup: usize) -> Result<Compiled> {
        let code = &self.out.code;
        let mut stored = vec![false; self.out.registers.len()];
        walk(code, &mut |instruction| {
            if matches!(instruction.op, Op::Store(_) | Op::StoreIndex(_)) {
                instruction.outputs.iter().for_each(|reg| stored[reg.index()] = true);
            }
        });
        results.globals.retain(|&(channel, reg)| stored[reg.index()] && self.kind.may_change(channel));
        if self.kind == ShaderKind::Light {
            results.light.clone_from(&self.light);
        }

        let mut opacity = results.clone();
        opacity.globals.retain(|(channel, _)| Global::from(TripleGlobal::Oi).channels().contains(channel));
        let outputs = opacity.parameters.iter_mut().zip(&parameters).filter(|(_, parameter)| parameter.ty.output);
        outputs.for_each(|(regs, _)| regs.clear());
        let defaults = Results { parameters: results.parameters.clone(), ..Results::default() };

        // What later shaders may take derivatives of.
        let differenced: Vec<Reg> = match self.kind {
            ShaderKind::Displacement => results.clone().registers().map(|reg| *reg).collect(),
            ShaderKind::Light => self.light[..3].to_vec(),
            _ => Vec::new(),
        };
        Ok(Compiled {
            main: self.program(code, results, &differenced)?,
            opacity: self.program(code, opacity, &[])?,
            defaults: self.program(&code[..setup], defaults, &[])?,
            parameters,
            emits: !self.emits.is_empty(),
            emits_once: self.emits == [true],
        })
    }

    fn program(&self, code: &[Instruction], mut results: Results, differenced: &[Reg]) -> Result<Program> {
        let (mut code, count) = (code.to_vec(), self.out.registers.len());
        forward::forward_copies(&mut code, count, &mut results);
        prune::remove_unused(&mut code, count, results.registers().map(|reg| *reg));
        prune::mark_wide(&mut code, count, differenced);
        let registers = allocate::allocate(&mut code, count, &mut results);
        if registers > limits::REGISTERS {
            return self.out.error(format!("the shader's variables pass the limit of {} floats", limits::REGISTERS));
        }
        let constants = self.out.constants.iter().copied().map(Channel::uniform).collect();
        Ok(Program { code, constants, registers, results })
    }

    /// Builds a block that runs under `masks` more masks, in a scope of its own.
    fn block<T>(&mut self, masks: usize, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<(Vec<Instruction>, T)> {
        self.out.depth += masks;
        if self.out.depth > limits::CONTROL_DEPTH {
            let limit = limits::CONTROL_DEPTH;
            return self.out.error(format!("conditions and loops are nested past the limit of {limit} levels"));
        }
        let (outer, scope) = (std::mem::take(&mut self.out.code), self.scope);
        let value = build(self)?;
        self.scope = scope;
        self.out.depth -= masks;
        Ok((std::mem::replace(&mut self.out.code, outer), value))
    }

    /// Emits an `if`. Both branches are checked even if the condition is a constant.
    fn branch(
        &mut self,
        condition: Reg,
        then: impl FnOnce(&mut Self) -> Result<()>,
        otherwise: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut bodies = vec![self.block(1, then)?.0, self.block(1, otherwise)?.0];
        if let Some(value) = self.out.constant_value(condition) {
            bodies[usize::from(value != 0.0)].clear();
        }
        self.out.push(Op::If, &[condition], &[], bodies);
        Ok(())
    }

    /// Compiles one level deeper, with errors pointing at `span`.
    fn at<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.out.span;
        if span.file != PRELUDE_FILE {
            self.out.span = span;
        }
        self.out.check_size()?;
        self.nesting += 1;
        if self.nesting > 2 * limits::NESTING {
            return Err(Problem::too_deep(self.out.span));
        }
        let value = build(self)?;
        self.nesting -= 1;
        self.out.span = outer;
        Ok(value)
    }

    fn warn(&mut self, message: String) {
        self.warnings.add(message, self.out.span);
    }

    fn string_number(&self, text: &str) -> Result<f32> {
        self.strings.number(text).or_else(|limit| self.out.error(limit.to_string()))
    }

    fn string(&mut self, text: &str) -> Result<Operand> {
        let number = self.string_number(text)?;
        Ok(Operand::new(Type::String, [self.out.constant(number)]))
    }
}
