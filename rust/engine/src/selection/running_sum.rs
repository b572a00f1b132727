//! A sum kept up by increments, which knows when it must be computed afresh.

/// A sum of terms of either sign, with a bound on its rounding error.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunningSum {
    value: f64,
    /// The sum of the magnitudes of all rounded results. Each is off by at most 2^-53 of itself.
    rounded: f64,
}

impl RunningSum {
    /// The sum, which is good to 1e-11 of itself unless it is stale.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Replaces the term `old` by `new`.
    pub fn change(&mut self, old: f64, new: f64) {
        let step = new - old;
        self.value += step;
        self.rounded += step.abs() + self.value.abs();
    }

    /// Whether the owner must add up the terms again and `reset` the sum. True also if the value
    /// is not finite.
    pub fn is_stale(&self) -> bool {
        self.may_err_by(1e-11)
    }

    pub(super) fn may_err_by(&self, fraction: f64) -> bool {
        !(self.rounded * (0.5 * f64::EPSILON / fraction) - self.value.abs() <= 0.0)
    }

    /// Starts again from a sum that was computed afresh.
    pub fn reset(&mut self, exact: f64) {
        *self = Self { value: exact, rounded: exact.abs() };
    }
}
