//! The terms of all rates, and the factors that they read.

use crate::arithmetic::{as_index, is_valid_rate};
use crate::eval::Evaluator;
use crate::lists::Lists;
use crate::program::{Jump, Kind, Process, Product, Program, Rank, Routine, Summed, input};
use crate::setup::{Propensity, Setup};

/// Constants and factors of a split rate stay below this, so that no bound overflows.
pub const LARGEST_FACTOR: f64 = 1e70;
/// A product with more terms than this has them in groups.
const MOST_SINGLE: usize = 2048;
/// The size of a group whose terms are not the edges out of a node. If one of them alone has a rate,
/// that wastes about as many candidates as it takes to lower a bracket.
const GROUP: usize = 16;
/// The weights of the terms of a group differ at first by this factor at most.
const WIDEST_SPREAD: f64 = 4.0;

/// While its group is proposed, it has the rate `constant * own * (shared - less)`.
#[derive(Clone, Copy, Default)]
pub struct Term {
    pub constant: f64,
    pub own: u32,
    pub channel: u32,
}

/// Terms that lie side by side, and have one shared factor.
#[derive(Clone, Copy, Default)]
pub struct Group {
    pub first: u32,
    pub size: u32,
    pub shared: u32,
    pub less: u16,
    /// The number of its function of time, from 1 on, or 0.
    pub timed: u16,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Formula {
    /// The whole rate of this process.
    Rate(u32),
    /// This factor of the program.
    Factor(u32),
}

/// A family of factors, whose cells follow the setup's.
#[derive(Clone, Copy)]
pub struct Family {
    pub formula: Formula,
    pub first: u32,
    pub size: u32,
    /// Whether its routine reads only cells, and its value has no `bound=` to be checked against.
    pub is_plain: bool,
}

impl Formula {
    #[inline(always)]
    pub fn routine(self, program: &Program) -> &Routine {
        match self {
            Self::Factor(number) => &program.factors[number as usize].value,
            Self::Rate(number) => match &program.processes[number as usize].kind {
                Kind::Jump(jump) => &jump.rate,
                _ => unreachable!("only a jump is taken whole"),
            },
        }
    }
}

impl Family {
    /// All that decides its values and their validity.
    pub fn routines<'p>(&self, program: &'p Program) -> Vec<&'p Routine> {
        let bound = match self.formula {
            Formula::Rate(number) => {
                program.jump(program.processes[number as usize].first).0.bound.as_ref()
            }
            Formula::Factor(_) => None,
        };
        bound.into_iter().chain([self.formula.routine(program)]).collect()
    }
}

#[derive(Default)]
pub struct Terms {
    /// The last of each stands for a proposal to reject.
    pub terms: Vec<Term>,
    pub groups: Vec<Group>,
    pub families: Vec<Family>,
    /// The setup's cells, and then the first values of the factors that rates are split into.
    pub cells: Vec<f64>,
    /// The program's factors that are functions of time.
    pub timed: Vec<u32>,
    /// The processes whose sums have a term for each summand.
    pub split_sums: Vec<usize>,
}

impl Terms {
    /// If it `may_split`, it splits each rate whose constants and factors start as valid rates.
    pub fn new(setup: &Setup, may_split: bool) -> Option<Self> {
        let (program, mut all) = (&*setup.program, Self::default());
        all.cells.clone_from(&setup.cells);
        for process in program.processes.iter().take_while(|x| x.kind.rank() == Rank::Reaction) {
            let mut found = Vec::new();
            for channel in process.first..process.first + process.size {
                let Propensity { constant, less, first, second } =
                    setup.propensities[channel as usize];
                is_valid_rate(constant * 1e40).then_some(())?;
                let term = Term { constant, own: first, channel };
                if less == 0.0 { found.push((second, term)) } else { all.push(&[term], second, 1) }
            }
            all.add(found, GROUP);
        }
        for (process, jump) in program.jumps().filter(|(process, _)| process.size > 0) {
            let sizes = [all.terms.len(), all.groups.len(), all.families.len(), all.cells.len()];
            let is_split = may_split
                && !jump.products.is_empty()
                && setup.evaluate(|evaluator| {
                    jump.products.iter().all(|x| all.split(evaluator, process, x).is_some())
                });
            if !is_split {
                (!jump.varies.at_all()).then_some(())?;
                all.terms.truncate(sizes[0]);
                all.groups.truncate(sizes[1]);
                all.families.truncate(sizes[2]);
                all.cells.truncate(sizes[3]);
                all.take_whole(program, process, jump);
            } else if jump.products.iter().any(|product| product.over.is_some()) {
                all.split_sums.push(program.owner(process.first));
            }
        }
        all.push(&[Term::default()], 0, 0);
        (all.cells.len().max(all.terms.len()) < u32::MAX as usize).then_some(all)
    }

