//! The ranges that the state is presumed to keep to, and the enclosures of factors that follow.
//!
//! An array of a few levels, such as spins or the states of an epidemic, mostly keeps to those that it
//! starts with or is given. Nothing rests on that alone: each new value is checked against its range.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::arithmetic::{Interval, LARGEST_INTEGER, Op, greater};
use crate::eval::{View, execute};
use crate::program::{Inputs, Program, Routine, input};
use crate::setup::{Assigned, Setup, each_assigned};

/// A range is *narrow* if it is at most this wide.
const WIDEST: f64 = 16.0;
/// The members of each process whose effects are looked at.
const SAMPLED: u32 = 4;
/// A box is halved until its enclosure is this close to a value that the function takes.
const CLOSE: f64 = 1.1;
const LOOSEST: f64 = 4.0;
const MOST_HALVINGS: usize = 64;
const MOST_CORNERS: usize = 32;
/// The evaluations that a family is worth, and those for each of its members.
const BUDGET: (usize, usize) = (20_000, 8);
/// A function that reaches this on a range that is not narrow is taken to grow with it.
const HUGE: f64 = 1e6;
/// Covers the rounding of a sum that is kept by increments.
const ROUNDING: f64 = 1e-9;

/// Some cells and their range.
#[derive(Clone)]
pub struct Presumed {
    pub cells: Range<u32>,
    pub range: Interval,
}

/// What a factor reads.
#[derive(Default)]
pub struct Reads {
    quantities: Vec<usize>,
    totals: Vec<usize>,
    /// About how many members read an element that changes.
    pub readers: f64,
    /// Whether all that it reads has a narrow range.
    pub is_narrow: bool,
}

struct Within<'a> {
    setup: &'a Setup,
    cells: Vec<Interval>,
}

impl<'a> View<'a> for Within<'a> {
    type Number = Interval;

    fn program(&self) -> &'a Program {
        &self.setup.program
    }

    fn cells(&self) -> &'a [f64] {
        &self.setup.cells
    }

    fn cell(&mut self, cell: usize) -> Interval {
        self.cells[cell]
    }
}

pub struct Ranges<'a> {
    view: Within<'a>,
    registers: Vec<Interval>,
    /// By quantity, with whether a bound rests on it.
    presumed: Vec<(Presumed, bool)>,
    is_summed: Vec<bool>,
    evaluations: usize,
}

fn is_narrow(range: Interval) -> bool {
    range.hi - range.lo <= WIDEST
}

fn side(lo: f64, hi: f64) -> Interval {
    Interval::new(lo, hi).flagged(false, lo < hi)
}

/// The range of each quantity: its first values, and what effects make of those.
fn presume(setup: &Setup) -> Vec<Presumed> {
    let program = &*setup.program;
    let first = program.quantities.iter().map(|quantity| {
        let cells = quantity.first..quantity.first + quantity.size;
        let values = cells.clone().map(|cell| Interval::point(setup.cells[cell as usize]));
        let unit = quantity.is_count.then(|| Interval::new(0.0, 1.0));
        let range = values.chain(unit).reduce(Interval::hull).filter(|_| quantity.size > 1);
        Presumed { cells, range: range.unwrap_or(Interval::ANYTHING) }
    });
    let mut all: Vec<_> = first.collect();
    let mut widen = |effect: Option<&[Assigned]>| {
        for one in effect.into_iter().flatten() {
            let range = &mut all[program.quantity_of(one.cell)].range;
            // What only moves from one place to another may never meet there.
            let takes = effect.into_iter().flatten().any(|x| x.sign * x.offset < 0.0);
            *range = range.hull(match one.sign {
                0.0 => Interval::point(one.offset),
                ..0.0 => Interval::point(one.offset).minus(*range),
                _ if one.offset == 0.0 || range.lo == 0.0 && range.hi == 1.0 && takes => *range,
                _ if one.offset < 0.0 && program.is_count(one.cell) => *range,
                _ => Interval::ANYTHING,
            });
        }
    };
    setup.evaluate(|evaluator| {
        for process in &program.processes {
            each_assigned(evaluator, setup, (process, SAMPLED), &mut widen);
        }
    });
    for (Presumed { range, .. }, quantity) in all.iter_mut().zip(&program.quantities) {
        let least = if quantity.is_count { 0.0 } else { -LARGEST_INTEGER };
        let (lo, hi) =
            if is_narrow(*range) { (range.lo, range.hi) } else { (least, LARGEST_INTEGER) };
        *range = side(lo, hi).within(least, LARGEST_INTEGER);
    }
    all
}

