//! Sums of state over edges or an index, kept up to date by increments.

use super::World;
use crate::program::Total;
use crate::selection::RunningSum;
use crate::setup::split;

pub struct Sums {
    summands: Vec<f64>,
    sums: Vec<RunningSum>,
}

impl World<'_> {
    pub(super) fn start_totals(&mut self) {
        for (number, total) in self.program.totals.iter().enumerate() {
            let summands =
                (0..total.summands).map(|k| self.value(&total.summand, k, self.time)).collect();
            let size = total.graph.map_or(1, |graph| self.program.graphs[graph as usize].size());
            self.totals.push(Sums { summands, sums: vec![RunningSum::default(); size as usize] });
            for slot in 0..size {
                self.state.cells[(total.first_cell + slot) as usize] =
                    self.add_up(number, total, slot);
            }
        }
    }

    fn add_up(&mut self, number: usize, total: &Total, slot: u32) -> f64 {
        let Sums { summands, sums } = &mut self.totals[number];
        let exact = match total.graph {
            Some(graph) => {
                let edges = self.program.graphs[graph as usize].in_edges(slot);
                edges.iter().fold(0.0, |sum, &edge| sum + summands[edge as usize])
            }
            None => summands.iter().fold(0.0, |sum, summand| sum + summand),
        };
        sums[slot as usize].reset(exact);
        exact
    }

    pub(super) fn update_summand(&mut self, summand: u32) {
        let (number, k) = split(&self.upkeep.total_starts, summand);
        let total = &self.program.totals[number];
        let new = self.value(&total.summand, k, self.time);
        let old = std::mem::replace(&mut self.totals[number].summands[k as usize], new);
        if old == new {
            return;
        }
        let slot =
            total.graph.map_or(0, |graph| self.program.graphs[graph as usize].target(k as usize));
        let sum = &mut self.totals[number].sums[slot as usize];
        sum.change(old, new);
        let value = if sum.is_stale() { self.add_up(number, total, slot) } else { sum.value() };
        self.state.cells[(total.first_cell + slot) as usize] = value;
        self.touched.push(total.first_cell + slot);
    }
}
