//! The error that a step may make in each component.
//!
//! It is a share of the component's own size, and a larger share of how far the step moves it. So
//! no scale is assumed, and a small change of a large value is followed too. That asks too much in
//! two cases, which get an allowance of their own: a slope that is mostly rounding, and a
//! component that starts from 0 as a high power of time.
//!
//! Where the user gives an `atol`, it is the usual `atol + rtol |y|` instead.

use super::trial::{Landing, Trial};
use super::{Settings, System};
use crate::arithmetic::{greater, lesser};

/// No component is followed below this size, near which its error would underflow.
pub const SMALLEST: f64 = 1e-290;
/// Nor is a change below this share of its size.
pub const FINEST: f64 = 1e-14;
/// A component at 0 need not be followed below this share of the largest one, until it has grown.
const NEGLIGIBLE: f64 = 1e-40;
/// The share of `rtol` that an allowance takes of the size on which it rests.
const CAUTION: f64 = 0.01;
/// A trial that has become unstable looks like a higher power of time than this.
const HIGHEST_POWER: f64 = 30.0;
/// Steps from one estimate of the rounding to the next: while it matters, and while it does not.
const REVIEW: (u32, u32) = (32, 256);

pub(super) struct Tolerance {
    relative: f64,
    of_motion: f64,
    /// How many components, from the first, have no `atol`.
    automatic: usize,
    given: Vec<f64>,
    /// What is given, or the allowance of a component that starts from 0.
    absolute: Vec<f64>,
    has_onsets: bool,
    /// The power of time as which each such component grew in the last trial, and its size.
    onsets: Vec<(f64, f64)>,
    /// The rounding of each slope, and the longest time over which that adds up.
    rounding: Vec<f64>,
    memory: Vec<f64>,
    has_rounding: bool,
    countdown: u32,
}

impl Tolerance {
    pub fn new(size: usize, settings: Settings) -> Self {
        let given = vec![settings.atol.max(SMALLEST); size];
        Self {
            relative: settings.rtol,
            of_motion: libm::cbrt(settings.rtol).powi(2),
            automatic: if settings.atol == 0.0 { size } else { 0 },
            absolute: given.clone(),
            given,
            has_onsets: false,
            onsets: vec![(0.0, 0.0); size],
            rounding: vec![0.0; size],
            memory: vec![0.0; size],
            has_rounding: false,
            countdown: REVIEW.1,
        }
    }

    /// Gives the components from `first` on an absolute tolerance of their own.
    pub fn set_absolute(&mut self, first: usize, atol: f64) {
        self.automatic = self.automatic.min(first);
        self.given[first..].fill(atol);
        self.absolute[first..].fill(atol);
    }

    /// Withdraws the allowances, as the state or the system has changed.
    pub fn restart(&mut self) {
        if std::mem::take(&mut self.has_onsets) {
            self.absolute.copy_from_slice(&self.given);
        }
        if self.has_rounding {
            self.countdown = 0;
        }
    }

    /// Makes it as new.
    pub fn reset(&mut self) {
        self.restart();
        self.rounding.fill(0.0);
        (self.has_rounding, self.countdown) = (false, REVIEW.1);
    }

    /// The error allowed in a component at rest, unless it is at 0 and so has no scale.
    pub fn at_rest(&self, component: usize, value: f64) -> Option<f64> {
        let allowed = self.absolute[component] + self.relative * value.abs();
        (allowed > 2.0 * SMALLEST).then_some(allowed)
    }

    /// Writes the errors that a trial is allowed, and returns the mean square of its errors over
    /// those. That is not finite if any new value is not.
    pub fn measure(&self, trial: &Trial, landing: &mut Landing) -> f64 {
        let Landing { y, error, allowed, ratios, .. } = landing;
        usual_ratios(self.relative, [trial.y, y, &self.absolute, error], allowed, ratios);
        if self.automatic > 0 {
            self.refine(trial, landing);
        }
        landing.mean_square()
    }

    /// Holds the components without an `atol` to their motion, and allows for their rounding.
    #[inline(never)]
    fn refine(&self, trial: &Trial, landing: &mut Landing) {
        let (h, size) = (trial.h, self.automatic);
        let (old, first) = (&trial.y[..size], &trial.slope[..size]);
        let (new, last) = (&landing.y[..size], &landing.slope[..size]);
        let (absolute, rounding) = (&self.absolute[..size], &self.rounding[..size]);
        let (memory, allowed) = (&self.memory[..size], &mut landing.allowed[..size]);
        for i in 0..size {
            let speed = greater(first[i].abs(), last[i].abs());
            let motion = greater((new[i] - old[i]).abs(), h * speed);
            let of_motion = greater(self.of_motion * motion, FINEST * new[i].abs());
            // In this order a NaN is kept.
            allowed[i] =
                lesser(absolute[i] + of_motion, allowed[i]) + rounding[i] * lesser(h, memory[i]);
        }
        landing.divide();
    }

