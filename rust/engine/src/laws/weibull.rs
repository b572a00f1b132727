use super::definition::*;
use crate::special::{log_fired, log_ratio};

pub struct Weibull;

impl Definition for Weibull {
    const ARGUMENTS: &[(&str, Rule)] = &[("shape", Positive), ("scale", Positive)];

    fn log_density(a: &[f64], x: f64) -> f64 {
        let power = if a[0] == 1.0 { 0.0 } else { (a[0] - 1.0) * log_ratio(x, a[1]) };
        log_ratio(a[0], a[1]) + power - Self::cumulative(a, x)
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        let excess = Self::cumulative(a, x) - 1.0;
        [1.0 / a[0] - excess * log_ratio(x, a[1]), excess * a[0] / a[1]]
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        let level = Self::cumulative(a, x);
        [if level < 1e-17 { a[0] * log_ratio(x, a[1]) } else { log_fired(level) }, -level]
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (Self::log_density(a, x) + x.ln(), [-log_ratio(x, a[1]) / a[0], 1.0 / a[1]])
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        power(age / a[1], a[0])
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        a[1] * power(level, 1.0 / a[0])
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        a[0] * power(age / a[1], a[0] - 1.0) / a[1]
    }
}

/// `powf`, without its cost for the exponents that shapes of 1 and 2 lead to.
fn power(x: f64, exponent: f64) -> f64 {
    match exponent {
        0.0 => 1.0,
        0.5 => x.sqrt(),
        1.0 => x,
        2.0 => x * x,
        _ => x.powf(exponent),
    }
}
