//! Putting the terms of a product into groups or into pools.

use super::pools::{Entry, Pool};
use super::ranges::Ranges;
use super::terms::{Group, Term, Terms};
use crate::arithmetic::greater;
use crate::lists::Lists;

/// A product with more terms than this has them in groups.
const MOST_SINGLE: usize = 2048;
/// The size of a group whose terms are not the edges out of a node. If one of them alone has a rate,
/// that wastes about as many candidates as it takes to lower a bracket.
pub const GROUP: usize = 16;
/// The weights of the terms of a group differ at first by this factor at most, and the bounds of the
/// entries of a pool by the second.
const WIDEST_SPREAD: f64 = 4.0;
const POOL_SPREAD: f64 = 1.5;
/// Fewer terms than this gain nothing by a pool.
pub const FEWEST_POOLED: usize = 32;

/// What is known of a factor for all of a run, with its upper bound.
#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    Nothing,
    Gate(f64),
    Lazy(f64),
}

/// What is known of the cells while terms are added.
pub struct Knowledge<'a> {
    pub ranges: Ranges<'a>,
    /// The setup's cells come first, and of those the ranges tell.
    pub first_factor: usize,
    pub factors: Vec<Known>,
}

impl Knowledge<'_> {
    fn of(&self, cell: u32) -> Known {
        match (cell as usize).checked_sub(self.first_factor) {
            Some(factor) => self.factors.get(factor).copied().unwrap_or(Known::Nothing),
            None if cell > 0 && self.ranges.is_binary(cell) => Known::Gate(1.0),
            None => Known::Nothing,
        }
    }

    fn is_gate(&self, cell: u32) -> bool {
        matches!(self.of(cell), Known::Gate(_))
    }

    /// The upper bound of a cell that is known, or of the constant 1.
    fn rely_on(&mut self, cell: u32) -> f64 {
        if (1..self.first_factor).contains(&(cell as usize)) {
            self.ranges.rely_on(cell);
        }
        if let Known::Gate(most) | Known::Lazy(most) = self.of(cell) { most } else { 1.0 }
    }
}

/// A term with its shared factor.
pub type Found = (u32, Term);

/// Sorts items by their weights, and visits runs of them that differ by a factor at most, up to a size.
fn each_run<T>(
    items: &mut [(f64, T)],
    (spread, longest): (f64, usize),
    mut visit: impl FnMut(f64, &[(f64, T)]),
) {
    items.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut rest = &*items;
    while let Some(&(most, _)) = rest.first() {
        let size = rest.partition_point(|&(weight, _)| spread * weight >= most).clamp(1, longest);
        visit(most, &rest[..size]);
        rest = &rest[size..];
    }
}

impl Terms {
    pub fn push(&mut self, terms: impl ExactSizeIterator<Item = Term>, shared: u32, less: u16) {
        let (first, size) = (self.terms.len() as u32, terms.len() as u32);
        self.groups.push(Group { first, size, shared, less, timed: 0 });
        self.terms.extend(terms.map(|x| Term { constant: x.constant * f64::from(size), ..x }));
    }

    /// Adds terms, to pools if it can. Else many go in groups of like weight, up to a size. It fails
    /// if their own factor is lazy and they differ in the shared one.
    pub fn add(
        &mut self,
        mut found: Vec<Found>,
        longest: usize,
        knowledge: &mut Option<Knowledge>,
    ) -> Option<()> {
        found.retain(|(_, term)| term.constant > 0.0);
        if let Some(knowledge) = knowledge
            && self.pool(&mut found, knowledge)?
        {
            return Some(());
        }
        if found.len() <= MOST_SINGLE {
            found.into_iter().for_each(|(shared, term)| self.push([term].into_iter(), shared, 0));
            return Some(());
        }
        let by_shared = Lists::grouped(self.cells.len(), || found.iter().copied());
        let mut sorted = Vec::new();
        for shared in 0..self.cells.len() as u32 {
            let weight = |term: &Term| term.constant * self.cells[term.own as usize].max(1.0);
            sorted.splice(.., by_shared.of(shared).iter().map(|term| (weight(term), *term)));
            each_run(&mut sorted, (WIDEST_SPREAD, longest), |_, run| {
                self.push(run.iter().map(|&(_, term)| term), shared, 0);
            });
        }
        Some(())
    }

