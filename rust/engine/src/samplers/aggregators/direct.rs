//! The direct method (Gillespie 1977): one wait at the total rate, then a channel by its share.

use super::aggregator::Aggregator;
use crate::random::Random;
use crate::selection::Selection;

pub struct Direct<S> {
    selection: S,
    /// The time of the next event, or NaN until it is drawn.
    next: f64,
}

impl<S: Selection> Aggregator for Direct<S> {
    fn new(size: usize) -> Self {
        Self { selection: S::new(size), next: f64::NAN }
    }

    fn set(&mut self, channel: u32, rate: f64, _: f64, _: &mut Random) {
        self.selection.set(channel, rate);
        self.next = f64::NAN;
    }

    fn peek(&mut self, now: f64, random: &mut Random) -> f64 {
        if self.next.is_nan() {
            self.next = now + random.wait_at(self.selection.total());
        }
        self.next
    }

    fn take(&mut self, random: &mut Random) -> u32 {
        self.next = f64::NAN;
        self.selection.pick(random)
    }
}
