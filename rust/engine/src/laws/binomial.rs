use rand_distr::Distribution;

use super::definition::*;
use super::log_concave;
use crate::special::{beta_log_tails, binomial_log_mass};

/// `rand_distr` rounds `1 - p`, and so errs by a share of `n` times the precision of a double.
const MOST_FOR_RAND_DISTR: f64 = 1e6;

pub struct Binomial;

impl Definition for Binomial {
    const ARGUMENTS: &[(&str, Rule)] = &[("n", Count), ("p", Probability)];
    const IS_WAITING_TIME: bool = false;
    const IS_COUNT: bool = true;

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        let (n, p) = (a[0], a[1]);
        if n <= MOST_FOR_RAND_DISTR {
            let law = rand_distr::Binomial::new(n as u64, p).expect("p has been checked");
            law.sample(random.generator()) as f64
        } else if p > 0.5 {
            n - Self::sample(&[n, 1.0 - p], random)
        } else {
            let shape = (((n + 1.0) * p).floor(), n * p * (1.0 - p));
            log_concave::draw(|k| Self::log_density(a, k), Self::support(a), shape, random)
        }
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        binomial_log_mass(x, a[0] - x, a[1], 1.0 - a[1])
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        [0.0, times(x, 1.0 / a[1]) - times(a[0] - x, 1.0 / (1.0 - a[1]))]
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        beta_log_tails([a[0] - x, x + 1.0], [1.0 - a[1], a[1]])
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (Self::log_density(&[a[0] - 1.0, a[1]], x), [0.0, a[0]])
    }

    fn support(a: &[f64]) -> Window {
        (if a[1] == 1.0 { a[0] } else { 0.0 }, if a[1] == 0.0 { 0.0 } else { a[0] })
    }
}
