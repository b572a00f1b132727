//! The next few candidates. They are drawn together and step by step, so that their look-ups overlap.
//!
//! They hold while no bound rises. When one does they are dropped, which no wait remembers.

use super::bounds::{Bounds, Span};
use super::proposer::Proposer;
use super::tables::Tables;
use super::terms::Group;
use crate::prefetch::prefetch;
use crate::random::Random;
use crate::selection::split;
use crate::world::World;

pub const MOST_AHEAD: usize = 64;

#[derive(Clone, Copy, Default)]
pub struct Candidate {
    pub wait: f64,
    /// As a multiple of the upper bound of its function of time.
    pub height: f64,
    /// Uniform, to pick within an entry.
    pub bits: u64,
    less: u16,
    pub timed: u16,
    shared: u32,
    pub group: u32,
    /// That of its term, or where there are pools of its entry.
    pub place: u32,
}

impl Candidate {
    #[inline(always)]
    fn new<const POOLS: bool>(
        (tables, spans): (&Tables, &[Span]),
        (group, height): (u32, f64),
        mean_wait: f64,
        random: &mut Random,
    ) -> Self {
        let (groups, terms) = (&tables.all.groups[..], &tables.all.terms[..]);
        let (is_grouped, group) =
            (terms.len() > groups.len(), (groups.len() - 1).min(group as usize));
        let Group { first, size, shared, less, timed } = groups[group];
        let (first, size) =
            if POOLS { (spans[group].first, spans[group].size) } else { (first, size) };
        let (offset, bits) =
            if POOLS || is_grouped { split(random.bits(), size as usize) } else { (0, 0) };
        let (wait, place) = (random.exponential() * mean_wait, first + offset as u32);
        if !POOLS {
            prefetch(terms, place as usize);
        }
        Self { wait, height, bits, less, timed, shared, group: group as u32, place }
    }

    #[inline(always)]
    pub fn shared(&self, cells: &[f64]) -> f64 {
        cells[self.shared as usize] - f64::from(self.less)
    }
}

pub struct Candidates {
    pub ahead: [Candidate; MOST_AHEAD],
    /// Room for the group and the height of each.
    proposals: [(u32, f64); MOST_AHEAD],
    used: usize,
    drawn: usize,
    /// How many to draw next.
    length: usize,
}

impl Candidates {
    pub fn new() -> Self {
        Self {
            ahead: [Candidate::default(); MOST_AHEAD],
            proposals: [(0, 0.0); MOST_AHEAD],
            used: 0,
            drawn: 0,
            length: 1,
        }
    }

    pub fn discard(&mut self) {
        if self.used < self.drawn {
            (self.length, self.drawn) = ((self.drawn + self.used).div_ceil(4), self.used);
        }
    }

    #[inline(always)]
    pub fn is_spent(&self) -> bool {
        self.used == self.drawn
    }

    pub fn drawn(&self) -> &[Candidate] {
        &self.ahead[..self.drawn]
    }

    /// Uses the next one, and gives its place.
    #[inline(always)]
    pub fn advance(&mut self) -> usize {
        self.used += 1;
        self.last()
    }

    #[inline(always)]
    pub fn last(&self) -> usize {
        self.used.wrapping_sub(1) % MOST_AHEAD
    }

    #[inline(never)]
    pub fn draw<const POOLS: bool>(
        &mut self,
        tables: &Tables,
        bounds: &mut Bounds,
        world: &mut World,
    ) {
        (self.used, self.drawn) = (0, self.length);
        self.length = (2 * self.length).min(MOST_AHEAD);
        if bounds.proposer.rate() == 0.0 {
            self.ahead[0] = Candidate { wait: f64::INFINITY, ..Candidate::default() };
            self.drawn = 1;
            return;
        }
        let (ahead, mut random) = (&mut self.ahead[..self.drawn], world.random.clone());
        let (mean_wait, from) = (1.0 / bounds.proposer.rate(), (tables, &bounds.spans[..]));
        match &mut bounds.proposer {
            Proposer::Few(few) => {
                for candidate in &mut *ahead {
                    let proposal = few.propose(&mut random);
                    *candidate = Candidate::new::<POOLS>(from, proposal, mean_wait, &mut random);
                }
            }
            Proposer::Many(urn) => {
                let proposals = &mut self.proposals[..self.drawn];
                urn.propose_all(proposals, &mut random, |group| {
                    prefetch(&tables.all.groups, group)
                });
                for (candidate, &proposal) in ahead.iter_mut().zip(&*proposals) {
                    *candidate = Candidate::new::<POOLS>(from, proposal, mean_wait, &mut random);
                }
            }
        }
        world.random = random;
        if tables.is_timed() {
            ahead.iter_mut().for_each(|one| one.height /= bounds.heights[one.timed as usize]);
        }
    }
}
