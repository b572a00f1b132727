//! Proposals in proportion to weights, each by one look-up.
//!
//! The urn is an array of slots that each stand for one *quantum* of weight. An index owns enough
//! slots to cover its weight, so a uniform slot proposes it in proportion to its *ceiling*: its
//! weight rounded up to whole quanta. A change of weight costs the slots that it adds or frees.
//! Weights that are far below a quantum, are far above the rest or move by leaps stay *aside*, in a
//! composition-rejection table.
//!
//! All work beyond a look-up adds to a debt. When that exceeds the cost of filling the urn anew,
//! with a quantum that suits the present weights, this is done. So the amortised cost stays
//! constant however the weights move, and never depends on a clock.

use super::{Composition, TINY};
use super::{Proposals, Selection};
use crate::prefetch::prefetch;
use crate::random::Random;

/// A filling makes this many slots, and `SLOTS_PER_INDEX` for each positive weight.
const LEAST_SLOTS: usize = 256;
const SLOTS_PER_INDEX: usize = 6;
/// The urn may grow to this multiple of its filling, and to no more than `MOST_SLOTS`.
const GROWTH: usize = 3;
const MOST_SLOTS: usize = 1 << 30;
/// Below this many quanta, a slot would mostly be a wasted proposal.
const LEAST_SHARE: f64 = 0.25;
/// A weight that more than doubles, and by more slots than this, goes aside until the next filling.
const LONGEST_LEAP: usize = 32;
/// The debts of a wasted proposal and of one from aside, where moving a slot costs 1.
const WASTE_COST: usize = 8;
const ASIDE_COST: usize = 24;
/// The cost of a filling, for each slot and each index.
const FILLING_COST: usize = 4;

/// The slots of an index, as a linked list.
#[derive(Clone, Copy, Default)]
struct Holding {
    weight: f64,
    count: u32,
    last: u32,
}

pub struct Urn {
    owners: Vec<u32>,
    /// For each slot, the one before it in its owner's list.
    links: Vec<u32>,
    memory: Vec<Holding>,
    ceilings: Vec<f64>,
    free: Vec<u32>,
    aside: Composition,
    /// Infinite while all weights are aside.
    per_quantum: f64,
    quantum: f64,
    /// The slots that the last filling aimed at.
    aim: usize,
    debt: usize,
    total: f64,
    /// The total in quanta, over 2^53.
    scale: f64,
}

impl Proposals for Urn {
    fn with_size(size: usize) -> Self {
        Self {
            owners: Vec::new(),
            links: Vec::new(),
            memory: vec![Holding::default(); size],
            ceilings: vec![0.0; size],
            free: Vec::new(),
            aside: Composition::new(size),
            per_quantum: f64::INFINITY,
            quantum: 0.0,
            aim: 0,
            debt: 0,
            total: 0.0,
            scale: 0.0,
        }
    }

    fn set_bound(&mut self, index: u32, weight: f64) {
        if weight != self.memory[index as usize].weight {
            self.place(index, weight, LONGEST_LEAP);
        }
    }

    fn sum_up(&mut self) {
        let (slots, aside) = (self.owners.len() as f64, self.aside.total());
        self.total = slots * self.quantum + aside;
        let quanta = if aside > 0.0 { slots + aside * self.per_quantum } else { slots };
        self.scale = quanta / (1u64 << 53) as f64;
    }

    fn rate(&mut self) -> f64 {
        self.total
    }

    #[inline(always)]
    fn propose(&mut self, random: &mut Random) -> (u32, f64) {
        let position = (random.bits() >> 11) as i64 as f64 * self.scale;
        if !(position < self.owners.len() as i64 as f64) {
            // By way of a copy, so that the caller's generator can stay in registers.
            let mut copy = random.clone();
            let proposal = self.propose_from_aside(&mut copy);
            *random = copy;
            return proposal;
        }
        // SAFETY: `position` is not negative, and below the number of slots.
        let slot = unsafe { position.to_int_unchecked::<i64>() };
        // SAFETY: as above.
        let index = unsafe { *self.owners.get_unchecked(slot as usize) };
        let ceiling = self.ceilings.get(index as usize).copied().unwrap_or(0.0);
        (index, (position - slot as f64) * ceiling)
    }

    fn fill(&self, index: u32) -> f64 {
        match self.memory.get(index as usize) {
            None => 0.0,
            Some(Holding { count: 0, .. }) => 1.0,
            Some(holding) => holding.weight / self.ceilings[index as usize],
        }
    }

    fn charge(&mut self, proposals: u32) {
        self.borrow(WASTE_COST * proposals as usize);
    }
}

impl Urn {
    /// What a free slot proposes.
    pub const NOTHING: u32 = u32::MAX;
    /// Stands for a proposal that is yet to be picked from aside.
    const ASIDE: u32 = u32::MAX - 1;

    /// Asks for what a change of an index's weight will read.
    pub fn expect(&self, index: u32) {
        prefetch(&self.memory, index as usize);
        prefetch(&self.ceilings, index as usize);
    }

