//! The error norm, and the choice of step sizes by proportional-integral control (Hairer and
//! Wanner, "Solving Ordinary Differential Equations II", IV.2).

use super::arithmetic::{dot, greater, lesser};
use super::trial::Landing;
use super::{Settings, System};

/// The most that one step changes the step size, either way.
const MAX_CHANGE: f64 = 10.0;
/// The binary logarithm of the error that the controller aims at.
const TARGET: f64 = -1.5;
/// The exponents of the latest error and of the one before, times the error's order.
const GAINS: (f64, f64) = (0.8, 0.3);
/// An error further below the target than this, in binary digits, says nothing of the trend.
const NEGLIGIBLE: f64 = -10.0;

#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    relative: f64,
    absolute: f64,
}

impl Tolerance {
    pub fn new(settings: Settings) -> Self {
        // With `atol = 0`, a component that stays at 0 would have the error 0 / 0.
        Self { relative: settings.rtol, absolute: settings.atol.max(f64::MIN_POSITIVE) }
    }

    /// The error allowed in a component of this value.
    #[inline]
    pub fn scale(self, value: f64) -> f64 {
        self.absolute + self.relative * value.abs()
    }

    /// Divides the errors of a step from `y` by what is allowed, and returns their mean square.
    /// That is not finite if any new value is not.
    #[inline]
    pub fn measure(self, y: &[f64], landing: &mut Landing) -> f64 {
        for ((error, old), new) in landing.error.iter_mut().zip(y).zip(&landing.y) {
            *error = (*error + 0.0 * new) / self.scale(greater(old.abs(), new.abs()));
        }
        dot(&landing.error, &landing.error) * (1.0 / y.len().max(1) as f64)
    }

    /// The root mean square of `vector`, in units of the error allowed at `y`.
    fn norm(self, y: &[f64], vector: &[f64]) -> f64 {
        let scaled = vector.iter().zip(y).map(|(entry, y)| entry / self.scale(*y));
        (scaled.map(|entry| entry * entry).sum::<f64>() / y.len() as f64).sqrt()
    }

    /// A first step size, from the sizes of the state, its slope and, by an Euler step of at most
    /// `room`, its curvature (Hairer, Norsett and Wanner, volume I, II.4).
    pub fn first_step(
        self,
        system: &mut impl System,
        (t, y, slope): (f64, &[f64], &[f64]),
        room: f64,
        order: f64,
        scratch: &mut Landing,
    ) -> f64 {
        const WITHOUT_SCALE: f64 = 1e-6;
        let (size, speed) = (self.norm(y, y), self.norm(y, slope));
        let has_scale = size > 1e-5 && speed > 1e-5 && (size / speed).is_normal();
        let guess = if has_scale { 0.01 * size / speed } else { WITHOUT_SCALE };
        let h = guess.min(room);
        for ((probe, y), slope) in scratch.y.iter_mut().zip(y).zip(slope) {
            *probe = y + h * slope;
        }
        system.slope(t + h, &scratch.y, &mut scratch.slope);
        scratch.slope.iter_mut().zip(slope).for_each(|(new, old)| *new -= old);
        let change = speed.max(self.norm(y, &scratch.slope) / h);
        if change.is_normal() {
            exp2(log2(0.01 / change) / order).min(100.0 * guess)
        } else {
            guess
        }
    }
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
    #[inline]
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
    #[inline]
    pub fn cut(&mut self, used: f64) {
        self.h = lesser(self.h, greater(self.before, MAX_CHANGE * used));
    }
}

const ONE: i64 = 1.0f64.to_bits() as i64;
const OCTAVE: f64 = (1u64 << 52) as f64;

/// `log2 |x|`, linear between powers of 2 and so within 0.09. It is -1023 at 0, and at least 1024
/// at infinity and NaN. Unlike `powf`, this and `exp2` give the same bits on every platform.
#[inline]
fn log2(x: f64) -> f64 {
    (x.abs().to_bits() as i64 - ONE) as f64 / OCTAVE
}

/// The inverse of `log2`, for `|x| < 1023`.
#[inline]
fn exp2(x: f64) -> f64 {
    f64::from_bits(((x * OCTAVE) as i64 + ONE) as u64)
}
