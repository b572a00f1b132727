//! From bytecode to Cranelift's instructions.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{AbiParam, Block, InstBuilder, MemFlagsData, Signature, Type, Value};
use cranelift_frontend::FunctionBuilder;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arithmetic::Op;
use crate::program::{Graph, Instruction, Routine, input};

/// The registers that native code leaves as the interpreter would.
#[derive(Clone, Copy, PartialEq)]
pub enum Written {
    All,
    /// It then reads the flow from the components that it is given.
    Outputs,
}

/// It takes the registers, the cells, the components, and an [`Interpret`] with its context, and says
/// whether a rare case has come up.
pub type Entry = unsafe extern "C" fn(*mut f64, *const f64, *const f64, Interpret, *mut ()) -> bool;

/// Interprets the instruction at a place, for the opcodes that have no native form.
pub type Interpret = unsafe extern "C" fn(*mut (), usize) -> f64;

pub(super) struct Translation<'a, 'f> {
    pub builder: &'a mut FunctionBuilder<'f>,
    graphs: &'a [Graph],
    arguments: [Value; 5],
    /// The values of the registers that have been read or written.
    pub values: FxHashMap<u32, Value>,
    /// The integer that each of those values is, if it has served as an index.
    wholes: FxHashMap<Value, Value>,
    /// Where the code goes in a rare case.
    pub rare: Block,
}

/// Whether an opcode needs the interpreter, which reads its operands from the registers.
fn is_interpreted(
    &Instruction { op, b, .. }: &Instruction,
    written: Written,
    graphs: &[Graph],
) -> bool {
    use crate::arithmetic::Op::*;
    let is_read = matches!(op, Cell | Load | Pick | Switch | Member)
        || op == Flow && written == Written::Outputs;
    let is_of_edge = matches!(op, Source | Target | Weight)
        && matches!(&graphs[b as usize], Graph::Stored(graph) if !graph.target.is_empty());
    !(is_read || is_of_edge || op.arity().is_some() || matches!(op, MulAdd | Select | And | Emit))
}

/// Whether all its addresses are offsets that an instruction can hold. What a loop emits could not be
/// taken back in a rare case.
pub fn can_translate(routine: &Routine) -> bool {
    let is_silent = |body: &Routine| body.emits().is_empty() && can_translate(body);
    routine.registers() < 1 << 27 && routine.loops().iter().all(|sum| is_silent(&sum.body))
}

/// Whether it can be translated with no call to the interpreter.
pub fn is_native(routine: &Routine, graphs: &[Graph]) -> bool {
    can_translate(routine)
        && !routine.code().iter().any(|at| is_interpreted(at, Written::All, graphs))
}

/// Gives an empty function the signature of an [`Entry`] and the body of a routine. The code holds
/// the addresses of the graphs that the routine reads, which are of the program that owns it.
pub fn translate(
    routine: &Routine,
    written: Written,
    graphs: &[Graph],
    builder: &mut FunctionBuilder,
) {
    builder.func.signature.params = vec![AbiParam::new(I64); 5];
    builder.func.signature.returns = vec![AbiParam::new(I8).uext()];
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    builder.seal_block(block);
    let arguments = std::array::from_fn(|k| builder.block_params(block)[k]);
    let mut this = Translation::new(builder, graphs, arguments);
    let stores_all = written == Written::All
        || routine.code().iter().any(|at| is_interpreted(at, written, graphs));
    let emitted = routine.emits().iter().flat_map(|at| [&at.a, &at.b]);
    let outputs: FxHashSet<_> = routine.outputs().iter().chain(emitted).collect();
    let last: FxHashMap<_, _> = routine.code().iter().map(|at| at.out).zip(0..).collect();
    let results: FxHashSet<_> = routine.results().iter().collect();
    for (place, instruction) in routine.code().iter().enumerate() {
        let is_interpreted = is_interpreted(instruction, written, graphs);
        let value = if is_interpreted { this.interpret(place) } else { this.compute(instruction) };
        this.values.insert(instruction.out, value);
        if stores_all || outputs.contains(&instruction.out) && last[&instruction.out] == place {
            let offset = 8 * instruction.out as i32;
            this.builder.ins().store(MemFlagsData::trusted(), value, arguments[0], offset);
        }
        if results.contains(&instruction.out) {
            let nothing = this.builder.ins().fsub(value, value);
            let is_not_finite = this.is_nan(nothing);
            this.rare_if(is_not_finite);
        }
    }
    for (block, is_rare) in [(None, 0), (Some(this.rare), 1)] {
        block.into_iter().for_each(|block| this.builder.switch_to_block(block));
        let is_rare = this.builder.ins().iconst(I8, is_rare);
        this.builder.ins().return_(&[is_rare]);
    }
    this.builder.seal_all_blocks();
}

