//! The waits and fractions of a run's next few events, which vector instructions compute together.

use crate::random::{Random, fraction, wait};

pub struct Draws {
    waits: [f64; Self::AHEAD],
    fractions: [f64; Self::AHEAD],
    used: usize,
}

impl Draws {
    const AHEAD: usize = 16;
    pub const NONE: Self =
        Self { waits: [0.0; Self::AHEAD], fractions: [0.0; Self::AHEAD], used: Self::AHEAD };

    #[inline(always)]
    pub fn next(&mut self, random: &mut Random) -> (f64, f64) {
        if self.used >= Self::AHEAD {
            let mut bits = [[0; Self::AHEAD]; 2];
            for k in 0..Self::AHEAD {
                (bits[0][k], bits[1][k]) = (random.bits(), random.bits());
            }
            for k in 0..Self::AHEAD {
                (self.waits[k], self.fractions[k]) = (wait(bits[0][k]), fraction(bits[1][k]));
            }
            self.used = 0;
        }
        self.used += 1;
        (self.waits[self.used - 1], self.fractions[self.used - 1])
    }
}
