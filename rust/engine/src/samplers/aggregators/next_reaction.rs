//! The next reaction method (Gibson and Bruck 2000): each channel has its next time in a queue,
//! and keeps its unused wait when its rate changes.

use super::aggregator::Aggregator;
use crate::queues::IndexedQueue;
use crate::random::Random;
use crate::selection::pick;

/// A channel is *fast* if its rate times the time is above this: its mean wait is then only a
/// few thousand doubles, and rounding could decide a race.
pub const FAST: f64 = (1u64 << 40) as f64;

pub struct NextReaction<Q> {
    queue: Q,
    rates: Vec<f64>,
    /// The channel whose time has passed and has not been drawn again.
    spent: Option<u32>,
    /// What `peek` found.
    first: (f64, u32),
}

impl<Q: IndexedQueue> NextReaction<Q> {
    fn draw(&mut self, channel: u32, now: f64, random: &mut Random) {
        let rate = self.rates[channel as usize];
        self.queue.set(channel, now + random.wait_at(rate));
    }

    /// Which of some exponential waits ends first is independent of when it does, so a race that
    /// a fast channel has won can be decided again among all the fast ones, by their rates.
    #[cold]
    fn break_tie(&mut self, time: f64, random: &mut Random) -> u32 {
        let fast = (0..).zip(&self.rates).filter(|&(_, rate)| rate * time.abs() > FAST);
        let (channels, rates): (Vec<u32>, Vec<f64>) = fast.unzip();
        channels.iter().for_each(|&channel| self.draw(channel, time, random));
        channels[pick(&rates, random)]
    }
}

impl<Q: IndexedQueue> Aggregator for NextReaction<Q> {
    fn new(size: usize) -> Self {
        Self { queue: Q::new(size), rates: vec![0.0; size], spent: None, first: (f64::INFINITY, 0) }
    }

    fn set(&mut self, channel: u32, rate: f64, now: f64, random: &mut Random) {
        let old = std::mem::replace(&mut self.rates[channel as usize], rate);
        if self.spent == Some(channel) || old == rate {
            return;
        }
        let wait = self.queue.time(channel) - now;
        if rate > 0.0 && wait < f64::INFINITY && old * now.abs() <= FAST {
            self.queue.set(channel, now + wait * old / rate);
        } else {
            self.draw(channel, now, random);
        }
    }

    fn peek(&mut self, now: f64, random: &mut Random) -> f64 {
        if let Some(channel) = self.spent.take() {
            self.draw(channel, now, random);
        }
        self.first = self.queue.first();
        self.first.0
    }

    fn take(&mut self, random: &mut Random) -> u32 {
        let (time, channel) = self.first;
        if self.rates[channel as usize] * time.abs() > FAST {
            return self.break_tie(time, random);
        }
        self.spent = Some(channel);
        channel
    }
}
