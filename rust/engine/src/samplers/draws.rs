//! The waits and fractions of a run's next few events, which vector instructions compute together.

use crate::random::{Random, fraction, wait};
use crate::vectors::Vectors;

pub struct Draws<const AHEAD: usize> {
    waits: [f64; AHEAD],
    fractions: [f64; AHEAD],
    used: usize,
    /// If set, `next` draws nothing ahead, so that a lane can go on with the stream.
    pub is_single: bool,
}

impl<const AHEAD: usize> Draws<AHEAD> {
    pub const NONE: Self =
        Self { waits: [0.0; AHEAD], fractions: [0.0; AHEAD], used: AHEAD, is_single: false };

    /// For a caller that is itself compiled for the vectors.
    #[inline(always)]
    pub fn next_inline(&mut self, random: &mut Random) -> (f64, f64) {
        if self.used >= AHEAD {
            self.fill(random);
        }
        self.used += 1;
        (self.waits[self.used - 1], self.fractions[self.used - 1])
    }

    #[inline(always)]
    pub fn next(&mut self, random: &mut Random) -> (f64, f64) {
        let Some((waits, fractions)) = self.ahead(random) else {
            return (wait(random.bits()), fraction(random.bits()));
        };
        let next = (waits[0], fractions[0]);
        self.skip(1);
        next
    }

    pub fn skip(&mut self, used: usize) {
        self.used += used;
    }

    /// At least one of the waits and the fractions to come, unless none may be drawn ahead.
    #[inline(always)]
    pub fn ahead(&mut self, random: &mut Random) -> Option<(&[f64], &[f64])> {
        if self.used >= AHEAD {
            if self.is_single {
                return None;
            }
            Vectors::widest().at_most_256_bits().run(
                #[inline(always)]
                || self.fill(random),
            );
        }
        Some((&self.waits[self.used..], &self.fractions[self.used..]))
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "loops by index are vectorised")]
    fn fill(&mut self, random: &mut Random) {
        let mut bits = [[0; AHEAD]; 2];
        for k in 0..AHEAD {
            (bits[0][k], bits[1][k]) = (random.bits(), random.bits());
        }
        for k in 0..AHEAD {
            (self.waits[k], self.fractions[k]) = (wait(bits[0][k]), fraction(bits[1][k]));
        }
        self.used = 0;
    }
}
