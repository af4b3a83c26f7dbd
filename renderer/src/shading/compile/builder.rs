//! Emits instructions, folds constants, and knows which registers may vary.

use std::collections::HashMap;

use crate::shading::program::{Instruction, Math, Op, Reg, Store};
use crate::shading::syntax::{Problem, Result, Span};
use crate::shading::{Type, limits};

/// The value of an expression: a view of registers, so that casts and components cost nothing.
#[derive(Clone, Debug)]
pub struct Operand {
    pub ty: Type,
    pub array_len: Option<usize>,
    /// Empty for the result of a `void` function.
    pub regs: Vec<Reg>,
}

impl Operand {
    pub fn new(ty: Type, regs: impl Into<Vec<Reg>>) -> Self {
        Self { ty, array_len: None, regs: regs.into() }
    }

    pub fn float(reg: Reg) -> Self {
        Self::new(Type::Float, [reg])
    }

    pub fn void() -> Self {
        Self::new(Type::Float, [])
    }

    /// Component `index`, or the only one.
    pub fn component(&self, index: usize) -> Reg {
        self.regs[index % self.regs.len()]
    }

    pub fn describe(&self) -> String {
        match self.array_len {
            Some(len) => format!("{}[{len}]", self.ty),
            None => self.ty.to_string(),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct RegisterInfo {
    /// Inferred: it may differ between points.
    pub varying: bool,
    pub declared_uniform: bool,
    /// Whether it belongs to a variable, and so may be stored to.
    pub variable: bool,
    /// The mask depth at which it was made.
    pub depth: usize,
}

#[derive(Default)]
pub struct Builder {
    /// The block being built.
    pub code: Vec<Instruction>,
    pub registers: Vec<RegisterInfo>,
    pub constants: Vec<f32>,
    constant_numbers: HashMap<u32, Reg>,
    /// The number of masks above the grid's own.
    pub depth: usize,
    /// The innermost place in the user's source.
    pub span: Span,
    pub size: usize,
}

impl Builder {
    pub fn error<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(Problem::new(message, self.span))
    }

    pub fn check_size(&mut self) -> Result<()> {
        self.size += 1;
        if self.size > limits::PROGRAM_SIZE {
            let limit = limits::PROGRAM_SIZE;
            return self
                .error(format!("with functions inlined, the file's shaders pass the limit of {limit} operands"));
        }
        Ok(())
    }

    pub fn constant(&mut self, value: f32) -> Reg {
        *self.constant_numbers.entry(value.to_bits()).or_insert_with(|| {
            self.constants.push(value);
            Reg::constant(self.constants.len() - 1)
        })
    }

    pub fn constant_value(&self, reg: Reg) -> Option<f32> {
        reg.is_constant().then(|| self.constants[reg.index()])
    }

    pub fn info(&self, reg: Reg) -> RegisterInfo {
        if reg.is_constant() { RegisterInfo::default() } else { self.registers[reg.index()] }
    }

    pub fn fresh(&mut self, count: usize, info: RegisterInfo) -> Vec<Reg> {
        let first = self.registers.len();
        self.size += count;
        self.registers.resize(first + count, RegisterInfo { depth: self.depth, ..info });
        (first..first + count).map(Reg::register).collect()
    }

    /// Registers for a variable, which the caller must fill before anything reads them.
    pub fn variable(&mut self, count: usize) -> Vec<Reg> {
        self.fresh(count, RegisterInfo { variable: true, ..RegisterInfo::default() })
    }

    /// A new variable that holds `values`.
    pub fn copy(&mut self, values: &[Reg]) -> Vec<Reg> {
        let copies = self.variable(values.len());
        self.store_all(&copies, values);
        copies
    }

    /// A new variable that holds zeros.
    pub fn zeroed(&mut self, count: usize) -> Vec<Reg> {
        let zero = self.constant(0.0);
        self.copy(&vec![zero; count])
    }

    pub fn push(&mut self, op: Op, inputs: &[Reg], outputs: &[Reg], bodies: Vec<Vec<Instruction>>) {
        self.size += 1 + inputs.len() + outputs.len();
        let (inputs, outputs) = (inputs.into(), outputs.into());
        self.code.push(Instruction { op, inputs, outputs, bodies, wide: false, span: self.span });
    }

    /// Emits an instruction with `count` new outputs.
    pub fn emit(&mut self, op: Op, inputs: &[Reg], count: usize) -> Vec<Reg> {
        let varies_itself = match op {
            Op::Random { uniform } => !uniform,
            Op::Load(_) | Op::LitPosition | Op::Ambient | Op::Emit | Op::Trace(_) => true,
            _ => false,
        };
        let varying = varies_itself || inputs.iter().any(|&input| self.info(input).varying);
        let outputs = self.fresh(count, RegisterInfo { varying, ..RegisterInfo::default() });
        self.push(op, inputs, &outputs, Vec::new());
        outputs
    }

    /// Emits a function with one output, unless its value is known already.
    pub fn math(&mut self, math: Math, inputs: &[Reg]) -> Reg {
        let known = |at: usize| inputs.get(at).and_then(|&input| self.constant_value(input));
        let value = match (math, known(0), known(1)) {
            (Math::Negate, Some(a), _) => -a,
            (Math::Not, Some(a), _) => f32::from(a == 0.0),
            (Math::Add, Some(a), Some(b)) => a + b,
            (Math::Subtract, Some(a), Some(b)) => a - b,
            (Math::Multiply, Some(a), Some(b)) => a * b,
            (Math::Divide, Some(a), Some(b)) => a / b,
            (Math::Equal, Some(a), Some(b)) => f32::from(a == b),
            (Math::NotEqual, Some(a), Some(b)) => f32::from(a != b),
            (Math::Less, Some(a), Some(b)) => f32::from(a < b),
            (Math::LessOrEqual, Some(a), Some(b)) => f32::from(a <= b),
            (Math::Add, ..) if let Some(fused) = self.as_multiply_add(inputs) => {
                return self.math(Math::MultiplyAdd, &fused);
            }
            _ => return self.emit(Op::Math(math), inputs, 1)[0],
        };
        self.constant(value)
    }

    /// The factors and the other term, if one of two terms is a product that nothing can have changed since.
    fn as_multiply_add(&self, terms: &[Reg]) -> Option<[Reg; 3]> {
        let recent = self.code.iter().rev().take(16).take_while(|instruction| matches!(instruction.op, Op::Math(_)));
        recent.filter(|instruction| matches!(instruction.op, Op::Math(Math::Multiply))).find_map(|product| {
            let at = terms.iter().position(|&term| term == product.outputs[0])?;
            Some([product.inputs[0], product.inputs[1], terms[1 - at]])
        })
    }

    /// Applies `math` to each component; operands of one float stand for all components.
    pub fn componentwise(&mut self, math: Math, operands: &[Operand], ty: Type) -> Operand {
        let component = |at| {
            let inputs: Vec<Reg> = operands.iter().map(|operand| operand.component(at)).collect();
            self.math(math, &inputs)
        };
        Operand::new(ty, (0..ty.width()).map(component).collect::<Vec<_>>())
    }

    pub fn store_options(&self, target: Reg) -> Store {
        let info = self.info(target);
        Store { depth: info.depth, uniform: info.declared_uniform, take: false }
    }

    /// Stores as if all at once: no target is written before it has been read as a value.
    pub fn store_all(&mut self, targets: &[Reg], values: &[Reg]) {
        let overlaps = targets.len() <= 16 && (1..values.len()).any(|at| targets[..at].contains(&values[at]));
        let values = if overlaps { self.copy(values) } else { values.to_vec() };
        for (&target, value) in targets.iter().zip(values).filter(|(target, value)| *target != value) {
            self.registers[target.index()].varying |= self.info(value).varying && !self.info(target).declared_uniform;
            self.push(Op::Store(self.store_options(target)), &[value], &[target], Vec::new());
        }
    }
}
