//! The brackets of the factors, and the bounds of the groups that follow from them.
//!
//! A bracket runs from 0 to its upper end, which rises as soon as the factor passes it. It falls only
//! when that pays: a sample of the rejections is blamed on their cause, which is bracketed anew once
//! it has wasted more than that costs.

use std::hint::select_unpredictable;

use super::proposer::Proposer;
use super::tables::Tables;
use super::terms::{Group, Term};
use crate::arithmetic::{LARGEST_INTEGER, greater};
use crate::samplers::aggregators::rssa::{SAMPLING, headroom, is_worth_curing};
use crate::selection::Proposals;
use crate::setup::Setup;

/// A factor that creeps past its bracket gets this much room, and one that leaps gets none.
const ROOM: f64 = 1.125;

#[derive(Clone, Copy)]
pub struct Bracket {
    pub high: f64,
    /// The rejections that it has been blamed for since the factor last filled it.
    wasted: u32,
    is_count: bool,
}

/// The places among which a group picks an entry, and the factor for the constants of its terms.
#[derive(Clone, Copy, Default)]
pub struct Span {
    pub first: u32,
    pub size: u32,
    pub scale: f64,
}

pub struct Bounds {
    /// By group, if there are pools.
    pub spans: Vec<Span>,
    pub proposer: Proposer,
    pub brackets: Vec<Bracket>,
    /// For each group, at least each term's constant times its own factor's bracket, and the
    /// rejections that this has been blamed for.
    weights: Vec<(f64, u32)>,
    /// The upper bound of the constant 1, and of each function of time.
    pub heights: Vec<f64>,
}

impl Bracket {
    fn lay(&mut self, value: f64) {
        self.wasted = 0;
        let high = match value {
            _ if self.is_count => headroom(value),
            _ if self.high < value && value < ROOM * self.high => ROOM * value,
            _ => value,
        };
        // Candidates that are drawn already would not know that it has risen.
        self.high = if value > self.high { high } else { high.min(self.high) };
    }

    /// Takes note of a new value, and says whether that has left it.
    #[inline(always)]
    pub fn is_left_by(&mut self, value: f64) -> bool {
        self.wasted = select_unpredictable(value == self.high, 0, self.wasted);
        value > self.high
    }
}

impl Bounds {
    pub fn empty() -> Self {
        Self {
            proposer: Proposer::new([].into_iter()),
            spans: Vec::new(),
            brackets: Vec::new(),
            weights: Vec::new(),
            heights: vec![1.0],
        }
    }

    pub fn new(tables: &Tables, setup: &Setup, cells: &[f64]) -> Self {
        let open = Bracket { high: f64::INFINITY, wasted: 0, is_count: false };
        let mut brackets = vec![open; cells.len()];
        for counts in setup.program.quantities.iter().filter(|quantity| quantity.is_count) {
            let count = Bracket { high: LARGEST_INTEGER, is_count: true, ..open };
            brackets[counts.first as usize..][..counts.size as usize].fill(count);
        }
        let pools = &tables.all.pools;
        for (bracket, pool) in brackets[pools.first_cell as usize..].iter_mut().zip(&pools.all) {
            *bracket = Bracket { high: LARGEST_INTEGER, is_count: !pool.is_lazy, ..open };
        }
        for (cell, bracket) in (0..).zip(&mut brackets) {
            if cell == 0
                || !tables.sharers.of(cell).is_empty()
                || !tables.owners.of(cell).is_empty()
            {
                bracket.lay(cells[cell as usize]);
            }
        }
        let groups = &tables.all.groups;
        let mut bounds = Self { brackets, weights: vec![(0.0, 0); groups.len()], ..Self::empty() };
        bounds.heights.resize(1 + tables.all.timed.len(), 0.0);
        for (number, group) in groups.iter().enumerate() {
            let weights = terms_of(tables, group).iter().map(|term| bounds.weight(term));
            bounds.weights[number].0 = weights.fold(0.0, greater);
        }
        if tables.has_pools() {
            bounds.spans =
                (0..groups.len() as u32).map(|group| bounds.span(tables, group)).collect();
        }
        bounds.proposer =
            Proposer::new((0..groups.len() as u32).map(|group| bounds.bound(tables, group)));
        bounds
    }

    fn weight(&self, term: &Term) -> f64 {
        term.constant * self.brackets[term.own as usize].high
    }

    fn bound(&self, tables: &Tables, group: u32) -> f64 {
        let Group { shared, less, timed, .. } = tables.all.groups[group as usize];
        let shared = self.brackets[shared as usize].high - f64::from(less);
        self.weights[group as usize].0 * greater(shared, 0.0) * self.heights[timed as usize]
    }

