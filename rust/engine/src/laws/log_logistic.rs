use super::definition::*;
use crate::special::{log_fired, log_ratio, log_sum};

/// Survival `1 / (1 + (age / scale)^shape)`.
pub struct LogLogistic;

fn log_odds(a: &[f64], x: f64) -> f64 {
    a[0] * log_ratio(x, a[1])
}

impl Definition for LogLogistic {
    const ARGUMENTS: &[(&str, Rule)] = &[("shape", Positive), ("scale", Positive)];

    fn log_density(a: &[f64], x: f64) -> f64 {
        log_ratio(a[0], a[1]) + times(a[0] - 1.0, log_ratio(x, a[1])) - 2.0 * Self::cumulative(a, x)
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        let lean = (0.5 * log_odds(a, x)).tanh();
        [1.0 / a[0] - lean * log_ratio(x, a[1]), lean * a[0] / a[1]]
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| -log_sum([0.0, sign * log_odds(a, x)]))
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (Self::log_density(a, x) + x.ln(), [-log_ratio(x, a[1]) / a[0], 1.0 / a[1]])
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        log_sum([0.0, log_odds(a, age)])
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        a[1] * ((level + log_fired(level)) / a[0]).exp()
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        match log_odds(a, age) {
            odds @ -30.0.. => a[0] / age / (1.0 + (-odds).exp()),
            _ => Self::log_density(a, age).exp(),
        }
    }
}