    /// An urn that starts with these weights.
    pub fn filled(weights: impl ExactSizeIterator<Item = f64>) -> Self {
        let mut urn = Self::with_size(weights.len());
        urn.memory.iter_mut().zip(weights).for_each(|(holding, weight)| holding.weight = weight);
        urn.refill();
        urn
    }

    /// Makes proposals step by step, so that their look-ups overlap. It tells of each index early.
    #[inline(always)]
    pub fn propose_all(
        &mut self,
        proposals: &mut [(u32, f64)],
        random: &mut Random,
        expect: impl Fn(usize),
    ) {
        let (owners, ceilings, mut aside) = (&self.owners[..], &self.ceilings[..], 0);
        for proposal in proposals.iter_mut() {
            let position = (random.bits() >> 11) as i64 as f64 * self.scale;
            // SAFETY: it is not negative, and at most the number of slots.
            let slot =
                unsafe { position.min(owners.len() as i64 as f64).to_int_unchecked::<i64>() };
            *proposal = (slot as u32, position - slot as f64);
            prefetch(owners, slot as usize);
        }
        for (index, height) in proposals.iter_mut() {
            aside += usize::from(*index as usize >= owners.len());
            *index = owners.get(*index as usize).copied().unwrap_or(Self::ASIDE);
            *height *= ceilings.get(*index as usize).copied().unwrap_or(0.0);
            expect(*index as usize);
        }
        if aside > 0 {
            let (mut copy, all) = (random.clone(), proposals.iter_mut());
            all.filter(|x| x.0 == Self::ASIDE).for_each(|x| *x = self.pick_aside(&mut copy));
            *random = copy;
            self.borrow(aside * ASIDE_COST);
        }
    }

    fn place(&mut self, index: u32, weight: f64, leap: usize) {
        let holding = &mut self.memory[index as usize];
        let (quanta, held) = (weight * self.per_quantum, holding.count as usize);
        let used = self.owners.len() - self.free.len() - held;
        let room = ((GROWTH * self.aim).min(MOST_SLOTS) - used).min(held + held.max(leap));
        // The factor covers the rounding of `quanta` and of the ceiling.
        let wanted = ((quanta * (1.0 + 1e-15)) as u32 as usize).saturating_add(1);
        let count = if quanta >= LEAST_SHARE && wanted <= room { wanted } else { 0 };
        if count == 0 || held == 0 && holding.weight > 0.0 {
            self.aside.set(index, if count == 0 { weight } else { 0.0 });
        }
        for _ in count..held {
            self.owners[holding.last as usize] = Self::NOTHING;
            self.free.push(holding.last);
            holding.last = self.links[holding.last as usize];
        }
        for _ in held..count {
            let slot = self.free.pop().unwrap_or_else(|| {
                self.owners.push(0);
                self.links.push(0);
                self.owners.len() as u32 - 1
            });
            (self.owners[slot as usize], self.links[slot as usize]) = (index, holding.last);
            holding.last = slot;
        }
        (holding.weight, holding.count) = (weight, count as u32);
        self.ceilings[index as usize] = count as f64 * self.quantum;
        self.debt += count.abs_diff(held);
    }

    #[cold]
    #[inline(never)]
    fn propose_from_aside(&mut self, random: &mut Random) -> (u32, f64) {
        let proposal = self.pick_aside(random);
        if proposal.0 != Self::NOTHING {
            self.borrow(ASIDE_COST);
        }
        proposal
    }

    #[inline(never)]
    fn pick_aside(&mut self, random: &mut Random) -> (u32, f64) {
        if self.aside.total() == 0.0 {
            return (Self::NOTHING, 0.0);
        }
        let index = self.aside.pick(random);
        (index, random.uniform() * self.aside.weight(index))
    }

    fn borrow(&mut self, cost: usize) {
        self.debt += cost;
        if self.debt > FILLING_COST * (self.aim.max(LEAST_SLOTS) + self.memory.len()) {
            self.refill();
        }
    }

    #[cold]
    fn refill(&mut self) {
        let weights = || self.memory.iter().map(|holding| holding.weight);
        let (total, live) = (weights().sum::<f64>(), weights().filter(|&w| w > 0.0).count());
        let aim = (LEAST_SLOTS + SLOTS_PER_INDEX * live).min(MOST_SLOTS / 2);
        let quantum = total / aim as f64;
        let is_apt = (0.75..1.5).contains(&(quantum * self.per_quantum))
            && self.free.len() <= aim / 16
            && self.aside.total() <= total * (LEAST_SHARE / SLOTS_PER_INDEX as f64);
        if !is_apt {
            (self.aim, self.quantum) = if quantum >= TINY { (aim, quantum) } else { (0, 0.0) };
            self.per_quantum = 1.0 / self.quantum;
            self.owners.clear();
            self.links.clear();
            self.free.clear();
            for index in 0..self.memory.len() {
                let holding = &mut self.memory[index];
                let weight = holding.weight;
                if weight > 0.0 {
                    if holding.count > 0 {
                        *holding = Holding::default();
                    }
                    self.place(index as u32, weight, MOST_SLOTS);
                }
            }
            self.sum_up();
        }
        self.debt = 0;
    }
}
