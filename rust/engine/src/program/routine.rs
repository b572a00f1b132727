//! Bytecode: straight-line instructions on one file of registers, and sums over loops.

use rustc_hash::FxHashSet;
use serde::Deserialize;

use super::compiled::Compiled;
use crate::arithmetic::Op;

/// The registers that a caller sets before it runs a routine.
pub mod input {
    pub const TIME: usize = 0;
    /// The member of a family; in a kernel, the member that the event acts on.
    pub const MEMBER: usize = 1;
    /// In a kernel, the member whose event it was.
    pub const SOURCE: usize = 2;
    pub const EDGE: usize = 3;
    pub const AGE: usize = 4;
    pub const COUNT: usize = 5;
}

/// `out = op(a, b, c)`. [`Op::register_operands`] of the three are registers, the rest numbers.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Instruction {
    pub op: Op,
    pub out: u32,
    pub a: u32,
    pub b: u32,
    pub c: u32,
}

/// What a loop runs over. Its arguments are registers.
#[derive(Clone, Copy, Debug, Deserialize)]
pub enum Over {
    /// The integers from the first argument to the second.
    Range,
    /// The edges of this graph into the node that is its argument.
    InEdges(u32),
    /// The stored events of this term in the slot that is its argument. The variables are the
    /// event's age and then the columns that were stored with it.
    Events(u32),
}

/// The sum of the body's first output.
#[derive(Debug, Deserialize)]
pub struct Loop {
    pub over: Over,
    pub arguments: [u32; 2],
    pub variables: Vec<u32>,
    pub body: Routine,
}

/// The key of sparse state has at most this many integers.
pub const KEY_LENGTH: usize = 4;

#[derive(Deserialize)]
struct Parts {
    code: Vec<Instruction>,
    outputs: Vec<u32>,
    loops: Vec<Loop>,
    keys: Vec<[u32; KEY_LENGTH]>,
}

/// The fields are private because `registers` must cover every register that the code names:
/// the interpreter checks that one number, and then indexes without checks.
#[derive(Debug, Default, Deserialize)]
#[serde(from = "Parts")]
pub struct Routine {
    code: Box<[Instruction]>,
    outputs: Box<[u32]>,
    loops: Box<[Loop]>,
    keys: Box<[[u32; KEY_LENGTH]]>,
    registers: usize,
    emits: Box<[Instruction]>,
    results: Box<[u32]>,
    /// For all its registers, for its outputs alone, and for its enclosures.
    pub compiled: [Compiled; 3],
}

impl From<Parts> for Routine {
    fn from(Parts { code, outputs, loops, keys }: Parts) -> Self {
        let mut routine = Self {
            results: results(&code, &outputs),
            emits: code.iter().filter(|at| at.op == Op::Emit).copied().collect(),
            code: code.into(),
            outputs: outputs.into(),
            loops: loops.into(),
            keys: keys.into(),
            registers: 0,
            compiled: Default::default(),
        };
        let mut registers = 0;
        routine.each_register(&mut |register| registers = registers.max(register + 1));
        routine.registers = registers;
        routine
    }
}

impl Instruction {
    /// The registers that it reads.
    pub fn operands(self) -> impl Iterator<Item = u32> {
        [self.a, self.b, self.c].into_iter().take(self.op.register_operands())
    }
}

/// The registers that the code writes for its caller: outputs, and what no instruction reads.
fn results(code: &[Instruction], outputs: &[u32]) -> Box<[u32]> {
    use Op::*;
    // Drifts and effects that are polynomials are spared the check: they overflow as a whole.
    let is_polynomial =
        |op| matches!(op, Add | Sub | Mul | MulAdd | Neg | Square | Cell | Load | Flow | Solved);
    if outputs.len() != 1 && code.iter().all(|at| is_polynomial(at.op)) {
        return Box::default();
    }
    let mut inner: FxHashSet<u32> = code.iter().flat_map(|at| at.operands()).collect();
    for output in outputs {
        inner.remove(output);
    }
    let written = code.iter().filter(|at| at.op != Emit).map(|at| at.out);
    written.filter(|out| !inner.contains(out)).collect()
}

impl Routine {
    pub fn new(code: Vec<Instruction>, outputs: Vec<u32>) -> Self {
        Parts { code, outputs, loops: Vec::new(), keys: Vec::new() }.into()
    }

    /// The same, but a result that is not finite stands as it is.
    pub fn without_results(code: Vec<Instruction>, outputs: Vec<u32>) -> Self {
        Self { results: Box::default(), ..Self::new(code, outputs) }
    }

    pub fn code(&self) -> &[Instruction] {
        &self.code
    }

    /// The registers that hold the results.
    pub fn outputs(&self) -> &[u32] {
        &self.outputs
    }

    /// The registers in which an overflow on the way would show.
    pub fn results(&self) -> &[u32] {
        &self.results
    }

    /// Visits every register that the routine names, some more than once.
    pub fn each_register(&self, visit: &mut dyn FnMut(usize)) {
        let coded = self.code.iter().flat_map(|at| at.operands().chain([at.out]));
        let looped = self.loops.iter().flat_map(|sum| sum.variables.iter().chain(&sum.arguments));
        let listed = self.outputs.iter().chain(self.keys.as_flattened()).chain(looped).copied();
        coded.chain(listed).for_each(|register| visit(register as usize));
        self.loops.iter().for_each(|sum| sum.body.each_register(visit));
    }

    pub fn loops(&self) -> &[Loop] {
        &self.loops
    }

    /// The registers of each key with which the code reads sparse state.
    pub fn keys(&self) -> &[[u32; KEY_LENGTH]] {
        &self.keys
    }

    /// Its instructions that emit, but for those in loops.
    pub fn emits(&self) -> &[Instruction] {
        &self.emits
    }

    /// Whether it has no loop and reads no sparse state, so that members can run it in step.
    pub fn is_straight(&self) -> bool {
        self.loops.is_empty() && self.keys.is_empty()
    }

    pub fn reads_flow(&self) -> bool {
        self.code.iter().any(|at| at.op == Op::Flow)
            || self.loops.iter().any(|sum| sum.body.reads_flow())
    }

    /// Whether cells and inputs are all that it reads.
    pub fn reads_only_cells(&self) -> bool {
        use Op::*;
        !self.code.iter().any(|at| {
            matches!(at.op, Flow | FlowSlope | Solved | SolvedSlope | Trace | TraceSlope | Sparse)
        }) && (self.loops.iter())
            .all(|sum| !matches!(sum.over, Over::Events(_)) && sum.body.reads_only_cells())
    }

    /// How many registers the routine needs.
    pub fn registers(&self) -> usize {
        self.registers
    }

    /// Whether it reads no state, no time and no member.
    pub fn is_of_arguments_alone(&self) -> bool {
        let is_function = |op: Op| op.arity().is_some() || matches!(op, Op::Select | Op::And);
        let mut read = self.code.iter().flat_map(|at| at.operands());
        self.code.iter().all(|at| is_function(at.op)) && read.all(|at| at as usize >= input::COUNT)
    }

    /// Whether it gives the same for every member, link and time.
    pub fn is_uniform(&self) -> bool {
        self.code.is_empty() && self.outputs.iter().all(|&at| at as usize >= input::COUNT)
    }
}

/// Why a value can change while no cell does.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
pub struct Varies {
    pub time: bool,
    pub history: bool,
    /// Along a flow of the stepper, and along one in closed form.
    pub flow: bool,
    pub solved: bool,
}

impl Varies {
    pub fn at_all(self) -> bool {
        self.time | self.history | self.flow | self.solved
    }
}