    /// Puts terms into pools if their factors allow that, and says whether they do.
    fn pool(&mut self, found: &mut [Found], knowledge: &mut Knowledge) -> Option<bool> {
        let Some(&(shared, Term { own, .. })) = found.first() else { return Some(false) };
        let is_lazy = matches!(knowledge.of(own), Known::Lazy(_));
        let is_common = [found.iter().all(|x| x.1.own == own), found.iter().all(|x| x.0 == shared)];
        let are_gates = [
            found.iter().all(|x| knowledge.is_gate(x.1.own)),
            found.iter().all(|x| knowledge.is_gate(x.0)),
        ];
        let swap = |found: &mut [Found]| {
            found.iter_mut().for_each(|(shared, term)| std::mem::swap(shared, &mut term.own));
        };
        match (is_common, are_gates) {
            ([_, true], _) if is_lazy => self.pool_lazily(found, knowledge),
            _ if is_lazy => return None,
            _ if found.len() < FEWEST_POOLED => return Some(false),
            ([_, true], [true, _]) => self.pool_singly(found, knowledge),
            ([true, _], [_, true]) if own == 0 => self.pool_by_shared(found, knowledge),
            ([true, _], [_, true]) => {
                swap(found);
                self.pool_singly(found, knowledge);
            }
            (_, [true, true]) => {
                // The factor that is 0 more often is the better gate.
                let value = |cell: u32| self.cells[cell as usize];
                if found.iter().map(|x| value(x.0) - value(x.1.own)).sum::<f64>() > 0.0 {
                    swap(found);
                }
                self.pool_by_shared(found, knowledge);
            }
            _ => return Some(false),
        }
        Some(true)
    }

    /// Each term is an entry whose gate is its own factor, and the pools have their shared factor.
    fn pool_singly(&mut self, found: &[Found], knowledge: &mut Knowledge) {
        let entries = found.iter().map(|&(_, term)| {
            let entry = Entry { first: self.terms.len() as u32, size: 1, ..Entry::default() };
            self.terms.push(term);
            (term.constant * knowledge.rely_on(term.own), (entry, term.own))
        });
        let entries = entries.collect();
        self.add_pools(entries, found[0].0);
    }

    /// Terms of like bounds are an entry without a gate.
    fn pool_lazily(&mut self, found: &[Found], knowledge: &mut Knowledge) {
        let weighed = |&(_, term): &Found| (term.constant * knowledge.rely_on(term.own), term);
        let (mut sorted, mut entries): (Vec<_>, _) =
            (found.iter().map(weighed).collect(), Vec::new());
        each_run(&mut sorted, (POOL_SPREAD, usize::MAX), |weight, run| {
            let entry = Entry { is_lazy: true, ..self.add_entry(run) };
            entries.push((weight * run.len() as f64, (entry, 0)));
        });
        self.add_pools(entries, found[0].0);
    }

    fn add_entry(&mut self, run: &[(f64, Term)]) -> Entry {
        let (first, size) = (self.terms.len() as u32, run.len() as u32);
        let scaled = run.iter().map(|&(_, x)| Term { constant: x.constant * f64::from(size), ..x });
        self.terms.extend(scaled);
        Entry { first, size, ..Entry::default() }
    }

    /// Terms of like weight with one shared factor are an entry, and that is its gate.
    fn pool_by_shared(&mut self, found: &[Found], knowledge: &mut Knowledge) {
        let by_shared = Lists::grouped(self.cells.len(), || found.iter().copied());
        let (mut sorted, mut entries) = (Vec::new(), Vec::new());
        for gate in (0..self.cells.len() as u32).filter(|&cell| !by_shared.of(cell).is_empty()) {
            let weighed = |term: &Term| (term.constant * knowledge.rely_on(term.own), *term);
            sorted.splice(.., by_shared.of(gate).iter().map(weighed));
            let most = knowledge.rely_on(gate);
            each_run(&mut sorted, (WIDEST_SPREAD, usize::MAX), |weight, run| {
                let entry = Entry { factor: gate, ..self.add_entry(run) };
                entries.push((weight * run.len() as f64 * most, (entry, gate)));
            });
        }
        self.add_pools(entries, 0);
    }

    /// From entries with their bounds and gates. The constants of their terms become shares of their pool's.
    fn add_pools(&mut self, mut entries: Vec<(f64, (Entry, u32))>, shared: u32) {
        entries.retain(|&(bound, _)| bound > 0.0);
        each_run(&mut entries, (POOL_SPREAD, usize::MAX), |most, run| {
            let (pools, bound) = (&mut self.pools, greater(most, f64::MIN_POSITIVE));
            let (first, size) = (pools.added.len() as u32, run.len() as u32);
            for &(_, (entry, gate)) in run {
                let terms = &mut self.terms[entry.first as usize..][..entry.size as usize];
                terms.iter_mut().for_each(|term| term.constant /= bound);
                pools.added.push((entry, gate));
            }
            let (channel, is_lazy) = (!(pools.all.len() as u32), run[0].1.0.is_lazy);
            pools.all.push(Pool { first, size, term: self.terms.len() as u32, is_lazy });
            self.push([Term { constant: bound, own: 0, channel }].into_iter(), shared, 0);
        });
    }
}
