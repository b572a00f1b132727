use super::definition::*;
use crate::special::{
    digamma, gamma_cumulative, gamma_hazard, gamma_invert, gamma_log_density, gamma_log_tails,
    log_ratio,
};

pub struct Gamma;

impl Definition for Gamma {
    const ARGUMENTS: &[(&str, Rule)] = &[("shape", Positive), ("scale", Positive)];

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        a[1] * random.gamma(a[0])
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        gamma_log_density(a[0], x / a[1]) - a[1].ln()
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        [log_ratio(x, a[1]) - digamma(a[0]), (x / a[1] - a[0]) / a[1]]
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        gamma_log_tails(a[0], x / a[1])
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        let (tails, length) = (Self::log_tails(a, x), a[0].min(a[0].sqrt()));
        let scale = tails[0].min(tails[1]);
        let by_scale = (Self::log_density(a, x) + log_ratio(x, a[1]) - scale).exp();
        (scale, [by_shape(tails, a[0], length, |shape| gamma_log_tails(shape, x / a[1])), by_scale])
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        gamma_cumulative(a[0], age / a[1])
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        a[1] * gamma_invert(a[0], level)
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        gamma_hazard(a[0], age / a[1]) / a[1]
    }
}
