//! The rejection direct method (RDirect in Zagatti et al. 2024): channels are drawn uniformly until
//! one is accepted, with the probability rate / largest rate. It suits rates that are all alike.

use crate::random::Random;
use crate::selection::{RunningSum, Selection, sum};

/// The largest rate is found again after this many refusals for each channel.
const PATIENCE: usize = 4;

pub struct Rejection {
    rates: Vec<f64>,
    total: RunningSum,
    /// At least every rate. It is too high once the largest has fallen.
    ceiling: f64,
    refusals: usize,
}

impl Selection for Rejection {
    fn new(size: usize) -> Self {
        Self { rates: vec![0.0; size], total: RunningSum::default(), ceiling: 0.0, refusals: 0 }
    }

    fn set(&mut self, channel: u32, rate: f64) {
        self.total.change(std::mem::replace(&mut self.rates[channel as usize], rate), rate);
        self.ceiling = self.ceiling.max(rate);
    }

    fn weight(&self, channel: u32) -> f64 {
        self.rates[channel as usize]
    }

    fn total(&mut self) -> f64 {
        if self.total.is_stale() {
            self.total.reset(sum(&self.rates));
        }
        self.total.value()
    }

    fn pick(&mut self, random: &mut Random) -> u32 {
        loop {
            let channel = random.below(self.rates.len() as u32);
            if random.uniform() < self.rates[channel as usize] / self.ceiling {
                return channel;
            }
            self.refusals += 1;
            if self.refusals > PATIENCE * self.rates.len() {
                (self.ceiling, self.refusals) = (self.rates.iter().copied().fold(0.0, f64::max), 0);
            }
        }
    }
}
