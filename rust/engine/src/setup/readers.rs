//! The dependency graph: for each piece of state, what reads it.
//!
//! A piece of state is a *key*. An event lists the keys that it touched, and their readers are
//! brought up to date. What a member reads is found by running its routine once, on a view that
//! takes note: routines have no branches, so one run sees every read.

use super::{Lists, Setup};
use crate::eval::{Key, Op, View, execute_plainly};
use crate::program::{Instruction, Program, Role, Routine, Shape, input};

/// The numbering of keys. Each cell is its own key; after the cells come these.
#[derive(Debug)]
pub struct Keys {
    /// The first key of each term, which has one for each slot.
    pub terms: Vec<u32>,
    /// The first of a key for each quantity, which stands for any of its elements.
    pub quantities: u32,
    /// The first of a key for each sparse state.
    pub sparse: u32,
    /// The last key, which stands for every flowing component, and is touched at each step.
    pub flow: u32,
}

impl Keys {
    pub fn new(program: &Program) -> Self {
        let mut next = program.cells.len() as u32;
        let mut take = |count: u32| {
            next += count;
            next - count
        };
        let terms = (program.terms.iter())
            .map(|term| match term.shape {
                Shape::Steps { first_cell, .. } => first_cell,
                _ => take(term.size),
            })
            .collect();
        let quantities = take(program.quantities.len() as u32);
        Self { terms, quantities, sparse: take(program.sparse.len() as u32), flow: take(1) }
    }
}

struct Notes<'a> {
    setup: &'a Setup,
    picking: bool,
    keys: Vec<u32>,
}

impl Notes<'_> {
    fn note(&mut self, key: u32) -> f64 {
        self.keys.push(key);
        0.0
    }
}

impl<'a> View<'a> for Notes<'a> {
    type Number = f64;

    fn program(&self) -> &'a Program {
        &self.setup.program
    }

    fn cells(&self) -> &'a [f64] {
        &self.setup.cells
    }

    fn indexing(&mut self, instruction: &Instruction, _: f64) {
        let (program, keys) = (self.program(), &self.setup.layout.keys);
        self.picking = instruction.op == Op::Pick;
        if self.picking && instruction.b >= program.first_state {
            self.note(keys.quantities + program.quantity_of(instruction.b) as u32);
        } else if matches!(instruction.op, Op::Flow | Op::FlowSlope) {
            self.note(keys.flow);
        }
    }

    fn rounded(&mut self, value: f64) -> f64 {
        self.picking = false;
        value
    }

    fn cell(&mut self, cell: usize) -> f64 {
        if !self.picking && cell as u32 >= self.program().first_state {
            self.note(cell as u32);
        }
        self.cells()[cell]
    }

    fn trace(&mut self, term: usize, slot: usize, _: usize) -> f64 {
        self.note(self.setup.layout.keys.terms[term] + slot as u32)
    }

    fn events(&mut self, term: usize, slot: usize) -> &'a [f64] {
        self.trace(term, slot, 0);
        &[]
    }

    fn sparse(&mut self, state: usize, _: Option<Key>) -> f64 {
        self.note(self.setup.layout.keys.sparse + state as u32)
    }
}

/// Collects what readers read, to turn it into lists by key.
pub struct Survey<'a> {
    notes: Notes<'a>,
    registers: Vec<f64>,
    pairs: Vec<(u32, u32)>,
}

impl<'a> Survey<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let notes = Notes { setup, picking: false, keys: Vec::new() };
        Self { notes, registers: setup.registers.clone(), pairs: Vec::new() }
    }

    /// The different keys that some routines read for one member.
    pub fn keys<'r>(
        &mut self,
        routines: impl IntoIterator<Item = &'r Routine>,
        member: u32,
    ) -> &[u32] {
        self.notes.keys.clear();
        self.registers[input::MEMBER] = member.into();
        for routine in routines {
            execute_plainly(routine, &mut self.registers, &mut self.notes);
        }
        self.notes.keys.sort_unstable();
        self.notes.keys.dedup();
        &self.notes.keys
    }

    /// Notes that `reader` reads what these routines read for one member.
    pub fn add<'r>(
        &mut self,
        reader: u32,
        routines: impl IntoIterator<Item = &'r Routine>,
        member: u32,
    ) {
        self.keys(routines, member);
        self.pairs.extend(self.notes.keys.iter().map(|&key| (key, reader)));
    }

    /// The readers of each key among those added since the last call.
    pub fn finish(&mut self) -> Lists<u32> {
        let pairs = std::mem::take(&mut self.pairs);
        let keys = pairs.iter().map(|&(key, _)| key as usize + 1).max().unwrap_or(0);
        Lists::grouped(keys, || pairs.iter().copied())
    }
}

/// The channels whose rates read each key.
pub fn of_rates(setup: &Setup) -> Lists<u32> {
    let mut survey = Survey::new(setup);
    for (propensity, channel) in setup.propensities.iter().zip(0..) {
        survey.pairs.extend(propensity.reactants().map(|cell| (cell, channel)));
    }
    for (process, jump) in setup.program.jumps() {
        for member in 0..process.size {
            survey.add(process.first + member, [&jump.rate].into_iter().chain(&jump.bound), member);
        }
    }
    survey.finish()
}

/// The readers that the world keeps up to date itself, whatever the sampler.
#[derive(Debug, Default)]
pub struct Upkeep {
    /// Summands are numbered through all totals, and the members of watches through all watches.
    pub summands: Lists<u32>,
    pub switches: Lists<u32>,
    pub conditions: Lists<u32>,
    /// Whether each watch that reads the flow reads nothing else that varies.
    pub follow_flow_alone: bool,
    /// Not empty for the keys that a flow reads.
    pub flows: Lists<u32>,
    /// The first number of each total's summands and of each watch's members, and then the end.
    pub total_starts: Vec<u32>,
    pub watch_starts: Vec<u32>,
}

fn starts(sizes: impl Iterator<Item = u32>) -> Vec<u32> {
    let ends = sizes.scan(0, |end, size| {
        *end += size;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}

/// Splits a number that runs through several families into the family and its member.
pub fn split(starts: &[u32], number: u32) -> (usize, u32) {
    let family = starts.partition_point(|&start| start <= number) - 1;
    (family, number - starts[family])
}

impl Upkeep {
    pub fn new(setup: &Setup) -> Self {
        let (program, mut survey) = (&*setup.program, Survey::new(setup));
        let total_starts = starts(program.totals.iter().map(|total| total.summands));
        for (total, &first) in program.totals.iter().zip(&total_starts) {
            (0..total.summands).for_each(|k| survey.add(first + k, [&total.summand], k));
        }
        let summands = survey.finish();
        let watch_starts = starts(program.watches.iter().map(|watch| watch.size));
        let [switches, conditions] = [true, false].map(|switches| {
            for (watch, &first) in program.watches.iter().zip(&watch_starts) {
                if (watch.role == Role::Switch) == switches {
                    (0..watch.size).for_each(|k| survey.add(first + k, [&watch.value], k));
                }
            }
            survey.finish()
        });
        for block in program.flows.iter().flat_map(|flows| &flows.blocks) {
            let routines = || [&block.drift].into_iter().chain(&block.noise);
            (0..block.size).for_each(|member| survey.add(0, routines(), member));
        }
        let follow_flow_alone =
            program.watches.iter().all(|watch| !watch.varies.flow || watch.follows_flow_alone());
        let flows = survey.finish();
        Self {
            summands,
            switches,
            conditions,
            follow_flow_alone,
            flows,
            total_starts,
            watch_starts,
        }
    }
}
