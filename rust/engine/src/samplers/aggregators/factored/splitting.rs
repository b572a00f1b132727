//! Splitting the rates of a setup into their terms.

use super::groups::{FEWEST_POOLED, GROUP, Knowledge, Known};
use super::ranges::Ranges;
use super::terms::{Family, Form, Formula, LARGEST_FACTOR, Term, Terms};
use crate::arithmetic::{as_index, is_valid_rate};
use crate::eval::Evaluator;
use crate::program::{Jump, Process, Product, Program, Rank, Summed, input};
use crate::setup::{Propensity, Setup};

/// A factor is lazy if a change of what it reads would cost so many of its members.
const FEWEST_READERS: f64 = 3.5;
/// The candidates that pools may waste for each event, and one more for each such member.
const ALLOWANCE: f64 = 12.0;

impl Terms {
    /// Unless all are to be whole, it splits each rate whose constants and factors start as valid rates.
    pub fn new(setup: &Setup, form: Form) -> Option<Self> {
        let (program, mut all) = (&*setup.program, Self::default());
        (all.cells, all.allowance) = (setup.cells.clone(), ALLOWANCE);
        let mut knowledge = (form == Form::Pooled).then(|| Knowledge {
            ranges: Ranges::new(setup),
            first_factor: setup.cells.len(),
            factors: Vec::new(),
        });
        for process in program.processes.iter().take_while(|x| x.kind.rank() == Rank::Reaction) {
            let mut found = Vec::new();
            for channel in process.first..process.first + process.size {
                let Propensity { constant, less, first, second } =
                    setup.propensities[channel as usize];
                is_valid_rate(constant * 1e40).then_some(())?;
                let term = Term { constant, own: first, channel };
                if less == 0.0 {
                    found.push((second, term))
                } else {
                    all.push([term].into_iter(), second, 1)
                }
            }
            let pools = all.pools.all.len();
            all.add(found, GROUP, &mut knowledge)?;
            all.note_pools(program.owner(process.first), pools);
        }
        for (process, jump) in program.jumps().filter(|(process, _)| process.size > 0) {
            let sizes = [all.terms.len(), all.groups.len(), all.families.len(), all.cells.len()];
            let pools = [all.pools.all.len(), all.pools.added.len()];
            let is_split = form != Form::Whole
                && !jump.products.is_empty()
                && setup.evaluate(|evaluator| {
                    jump.products
                        .iter()
                        .all(|x| all.split(evaluator, (process, x), &mut knowledge).is_some())
                });
            if !is_split {
                (!jump.varies.at_all()).then_some(())?;
                all.terms.truncate(sizes[0]);
                all.groups.truncate(sizes[1]);
                all.families.truncate(sizes[2]);
                all.cells.truncate(sizes[3]);
                all.pools.all.truncate(pools[0]);
                all.pools.added.truncate(pools[1]);
                knowledge.iter_mut().for_each(|x| x.factors.truncate(sizes[3] - x.first_factor));
                all.take_whole(program, (process, jump), &mut knowledge)?;
            } else if jump.products.iter().any(|product| product.over.is_some()) {
                all.notes.push((program.owner(process.first), ", with a term for each summand"));
            }
            all.note_pools(program.owner(process.first), pools[0]);
        }
        all.push([Term::default()].into_iter(), 0, 0);
        all.pools.finish(
            u32::try_from(all.cells.len()).ok()?,
            all.groups.iter().map(|group| (group.first, group.size)),
        );
        for pool in &all.pools.all {
            all.terms[pool.term as usize].own = all.cells.len() as u32;
            all.cells.push(0.0);
        }
        if let Some(knowledge) = knowledge.filter(|_| !all.pools.all.is_empty()) {
            all.presumed = knowledge.ranges.relied();
        }
        (all.cells.len().max(all.terms.len()) < u32::MAX as usize).then_some(all)
    }

