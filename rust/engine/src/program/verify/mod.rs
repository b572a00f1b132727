//! Loading a program, and checking once that every number in it names something that exists.

mod flows;
mod laws;
mod processes;
mod rates;
mod routines;

use serde::Deserialize;

use super::compiled::Compiling;
use super::graph::Graph;
use super::history::Shape;
use super::routine::input;
use super::{Program, Source};
use crate::halt::{Checked, Invalid};

type Verdict = Result<(), &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise) }
}

pub(super) fn verify(program: &Program) -> Verdict {
    require(program.registers.len() >= input::COUNT, "the input registers are missing")?;
    require(program.cells.first() == Some(&1.0), "cell 0 is not 1")?;
    require(program.first_state >= 1, "cell 0 can change")?;
    program.has_cells(program.first_state, 0)?;
    program.graphs.iter().try_for_each(graph)?;
    let slots: u64 = program.terms.iter().map(|term| u64::from(term.size)).sum();
    require(slots + program.cells.len() as u64 <= 1 << 31, "there are over 2^31 cells")?;
    program.cells_of_systems()?;
    require(program.quantities.is_sorted_by_key(|quantity| quantity.first), "unsorted quantities")?;
    for quantity in &program.quantities {
        program.has_cells(quantity.first, quantity.size)?;
    }
    for (quantity, formula) in &program.formulas {
        let target = program.quantities.get(*quantity as usize).ok_or("no such quantity")?;
        require(target.size == 1, "a formula gives an array")?;
        program.fixed_routine(formula, 1)?;
    }
    program.fixed_routine(&program.prologue, 0)?;
    program.has_registers(program.marks.iter().map(|mark| mark.register))?;

    let members: u64 = program.processes.iter().map(|process| u64::from(process.size)).sum();
    require(members < 1 << 31, "there are 2^31 members or more")?;
    require(program.processes.is_sorted_by_key(|process| process.kind.rank()), "unsorted kinds")?;
    program.processes.iter().try_for_each(|process| program.process(process))?;
    program.first_values_and_contacts()?;
    for tally in &program.tallies {
        let process = program.processes.get(tally.process as usize).ok_or("no such process")?;
        program.has_state(tally.first_cell, 2 * process.size + 1)?;
    }
    program.shared_by_rates()?;
    program.watches_and_flows()?;
    program.outputs.iter().try_for_each(|output| match &output.source {
        Source::Cells(first) | Source::Counts(first) => {
            let fits = [program.flowing(), program.solved()]
                .iter()
                .all(|cells| !cells.contains(first) || output.size <= cells.end - first);
            require(fits, "an output flows in part").and(program.has_cells(*first, output.size))
        }
        Source::Computed { value, .. } => program.routine(value, 1),
        Source::Drawn { from, .. } => program.distribution(from),
    })
}

fn graph(graph: &Graph) -> Verdict {
    match graph {
        Graph::Stored(stored) => {
            let edges = stored.target.len();
            require(stored.starts.first() == Some(&0) && stored.starts.is_sorted(), "edge order")?;
            require(stored.starts.last().map(|&end| end as usize) == Some(edges), "edge count")?;
            require(stored.weight.is_empty() || stored.weight.len() == edges, "weight count")?;
            require(stored.target.iter().all(|&node| node < graph.size()), "no such node")
        }
        Graph::Procedural(computed) => {
            require(computed.degree < computed.size && computed.size < 1 << 31, "too many edges")
        }
    }
}

impl Program {
    /// Decodes and verifies a program.
    pub fn load(bytes: &[u8]) -> Checked<Self> {
        let malformed = |cause| Invalid(format!("the program is malformed: {cause}"));
        let mut decoder = rmp_serde::Deserializer::from_read_ref(bytes);
        decoder.set_max_depth(128);
        let mut program =
            Self::deserialize(&mut decoder).map_err(|error| malformed(error.to_string()))?;
        verify(&program).map_err(|cause| malformed(cause.to_string()))?;
        program.link();
        program.compiling = Compiling::from_environment();
        Ok(program)
    }

    fn has_cells(&self, first: u32, size: u32) -> Verdict {
        require(first as usize + size as usize <= self.cells.len(), "no such cell")
    }

    fn has_state(&self, first: u32, size: u32) -> Verdict {
        require(first >= self.first_state, "a parameter is written")?;
        self.has_cells(first, size)
    }

    fn has_registers(&self, registers: impl IntoIterator<Item = u32>) -> Verdict {
        let count = self.registers.len();
        require(registers.into_iter().all(|at| (at as usize) < count), "no such register")
    }

    fn any_graph(&self, graph: u32) -> Result<&Graph, &'static str> {
        self.graphs.get(graph as usize).ok_or("no such graph")
    }

    fn stored_graph(&self, graph: u32) -> Result<&Graph, &'static str> {
        let graph = self.any_graph(graph)?;
        require(matches!(graph, Graph::Stored(_)), "a procedural graph has no in-edges")?;
        Ok(graph)
    }

    fn shape(&self, term: u32) -> Option<&Shape> {
        self.terms.get(term as usize).map(|term| &term.shape)
    }
}
