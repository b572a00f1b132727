//! The first reaction method (Gillespie 1976): every channel draws a new wait for each event, and
//! the shortest wins.

use super::aggregator::Aggregator;
use crate::random::Random;

pub struct FirstReaction {
    rates: Vec<f64>,
    /// The time and the channel of the next event, once they are drawn.
    first: Option<(f64, u32)>,
}

impl Aggregator for FirstReaction {
    fn new(size: usize) -> Self {
        Self { rates: vec![0.0; size], first: None }
    }

    fn set(&mut self, channel: u32, rate: f64, _: f64, _: &mut Random) {
        (self.rates[channel as usize], self.first) = (rate, None);
    }

    fn peek(&mut self, now: f64, random: &mut Random) -> f64 {
        let draw = || {
            // Waits are compared, not times, which rounding could make equal.
            let (mut shortest, mut winner) = (f64::INFINITY, 0);
            for (channel, &rate) in (0..).zip(&self.rates).filter(|&(_, &rate)| rate > 0.0) {
                let wait = random.exponential() / rate;
                if wait < shortest {
                    (shortest, winner) = (wait, channel);
                }
            }
            (now + shortest, winner)
        };
        self.first.get_or_insert_with(draw).0
    }

    fn take(&mut self, _: &mut Random) -> u32 {
        self.first.take().expect("a take follows a peek").1
    }
}
