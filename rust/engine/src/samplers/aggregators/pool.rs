//! The direct method (Gillespie 1977): one wait at the total rate, then a channel by its share.

use super::Aggregator;
use crate::random::Random;
use crate::selection::{SumTree, pick, sum};

/// A way to pick a channel in proportion to its rate.
pub trait Selection {
    fn new(size: usize) -> Self;
    fn set(&mut self, channel: u32, rate: f64);
    fn total(&mut self) -> f64;
    fn pick(&mut self, random: &mut Random) -> u32;
}

pub struct Pool<S> {
    selection: S,
    /// The time of the next event, or NaN until it is drawn.
    next: f64,
}

impl<S: Selection> Aggregator for Pool<S> {
    fn new(size: usize) -> Self {
        Self { selection: S::new(size), next: f64::NAN }
    }

    #[inline]
    fn set(&mut self, channel: u32, rate: f64, _: f64, _: &mut Random) {
        self.selection.set(channel, rate);
        self.next = f64::NAN;
    }

    #[inline]
    fn peek(&mut self, now: f64, random: &mut Random) -> f64 {
        if self.next.is_nan() {
            let total = self.selection.total();
            self.next =
                if total > 0.0 { now + random.exponential() / total } else { f64::INFINITY };
        }
        self.next
    }

    #[inline]
    fn take(&mut self, random: &mut Random) -> u32 {
        self.next = f64::NAN;
        self.selection.pick(random)
    }
}

/// A list that is summed and searched afresh for each event.
pub struct List(Vec<f64>);

impl Selection for List {
    fn new(size: usize) -> Self {
        Self(vec![0.0; size])
    }

    #[inline]
    fn set(&mut self, channel: u32, rate: f64) {
        self.0[channel as usize] = rate;
    }

    #[inline]
    fn total(&mut self) -> f64 {
        sum(&self.0)
    }

    #[inline]
    fn pick(&mut self, random: &mut Random) -> u32 {
        pick(&self.0, random) as u32
    }
}

impl Selection for SumTree {
    fn new(size: usize) -> Self {
        Self::new(size)
    }

    #[inline]
    fn set(&mut self, channel: u32, rate: f64) {
        self.set(channel, rate);
    }

    #[inline]
    fn total(&mut self) -> f64 {
        Self::total(self)
    }

    #[inline]
    fn pick(&mut self, random: &mut Random) -> u32 {
        Self::pick(self, random)
    }
}
