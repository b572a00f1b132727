use super::definition::*;
use crate::special::{beta_log_density, beta_log_tails, digamma};

pub struct Beta;

impl Definition for Beta {
    const ARGUMENTS: &[(&str, Rule)] = &[("a", Positive), ("b", Positive)];
    const IS_WAITING_TIME: bool = false;

    /// The first of two gamma numbers over their sum. One of a small shape would underflow, so it
    /// comes as one of the next shape times `exp(-fall / least)`.
    fn sample(a: &[f64], random: &mut Random) -> f64 {
        let least = a[0].min(a[1]);
        let [(first, own), (second, other)] = [a[0], a[1]].map(|shape| match shape {
            1.0.. => (random.gamma(shape), 0.0),
            _ => (random.gamma(shape + 1.0), random.exponential() * (least / shape)),
        });
        1.0 / (1.0 + second / first * ((own - other) / least).exp())
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        beta_log_density([a[0], a[1]], [x, 1.0 - x])
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        let both = digamma(a[0] + a[1]);
        [x.ln() - digamma(a[0]) + both, (-x).ln_1p() - digamma(a[1]) + both]
    }

    fn support(_a: &[f64]) -> Window {
        (0.0, 1.0)
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        beta_log_tails([a[0], a[1]], [x, 1.0 - x])
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        let tails = Self::log_tails(a, x);
        let step = |own: f64, other: f64| own.min((own * (1.0 + own / other)).sqrt());
        let slopes = [
            by_shape(tails, a[0], step(a[0], a[1]), |own| Self::log_tails(&[own, a[1]], x)),
            by_shape(tails, a[1], step(a[1], a[0]), |own| Self::log_tails(&[a[0], own], x)),
        ];
        (tails[0].min(tails[1]), slopes)
    }
}
