//! The routine that follows each event of a small model, for all lanes at once.
//!
//! Arithmetic runs on whole rows. Any other function runs in the interpreter, lane by lane.

use rustc_hash::FxHashMap;

use super::row::{Row, lanes_of};
use crate::arithmetic::{self, Op, Op::*};
use crate::eval::{Cells, evaluate};
use crate::program::{Instruction, Program, Routine};
use crate::samplers::small::{PLACES, Unrolled, place_of};
use crate::vectors::{MOST_LANES, Vector};

/// The cells of the run in a lane.
pub type CellsOf<'a> = &'a dyn Fn(usize) -> &'a [f64];

/// A register of the unrolled model, and its row.
type Numbered = (u32, u32);

/// A routine with one output that runs lane by lane.
struct Function {
    routine: Routine,
    inputs: Vec<Numbered>,
    output: u32,
    reads_cells: bool,
    /// If its values are remembered: the row of its count, and in each lane counts with values.
    count: u32,
    remembered: Vec<[[f64; 2]; PLACES]>,
}

pub struct LaneRoutine<'a> {
    program: &'a Program,
    pub rows: Vec<Row>,
    numbers: FxHashMap<u32, u32>,
    /// What a run brings to its lane.
    inputs: Vec<Numbered>,
    /// On rows. `Op::Loop` stands for the function `a`.
    code: Vec<Instruction>,
    functions: Vec<Function>,
    registers: Vec<f64>,
}

/// The opcodes that run on whole rows.
const ON_ROWS: [Op; 15] =
    [Add, Sub, Mul, MulAdd, Div, Neg, Abs, Square, Min, Max, Less, LessEqual, Equal, Select, And];

/// The code of a routine, with each product that only one sum reads made a part of that.
fn fused(routine: &Routine) -> Vec<Instruction> {
    let (mut code, mut reads) = (routine.code().to_vec(), FxHashMap::<u32, u32>::default());
    let read = code.iter().flat_map(|at| at.operands()).chain(routine.outputs().iter().copied());
    read.for_each(|register| *reads.entry(register).or_default() += 1);
    let products = code.iter().filter(|at| at.op == Mul && reads.get(&at.out) == Some(&1));
    let products: FxHashMap<_, _> = products.map(|&at| (at.out, at)).collect();
    for sum in code.iter_mut().filter(|at| at.op == Add) {
        let terms = [(sum.b, sum.a), (sum.a, sum.b)];
        if let Some((product, c)) = terms.iter().find_map(|&(x, c)| Some((products.get(&x)?, c))) {
            *sum = Instruction { op: MulAdd, out: sum.out, c, ..*product };
            reads.remove(&product.out);
        }
    }
    code.retain(|at| reads.contains_key(&at.out));
    code
}

impl<'a> LaneRoutine<'a> {
    /// The first rows are the model's counts, which are the registers from `first_count` on.
    pub fn new(program: &'a Program, model: &Unrolled, first_count: usize) -> Self {
        let (rows, numbers, inputs, code, functions) = Default::default();
        let registers = vec![0.0; first_count + model.registers.len()];
        let mut this = Self { program, rows, numbers, inputs, code, functions, registers };
        (first_count..).take(model.species.len()).for_each(|count| _ = this.row(count as u32));
        for remembered in &model.remembered {
            let routine = &remembered.routine;
            let copy = Routine::new(routine.code().to_vec(), routine.outputs().to_vec());
            this.call(copy, Some(remembered.count));
        }
        for at in fused(&model.counted) {
            if ON_ROWS.contains(&at.op) {
                let mut rows = [0; 3];
                rows.iter_mut().zip(at.operands()).for_each(|(row, at)| *row = this.row(at));
                let ([a, b, c], out) = (rows, this.new_row(at.out));
                this.code.push(Instruction { op: at.op, out, a, b, c });
            } else {
                this.call(Routine::without_results(vec![at], vec![at.out]), None);
            }
        }
        this
    }

    /// The row of a register. One that nothing has written is an input.
    pub fn row(&mut self, register: u32) -> u32 {
        self.numbers.get(&register).copied().unwrap_or_else(|| {
            let row = self.new_row(register);
            self.inputs.push((register, row));
            row
        })
    }

    fn new_row(&mut self, register: u32) -> u32 {
        self.numbers.insert(register, self.rows.len() as u32);
        self.rows.push(Row([1.0; MOST_LANES]));
        self.rows.len() as u32 - 1
    }

    fn call(&mut self, routine: Routine, count: Option<u32>) {
        let code = routine.code();
        let read = code.iter().flat_map(|at| at.operands());
        let inputs = read.filter(|&register| code.iter().all(|at| at.out != register));
        let function = Function {
            inputs: inputs.map(|register| (register, self.row(register))).collect(),
            reads_cells: code.iter().any(|at| matches!(at.op, Load | Piece)),
            count: count.map_or(0, |count| self.row(count)),
            output: self.new_row(routine.outputs()[0]),
            remembered: vec![[[f64::NAN; 2]; PLACES]; if count.is_some() { MOST_LANES } else { 0 }],
            routine,
        };
        let a = self.functions.len() as u32;
        self.code.push(Instruction { op: Loop, out: function.output, a, b: 0, c: 0 });
        self.functions.push(function);
    }

