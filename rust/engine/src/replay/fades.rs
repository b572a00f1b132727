//! The decay of exponential traces that are kept as of an epoch, so that the exponentials of a
//! batch of events can be computed together beforehand.

use std::ops::Range;

use crate::special::moderate_exp;

pub const BATCH: usize = 1024;
/// A compensator is a difference, which loses digits if a kernel decays less over the events.
pub const LEAST_DECAY: f64 = 1e-2;
/// Intensities are multiplied until their product leaves this range, to save logarithms.
pub const PRODUCTS: Range<f64> = 1e-100..1e100;
/// The epoch moves on once the decay since then passes `e` to this power.
const EPOCH_SPAN: f64 = 400.0;

pub struct Fades {
    pub decay: f64,
    pub epoch: f64,
    /// For each event of a batch: the decay from the epoch before it, as an exponent and a factor.
    pub exponents: [f64; BATCH],
    pub factors: [f64; BATCH],
}

impl Fades {
    pub fn new(decay: f64, epoch: f64) -> Self {
        Self { decay, epoch, exponents: [0.0; BATCH], factors: [0.0; BATCH] }
    }

    /// That of the decay from the epoch to a time.
    pub fn exponent(&self, time: f64) -> f64 {
        self.decay * (self.epoch - time)
    }

    #[inline(always)]
    pub fn prepare(&mut self, times: &[f64]) {
        let mut pairs = self.exponents.iter_mut().zip(times);
        loop {
            // A loop for each epoch, so that no exponent waits for the one before.
            let (decay, epoch) = (self.decay, self.epoch);
            let far = pairs.find_map(|(exponent, &time)| {
                *exponent = decay * (epoch - time);
                (*exponent < -EPOCH_SPAN).then_some(time)
            });
            let Some(time) = far else { break };
            self.epoch = time;
        }
        for (factor, &exponent) in self.factors.iter_mut().zip(&self.exponents[..times.len()]) {
            *factor = moderate_exp(exponent);
        }
    }

    /// The factor by which traces count at an event of the batch. If the epoch moves there,
    /// `shift` is given the exponent and the factor of the decay from the old one.
    #[inline(always)]
    pub fn reach(&mut self, place: usize, shift: impl FnOnce(f64, f64)) -> f64 {
        if self.exponents[place] < -EPOCH_SPAN {
            self.restart(place, shift);
        }
        self.factors[place]
    }

    #[cold]
    fn restart(&mut self, place: usize, shift: impl FnOnce(f64, f64)) {
        shift(self.exponents[place], self.exponents[place].exp());
        (self.exponents[place], self.factors[place]) = (0.0, 1.0);
    }
}
