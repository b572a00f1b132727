//! The choice of step sizes by proportional-integral control (Hairer and Wanner,
//! "Solving Ordinary Differential Equations II", IV.2).

use super::System;
use super::tolerance::Tolerance;
use super::trial::Landing;
use crate::arithmetic::{greater, lesser};

/// The most that one step changes the step size, either way.
const MAX_CHANGE: f64 = 10.0;
/// The binary logarithm of the error that the controller aims at.
const TARGET: f64 = -1.5;
/// The exponents of the latest error and of the one before, times the error's order.
const GAINS: (f64, f64) = (0.8, 0.3);
/// An error further below the target than this, in binary digits, says nothing of the trend.
const NEGLIGIBLE: f64 = -10.0;

/// A first step size, from the sizes of the state, its slope and, by an Euler step of at most
/// `room`, its curvature (Hairer, Norsett and Wanner, volume I, II.4).
pub(super) fn first_step(
    system: &mut impl System,
    tolerance: &Tolerance,
    (t, y, slope): (f64, &[f64], &[f64]),
    (room, order): (f64, f64),
    scratch: &mut Landing,
) -> f64 {
    // Shares of the room, or of 1 if that is less: the guess without a scale, and the least step.
    const SHARES: (f64, f64) = (1e-6, 1e-12);
    let norm = |vector: &[f64]| {
        let scaled = (0..y.len()).filter_map(|i| Some(vector[i] / tolerance.at_rest(i, y[i])?));
        (scaled.map(|entry| entry * entry).sum::<f64>() / y.len() as f64).sqrt()
    };
    let (size, speed, unit) = (norm(y), norm(slope), room.min(1.0));
    let has_scale = size > 1e-5 && speed > 1e-5 && (size / speed).is_normal();
    let guess = if has_scale { 0.01 * size / speed } else { SHARES.0 * unit };
    let h = guess.min(room);
    for ((probe, y), slope) in scratch.y.iter_mut().zip(y).zip(slope) {
        *probe = y + h * slope;
    }
    system.slope(t + h, &scratch.y, &mut scratch.slope);
    scratch.slope.iter_mut().zip(slope).for_each(|(new, old)| *new -= old);
    let change = speed.max(norm(&scratch.slope) / h);
    let curved = if change.is_normal() { exp2(log2(0.01 / change) / order) } else { guess };
    curved.min(100.0 * guess).max(SHARES.1 * unit)
}

#[derive(Clone, Copy, Default)]
pub(super) struct Controller {
    /// The size of the next step; 0 before the first.
    pub h: f64,
    /// The size that was proposed for the latest accepted step.
    before: f64,
    /// The binary logarithm of the previous error, over the target.
    previous: f64,
    just_rejected: bool,
}

impl Controller {
    pub fn starting_at(h: f64) -> Self {
        Self { h, before: h, ..Self::default() }
    }

    /// Learns from an accepted step of size `h`, which a limit may have `shortened`.
    pub fn accept(&mut self, h: f64, mean_square: f64, order: f64, shortened: bool) {
        let excess = 0.5 * log2(mean_square) - TARGET;
        let factor = exp2((GAINS.1 * self.previous - GAINS.0 * excess) * (1.0 / order));
        let proposal = h * lesser(factor, if self.just_rejected { 1.0 } else { MAX_CHANGE });
        (self.before, self.just_rejected) = (self.h, false);
        if shortened {
            self.h = greater(self.h, proposal);
        } else {
            (self.h, self.previous) = (proposal, greater(excess, NEGLIGIBLE));
        }
    }

    /// Shrinks the step after a trial of size `h`; as far as it may if the error is not finite.
    pub fn reject(&mut self, h: f64, mean_square: f64, order: f64) {
        let factor = exp2((TARGET - 0.5 * log2(mean_square)) / order);
        self.h = h * factor.max(1.0 / MAX_CHANGE);
        self.just_rejected = true;
    }

    /// Only the first `used` of the latest step was kept. Growth is earned by time covered: else a
    /// flow without error, cut at every step, would drive the step size to infinity.
    pub fn cut(&mut self, used: f64) {
        self.h = lesser(self.h, greater(self.before, MAX_CHANGE * used));
    }
}

const ONE: i64 = 1.0f64.to_bits() as i64;
const OCTAVE: f64 = (1u64 << 52) as f64;

/// `log2 |x|`, linear between powers of 2 and so within 0.09. It is -1023 at 0, and at least 1024
/// at infinity and NaN. Unlike `powf`, this and `exp2` give the same bits on every platform.
fn log2(x: f64) -> f64 {
    (x.abs().to_bits() as i64 - ONE) as f64 / OCTAVE
}

/// The inverse of `log2`, for `|x| < 1023`.
fn exp2(x: f64) -> f64 {
    f64::from_bits(((x * OCTAVE) as i64 + ONE) as u64)
}
