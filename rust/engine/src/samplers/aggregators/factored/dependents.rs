//! What follows from a change of each key: summands, factors, and what only the world can see to.

use super::memo::{Call, Functions};
use super::multiples::Multiples;
use super::patterns::{Patterns, Relative};
use super::terms::Family;
use crate::lists::{Lists, family_and_member};
use crate::setup::{ClockTables, ReadFinder, Setup};

/// A member of a family of factors or of a watch, or a summand of a total.
#[derive(Clone, Copy, Default, Eq, Hash, PartialEq)]
pub struct Member {
    pub call: Call,
    /// The cell of the factor, the watch or the sum.
    pub cell: u32,
    /// The number of the family, the watch or the total.
    pub family: u32,
    /// For a summand, its number in the total, less its key's `first_summands`.
    pub number: u32,
}

impl Member {
    #[inline(always)]
    pub fn shifted(self, by: u32) -> Self {
        Self { call: self.call.shifted(by), cell: self.cell.wrapping_add(by), ..self }
    }
}

impl Relative for Member {
    fn less(self, key: u32) -> Self {
        self.shifted(key.wrapping_neg())
    }
}

pub struct Dependents {
    /// By their cells. The lazy ones are in no list of a key.
    pub all_factors: Vec<Member>,
    pub factors: Patterns<Member>,
    /// The totals that are kept: those of multiples, and the summands of the others.
    pub multiples: Vec<Multiples>,
    pub summands: Patterns<Member>,
    /// Whether a factor that is not lazy reads one.
    pub has_eager_sums: bool,
    pub first_summands: Vec<u32>,
    pub is_kept: Vec<bool>,
    /// The watches that are constant between events.
    pub watches: Patterns<Member>,
    /// Whether another watch or a clock reads each cell, or a total of it.
    pub is_watched: Vec<bool>,
}

fn is_read_by_clocks(clocks: &ClockTables, key: u32) -> bool {
    let lists = [&clocks.readers.guards.0, &clocks.readers.conditions, &clocks.readers.laws];
    lists.iter().any(|readers| !readers.of(key).is_empty())
}

impl Dependents {
    /// The cells of the kept sums that read a cell.
    #[inline(always)]
    pub fn sums(&self, cell: u32) -> impl Iterator<Item = u32> {
        let others = self.summands.of(cell).iter().map(move |x| x.cell.wrapping_add(cell));
        self.multiples.iter().flat_map(move |total| total.sums(cell)).chain(others)
    }

    pub fn new(setup: &Setup, families: &[Family]) -> Self {
        let (program, derived) = (&*setup.program, setup.derived_readers());
        let (mut finder, mut pairs, mut all_factors) =
            (ReadFinder::new(setup), Vec::new(), Vec::new());
        let (mut registers, mut functions) = (setup.registers.clone(), Functions::default());
        let evaluator = &mut setup.evaluator(&mut registers);
        let keys = setup.layout.keys.flow + 1;
        let mut is_read = vec![false; keys as usize];
        for (of, family) in families.iter().zip(0..) {
            let (routines, routine) = (of.routines(program), of.formula.routine(program));
            for (call, number) in functions.calls(evaluator, routine, of.size).into_iter().zip(0..)
            {
                let call = if of.is_plain { call } else { Call::UNREMEMBERED };
                let member = Member { call, cell: of.first + number, family, number: 0 };
                all_factors.push(member);
                for &key in finder.keys(&routines, number) {
                    is_read[key as usize] = true;
                    pairs.extend((!of.is_lazy).then_some((key, member)));
                }
            }
        }
        let factors = Lists::grouped(keys as usize, || pairs.iter().copied());
        let is_kept: Vec<_> = (program.totals.iter())
            .map(|x| !x.only_rates_read || program.sums_of(x).any(|cell| is_read[cell as usize]))
            .collect();
        let mut sums = program.totals.iter().flat_map(|total| program.sums_of(total));
        let has_eager_sums = sums.any(|cell| !factors.of(cell).is_empty());

        let clocks =
            (program.clock_count() > 0).then(|| setup.cache.get(|| ClockTables::new(setup)));
        let cells = 0..setup.cells.len() as u32;
        let is_read = |cell| clocks.as_ref().is_some_and(|clocks| is_read_by_clocks(clocks, cell));
        let mut is_watched: Vec<_> = cells.clone().map(is_read).collect();
        pairs.clear();
        for (watch, family) in program.watches.iter().zip(0..) {
            for (call, k) in
                functions.calls(evaluator, &watch.value, watch.size).into_iter().zip(0..)
            {
                let member = Member { call, cell: watch.first_cell + k, family, number: 0 };
                for &cell in
                    finder.keys(&[&watch.value], k).iter().filter(|key| cells.contains(key))
                {
                    is_watched[cell as usize] |= watch.varies.at_all();
                    pairs.extend((!watch.varies.at_all()).then_some((cell, member)));
                }
            }
        }
        let watches = Lists::grouped(cells.len(), || pairs.iter().copied());
        for quantity in program.quantities.iter().filter(|quantity| quantity.is_picked) {
            is_watched[quantity.first as usize..][..quantity.size as usize].fill(true);
        }
        let (mut multiples, mut calls) = (Vec::new(), Vec::new());
        for (number, total) in program.totals.iter().enumerate() {
            let linear = is_kept[number].then(|| Multiples::new(evaluator, number));
            let size = if let Some(None) = linear { total.summands } else { 0 };
            calls.push(functions.calls(evaluator, &total.summand, size));
            multiples.extend(linear.flatten());
        }
        let (mut summands, mut first_summands) = (Lists::default(), Vec::new());
        for cell in cells.clone().filter(|_| is_kept.contains(&true)) {
            let mut first = None;
            summands.push(derived.summands.of(cell).iter().filter_map(|&summand| {
                let (family, k) = family_and_member(&derived.total_starts, summand);
                let sum = program.cell_of_sum(&program.totals[family], k);
                is_watched[cell as usize] |= is_watched[sum as usize];
                let call = *calls[family].get(k as usize)?;
                let number = k.wrapping_sub(*first.get_or_insert(k));
                Some(Member { call, cell: sum, family: family as u32, number })
            }));
            first_summands.push(first.unwrap_or(0));
        }
        let (factors, summands, watches) = (shared(&factors), shared(&summands), shared(&watches));
        Self {
            all_factors,
            factors,
            multiples,
            summands,
            has_eager_sums,
            first_summands,
            is_kept,
            watches,
            is_watched,
        }
    }
}

fn shared<T: Relative + Default>(lists: &Lists<T>) -> Patterns<T> {
    let keys = 0..lists.starts().len() as u32 - 1;
    Patterns::new(keys.map(|key| lists.of(key).iter().copied()))
}
