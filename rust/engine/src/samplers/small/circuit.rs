//! Routines unrolled for each member and each term of their sums, with equal operations shared.
//!
//! A node is a register. The program's own keep their numbers, and new ones follow them.

use rustc_hash::FxHashMap;

use crate::arithmetic::{Op, as_index};
use crate::program::{Instruction, Loop, Over, Routine, Total, input};
use crate::setup::Setup;

/// Unrolling gives up after so many instructions.
const MOST_STEPS: usize = 10_000;

/// What a node changes with, while only the loop's events happen.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Reads {
    /// A bit for each species.
    pub counts: u64,
    pub time: bool,
    /// Whether it reads a register that the sampler sets, such as the end of an enclosure.
    pub given: bool,
}

impl Reads {
    pub fn is_steady(self) -> bool {
        self == Self::default()
    }
}

#[derive(Clone, Copy, Default)]
pub struct Node {
    pub value: Option<f64>,
    pub reads: Reads,
    pub instruction: Option<Instruction>,
}

/// The node for each register that a routine has written.
#[derive(Default)]
pub struct Names(FxHashMap<u32, u32>);

impl Names {
    pub fn of(&self, register: u32) -> u32 {
        self.0.get(&register).copied().unwrap_or(register)
    }
}

pub struct Circuit<'a> {
    setup: &'a Setup,
    /// The sorted cells that the loop changes, whose nodes are the first new ones.
    species: &'a [u32],
    pub nodes: Vec<Node>,
    /// The switches that are computed in their place, with their nodes.
    pub computed: Vec<(u32, u32)>,
    operations: FxHashMap<(Op, [u32; 3]), u32>,
    constants: FxHashMap<u64, u32>,
    steps: usize,
}

impl<'a> Circuit<'a> {
    /// Setups that share a layout share the circuit, so it knows the values of parameters only if
    /// they have none in common.
    pub fn new(setup: &'a Setup, species: &'a [u32]) -> Self {
        let (program, known) =
            (&*setup.program, |&value| Node { value: Some(value), ..Node::default() });
        let mut nodes: Vec<_> = setup.registers.iter().map(known).collect();
        let derived = program.prologue.code().iter().filter(|_| !program.parameters_index);
        let marks = program.marks.iter().map(|mark| mark.register);
        let curves = program.clocks().filter_map(|(_, family)| family.law.curve.as_ref());
        let inputs = curves.flat_map(|curve| curve.inputs.clone()).chain(0..input::COUNT as u32);
        for register in derived.map(|at| at.out).chain(marks).chain(inputs) {
            nodes[register as usize].value = None;
        }
        nodes[input::TIME].reads.time = true;
        let (operations, constants) = Default::default();
        let mut circuit =
            Self { setup, species, nodes, computed: Vec::new(), operations, constants, steps: 0 };
        for place in 0..species.len().next_multiple_of(2) {
            circuit.input(Reads { counts: 1 << place, ..Reads::default() });
        }
        circuit
    }

    pub fn reads(&self, node: u32) -> Reads {
        self.nodes[node as usize].reads
    }

    pub fn value(&self, node: u32) -> Option<f64> {
        self.nodes[node as usize].value
    }

