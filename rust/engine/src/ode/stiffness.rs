//! When `Choice::Auto` changes its stepper.
//!
//! Tsit5 hands over once its steps keep meeting its limit of stability. The implicit stepper then
//! has to pay its way: it earns the steps that Tsit5 would have needed for the time that was really
//! covered, cuts by jumps included, and is charged for its own. It hands back when its credit is
//! spent. A turn that gained nothing doubles the evidence asked for the next, so failed turns take
//! a small share of the work.

use super::tsit5::STABILITY_LIMIT;

/// A step of Tsit5 is evidence of stiffness if it is longer than this share of the stable size.
const NEAR_LIMIT: f64 = 0.7;
/// The least and the most evidence asked for, in steps.
const PATIENCE: (f64, f64) = (4.0, 256.0);
/// The credit of the implicit stepper at the start of a turn and the most it can save, in its own steps.
const CREDIT: (f64, f64) = (6.0, 12.0);
/// Steps from one estimate of the fastest rate to the next, while Tsit5 sees no stiffness.
const EXPLICIT_INTERVAL: u32 = 5;
/// The same under the implicit stepper.
const IMPLICIT_INTERVAL: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Stiffness {
    /// Steps until the fastest rate is next estimated.
    countdown: u32,
    evidence: f64,
    patience: f64,
    fastest_rate: f64,
    /// What the implicit stepper may still lose, and what it has gained in this turn, in steps of Tsit5.
    credit: f64,
    gain: f64,
    /// One attempt of the implicit stepper, in steps of Tsit5.
    cost: f64,
}

impl Stiffness {
    pub fn new() -> Self {
        Self {
            countdown: EXPLICIT_INTERVAL,
            evidence: 0.0,
            patience: PATIENCE.0,
            fastest_rate: 0.0,
            credit: 0.0,
            gain: 0.0,
            cost: 1.0,
        }
    }

    /// Notes an accepted step of Tsit5, and says whether the implicit stepper should take over.
    pub fn after_explicit(&mut self, h: f64, fastest_rate: impl FnOnce() -> f64) -> bool {
        if self.countdown > 1 {
            self.countdown -= 1;
            return false;
        }
        let stiff = h * fastest_rate() > NEAR_LIMIT * STABILITY_LIMIT;
        // The step size swings about the limit, so a short step counts for less than a long one.
        self.evidence = if stiff { self.evidence + 1.0 } else { (self.evidence - 0.5).max(0.0) };
        self.countdown = if self.evidence > 0.0 { 1 } else { EXPLICIT_INTERVAL };
        self.evidence >= self.patience
    }

    /// Starts an implicit turn, in which an attempt costs so many slopes. One of Tsit5 costs six.
    pub fn begin_implicit(&mut self, slopes: f64) {
        self.cost = (slopes / 6.0).max(1.0);
        (self.countdown, self.credit, self.gain) = (1, CREDIT.0 * self.cost, 0.0);
    }

    /// Notes an accepted step of the implicit stepper, which took `attempts`.
    pub fn after_implicit(&mut self, attempts: u32, fastest_rate: impl FnOnce() -> f64) {
        self.countdown -= 1;
        if self.countdown == 0 {
            (self.countdown, self.fastest_rate) = (IMPLICIT_INTERVAL, fastest_rate());
        }
        self.earn(-self.cost * f64::from(attempts));
    }

    /// Notes that `used` of that step was kept, and says whether Tsit5 should take over.
    pub fn after_progress(&mut self, used: f64) -> bool {
        self.earn(used * self.fastest_rate / STABILITY_LIMIT);
        self.credit = self.credit.min(CREDIT.1 * self.cost);
        self.credit < 0.0
    }

    /// Starts a turn of Tsit5, and returns the longest step that is stable for it.
    pub fn begin_explicit(&mut self) -> f64 {
        let doubled = (2.0 * self.patience).min(PATIENCE.1 * self.cost);
        self.patience = if self.gain > 0.0 { PATIENCE.0 } else { doubled };
        (self.countdown, self.evidence) = (1, 0.0);
        STABILITY_LIMIT / self.fastest_rate
    }

    fn earn(&mut self, steps: f64) {
        self.credit += steps;
        self.gain += steps;
    }
}