    /// A pool has as many places as its bracket allows for. An entry that is not live has the rate 0.
    fn span(&self, tables: &Tables, group: u32) -> Span {
        let term = tables.all.terms[tables.all.groups[group as usize].first as usize];
        let Some(pool) = tables.all.pools.of(term.channel) else {
            return Span { first: tables.all.pools.first_group + group, size: 1, scale: 1.0 };
        };
        let size = pool.size.min(self.brackets[term.own as usize].high as u32);
        Span { first: pool.first, size, scale: term.constant * f64::from(size) }
    }

    fn renew(&mut self, tables: &Tables, group: u32) {
        if tables.has_pools() {
            self.spans[group as usize] = self.span(tables, group);
        }
        self.proposer.set_bound(group, self.bound(tables, group));
    }

    /// Follows a new upper bound of a function of time.
    pub fn set_height(&mut self, tables: &Tables, number: u32, height: f64) {
        self.heights[number as usize] = height;
        tables.timed_groups.of(number).iter().for_each(|&group| self.renew(tables, group));
        self.proposer.sum_up();
    }

    /// Whether the live entries of a pool have left their bracket. Among few groups a new one costs so
    /// little that it also pays as soon as they are down to half of it.
    #[inline(always)]
    pub fn must_lay_pool(&mut self, cell: u32, count: f64) -> bool {
        let bracket = &mut self.brackets[cell as usize];
        bracket.is_left_by(count) || 2.0 * count < bracket.high && self.proposer.urn().is_none()
    }

    /// Lays the bracket of a factor around its value, and says whether that has changed a bound.
    #[inline(never)]
    pub fn lay(&mut self, tables: &Tables, cell: u32, value: f64) -> bool {
        self.brackets[cell as usize].lay(value);
        let mut has_changed = !tables.sharers.of(cell).is_empty();
        for &(group, term) in tables.owners.of(cell) {
            let weight = self.weight(&tables.all.terms[term as usize]);
            let old = &mut self.weights[group as usize].0;
            if weight > *old || tables.all.groups[group as usize].size == 1 {
                (*old, has_changed) = (weight, true);
                self.renew(tables, group);
            }
        }
        if has_changed {
            tables.sharers.of(cell).iter().for_each(|&group| self.renew(tables, group));
            self.proposer.sum_up();
        } else if let &[(group, term)] = tables.owners.of(cell) {
            // It may as well have all the room that its group has.
            let constant = tables.all.terms[term as usize].constant;
            let (weight, bracket) =
                (self.weights[group as usize].0, &mut self.brackets[cell as usize]);
            let high = weight / constant;
            if constant * high <= weight && high > bracket.high {
                bracket.high = high;
            }
        }
        has_changed
    }

    /// Blames a rejection on the factor or the rounding that leaves the most room under the bound.
    #[inline(never)]
    pub fn blame(&mut self, tables: &Tables, cells: &[f64], number: u32, term: u32) {
        let (group, term) = (&tables.all.groups[number as usize], &tables.all.terms[term as usize]);
        let (shared, less) = (group.shared as usize, f64::from(group.less));
        let of_shared = (cells[shared] - less) / (self.brackets[shared].high - less);
        let of_own = term.constant * cells[term.own as usize] / self.weights[number as usize].0;
        let fill = self.proposer.urn().map_or(1.0, |urn| urn.fill(number));
        let of_urn = if term.constant > 0.0 { fill } else { 0.0 };
        let cell = if of_shared < of_urn && !(of_own < of_shared) {
            group.shared
        } else if !(of_own < of_urn) {
            return self.proposer.urn().into_iter().for_each(|urn| urn.charge(SAMPLING));
        } else if group.size == 1 {
            term.own
        } else {
            if is_worth_curing(&mut self.weights[number as usize].1, group.size as usize) {
                self.tighten(tables, cells, number);
            }
            return;
        };
        let readers = tables.sharers.of(cell).len() + tables.owners.of(cell).len();
        if is_worth_curing(&mut self.brackets[cell as usize].wasted, readers) {
            self.lay(tables, cell, cells[cell as usize]);
        }
    }

    /// Lowers the weight of a group to what its terms' own factors need now.
    fn tighten(&mut self, tables: &Tables, cells: &[f64], number: u32) {
        let terms = terms_of(tables, &tables.all.groups[number as usize]);
        let laid = |mut bracket: Bracket, term: &Term| {
            bracket.lay(cells[term.own as usize]);
            bracket
        };
        let weights =
            terms.iter().map(|x| x.constant * laid(self.brackets[x.own as usize], x).high);
        let weight = weights.fold(0.0, greater).min(self.weights[number as usize].0);
        for term in terms {
            if self.weight(term) > weight {
                self.brackets[term.own as usize] = laid(self.brackets[term.own as usize], term);
                tables.sharers.of(term.own).iter().for_each(|&group| self.renew(tables, group));
            }
        }
        self.weights[number as usize] = (weight, 0);
        self.renew(tables, number);
        self.proposer.sum_up();
    }
}

fn terms_of<'t>(tables: &'t Tables, group: &Group) -> &'t [Term] {
    &tables.all.terms[group.first as usize..][..group.size as usize]
}
