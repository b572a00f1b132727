use super::definition::*;
use crate::special::{exprel, exprel_slope};

/// The hazard `rate * exp(shape * age)`. With a negative shape it may never fire.
pub struct Gompertz;

/// The derivatives of the cumulative hazard.
fn cumulative_slopes(a: &[f64], age: f64) -> [f64; 2] {
    [a[1] * age * (age * exprel_slope(a[0] * age)), age * exprel(a[0] * age)]
}

impl Definition for Gompertz {
    const ARGUMENTS: &[(&str, Rule)] = &[("shape", Finite), ("rate", Positive)];

    fn log_density(a: &[f64], x: f64) -> f64 {
        match Self::cumulative(a, x) {
            f64::INFINITY => f64::NEG_INFINITY,
            level => a[1].ln() + a[0] * x - level,
        }
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        let [by_shape, by_rate] = cumulative_slopes(a, x);
        [x - by_shape, 1.0 / a[1] - by_rate]
    }

    fn log_never(a: &[f64]) -> f64 {
        if a[0] < 0.0 { a[1] / a[0] } else { f64::NEG_INFINITY }
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (-Self::cumulative(a, x), cumulative_slopes(a, x).map(|slope| -slope))
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        match times(a[0], age) {
            f64::NEG_INFINITY => -a[1] / a[0],
            growth => a[1] * (age * exprel(growth)),
        }
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        match times(a[0], level / a[1]) {
            ..=-1.0 => f64::INFINITY,
            growth if growth.abs() < 1e-17 => level / a[1],
            growth => growth.ln_1p() / a[0],
        }
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        a[1] * times(a[0], age).exp()
    }
}
