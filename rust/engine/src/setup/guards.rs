//! Which clocks a change of state concerns.
//!
//! Most conditions are a few comparisons of single cells with constants. Each of those *guards*
//! has a bit in its clock's flags, so a changed cell costs a comparison for each clock that tests
//! it, and no other cell is read.

use std::sync::Arc;

use super::Setup;
use super::readers::ReadFinder;
use crate::arithmetic::as_index;
use crate::lists::Lists;
use crate::program::{Clock, Routine, Test};

/// The guards of each cell, in *runs* of clocks that test it against one range. A run is a word
/// that holds the number of its range and, in the low byte, its length; its clocks follow.
pub struct Guards(pub Lists<u32>);

impl Guards {
    /// From the range and the clock of each guard of each cell.
    fn new(listed: &Lists<(u32, u32)>, cells: u32) -> Self {
        let (mut lists, mut sorted) = (Lists::default(), Vec::new());
        for cell in 0..cells {
            listed.of(cell).clone_into(&mut sorted);
            sorted.sort_unstable();
            let runs = sorted.chunk_by(|a, b| a.0 == b.0).flat_map(|run| run.chunks(255));
            lists.push(runs.flat_map(|run| {
                let range = run[0].0.checked_mul(256).expect("under 2^24 declared guards");
                [range + run.len() as u32].into_iter().chain(run.iter().map(|&(_, clock)| clock))
            }));
        }
        Self(lists)
    }

    /// The range and the clocks of each run of a cell.
    #[inline(always)]
    pub fn runs(&self, cell: u32) -> impl Iterator<Item = (usize, &[u32])> {
        let mut words = self.0.of(cell);
        std::iter::from_fn(move || {
            let head = *words.split_off_first()? as usize;
            Some((head / 256, words.split_off(..head % 256)?))
        })
    }
}

/// The values that meet a guard.
#[derive(Clone, Copy)]
pub struct Accepted {
    low: f64,
    high: f64,
    pub bit: u8,
}

impl Accepted {
    fn new(test: Test, bound: f64, bit: u8) -> Self {
        let (low, high) = match test {
            // The condition itself is then evaluated, and tells.
            _ if bound.is_nan() => (f64::NEG_INFINITY, f64::INFINITY),
            Test::Below => (f64::NEG_INFINITY, bound.next_down()),
            Test::AtMost => (f64::NEG_INFINITY, bound),
            Test::Equal => (bound, bound),
            Test::AtLeast => (bound, f64::INFINITY),
            Test::Above => (bound.next_up(), f64::INFINITY),
        };
        Self { low, high, bit }
    }

    /// The guard's bit if a value fails it, and else 0.
    #[inline(always)]
    pub fn unmet(&self, value: f64) -> u8 {
        self.bit * u8::from((value < self.low) | (value > self.high))
    }
}

/// The clocks that read each key.
pub struct ClockReaders {
    pub guards: Guards,
    /// In a condition that guards do not cover.
    pub conditions: Lists<u32>,
    /// In the law or in `since`.
    pub laws: Lists<u32>,
    /// Whether some guard tests an element that is out of range, and so is not listed.
    has_gaps: bool,
}

impl ClockReaders {
    fn new(setup: &Setup) -> Self {
        let program = &*setup.program;
        let (mut pairs, mut has_gaps, mut ranges) = (Vec::new(), false, 0);
        setup.evaluate(|evaluator| {
            for (process, family) in program.clocks().filter(|(_, one)| !one.guards.is_empty()) {
                for member in 0..process.size {
                    evaluator.run(&family.guarded, member);
                    let clock = process.first - program.rates() + member;
                    for (range, &at) in (ranges..).zip(family.guarded.outputs()) {
                        match as_index(evaluator.registers[at as usize], setup.cells.len()) {
                            Some(cell) => pairs.push((cell as u32, (range, clock))),
                            None => has_gaps = true,
                        }
                    }
                }
                ranges += family.guards.len() as u32;
            }
        });
        let mut finder = ReadFinder::new(setup);
        let [conditions, laws] = [true, false].map(|conditions| {
            for (process, family) in program.clocks() {
                let mut routines = if conditions { vec![&family.when] } else { of_law(family) };
                routines.retain(|routine| {
                    !(routine.code().is_empty() || conditions && family.guards_suffice)
                });
                let first = process.first - program.rates();
                for member in (0..process.size).filter(|_| !routines.is_empty()) {
                    finder.add(first + member, &routines, member);
                }
            }
            finder.finish()
        });
        let listed = Lists::grouped(setup.cells.len(), || pairs.iter().copied());
        let guards = Guards::new(&listed, setup.cells.len() as u32);
        Self { guards, conditions, laws, has_gaps }
    }
}

fn of_law(family: &Clock) -> Vec<&Routine> {
    let curve = family.law.curve.iter().flat_map(|curve| [&curve.capture, &curve.rate]);
    curve.chain(&family.since).chain([&family.law.arguments]).collect()
}

pub struct ClockTables {
    pub readers: Arc<ClockReaders>,
    /// Of each guard of each family.
    pub ranges: Vec<Accepted>,
    /// The guards that fail in the initial state.
    pub flags: Vec<u8>,
    /// Whether a condition that consists of guards holds whenever their bits are clear.
    pub trusts_guards: bool,
    /// Whether guards alone enable and disable every clock, and each period starts from age 0.
    pub is_simple: bool,
    /// Whether no condition, law or `since` reads the state in any other way.
    pub only_guards_read: bool,
}

impl ClockTables {
    pub fn new(setup: &Setup) -> Self {
        let readers = setup.layout.cache.get(|| ClockReaders::new(setup));
        let (mut ranges, mut trusts_guards) = (Vec::new(), !readers.has_gaps);
        for (_, family) in setup.program.clocks() {
            for (place, guard) in family.guards.iter().enumerate() {
                let bound = setup.registers[guard.bound as usize];
                trusts_guards &= !bound.is_nan();
                ranges.push(Accepted::new(guard.test, bound, 1 << place));
            }
        }
        let flags = vec![0; setup.program.clock_count() as usize];
        let is_simple = trusts_guards
            && (setup.program.clocks()).all(|(_, one)| {
                one.guards_suffice && one.since.is_none() && one.needs_only_start()
            });
        let only_guards_read =
            readers.conditions.items().is_empty() && readers.laws.items().is_empty();
        let blank = Self { readers, ranges, flags, trusts_guards, is_simple, only_guards_read };
        Self { flags: blank.flags_in(&setup.cells), ..blank }
    }

    /// The guards that fail in a state.
    pub fn flags_in(&self, cells: &[f64]) -> Vec<u8> {
        let mut flags = vec![0; self.flags.len()];
        for (cell, &value) in (0..).zip(cells) {
            for (range, clocks) in self.readers.guards.runs(cell) {
                let unmet = self.ranges[range].unmet(value);
                clocks.iter().for_each(|&clock| flags[clock as usize] |= unmet);
            }
        }
        flags
    }
}