    fn note_pools(&mut self, process: usize, first: usize) {
        let note = match &self.pools.all[first..] {
            [] => return,
            pools if pools.iter().any(|pool| pool.is_lazy) => ", computed only for candidates",
            _ => ", in pools of the members whose factors are not 0",
        };
        self.notes.push((process, note));
    }

    /// Appends the cells of a family, and finds out what can be known of them.
    fn add_family(
        &mut self,
        program: &Program,
        mut family: Family,
        knowledge: &mut Option<Knowledge>,
    ) {
        let (routine, size) = (family.formula.routine(program), family.size);
        let may_be_lazy = std::mem::take(&mut family.is_lazy);
        if let Some(Knowledge { ranges, first_factor, factors }) = knowledge
            && family.is_plain
            && size as usize >= FEWEST_POOLED
            && let Some(reads) = ranges.reads(routine, size)
            && let is_lazy = reads.readers >= FEWEST_READERS
            && if is_lazy { may_be_lazy } else { reads.is_narrow }
            && let Some(all) = ranges.of(routine, size, &reads)
            && all.iter().all(|range| range.hi < LARGEST_FACTOR && (is_lazy || range.lo == 0.0))
        {
            factors.resize(family.first as usize - *first_factor, Known::Nothing);
            factors.extend(all.iter().map(|x| x.hi).map(if is_lazy {
                Known::Lazy
            } else {
                Known::Gate
            }));
            family.is_lazy = is_lazy;
            self.allowance += if is_lazy { reads.readers } else { 0.0 };
        }
        self.cells.resize(self.cells.len() + size as usize, 0.0);
        self.families.push(family);
    }

    fn take_whole(
        &mut self,
        program: &Program,
        (process, jump): (&Process, &Jump),
        knowledge: &mut Option<Knowledge>,
    ) -> Option<()> {
        let (first, size) = (self.cells.len() as u32, process.size);
        let formula = Formula::Rate(program.owner(process.first) as u32);
        let is_plain = jump.bound.is_none() && jump.rate.reads_only_cells();
        self.add_family(
            program,
            Family { formula, first, size, is_plain, is_lazy: true },
            knowledge,
        );
        let term = |k| (0, Term { constant: 1.0, own: first + k, channel: process.first + k });
        self.add((0..size).map(term).collect(), GROUP, knowledge)
    }

    /// The cells among which an output of a product chooses, as the first and their number.
    fn cells_of(
        &mut self,
        evaluator: &mut Evaluator,
        (factor, may_be_lazy): (Option<u32>, bool),
        knowledge: &mut Option<Knowledge>,
    ) -> Option<(u32, u32)> {
        let Some(number) = factor else { return Some((0, evaluator.cells.len() as u32)) };
        let (formula, factor) =
            (Formula::Factor(number), &evaluator.program.factors[number as usize]);
        let mut usable = self.families.iter().filter(|family| may_be_lazy || !family.is_lazy);
        if let Some(known) = usable.find(|family| family.formula == formula) {
            return Some((known.first, known.size));
        }
        let (first, size) = (self.cells.len() as u32, factor.size);
        let family = Family { formula, first, size, is_plain: true, is_lazy: may_be_lazy };
        self.add_family(evaluator.program, family, knowledge);
        // Totals and switches are 0 here. The sampler checks each factor again as it starts.
        let cells = &mut self.cells[first as usize..];
        (0..).zip(&mut *cells).for_each(|(k, cell)| *cell = evaluator.value(&factor.value, k));
        (!cells.iter().any(|&value| value < 0.0)).then_some((first, size))
    }

    fn split(
        &mut self,
        evaluator: &mut Evaluator,
        (of, product): (&Process, &Product),
        knowledge: &mut Option<Knowledge>,
    ) -> Option<()> {
        let own =
            self.cells_of(evaluator, (product.factors[0], product.over.is_none()), knowledge)?;
        let shared = self.cells_of(evaluator, (product.factors[1], false), knowledge)?;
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
        self.add(found, if product.over.is_some() { usize::MAX } else { GROUP }, knowledge)?;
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
}