    /// Gives a lane the inputs of a run. Values stay remembered as long as they hold, also from one
    /// run to the next.
    pub fn enter(&mut self, lane: usize, registers: &[f64], is_new_run: bool) {
        for function in self.functions.iter_mut().filter(|f| !f.remembered.is_empty()) {
            let differs = |&(register, row): &Numbered| {
                let old = self.rows[row as usize][lane];
                row != function.count && old.to_bits() != registers[register as usize].to_bits()
            };
            if function.inputs.iter().any(differs) || function.reads_cells && is_new_run {
                function.remembered[lane].fill([f64::NAN; 2]);
            }
        }
        for &(register, row) in &self.inputs {
            self.rows[row as usize][lane] = registers[register as usize];
        }
    }

    /// Computes all rows, at least for the lanes that are `taken`.
    #[inline(always)]
    pub fn run<V: Vector>(&mut self, taken: u64, cells: CellsOf) {
        for &Instruction { op, out, a, b, c } in &self.code {
            if op == Loop {
                let function = &mut self.functions[a as usize];
                let missing = function.look_up::<V>(&mut self.rows) & taken;
                if missing != 0 {
                    function.compute(
                        missing,
                        &mut self.rows,
                        &mut self.registers,
                        self.program,
                        cells,
                    );
                }
                continue;
            }
            // SAFETY: the code names only rows that `new_row` has made, and none is ever removed.
            unsafe {
                let row = |number: u32| self.rows.get_unchecked(number as usize);
                let value: V = perform(op, row(a), row(b), row(c));
                self.rows.get_unchecked_mut(out as usize).set(value);
            }
        }
    }
}

#[inline(always)]
fn perform<V: Vector>(op: Op, a: &Row, b: &Row, c: &Row) -> V {
    macro_rules! each {
        ($lane:ident => $value:expr) => {
            V::each(
                #[inline(always)]
                |$lane| $value,
            )
        };
    }
    macro_rules! with_table {
        ($($op:ident)*) => {
            match op {
                Add => a.get::<V>().add(b.get()),
                Sub => a.get::<V>().sub(b.get()),
                Mul => a.get::<V>().mul(b.get()),
                MulAdd => a.get::<V>().mul(b.get()).add(c.get()),
                Div if are_normal::<V>(b.get()) => a.get::<V>().div(b.get()),
                Div => quotients(a, b).get(),
                $($op => each!(k => $op.apply(|| a[k], || b[k]).unwrap_or(f64::NAN)),)*
                Select => each!(k => arithmetic::Number::select(a[k], b[k], c[k])),
                And => each!(k => arithmetic::Number::and(a[k], b[k])),
                _ => unreachable!("{op:?} runs lane by lane"),
            }
        };
    }
    with_table!(Neg Abs Square Min Max Less LessEqual Equal)
}

#[inline(always)]
fn are_normal<V: Vector>(values: V) -> bool {
    let size = values.abs();
    V::of(f64::MIN_POSITIVE).less_equal(size).and(size.less_equal(V::of(f64::MAX))).not().lanes()
        == 0
}

#[inline(never)]
fn quotients(a: &Row, b: &Row) -> Row {
    Row(std::array::from_fn(|k| Div.apply(|| a[k], || b[k]).unwrap_or(f64::NAN)))
}

impl Function {
    /// Takes the remembered values, and gives the lanes that have none.
    #[inline(always)]
    fn look_up<V: Vector>(&self, rows: &mut [Row]) -> u64 {
        let Some(places) = self.remembered.first_chunk::<MOST_LANES>() else { return u64::MAX };
        let counts = &rows[self.count as usize];
        let known = V::each(
            #[inline(always)]
            |lane| places[lane][place_of(counts[lane])][0],
        );
        let values = V::each(
            #[inline(always)]
            |lane| places[lane][place_of(counts[lane])][1],
        );
        let found = known.equal(counts.get()).lanes();
        rows[self.output as usize].set(values);
        !found
    }

    #[inline(never)]
    fn compute(
        &mut self,
        lanes: u64,
        rows: &mut [Row],
        registers: &mut [f64],
        program: &Program,
        cells: CellsOf,
    ) {
        for lane in lanes_of(lanes) {
            for &(register, row) in &self.inputs {
                registers[register as usize] = rows[row as usize][lane];
            }
            let value = evaluate(&self.routine, registers, &mut Cells::new(program, cells(lane)));
            rows[self.output as usize][lane] = value;
            if let Some(places) = self.remembered.get_mut(lane) {
                let count = rows[self.count as usize][lane];
                places[place_of(count)] = [count, value];
            }
        }
    }
}