    /// The measure of a step so short that time can hardly be divided further. It passes a kink or
    /// a jump in the slope of a component at 0, across which no relative error can be met.
    #[cold]
    pub fn measure_leniently(&self, landing: &mut Landing) -> f64 {
        let allowed = landing.allowed[..self.automatic].iter_mut();
        allowed.for_each(|allowed| *allowed += CAUTION * self.relative);
        landing.divide();
        landing.mean_square()
    }

    /// Counts a step, and says whether the allowances are due for a review.
    pub fn is_due(&mut self) -> bool {
        self.countdown = self.countdown.saturating_sub(1);
        self.countdown == 0 && self.automatic > 0
    }

    /// Estimates the rounding of the slopes at the start of a trial, and ends the onsets that are
    /// over. An implicit stepper gives the diagonal of its Jacobian, which damps that rounding.
    #[cold]
    pub fn review(
        &mut self,
        system: &mut impl System,
        trial: &Trial,
        diagonal: impl FnOnce(&mut [f64]),
    ) {
        if self.automatic == 0 {
            return;
        }
        self.rounding.fill(0.0);
        system.rounding(trial.t, trial.y, &mut self.rounding);
        self.memory.fill(0.0);
        diagonal(&mut self.memory);
        self.has_rounding = false;
        for (i, y) in trial.y[..self.automatic].iter().enumerate() {
            self.memory[i] = self.memory[i].abs().recip();
            let allowance = self.rounding[i] * trial.h.min(self.memory[i]);
            let matters = allowance > CAUTION * FINEST * y.abs()
                && allowance
                    > CAUTION
                        * (self.relative * y.abs())
                            .min(self.of_motion * trial.h * trial.slope[i].abs());
            if matters && allowance.is_finite() {
                self.has_rounding = true;
            } else {
                self.rounding[i] = 0.0;
            }
            if self.relative * y.abs() > self.absolute[i] {
                self.absolute[i] = self.given[i];
            }
        }
        self.countdown = if self.has_rounding || self.has_onsets { REVIEW.0 } else { REVIEW.1 };
    }

    /// Learns from a rejected trial the scale of each component that starts from 0.
    ///
    /// One that grows as a high power of time has the same relative error in any step, however
    /// short. Once two trials show the same power, the longer one gives it a scale.
    #[cold]
    pub fn note_onsets(&mut self, trial: &Trial, landing: &Landing, is_first: bool) {
        let y = &trial.y[..self.automatic];
        if !y.contains(&0.0) {
            return;
        }
        let largest = y.iter().fold(0.0, |largest, y| greater(y.abs(), largest));
        let negligible = NEGLIGIBLE * if largest > 0.0 { largest } else { NEGLIGIBLE };
        for i in (0..y.len()).filter(|&i| y[i] == 0.0) {
            let size = landing.y[i].abs().max(landing.error[i].abs());
            let power = trial.h * landing.slope[i].abs() / size;
            let (earlier, longer) = std::mem::replace(&mut self.onsets[i], (power, size));
            let is_confirmed =
                !is_first && power < HIGHEST_POWER && (power - earlier).abs() < 0.1 * power;
            let allowance = if is_confirmed { CAUTION * self.relative * longer } else { 0.0 };
            self.absolute[i] = self.absolute[i].max(allowance).max(negligible);
        }
        self.has_onsets = true;
        self.countdown = self.countdown.min(REVIEW.0);
    }
}

/// Writes `atol + rtol |y|`, which is NaN if a new value is not finite, and the errors over that.
fn usual_ratios(relative: f64, known: [&[f64]; 4], allowed: &mut [f64], ratios: &mut [f64]) {
    let ([old, new, absolute, error], size) = (known, allowed.len());
    let (old, new, absolute) = (&old[..size], &new[..size], &absolute[..size]);
    let (error, ratios) = (&error[..size], &mut ratios[..size]);
    for i in 0..size {
        allowed[i] = absolute[i] + relative * greater(old[i].abs(), new[i].abs()) + 0.0 * new[i];
        ratios[i] = error[i] / allowed[i];
    }
}