impl<'a, 'f> Translation<'a, 'f> {
    /// The arguments are those of an [`Entry`].
    pub fn new(
        builder: &'a mut FunctionBuilder<'f>,
        graphs: &'a [Graph],
        arguments: [Value; 5],
    ) -> Self {
        let (rare, (values, wholes)) = (builder.create_block(), Default::default());
        builder.set_cold_block(rare);
        Self { builder, graphs, arguments, values, wholes, rare }
    }

    pub fn read(&mut self, register: u32) -> Value {
        // Constants and inputs are loaded at each use, which costs less than holding them.
        let (flags, offset) = (MemFlagsData::trusted(), 8 * register as i32);
        match self.values.get(&register) {
            Some(&value) => value,
            None => {
                let value = self.builder.ins().load(F64, flags, self.arguments[0], offset);
                let is_index = matches!(register as usize, input::MEMBER | input::EDGE);
                self.values.extend(is_index.then_some((register, value)));
                value
            }
        }
    }

    pub fn rare_if(&mut self, condition: Value) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, self.rare, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    fn is_nan(&mut self, value: Value) -> Value {
        self.builder.ins().fcmp(FloatCC::Unordered, value, value)
    }

    fn is_zero(&mut self, value: Value) -> Value {
        let zero = self.builder.ins().f64const(0.0);
        self.builder.ins().fcmp(FloatCC::Equal, value, zero)
    }

    /// `value`, unless `operand` is NaN.
    fn unless_nan(&mut self, operand: Value, value: Value) -> Value {
        let is_nan = self.is_nan(operand);
        self.builder.ins().select(is_nan, operand, value)
    }

    fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        let is_false = self.is_zero(condition);
        let chosen = self.builder.ins().select(is_false, otherwise, then);
        self.unless_nan(condition, chosen)
    }

    fn call(&mut self, function: Value, arguments: [Value; 2], of: Type) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params = vec![AbiParam::new(of); 2];
        signature.returns = vec![AbiParam::new(F64)];
        let signature = self.builder.import_signature(signature);
        let call = self.builder.ins().call_indirect(signature, function, &arguments);
        self.builder.inst_results(call)[0]
    }

    fn interpret(&mut self, place: usize) -> Value {
        // All are in memory, and a loop may write any of them.
        self.values.clear();
        let place = self.builder.ins().iconst(I64, place as i64);
        self.call(self.arguments[3], [self.arguments[4], place], I64)
    }

    /// The double at a place in an array, or at an index from there.
    fn load(&mut self, array: Value, place: u32, index: Option<Value>) -> Value {
        let offset = self.builder.ins().iconst(I64, 8 * i64::from(place));
        let mut address = self.builder.ins().iadd(array, offset);
        if let Some(index) = index {
            let three = self.builder.ins().iconst(I64, 3);
            let bytes = self.builder.ins().ishl(index, three);
            address = self.builder.ins().iadd(address, bytes);
        }
        self.builder.ins().load(F64, MemFlagsData::trusted(), address, 0)
    }

    fn element(&mut self, array: Value, index: Value, (first, size): (u32, u32)) -> Value {
        let zero = self.builder.ins().iconst(I64, 0);
        if size <= 1 {
            let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), index);
            let test = if size == 0 { IntCC::UnsignedGreaterThanOrEqual } else { IntCC::NotEqual };
            let is_outside = self.builder.ins().icmp(test, bits, zero);
            self.rare_if(is_outside);
            return if size == 0 { index } else { self.load(array, first, None) };
        }
        let index = self.index(index, size.into());
        self.load(array, first, Some(index))
    }

    /// A double as an index. One that is out of range is a rare case.
    fn index(&mut self, index: Value, size: i64) -> Value {
        let whole = self.whole(index);
        let size = self.builder.ins().iconst(I64, size);
        let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, whole, size);
        self.rare_if(is_outside);
        whole
    }

    /// A double as an integer. One that is negative or huge gives a number beyond any size.
    fn whole(&mut self, value: Value) -> Value {
        const LIFT: f64 = (1u64 << 52) as f64;
        if let Some(&whole) = self.wholes.get(&value) {
            return whole;
        }
        let lift = self.builder.ins().f64const(LIFT);
        let lifted = self.builder.ins().fadd(value, lift);
        let back = self.builder.ins().fsub(lifted, lift);
        let is_broken = self.builder.ins().fcmp(FloatCC::NotEqual, back, value);
        self.rare_if(is_broken);
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), lifted);
        let zero = self.builder.ins().iconst(I64, LIFT.to_bits() as i64);
        let whole = self.builder.ins().isub(bits, zero);
        self.wholes.insert(value, whole);
        whole
    }

    fn of_edge(&mut self, op: Op, graph: u32, edge: Value) -> Value {
        let graph = &self.graphs[graph as usize];
        let (Graph::Stored(stored), edge) = (graph, self.index(edge, graph.edges() as i64)) else {
            unreachable!("a procedural graph is interpreted")
        };
        let nodes = match op {
            Op::Weight if stored.weight.is_empty() => return self.builder.ins().f64const(1.0),
            Op::Weight => {
                let weights = self.builder.ins().iconst(I64, stored.weight.as_ptr() as i64);
                return self.load(weights, 0, Some(edge));
            }
            Op::Source => graph.sources(),
            _ => &stored.target,
        };
        let [nodes, two] = [nodes.as_ptr() as i64, 2].map(|k| self.builder.ins().iconst(I64, k));
        let offset = self.builder.ins().ishl(edge, two);
        let address = self.builder.ins().iadd(nodes, offset);
        let node = self.builder.ins().uload32(MemFlagsData::trusted(), address, 0);
        let value = self.builder.ins().fcvt_from_sint(F64, node);
        self.wholes.insert(value, node);
        value
    }

    fn quotient(&mut self, a: Value, b: Value) -> Value {
        // Without its sign, a normal double has an exponent from 1 to 2046.
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), b);
        let unsigned = self.builder.ins().iadd(bits, bits);
        let [least, range] = [1, 2046].map(|k: i64| self.builder.ins().iconst(I64, k << 53));
        let above = self.builder.ins().isub(unsigned, least);
        let is_abnormal = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, above, range);
        self.rare_if(is_abnormal);
        self.builder.ins().fdiv(a, b)
    }

    fn comparison(&mut self, test: FloatCC, a: Value, b: Value) -> Value {
        let holds = self.builder.ins().fcmp(test, a, b);
        let holds = self.builder.ins().uextend(I64, holds);
        let truth = self.builder.ins().fcvt_from_sint(F64, holds);
        let difference = self.builder.ins().fsub(a, b);
        self.unless_nan(difference, truth)
    }

    pub fn compute(&mut self, instruction: &Instruction) -> Value {
        let (&Instruction { op, a: cell, b: first, c: size, .. }, [_, cells, components, ..]) =
            (instruction, self.arguments);
        let operands: Vec<_> = instruction.operands().map(|register| self.read(register)).collect();
        let Some((&a, &c)) = operands.first().zip(operands.last()) else {
            return self.load(cells, cell, None);
        };
        let (b, build) = (*operands.get(1).unwrap_or(&a), self.builder.ins());
        match op {
            Op::Load | Op::Pick | Op::Switch => self.element(cells, a, (first, size)),
            Op::Member => {
                let index = self.index(a, size.into());
                self.builder.ins().fcvt_from_sint(F64, index)
            }
            Op::Flow => self.element(components, a, (first, size)),
            Op::Source | Op::Target | Op::Weight => self.of_edge(op, first, a),
            Op::Emit => build.f64const(0.0),
            Op::Neg => build.fneg(a),
            Op::Abs => build.fabs(a),
            Op::Add => build.fadd(a, b),
            Op::Sub => build.fsub(a, b),
            Op::Mul | Op::Square => build.fmul(a, b),
            Op::MulAdd => {
                let product = build.fmul(a, b);
                self.builder.ins().fadd(product, c)
            }
            Op::Div => self.quotient(a, b),
            Op::Min | Op::Max => {
                let (low, high) = if op == Op::Min { (a, b) } else { (b, a) };
                let takes_first = build.fcmp(FloatCC::LessThan, low, high);
                let chosen = self.builder.ins().select(takes_first, a, b);
                self.unless_nan(a, chosen)
            }
            Op::Less => self.comparison(FloatCC::LessThan, a, b),
            Op::LessEqual => self.comparison(FloatCC::LessThanOrEqual, a, b),
            Op::Equal => self.comparison(FloatCC::Equal, a, b),
            Op::Select => self.select(a, b, c),
            Op::And => {
                let zero = build.f64const(0.0);
                let (is_false, both) = (self.is_zero(b), self.select(a, b, zero));
                self.builder.ins().select(is_false, zero, both)
            }
            _ => {
                let function = op.at_point().expect("the other opcodes are interpreted");
                let function = build.iconst(I64, function as usize as i64);
                self.call(function, [a, b], F64)
            }
        }
    }
}