    fn push(&mut self, terms: &[Term], shared: u32, less: u16) {
        let (first, size) = (self.terms.len() as u32, terms.len() as u32);
        self.groups.push(Group { first, size, shared, less, timed: 0 });
        let scaled = |term: &Term| Term { constant: term.constant * f64::from(size), ..*term };
        self.terms.extend(terms.iter().map(scaled));
    }

    fn take_whole(&mut self, program: &Program, process: &Process, jump: &Jump) {
        let (first, size) = (self.cells.len() as u32, process.size);
        let formula = Formula::Rate(program.owner(process.first) as u32);
        let is_plain = jump.bound.is_none() && jump.rate.reads_only_cells();
        self.families.push(Family { formula, first, size, is_plain });
        self.cells.resize(self.cells.len() + size as usize, 0.0);
        let term = |k| (0, Term { constant: 1.0, own: first + k, channel: process.first + k });
        self.add((0..size).map(term).collect(), GROUP);
    }

    /// The cells among which an output of a product chooses, as the first and their number.
    fn cells_of(&mut self, evaluator: &mut Evaluator, factor: Option<u32>) -> Option<(u32, u32)> {
        let Some(number) = factor else { return Some((0, evaluator.cells.len() as u32)) };
        let (formula, factor) =
            (Formula::Factor(number), &evaluator.program.factors[number as usize]);
        if let Some(known) = self.families.iter().find(|family| family.formula == formula) {
            return Some((known.first, known.size));
        }
        let (first, size) = (self.cells.len() as u32, factor.size);
        self.families.push(Family { formula, first, size, is_plain: true });
        // Totals and switches are 0 here. The sampler checks each factor again as it starts.
        let values = (0..size).map(|member| evaluator.value(&factor.value, member));
        self.cells.extend(values);
        (!self.cells[first as usize..].iter().any(|&value| value < 0.0)).then_some((first, size))
    }

    fn split(&mut self, evaluator: &mut Evaluator, of: &Process, product: &Product) -> Option<()> {
        let own = self.cells_of(evaluator, product.factors[0])?;
        let shared = self.cells_of(evaluator, product.factors[1])?;
        let (program, mut found) = (evaluator.program, Vec::new());
        for member in 0..of.size {
            let (edges, count) = match product.over {
                Some(Summed::InEdges(graph)) => {
                    (program.graphs[graph as usize].in_edges(member), 0)
                }
                Some(Summed::Range(count)) => (&[][..], count),
                None => (&[][..], 1),
            };
            for edge in edges.iter().copied().chain(0..count) {
                evaluator.registers[input::EDGE] = edge.into();
                let constant = evaluator.value(&product.places, member);
                let cell = |output: usize, (first, size): (u32, u32)| {
                    let index = evaluator.registers[product.places.outputs()[output] as usize];
                    as_index(index, size as usize)
                        .map(|index| first + index as u32)
                        .filter(|&cell| first > 0 || cell == 0 || program.is_count(cell))
                };
                (0.0..LARGEST_FACTOR).contains(&constant).then_some(())?;
                let term = Term { constant, own: cell(1, own)?, channel: of.first + member };
                found.push((cell(2, shared)?, term));
            }
        }
        let first = self.groups.len();
        self.add(found, if product.over.is_some() { usize::MAX } else { GROUP });
        if let Some(factor) = product.timed {
            let place = self.timed.iter().position(|&known| known == factor).unwrap_or_else(|| {
                self.timed.push(factor);
                self.timed.len() - 1
            });
            let timed = u16::try_from(place + 1).ok()?;
            self.groups[first..].iter_mut().for_each(|group| group.timed = timed);
        }
        Some(())
    }

    /// Adds terms, each given with its shared factor. Many go in groups of like weight, up to a size.
    fn add(&mut self, mut found: Vec<(u32, Term)>, most_terms: usize) {
        found.retain(|(_, term)| term.constant > 0.0);
        if found.len() <= MOST_SINGLE {
            return found.into_iter().for_each(|(shared, term)| self.push(&[term], shared, 0));
        }
        let by_shared = Lists::grouped(self.cells.len(), || found.iter().copied());
        let (mut sorted, mut terms) = (Vec::new(), Vec::new());
        for shared in 0..self.cells.len() as u32 {
            let weight = |term: &Term| term.constant * self.cells[term.own as usize].max(1.0);
            sorted.clear();
            sorted.extend(by_shared.of(shared).iter().map(|term| (weight(term), *term)));
            sorted.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut rest = &sorted[..];
            while let Some(&(most, _)) = rest.first() {
                let size = rest.partition_point(|&(weight, _)| WIDEST_SPREAD * weight >= most);
                let size = size.min(most_terms);
                terms.clear();
                terms.extend(rest[..size].iter().map(|&(_, term)| term));
                self.push(&terms, shared, 0);
                rest = &rest[size..];
            }
        }
    }
}