    fn push(&mut self, node: Node) -> u32 {
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    pub fn input(&mut self, reads: Reads) -> u32 {
        self.push(Node { reads, ..Node::default() })
    }

    pub fn constant(&mut self, value: f64) -> u32 {
        if let Some(&node) = self.constants.get(&value.to_bits()) {
            return node;
        }
        let node = self.push(Node { value: Some(value), ..Node::default() });
        self.constants.insert(value.to_bits(), node);
        node
    }

    /// A function of one or two nodes.
    pub fn apply(&mut self, op: Op, a: u32, b: u32) -> u32 {
        let b = if op.register_operands() == 1 { a } else { b };
        match (op, self.value(a), self.value(b)) {
            // What is not finite may yet be mended by the operations that follow.
            (_, Some(a), Some(b))
                if let Some(value) = op.apply(|| a, || b).filter(|x| x.is_finite()) =>
            {
                self.constant(value)
            }
            (Op::Add, Some(0.0), _) | (Op::Mul, Some(1.0), _) => b,
            (Op::Add | Op::Sub, _, Some(0.0)) | (Op::Mul | Op::Div, _, Some(1.0)) => a,
            (Op::Min | Op::Max, ..) if a == b => a,
            _ => self.operation(op, [a, b, 0]),
        }
    }

    pub fn select(&mut self, condition: u32, then: u32, otherwise: u32) -> u32 {
        match self.value(condition) {
            Some(0.0) => otherwise,
            Some(value) if !value.is_nan() => then,
            _ => self.operation(Op::Select, [condition, then, otherwise]),
        }
    }

    pub fn operation(&mut self, op: Op, [a, b, c]: [u32; 3]) -> u32 {
        let instruction = Instruction { op, out: self.nodes.len() as u32, a, b, c };
        let reads =
            instruction.operands().map(|node| self.reads(node)).fold(Reads::default(), |a, b| {
                Reads {
                    counts: a.counts | b.counts,
                    time: a.time | b.time,
                    given: a.given | b.given,
                }
            });
        let node = *self.operations.entry((op, [a, b, c])).or_insert(instruction.out);
        if node == instruction.out {
            self.push(Node { value: None, reads, instruction: Some(instruction) });
        }
        node
    }

    /// A cell as the world has it.
    pub fn stored(&mut self, cell: u32) -> u32 {
        self.operation(Op::Cell, [cell, 0, 0])
    }

    /// A cell as the loop's events leave it.
    pub fn cell(&mut self, cell: u32) -> Option<u32> {
        let program = &*self.setup.program;
        if let Ok(place) = self.species.binary_search(&cell) {
            return Some((self.setup.registers.len() + place) as u32);
        }
        if let Some(&(_, node)) = self.computed.iter().find(|one| one.0 == cell) {
            return Some(node);
        }
        if cell == 0 || cell < program.first_state && program.parameters_index {
            return Some(self.constant(self.setup.cells[cell as usize]));
        }
        let Some(total) = self.total_at(cell) else { return Some(self.stored(cell)) };
        let mut sum = self.constant(0.0);
        let edges = total
            .graph
            .map(|graph| program.graphs[graph as usize].in_edges(cell - total.first_cell));
        for k in 0..edges.map_or(total.summands, |edges| edges.len() as u32) {
            let summand =
                self.output(&total.summand, edges.map_or(k, |edges| edges[k as usize]))?;
            sum = self.apply(Op::Add, sum, summand);
        }
        Some(if self.reads(sum).is_steady() { self.stored(cell) } else { sum })
    }

    fn total_at(&self, cell: u32) -> Option<&'a Total> {
        let program = &*self.setup.program;
        program.total_at(cell).map(|number| &program.totals[number])
    }

    /// The first output of a routine for one member.
    pub fn output(&mut self, routine: &Routine, member: u32) -> Option<u32> {
        Some(self.unroll(routine, member)?.of(routine.outputs()[0]))
    }

    /// `None` if the routine is too long, or reads what only the world can give.
    pub fn unroll(&mut self, routine: &Routine, member: u32) -> Option<Names> {
        let mut names = Names::default();
        names.0.insert(input::MEMBER as u32, self.constant(member.into()));
        self.follow(routine, &mut names).map(|()| names)
    }

