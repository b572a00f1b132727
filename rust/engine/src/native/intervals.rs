//! From bytecode to Cranelift's instructions, for enclosures.
//!
//! Sums and products are inline as long as they stay bounded. At the first that does not, the code
//! returns its place, and the interpreter goes on from there: reading a view twice may change it.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I16, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxHashMap;

use crate::arithmetic::{Interval, Op};
use crate::program::{Instruction, Routine};

/// It takes the registers, the cells, and an [`Interpret`] with its context, and returns how many
/// instructions it has performed.
pub type Entry = unsafe extern "C" fn(*mut Interval, *const f64, Interpret, *mut ()) -> usize;

/// Interprets the instruction at a place.
pub type Interpret = unsafe extern "C" fn(*mut (), usize);

/// Where an interval's ends and its two flags lie.
const FIELDS: [usize; 3] =
    [offset_of!(Interval, lo), offset_of!(Interval, hi), offset_of!(Interval, undefined)];
const _: () = assert!(offset_of!(Interval, jumps) == FIELDS[2] + 1);

/// The values of those fields.
type Range = [Value; 3];

struct Translation<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    registers: Value,
    /// The ranges that have been computed since the last call.
    known: FxHashMap<u32, Range>,
    place: usize,
}

/// Gives an empty function the signature of an [`Entry`] and the body of a routine.
pub fn translate(routine: &Routine, builder: &mut FunctionBuilder) {
    builder.func.signature.params = vec![AbiParam::new(I64); 4];
    builder.func.signature.returns = vec![AbiParam::new(I64)];
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let [registers, cells, interpret, context] =
        std::array::from_fn(|k| builder.block_params(block)[k]);
    let mut this = Translation { builder, registers, known: FxHashMap::default(), place: 0 };
    for instruction in routine.code() {
        if let Some(range) = this.compute(instruction, cells) {
            this.write(instruction.out, range);
        } else if let Some(function) = instruction.op.over_range() {
            let Instruction { op, out, a, b, .. } = *instruction;
            let b = if op.register_operands() == 2 { b } else { a };
            let arguments = [out, a, b].map(|register| this.address(register));
            let function = this.integer(function as usize);
            this.call(function, &arguments);
        } else {
            let place = this.integer(this.place);
            this.call(interpret, &[context, place]);
        }
        this.place += 1;
    }
    this.leave();
    this.builder.seal_all_blocks();
}

fn offset(register: u32, field: usize) -> i32 {
    (register as usize * size_of::<Interval>() + FIELDS[field]) as i32
}

impl Translation<'_, '_> {
    fn integer(&mut self, value: usize) -> Value {
        self.builder.ins().iconst(I64, value as i64)
    }

    fn address(&mut self, register: u32) -> Value {
        let offset = self.integer(register as usize * size_of::<Interval>());
        self.builder.ins().iadd(self.registers, offset)
    }

    fn read(&mut self, register: u32) -> Range {
        self.known.get(&register).copied().unwrap_or_else(|| {
            [(0, F64), (1, F64), (2, I16)].map(|(field, of)| {
                let flags = MemFlagsData::trusted();
                self.builder.ins().load(of, flags, self.registers, offset(register, field))
            })
        })
    }

    fn write(&mut self, register: u32, range: Range) {
        for (field, value) in range.into_iter().enumerate() {
            let flags = MemFlagsData::trusted();
            self.builder.ins().store(flags, value, self.registers, offset(register, field));
        }
        self.known.insert(register, range);
    }

    fn call(&mut self, function: Value, arguments: &[Value]) {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params = vec![AbiParam::new(I64); arguments.len()];
        let signature = self.builder.import_signature(signature);
        self.builder.ins().call_indirect(signature, function, arguments);
        self.known.clear();
    }

    fn leave(&mut self) {
        let place = self.integer(self.place);
        self.builder.ins().return_(&[place]);
    }

    fn leave_unless_finite(&mut self, value: Value) {
        let nothing = self.builder.ins().fsub(value, value);
        let is_not_finite = self.builder.ins().fcmp(FloatCC::Unordered, nothing, nothing);
        let (rare, next) = (self.builder.create_block(), self.builder.create_block());
        self.builder.set_cold_block(rare);
        self.builder.ins().brif(is_not_finite, rare, &[], next, &[]);
        self.builder.switch_to_block(rare);
        self.leave();
        self.builder.switch_to_block(next);
    }

    /// `a` if it is less than `b`, or with `is_upper` greater, and else `b`.
    fn extreme(&mut self, is_upper: bool, a: Value, b: Value) -> Value {
        let (low, high) = if is_upper { (b, a) } else { (a, b) };
        let takes_first = self.builder.ins().fcmp(FloatCC::LessThan, low, high);
        self.builder.ins().select(takes_first, a, b)
    }

    fn bounded(&mut self, [lo, hi]: [Value; 2], a: Range, b: Range) -> Range {
        let width = self.builder.ins().fsub(hi, lo);
        self.leave_unless_finite(width);
        [lo, hi, self.builder.ins().bor(a[2], b[2])]
    }

    fn plus(&mut self, a: Range, b: Range) -> Range {
        let ends = [0, 1].map(|end| self.builder.ins().fadd(a[end], b[end]));
        self.bounded(ends, a, b)
    }

    fn minus(&mut self, a: Range, b: Range) -> Range {
        let ends = [0, 1].map(|end| self.builder.ins().fsub(a[end], b[1 - end]));
        self.bounded(ends, a, b)
    }

    fn times(&mut self, a: Range, b: Range) -> Range {
        let corners = [[0, 0], [0, 1], [1, 0], [1, 1]];
        let [p, q, r, s] = corners.map(|[i, j]| self.builder.ins().fmul(a[i], b[j]));
        let diagonal = self.builder.ins().fadd(p, s);
        self.leave_unless_finite(diagonal);
        let ends = [false, true].map(|is_upper| {
            let (first, second) = (self.extreme(is_upper, p, q), self.extreme(is_upper, r, s));
            self.extreme(is_upper, first, second)
        });
        self.bounded(ends, a, b)
    }

    /// `None` for an opcode that is not inline.
    fn compute(&mut self, instruction: &Instruction, cells: Value) -> Option<Range> {
        let &Instruction { op, a, b, c, .. } = instruction;
        if op == Op::Cell {
            let offset = self.integer(8 * a as usize);
            let address = self.builder.ins().iadd(cells, offset);
            let value = self.builder.ins().load(F64, MemFlagsData::trusted(), address, 0);
            self.leave_unless_finite(value);
            return Some([value, value, self.builder.ins().iconst(I16, 0)]);
        }
        let combine = match op {
            Op::Add => Self::plus,
            Op::Sub => Self::minus,
            Op::Mul | Op::MulAdd => Self::times,
            _ => return None,
        };
        let (a, b) = (self.read(a), self.read(b));
        let range = combine(self, a, b);
        let addend = (op == Op::MulAdd).then(|| self.read(c));
        Some(addend.map_or(range, |addend| self.plus(range, addend)))
    }
}
