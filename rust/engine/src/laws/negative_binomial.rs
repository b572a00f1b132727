use super::definition::*;
use crate::special::{beta_log_tails, binomial_log_mass, digamma_rise};

/// Poisson, with a mean that is gamma of the shape `size`.
pub struct NegativeBinomial;

/// The chances of a success and of a failure, of which it counts those before `size` successes.
fn chances(a: &[f64]) -> [f64; 2] {
    [a[1], a[0]].map(|part| part / (a[0] + a[1]))
}

impl Definition for NegativeBinomial {
    const ARGUMENTS: &[(&str, Rule)] = &[("mean", NotNegative), ("size", Positive)];
    const IS_WAITING_TIME: bool = false;
    const IS_COUNT: bool = true;

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        match random.gamma(a[1]) / a[1] * a[0] {
            // So far beyond 2^53, no double can tell Poisson's law from the normal one.
            mean @ 1e19.. => mean * (1.0 + random.normal() / mean.sqrt()),
            mean => random.poisson(mean),
        }
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        let [p, q] = chances(a);
        binomial_log_mass(a[1], x, p, q) - (x / a[1]).ln_1p()
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        let (mean, size) = (a[0], a[1]);
        let by_mean = chances(a)[0] * (times(x, 1.0 / mean) - 1.0);
        [by_mean, digamma_rise(size, x) - (mean / size).ln_1p() + (mean - x) / (mean + size)]
    }

    fn support(a: &[f64]) -> Window {
        (0.0, if a[0] == 0.0 { 0.0 } else { f64::INFINITY })
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        beta_log_tails([a[1], x + 1.0], chances(a))
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        let tails = Self::log_tails(a, x);
        let scale = tails[0].min(tails[1]);
        let by_mean = (Self::log_density(a, x) - scale).exp() * (x + a[1]) / (a[0] + a[1]);
        (scale, [by_mean, by_shape(tails, a[1], a[1], |size| Self::log_tails(&[a[0], size], x))])
    }
}
