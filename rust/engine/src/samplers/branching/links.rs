//! Where an event's children go: one of its links, by weight, in constant time.

use crate::eval::Evaluator;
use crate::lists::Each;
use crate::prefetch::prefetch;
use crate::program::{Graph, Influence, Program, Route, Routine, input};
use crate::selection::{AliasCell, AliasScratch, append_alias, draw_alias, split, sum};
use crate::setup::Link;

/// The links of an influence. Along `All`, the sources share theirs.
#[derive(Clone, Copy)]
pub struct Links {
    pub route: Route,
    pub sources: u32,
    pub targets: u32,
}

impl Links {
    pub fn new(program: &Program, influence: &Influence) -> Self {
        let size = |process: u32| program.processes[process as usize].size;
        let sources = influence.source.map_or(1, size);
        Self { route: influence.route, sources, targets: size(influence.target) }
    }

    #[inline(always)]
    fn graph(self, program: &Program) -> Option<&Graph> {
        let Route::Via(graph) = self.route else { return None };
        Some(&program.graphs[graph as usize])
    }

    /// The numbers of the links out of a source.
    #[inline(always)]
    pub fn out_of(self, program: &Program, source: u32) -> std::ops::Range<usize> {
        match self.graph(program) {
            Some(graph) => graph.out_edges(source),
            None if self.route == Route::Own => source as usize..source as usize + 1,
            None => 0..self.targets as usize,
        }
    }

    #[inline(always)]
    pub fn prefetch(self, program: &Program, source: usize) {
        if let Some(Graph::Stored(graph)) = self.graph(program) {
            prefetch(&graph.starts, source);
        }
    }

    #[inline(always)]
    pub fn link(self, program: &Program, number: usize) -> Link {
        let target = match self.graph(program) {
            Some(graph) => graph.target(number),
            None => number as u32,
        };
        Link { number, target, slot: target }
    }

    pub fn is_empty(self, program: &Program) -> bool {
        self.sources == 0
            || self.targets == 0
            || self.graph(program).is_some_and(|g| g.edges() == 0)
    }

    /// Whether each pair of a source and a target that is linked has a number that is listed.
    pub fn are_listed(self, program: &Program) -> bool {
        let is_procedural = matches!(self.graph(program), Some(Graph::Procedural(_)));
        !is_procedural && (self.route != Route::All || self.sources == 1)
    }

    /// How many sources, from the first, have links of their own.
    fn owners(self) -> u32 {
        if self.route == Route::All { 1 } else { self.sources }
    }

    /// Runs a routine for each link in the order of their numbers, or once if it is uniform.
    pub fn each(self, evaluator: &mut Evaluator, routine: &Routine, mut visit: impl FnMut(&[f64])) {
        if routine.is_uniform() {
            return visit(evaluator.registers);
        }
        for source in 0..self.owners() {
            evaluator.registers[input::SOURCE] = source.into();
            for number in self.out_of(evaluator.program, source) {
                let link = self.link(evaluator.program, number);
                link.preset(evaluator.registers);
                evaluator.run(routine, link.target);
                visit(evaluator.registers);
            }
        }
    }

    /// The sum of the weights out of each source.
    pub fn totals(self, program: &Program, weights: &Each<f64>) -> Each<f64> {
        let total = |source| {
            let links = self.out_of(program, source);
            if weights.is_uniform() {
                weights.of(0) * links.len() as f64
            } else {
                sum(&weights.0[links])
            }
        };
        let is_regular = matches!(self.graph(program), Some(Graph::Procedural(_)));
        Each::new((0..if is_regular { 1 } else { self.owners() }).map(total).collect())
    }

    /// A cell for each link, or none if all links out of a source are equally likely.
    pub fn aliases(self, program: &Program, weights: &Each<f64>) -> Vec<AliasCell> {
        let (mut cells, mut weighted, mut scratch) =
            (Vec::new(), Vec::new(), AliasScratch::default());
        if !weights.is_uniform() && self.route != Route::Own {
            cells.reserve_exact(weights.0.len());
            for source in 0..self.owners() {
                weighted.clear();
                weighted.extend(self.out_of(program, source).map(|k| (weights.0[k], k as u32)));
                append_alias(&mut cells, &weighted, &mut scratch);
            }
        }
        cells
    }

    /// A link out of a source whose total is positive.
    #[inline(always)]
    pub fn pick(self, program: &Program, aliases: &[AliasCell], source: u32, bits: u64) -> Link {
        let links = self.out_of(program, source);
        let number = match aliases.is_empty() {
            true => links.start + split(bits, links.len()).0,
            false => draw_alias(&aliases[links], bits) as usize,
        };
        self.link(program, number)
    }
}
