//! The direct method (Gillespie 1977): one wait at the total rate, then a channel by its share.

use super::aggregator::Aggregator;
use crate::random::Random;
use crate::selection::{Composition, SumTree, pick_from, sum};

/// A way to pick a channel in proportion to its rate.
pub trait Selection {
    fn new(size: usize) -> Self;
    fn set(&mut self, channel: u32, rate: f64);
    fn total(&mut self) -> f64;

    /// Follows a call of `total` that gave a positive number, with no `set` between them.
    fn pick(&mut self, random: &mut Random) -> u32;
}

pub struct Direct<S> {
    selection: S,
    /// The time of the next event, or NaN until it is drawn.
    next: f64,
}

impl<S: Selection> Aggregator for Direct<S> {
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

/// A list that is summed afresh after any change, and searched from its start.
pub struct List {
    rates: Vec<f64>,
    /// NaN until it is summed.
    total: f64,
}

impl List {
    #[inline]
    pub fn weight(&self, channel: u32) -> f64 {
        self.rates[channel as usize]
    }
}

impl Selection for List {
    fn new(size: usize) -> Self {
        Self { rates: vec![0.0; size], total: 0.0 }
    }

    #[inline]
    fn set(&mut self, channel: u32, rate: f64) {
        (self.rates[channel as usize], self.total) = (rate, f64::NAN);
    }

    #[inline]
    fn total(&mut self) -> f64 {
        if self.total.is_nan() {
            self.total = sum(&self.rates);
        }
        self.total
    }

    #[inline]
    fn pick(&mut self, random: &mut Random) -> u32 {
        pick_from(&self.rates, self.total, random) as u32
    }
}

/// Lets a table of weights serve as a selection, by its methods of the same names.
macro_rules! select_by {
    ($table:ty) => {
        impl Selection for $table {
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
    };
}

select_by!(SumTree);
select_by!(Composition);
