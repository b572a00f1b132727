//! The dependency graph: for each key, what reads it.
//!
//! What a member reads is found by running its routine once, on a view that takes note: routines
//! have no branches, so one run sees every read.

use super::Setup;
use super::keys::DerivedReaders;
use crate::arithmetic::Op;
use crate::eval::{Key, View, execute_once};
use crate::lists::{Lists, family_starts};
use crate::program::{Instruction, Program, Role, Routine, input};

struct NotedReads<'a> {
    setup: &'a Setup,
    picking: bool,
    keys: Vec<u32>,
}

impl NotedReads<'_> {
    fn note(&mut self, key: u32) -> f64 {
        self.keys.push(key);
        0.0
    }
}

impl<'a> View<'a> for NotedReads<'a> {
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

    fn flow(&mut self, component: usize) -> f64 {
        let program = self.program();
        if component >= program.flowing().len() {
            let element = program.element(program.cell_of_component(component));
            self.note(program.systems[element.system].key(element.index));
        }
        f64::NAN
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
pub struct ReadFinder<'a> {
    notes: NotedReads<'a>,
    registers: Vec<f64>,
    pairs: Vec<(u32, u32)>,
}

impl<'a> ReadFinder<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let notes = NotedReads { setup, picking: false, keys: Vec::new() };
        Self { notes, registers: setup.registers.clone(), pairs: Vec::new() }
    }

    /// The different keys that some routines read for one member.
    pub fn keys(&mut self, routines: &[&Routine], member: u32) -> &[u32] {
        self.notes.keys.clear();
        self.registers[input::MEMBER] = member.into();
        for routine in routines {
            execute_once(routine, &mut self.registers, &mut self.notes);
        }
        self.notes.keys.sort_unstable();
        self.notes.keys.dedup();
        &self.notes.keys
    }

    /// Notes that `reader` reads what these routines read for one member.
    pub fn add(&mut self, reader: u32, routines: &[&Routine], member: u32) {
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
fn of_rates(setup: &Setup) -> Lists<u32> {
    let mut finder = ReadFinder::new(setup);
    for (propensity, channel) in setup.propensities.iter().zip(0..) {
        finder.pairs.extend(propensity.reactants().map(|cell| (cell, channel)));
    }
    for (process, jump) in setup.program.jumps() {
        let routines = Vec::from_iter([&jump.rate].into_iter().chain(&jump.bound));
        (0..process.size).for_each(|k| finder.add(process.first + k, &routines, k));
    }
    finder.finish()
}

impl DerivedReaders {
    pub fn new(setup: &Setup) -> Self {
        let (program, mut finder) = (&*setup.program, ReadFinder::new(setup));
        let total_starts = family_starts(program.totals.iter().map(|total| total.summands));
        for (total, &first) in program.totals.iter().zip(&total_starts) {
            (0..total.summands).for_each(|k| finder.add(first + k, &[&total.summand], k));
        }
        let summands = finder.finish();
        let watch_starts = family_starts(program.watches.iter().map(|watch| watch.size));
        let [switches, conditions] = [true, false].map(|switches| {
            for (watch, &first) in program.watches.iter().zip(&watch_starts) {
                if (watch.role == Role::Switch) == switches {
                    (0..watch.size).for_each(|k| finder.add(first + k, &[&watch.value], k));
                }
            }
            finder.finish()
        });
        for block in program.flows.iter().flat_map(|flows| &flows.blocks) {
            let routines = Vec::from_iter([&block.drift].into_iter().chain(&block.noise));
            (0..block.size).for_each(|member| finder.add(0, &routines, member));
        }
        let only_flow =
            program.watches.iter().all(|watch| !watch.varies.flow || watch.follows_flow_alone());
        let flows = finder.finish();
        let (mut equations, mut equation_starts) = (Vec::new(), vec![0]);
        for (number, system) in program.systems.iter().enumerate() {
            for (place, equation) in system.equations.iter().enumerate() {
                if !equation.columns.is_empty() {
                    let first = equation_starts[equations.len()];
                    (0..equation.size)
                        .for_each(|k| finder.add(first + k, &[&equation.changing], k));
                    equations.push((number, place));
                    equation_starts.push(first + equation.size);
                }
            }
        }
        let coefficients = finder.finish();
        Self {
            summands,
            switches,
            conditions,
            only_flow,
            flows,
            coefficients,
            equations,
            equation_starts,
            total_starts,
            watch_starts,
        }
    }
}

impl Setup {
    /// For each key, the channels whose rates read it.
    pub fn readers(&self) -> &Lists<u32> {
        self.layout.rates.get_or_init(|| of_rates(self))
    }

    pub fn derived_readers(&self) -> &DerivedReaders {
        self.layout.derived.get_or_init(|| DerivedReaders::new(self))
    }
}
