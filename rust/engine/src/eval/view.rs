//! What a routine runs on, and how it reads the model.

use crate::arithmetic::{Interval, LARGEST_INTEGER, Number, Op};
use crate::program::{Instruction, KEY_LENGTH, Program, Routine};

/// The integers that key sparse state. Those that a state does not use are 0.
pub type Key = [i64; KEY_LENGTH];

/// The key that these numbers make, if they are all integers.
pub fn as_key(numbers: [f64; KEY_LENGTH]) -> Option<Key> {
    let whole = |x: &f64| x.abs() <= LARGEST_INTEGER && *x as i64 as f64 == *x;
    numbers.iter().all(whole).then(|| numbers.map(|x| x as i64))
}

/// A number that the interpreter can hold in its registers.
pub trait Register: Number {
    /// A function of the table of opcodes, as [`Op::apply`] gives it.
    #[inline(always)]
    fn function(op: Op, a: impl Fn() -> Self, b: impl Fn() -> Self) -> Option<Self> {
        op.apply(a, b)
    }

    /// Whether it may stem from a part that has left the range of the doubles.
    fn is_suspect(self) -> bool {
        false
    }

    /// Runs a routine with a suspect result again, with exponents that do not overflow.
    fn execute_extended(_: &Routine, _: &mut [Self], _: &mut AnyView<Self>) {}
}

/// What a routine reads: the model at one time, over a window, or for its dependencies.
///
/// The defaults suit routines that read nothing but cells.
pub trait View<'a> {
    type Number: Register;

    fn program(&self) -> &'a Program;

    /// The cells as they stand.
    fn cells(&self) -> &'a [f64];

    fn cell(&mut self, cell: usize) -> Self::Number {
        Number::of(self.cells()[cell])
    }

    fn switch(&mut self, cell: usize) -> Self::Number {
        self.cell(cell)
    }

    fn flow(&mut self, _component: usize) -> Self::Number {
        Number::of(f64::NAN)
    }

    /// The values that the solver's tolerance leaves possible for a component, if that is known.
    fn flow_range(&mut self, _component: usize) -> Option<Interval> {
        None
    }

    fn flow_slope(&mut self, _component: usize) -> Self::Number {
        Number::of(f64::NAN)
    }

    fn trace(&mut self, _term: usize, _slot: usize, _power: usize) -> Self::Number {
        Number::of(f64::NAN)
    }

    fn decay(&self, _term: usize, _slot: usize) -> f64 {
        f64::NAN
    }

    /// The rows of a slot's stored events, each its time and then its columns.
    fn events(&mut self, _term: usize, _slot: usize) -> &'a [f64] {
        &[]
    }

    fn age(&self, _of_event_at: f64) -> Self::Number {
        Number::of(f64::NAN)
    }

    /// Sparse state; the key is `None` if it is not made of integers.
    fn sparse(&mut self, _state: usize, _key: Option<Key>) -> Self::Number {
        Number::of(f64::NAN)
    }

    fn emit(&mut self, _row: usize, _column: Self::Number, _entry: Self::Number) {}

    /// Whether an emitted entry that is not finite is worth computing again.
    fn mends_entries(&self) -> bool {
        true
    }

    /// Sees each instruction that has an index, with that index, before it reads.
    fn indexing(&mut self, _instruction: &Instruction, _index: Self::Number) {}

    /// Sees each result, and may widen it.
    fn rounded(&mut self, value: Self::Number) -> Self::Number {
        value
    }
}

pub type AnyView<'v, 'a, N> = dyn View<'a, Number = N> + 'v;

/// A view of cells alone, for what is computed before a run or from parameters.
pub struct Cells<'a, N> {
    program: &'a Program,
    cells: &'a [f64],
    number: std::marker::PhantomData<N>,
}

impl<'a, N> Cells<'a, N> {
    pub fn new(program: &'a Program, cells: &'a [f64]) -> Self {
        Self { program, cells, number: std::marker::PhantomData }
    }
}

impl<'a, N: Register> View<'a> for Cells<'a, N> {
    type Number = N;

    fn program(&self) -> &'a Program {
        self.program
    }

    fn cells(&self) -> &'a [f64] {
        self.cells
    }
}