    fn follow(&mut self, routine: &Routine, names: &mut Names) -> Option<()> {
        // A total may read itself in a program that only the verifier has seen.
        self.steps += routine.code().len() + 8;
        (self.steps < MOST_STEPS).then_some(())?;
        for &Instruction { op, out, a: first, b: second, c: third } in routine.code() {
            let (a, b, c) = (names.of(first), names.of(second), names.of(third));
            let graph = || &self.setup.program.graphs[second as usize];
            let edge = || as_index(self.value(a)?, graph().edges());
            let node = match op {
                Op::Cell => self.cell(first)?,
                Op::Load | Op::Pick | Op::Switch => self.element(a, second, third)?,
                Op::Piece if second + third <= self.setup.program.first_state => {
                    self.operation(op, [a, second, third])
                }
                Op::Member => match self.value(a).map(|index| as_index(index, third as usize)) {
                    Some(index) => self.constant(index.map_or(f64::NAN, |index| index as f64)),
                    None => self.operation(op, [a, second, third]),
                },
                Op::Source => self.constant(graph().source(edge()?).into()),
                Op::Target => self.constant(graph().target(edge()?).into()),
                Op::Weight => self.constant(graph().weight(edge()?)),
                Op::Loop => self.sum(&routine.loops()[first as usize], names)?,
                Op::Select => self.select(a, b, c),
                Op::And => self.apply(op, a, b),
                Op::MulAdd => {
                    let product = self.apply(Op::Mul, a, b);
                    self.apply(Op::Add, product, c)
                }
                _ => op.arity().map(|_| self.apply(op, a, b))?,
            };
            names.0.insert(out, node);
        }
        Some(())
    }

    /// Whether the loop leaves these cells as the world has them.
    fn is_fixed(&self, first: u32, size: u32) -> bool {
        self.total_at(first).is_none()
            && !self.species.iter().any(|cell| (first..first + size).contains(cell))
    }

    fn element(&mut self, index: u32, first: u32, size: u32) -> Option<u32> {
        match self.value(index).map(|index| as_index(index, size as usize)) {
            Some(Some(index)) => self.cell(first + index as u32),
            Some(None) => Some(self.constant(f64::NAN)),
            None => {
                // Only a steady node shows that an array of state has changed.
                let is_seen =
                    first < self.setup.program.first_state || self.reads(index).is_steady();
                (is_seen && self.is_fixed(first, size))
                    .then(|| self.operation(Op::Load, [index, first, size]))
            }
        }
    }

    fn sum(&mut self, sum: &Loop, names: &mut Names) -> Option<u32> {
        let [first, last] =
            sum.arguments.map(|register| as_index(self.value(names.of(register))?, MOST_STEPS));
        let terms: Vec<u32> = match sum.over {
            Over::Range if first? <= last? => (first? as u32..=last? as u32).collect(),
            Over::InEdges(graph) => {
                self.setup.program.graphs[graph as usize].in_edges(first? as u32).to_vec()
            }
            _ => return None,
        };
        terms.into_iter().try_fold(self.constant(0.0), |total, term| {
            names.0.insert(sum.variables[0], self.constant(term.into()));
            self.follow(&sum.body, names)?;
            Some(self.apply(Op::Add, total, names.of(sum.body.outputs()[0])))
        })
    }

    /// The instructions that the roots depend on, in order, as far as nodes can be entered.
    pub fn below(&self, roots: &[u32], enter: impl Fn(u32) -> bool) -> Vec<Instruction> {
        let (mut is_needed, mut code) = (vec![false; self.nodes.len()], Vec::new());
        roots.iter().for_each(|&root| is_needed[root as usize] = true);
        for instruction in self.nodes.iter().rev().filter_map(|node| node.instruction) {
            if is_needed[instruction.out as usize] && enter(instruction.out) {
                instruction.operands().for_each(|operand| is_needed[operand as usize] = true);
                code.push(instruction);
            }
        }
        code.reverse();
        code
    }

    /// The chosen nodes that the roots reach without passing another.
    pub fn outermost(&self, roots: &[u32], is_chosen: impl Fn(u32) -> bool) -> Vec<u32> {
        let passed = self.below(roots, |node| !is_chosen(node));
        let reached = passed.iter().flat_map(|at| at.operands()).chain(roots.iter().copied());
        let mut chosen: Vec<_> = reached.filter(|&node| is_chosen(node)).collect();
        chosen.sort_unstable();
        chosen.dedup();
        chosen
    }
}