/// Moves an end away from 0, to a number of few bits, so that many sums have one range.
fn outward(end: f64) -> f64 {
    const DROPPED: u64 = (1 << 49) - 1;
    f64::from_bits(((end * (1.0 + ROUNDING)).to_bits() + DROPPED) & !DROPPED)
}

impl<'a> Ranges<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let (program, presumed) = (&*setup.program, presume(setup));
        let parameters = setup.cells.iter().take(program.first_state as usize);
        let mut cells: Vec<_> = parameters.map(|&value| Interval::point(value)).collect();
        cells.resize(setup.cells.len(), Interval::ANY_FINITE);
        for Presumed { cells: own, range } in &presumed {
            if own.start >= program.first_state {
                cells[own.start as usize..own.end as usize].fill(*range);
            }
        }
        Self {
            view: Within { setup, cells },
            registers: setup.registers.iter().map(|&value| Interval::point(value)).collect(),
            presumed: presumed.into_iter().map(|one| (one, false)).collect(),
            is_summed: vec![false; program.totals.len()],
            evaluations: 0,
        }
    }

    /// Whether a count is 0 or 1.
    pub fn is_binary(&self, cell: u32) -> bool {
        self.view.cells[cell as usize].hi <= 1.0
    }

    /// Notes that a bound rests on the range of a count.
    pub fn rely_on(&mut self, cell: u32) {
        self.presumed[self.view.setup.program.quantity_of(cell)].1 = true;
    }

    /// The ranges that bounds rest on.
    pub fn relied(self) -> Vec<Presumed> {
        self.presumed.into_iter().filter_map(|(one, is_relied)| is_relied.then_some(one)).collect()
    }

    /// What a family reads, if that is only elements of state and totals of those.
    pub fn reads(&self, routine: &Routine, size: u32) -> Option<Reads> {
        let (program, mut reads) = (&*self.view.setup.program, Reads::default());
        for load in Inputs::of(routine, program)?.loads {
            let (first, length) = if load.op == Op::Cell { (load.a, 1) } else { (load.b, load.c) };
            let mut readers = f64::from(size) / f64::from(length);
            if let Some(number) = program.total_at(first) {
                let total = &program.totals[number];
                for load in Inputs::of(&total.summand, program)?.loads {
                    let first = if load.op == Op::Cell { load.a } else { load.b };
                    reads.quantities.push(self.quantity_at(first)?);
                }
                readers *=
                    total.graph.map_or(1.0, |_| f64::from(total.summands) / f64::from(length));
                reads.totals.push(number);
            } else {
                reads.quantities.push(self.quantity_at(first)?);
                readers = readers.min(if length > 1 { 1.0 } else { readers });
            }
            reads.readers += readers;
        }
        reads.is_narrow = reads.quantities.iter().all(|&k| is_narrow(self.presumed[k].0.range));
        Some(reads)
    }

    fn quantity_at(&self, cell: u32) -> Option<usize> {
        let number = self.view.setup.program.quantity_of(cell);
        self.presumed.get(number)?.0.cells.contains(&cell).then_some(number)
    }

    fn enclose(&mut self, routine: &Routine, member: u32) -> Interval {
        self.evaluations += 1;
        self.registers[input::MEMBER] = Interval::point(member.into());
        execute(routine, &mut self.registers, &mut self.view);
        self.registers[routine.outputs()[0] as usize]
    }

    fn add_up(&mut self, number: usize) {
        let program = &*self.view.setup.program;
        let total = &program.totals[number];
        let mut sums = vec![Interval::point(0.0); program.sums_of(total).len()];
        for k in 0..total.summands {
            let sum = &mut sums[(program.cell_of_sum(total, k) - total.first_cell) as usize];
            let summand = self.enclose(&total.summand, k);
            *sum = sum.plus(summand).doubting(summand).doubting(*sum);
        }
        for (cell, sum) in program.sums_of(total).zip(sums) {
            let widened = |end: f64| if end.fract() == 0.0 { end } else { outward(end) };
            let (lo, hi) = (widened(sum.lo.min(0.0)), widened(sum.hi.max(0.0)));
            let is_known = sum.is_bounded() && !sum.undefined;
            self.view.cells[cell as usize] =
                if is_known { side(lo, hi) } else { Interval::ANYTHING };
        }
    }

    /// The range of each member of a family, if all are close, finite and not negative.
    pub fn of(&mut self, routine: &Routine, size: u32, reads: &Reads) -> Option<Vec<Interval>> {
        for &number in &reads.totals {
            if !std::mem::replace(&mut self.is_summed[number], true) {
                self.add_up(number);
            }
        }
        let (setup, budget) =
            (self.view.setup, self.evaluations + BUDGET.0 + BUDGET.1 * size as usize);
        let (inputs, mut registers) =
            (Inputs::of(routine, &setup.program)?, setup.registers.clone());
        let (mut known, mut key, mut cells) = (FxHashMap::default(), Vec::new(), Vec::new());
        let range = |member| {
            setup.evaluator(&mut registers).run(routine, member);
            key.splice(.., inputs.fixed.iter().map(|&at| registers[at as usize].to_bits()));
            cells.clear();
            for load in &inputs.loads {
                let cell = load.cell_read(&registers)?;
                let place = cells.iter().position(|&other| other == cell).unwrap_or(cells.len());
                cells.extend((place == cells.len()).then_some(cell));
                let Interval { lo, hi, undefined, .. } = self.view.cells[cell as usize];
                (!undefined).then_some(())?;
                key.extend([place as u64, lo.to_bits(), hi.to_bits()]);
            }
            if let Some(&range) = known.get(&key) {
                return Some(range);
            }
            (self.evaluations < budget).then_some(())?;
            let whole: Vec<_> = cells.iter().map(|&cell| self.view.cells[cell as usize]).collect();
            let range = self.halve(routine, member, &cells, &whole);
            self.lay(&cells, &whole);
            let range = range.filter(|range| reads.is_narrow || range.hi < HUGE)?.padded(ROUNDING);
            known.insert(key.clone(), range);
            Some(range)
        };
        let ranges = (0..size).map(range).collect::<Option<_>>()?;
        reads.quantities.iter().for_each(|&number| self.presumed[number].1 = true);
        Some(ranges)
    }

    fn lay(&mut self, cells: &[u32], sides: &[Interval]) {
        cells.iter().zip(sides).for_each(|(&cell, &side)| self.view.cells[cell as usize] = side);
    }

    /// Encloses a member over a box of some cells, halving the part that has the worst enclosure.
    fn halve(
        &mut self,
        routine: &Routine,
        member: u32,
        cells: &[u32],
        whole: &[Interval],
    ) -> Option<Interval> {
        let program = &*self.view.setup.program;
        let mut over = |sides: &[Interval]| {
            self.lay(cells, sides);
            let range = self.enclose(routine, member);
            if range.undefined || range.lo < 0.0 { Interval::ANYTHING } else { range }
        };
        let middle = |k: usize, side: &Interval| match side.lo.midpoint(side.hi) {
            middle if program.is_count(cells[k]) => (middle.floor(), middle.floor() + 1.0),
            middle => (middle, middle),
        };
        let (mut parts, mut reached) = (vec![(over(whole), whole.to_vec(), 0)], 0.0);
        for corner in (0..MOST_CORNERS).take(1 << whole.len().min(8)) {
            let end = |(k, side): (usize, &Interval)| [side.lo, side.hi][corner >> (k % 5) & 1];
            let point: Vec<_> = whole.iter().enumerate().map(end).map(Interval::point).collect();
            reached = greater(reached, over(&point).lo);
        }
        for _ in 0..MOST_HALVINGS {
            let (range, sides, next) = parts.last()?.clone();
            let mut axes = (next..next + sides.len()).map(|k| k % sides.len());
            let axis = axes.find(|&k| !sides[k].is_point());
            let Some(k) = axis.filter(|_| range.hi > CLOSE * reached) else { break };
            let centre =
                sides.iter().enumerate().map(|(k, side)| Interval::point(middle(k, side).0));
            reached = greater(reached, over(&centre.collect::<Vec<_>>()).lo);
            let (below, above) = middle(k, &sides[k]);
            parts.pop();
            for half in [side(sides[k].lo, below), side(above, sides[k].hi)] {
                let mut sides = sides.clone();
                sides[k] = half;
                let range = over(&sides);
                parts.insert(parts.partition_point(|x| x.0.hi <= range.hi), (range, sides, k + 1));
            }
        }
        let range = parts.into_iter().map(|part| part.0).reduce(Interval::hull)?;
        (range.hi <= LOOSEST * reached).then_some(range)
    }
}
