//! Several runs of one network, each in a lane of the same vectors, firing one event at a step.

use std::hint::select_unpredictable;

use super::network::Network;
use super::{BLOCK, is_regular};
use crate::random::{Random, Streams, fraction, wait};
use crate::setup::Propensity;

/// Enough to fill two of the widest vectors, whose latencies then overlap.
pub const LANES: usize = 16;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row([f64; LANES]);

const ZERO: Row = Row([0.0; LANES]);

/// Why a lane cannot go on by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pause {
    /// Its total rate is not regular, and it has drawn nothing.
    Irregular,
    /// It has drawn this time and reaction, which are beyond its allowance.
    Held(f64, u32),
}

pub struct Runs<'a> {
    network: &'a Network,
    propensities: &'a [Propensity],
    /// By species.
    counts: Vec<Row>,
    /// By reaction: the sum of the rates up to its own, and its events since the lane was entered.
    sums: Vec<Row>,
    fired: Vec<Row>,
    streams: Streams<LANES>,
    time: Row,
    limit: Row,
    /// The events that each lane may still fire.
    left: Row,
    /// 1 where a lane holds a run, and else 0.
    taken: Row,
    /// The last step's draws, and 1 where it paused a lane.
    next: Row,
    target: Row,
    paused: Row,
    has_drawn: bool,
}

impl<'a> Runs<'a> {
    /// All lanes are empty at first. The network must have a reaction, and only isolated ones.
    pub fn new(network: &'a Network, propensities: &'a [Propensity]) -> Self {
        Self {
            network,
            propensities,
            counts: vec![ZERO; network.cells.len()],
            sums: vec![ZERO; network.size()],
            fired: vec![ZERO; network.size()],
            streams: Streams::default(),
            time: ZERO,
            limit: ZERO,
            left: ZERO,
            taken: ZERO,
            next: ZERO,
            target: ZERO,
            paused: ZERO,
            has_drawn: false,
        }
    }

    /// Puts a run into a lane, with the time up to which and the number of events that it may fire.
    pub fn enter(
        &mut self,
        lane: usize,
        cells: &[f64],
        time: f64,
        random: &Random,
        (limit, events): (f64, u64),
    ) {
        for (counts, &cell) in self.counts.iter_mut().zip(&self.network.cells) {
            counts.0[lane] = cells[cell as usize];
        }
        self.fired.iter_mut().for_each(|fired| fired.0[lane] = 0.0);
        self.streams.set(lane, random);
        (self.time.0[lane], self.limit.0[lane]) = (time, limit);
        (self.left.0[lane], self.taken.0[lane]) = (events as f64, 1.0);
    }

    /// Empties a lane, and gives the events of each reaction, the lane's time and its generator.
    pub fn leave(&mut self, lane: usize) -> (impl Iterator<Item = u32>, f64, Random) {
        (self.left.0[lane], self.taken.0[lane]) = (0.0, 0.0);
        let fired = self.fired.iter().map(move |fired| fired.0[lane] as u32);
        (fired, self.time.0[lane], self.streams.get(lane))
    }

    /// Why the last `advance` paused a lane, if it did.
    pub fn pause(&self, lane: usize) -> Option<Pause> {
        (self.paused.0[lane] > 0.0).then(|| {
            if !self.has_drawn {
                return Pause::Irregular;
            }
            let passed = self.sums.iter().filter(|sums| sums.0[lane] <= self.target.0[lane]);
            Pause::Held(self.next.0[lane], passed.count() as u32)
        })
    }

    /// Steps until a lane pauses. At least one lane must be taken.
    #[inline(always)]
    pub fn advance(&mut self) {
        loop {
            let total = self.sum_rates();
            self.has_drawn = false;
            if self.pauses(row(|lane| flag(!is_regular(total.0[lane])))) {
                return;
            }
            self.has_drawn = true;
            let (waits, fractions) = (self.streams.bits(), self.streams.bits());
            let Self { time, limit, left, .. } = *self;
            let next = row(|lane| time.0[lane] + wait(waits[lane]) / total.0[lane]);
            let target = row(|lane| fraction(fractions[lane]) * total.0[lane]);
            let held = row(|lane| flag((next.0[lane] > limit.0[lane]) | (left.0[lane] <= 0.0)));
            self.time = choose(held, time, next);
            self.left = row(|lane| left.0[lane] - 1.0);
            self.fire(choose(held, Row([f64::INFINITY; LANES]), target));
            if self.pauses(held) {
                (self.next, self.target) = (next, target);
                return;
            }
        }
    }

    /// Pauses the flagged lanes that are taken, and tells whether there are any.
    #[inline(always)]
    fn pauses(&mut self, flags: Row) -> bool {
        let paused = row(|lane| flags.0[lane] * self.taken.0[lane]);
        let is_any = paused.0.iter().fold(0, |any, flag| any | flag.to_bits()) != 0;
        if is_any {
            self.paused = paused;
        }
        is_any
    }

    #[inline(always)]
    fn sum_rates(&mut self) -> Row {
        let (mut before, mut partial, mut total) = (ZERO, ZERO, ZERO);
        let rates = self.propensities.iter().zip(&self.network.factors);
        for (k, (sums, (rate, &[first, second]))) in self.sums.iter_mut().zip(rates).enumerate() {
            if k % BLOCK == 0 {
                (before, partial) = (total, ZERO);
            }
            let (Row(first), Row(second)) =
                (&self.counts[first as usize], &self.counts[second as usize]);
            let (Row(so_far), Row(base)) = (partial, before);
            partial =
                row(|lane| so_far[lane] + rate.constant * first[lane] * (second[lane] - rate.less));
            total = row(|lane| base[lane] + partial.0[lane]);
            *sums = total;
        }
        total
    }

    /// Fires in each lane the first reaction whose sum is above the target.
    #[inline(always)]
    fn fire(&mut self, target: Row) {
        let mut earlier = ZERO;
        for (reaction, (sums, fired)) in (0..).zip(self.sums.iter().zip(&mut self.fired)) {
            let reached = row(|lane| flag(target.0[lane] < sums.0[lane]));
            let fires = row(|lane| reached.0[lane] - earlier.0[lane]);
            earlier = reached;
            *fired = row(|lane| fired.0[lane] + fires.0[lane]);
            for change in self.network.changes.of(reaction) {
                let counts = &mut self.counts[change.cell as usize];
                *counts = row(|lane| counts.0[lane] + change.by * fires.0[lane]);
            }
        }
    }
}

#[inline(always)]
fn row(value: impl Fn(usize) -> f64) -> Row {
    let mut row = ZERO;
    for lane in 0..LANES {
        row.0[lane] = value(lane);
    }
    row
}

#[inline(always)]
fn flag(condition: bool) -> f64 {
    if condition { 1.0 } else { 0.0 }
}

#[inline(always)]
fn choose(flags: Row, flagged: Row, others: Row) -> Row {
    row(|lane| select_unpredictable(flags.0[lane] > 0.0, flagged.0[lane], others.0[lane]))
}
