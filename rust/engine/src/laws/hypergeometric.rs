use super::definition::*;
use super::log_concave;
use crate::halt::shown;
use crate::special::{binomial_log_mass, log_fired, tail_integral};

/// Up to this many draws are made one by one.
const FEW_DRAWS: f64 = 64.0;
/// A tail that falls by `e` over more counts than this is integrated, and not summed.
const WIDE: f64 = 300.0;

/// The number of good ones among `draws` from `good` and `bad`, without replacement.
pub struct Hypergeometric;

fn mode_and_variance(a: &[f64]) -> (f64, f64) {
    let ([good, bad, draws], all) = ([a[0], a[1], a[2]].map(|count| count as u128), a[0] + a[1]);
    let mode = (draws + 1) * (good + 1) / (good + bad + 2);
    (mode as f64, a[2] * (a[0] / all) * (a[1] / all) * (all - a[2]) / (all - 1.0).max(1.0))
}

/// `ln P(X > x)`, for an `x` that is not below the mode.
fn log_upper(a: &[f64], x: f64) -> f64 {
    let ratio = |k: f64| (a[0] - k) * (a[2] - k) / ((k + 1.0) * (a[1] - a[2] + k + 1.0));
    let first = Hypergeometric::log_density(a, x + 1.0);
    let length = 1.0 / (mode_and_variance(a).1.sqrt().recip() - ratio(x).ln());
    if length > WIDE {
        // The midpoint rule, backwards, with the first correction of Euler and Maclaurin.
        let height = |u: f64| match x + 0.5 + u {
            k if k < a[0].min(a[2]) => (Hypergeometric::log_density(a, k) - first).exp(),
            _ => 0.0,
        };
        return first + (tail_integral(height, length) + (1.0 - 1.0 / ratio(x)) / 24.0).ln();
    }
    let (mut sum, mut term, mut k) = (0.0, 1.0, x + 1.0);
    while term > 1e-17 * sum {
        (sum, term, k) = (sum + term, term * ratio(k), k + 1.0);
    }
    first + sum.ln()
}

impl Definition for Hypergeometric {
    const ARGUMENTS: &[(&str, Rule)] = &[("good", Count), ("bad", Count), ("draws", Count)];
    const IS_WAITING_TIME: bool = false;
    const IS_COUNT: bool = true;

    fn check(a: &[f64]) -> Result<(), String> {
        check_each(Self::ARGUMENTS, a)?;
        let all = a[0] + a[1];
        if a[2] > all {
            return Err(fault(&"draws", a[2], &format!("at most good + bad, {}", shown(all))));
        }
        Count.check("good + bad", all)
    }

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        // The good and the drawn ones may swap their parts.
        let (draws, good, all) = (a[0].min(a[2]), a[0].max(a[2]), a[0] + a[1]);
        if draws <= FEW_DRAWS {
            return (0..draws as u32).fold(0.0, |found, k| {
                found + f64::from(random.uniform() * (all - f64::from(k)) < good - found)
            });
        }
        let log_mass = |k| Self::log_density(a, k);
        log_concave::draw(log_mass, Self::support(a), mode_and_variance(a), random)
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        let all = a[0] + a[1];
        let of = |drawn: f64, among: f64| {
            binomial_log_mass(drawn, among - drawn, a[2] / all, (all - a[2]) / all)
        };
        of(x, a[0]) + of(a[2] - x, a[1]) - of(a[2], all)
    }

    fn support(a: &[f64]) -> Window {
        ((a[2] - a[1]).max(0.0), a[0].min(a[2]))
    }

    fn range(_lows: &[f64], highs: &[f64]) -> Window {
        (0.0, Self::support(highs).1)
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        if x >= mode_and_variance(a).0 {
            let upper = log_upper(a, x);
            return [log_fired(-upper), upper];
        }
        let lower = log_upper(&[a[1], a[0], a[2]], a[2] - x - 1.0);
        [lower, log_fired(-lower)]
    }
}
