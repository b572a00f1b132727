//! The checks of rates, and of the terms, totals and factors that they read.

use super::{Verdict, require};
use crate::program::Program;
use crate::program::cluster::Influence;
use crate::program::graph::Graph;
use crate::program::history::{
    Drive, HIGHEST_ORDER, MOST_OUTPUTS, Monotone, Part, Route, Shape, Term,
};
use crate::program::process::{Jump, Kind, Linear};
use crate::program::product::{MOST_TERMS, Product, Summed};

impl Program {
    pub(super) fn shared_by_rates(&self) -> Verdict {
        self.terms.iter().try_for_each(|term| self.term(term))?;
        let mut influences = self.cluster.iter().flat_map(|cluster| &cluster.influences);
        influences.try_for_each(|influence| self.influence(influence))?;
        for total in &self.totals {
            let graph = total.graph.map(|graph| self.stored_graph(graph)).transpose()?;
            require(
                graph.is_none_or(|graph| graph.edges() == total.summands as usize),
                "summands",
            )?;
            self.has_state(total.first_cell, graph.map_or(1, Graph::size))?;
            self.routine(&total.summand, 1)?;
        }
        let most = self.processes.iter().map(|process| process.size).fold(MOST_TERMS, u32::max);
        for factor in &self.factors {
            require(factor.size <= most, "a factor has too many members")?;
            self.fixed_routine(&factor.value, 1)?;
        }
        Ok(())
    }

    pub(super) fn rate(&self, jump: &Jump, members: u32) -> Verdict {
        require(!jump.varies.flow || self.flows.is_some(), "a rate reads no flow")?;
        let mut slopes = jump.slope.iter().chain(&jump.gradient);
        slopes.try_for_each(|slope| self.routine(slope, 1))?;
        jump.bound.iter().try_for_each(|bound| self.routine(bound, 3))?;
        if let Some(Linear { baseline, terms, .. }) = &jump.linear {
            self.fixed_routine(baseline, 1)?;
            require(terms.iter().all(|&term| self.shape(term).is_some()), "no such term")?;
        }
        jump.drive.iter().try_for_each(|drive| self.drive(drive))?;
        jump.products.iter().try_for_each(|product| self.product(product, members))?;
        self.routine(&jump.rate, 1)
    }

    fn product(&self, product: &Product, members: u32) -> Verdict {
        let fits = match product.over {
            Some(Summed::InEdges(graph)) => self.stored_graph(graph)?.size() == members,
            Some(Summed::Range(size)) => u64::from(size) * u64::from(members) <= MOST_TERMS.into(),
            None => true,
        };
        require(fits, "a product does not fit its family")?;
        let mut factors = product.factors.iter().chain([&product.timed]).flatten();
        require(factors.all(|&factor| (factor as usize) < self.factors.len()), "no such factor")?;
        self.fixed_routine(&product.places, 3)
    }

    fn monotone(&self, function: &Monotone) -> Verdict {
        let outputs = function.routine.outputs().len();
        require(function.signs < outputs && outputs <= MOST_OUTPUTS, "a monotone function")?;
        self.has_registers([function.argument]).and(self.routine(&function.routine, 1))
    }

    fn drive(&self, drive: &Drive) -> Verdict {
        let fits = |part: &Part| match *part {
            Part::Term(term, power) => match self.shape(term) {
                Some(Shape::Trace { order, .. }) => power <= *order,
                Some(Shape::Stored { profile, .. }) => profile.is_some(),
                _ => false,
            },
            Part::Solved(first_cell) => self.size_of_solved(first_cell).is_some(),
        };
        require(drive.parts.iter().all(fits), "a drive has no such term")?;
        self.fixed_routine(&drive.places, 2 * drive.parts.len()).and(self.monotone(&drive.link))
    }

    fn term(&self, term: &Term) -> Verdict {
        let members = self.processes.get(term.source as usize).ok_or("no such process")?.size;
        let fits = match term.route {
            Route::All => true,
            Route::Own => members == term.size,
            Route::Via(graph) => self.any_graph(graph)?.size() == members && members == term.size,
            Route::Edges(graph) => {
                let graph = self.stored_graph(graph)?;
                graph.size() == members && graph.edges() == term.size as usize
            }
        };
        require(fits, "a term's slots do not fit its route")?;
        term.lag.iter().try_for_each(|lag| self.fixed_routine(lag, 1))?;
        if let Some(spread) = &term.spread {
            self.fixed_routine(spread, 1)?;
            if let Route::Via(graph) = term.route {
                self.stored_graph(graph)?;
            }
        }
        match &term.shape {
            Shape::Trace { order, decay } => {
                require(*order as usize <= HIGHEST_ORDER, "a trace's order is too high")?;
                self.fixed_routine(decay, 1)?;
            }
            Shape::Steps { first_cell, edges } => {
                self.has_state(*first_cell, term.size)?;
                self.fixed_routine(edges, 0)?;
            }
            Shape::Stored { kernel, variables, profile } => {
                if let Some(profile) = profile {
                    require(variables.len() == 2, "a profile reads columns")?;
                    self.monotone(profile).and(self.fixed_routine(&profile.routine, 1))?;
                }
                require(variables.len() == 1 + term.amplitude.outputs().len(), "column count")?;
                self.has_registers(variables.iter().copied())?;
                self.fixed_routine(kernel, 1)?;
            }
        }
        self.fixed_routine(&term.amplitude, 1)
    }

    fn influence(&self, influence: &Influence) -> Verdict {
        let process = |number: u32| self.processes.get(number as usize).ok_or("no such process");
        let target = process(influence.target)?;
        let sources = influence.source.map(process).transpose()?.map(|source| source.size);
        let fits = match influence.route {
            Route::All => true,
            Route::Own => sources == Some(target.size),
            Route::Via(graph) => {
                sources == Some(target.size) && self.any_graph(graph)?.size() == target.size
            }
            Route::Edges(_) => false,
        };
        require(fits && matches!(target.kind, Kind::Jump(_)), "an influence does not fit")?;
        influence.kernels().try_for_each(|kernel| {
            self.has_registers(kernel.variables.iter().copied())?;
            self.fixed_routine(&kernel.columns, kernel.variables.len())?;
            self.fixed_routine(&kernel.breaks, 0)?;
            kernel.form.iter().try_for_each(|(_, arguments)| self.fixed_routine(arguments, 3))?;
            let factors = [&kernel.amplitude, &kernel.spread, &kernel.profile];
            factors.into_iter().chain(&kernel.slope).try_for_each(|x| self.fixed_routine(x, 1))
        })
    }
}
