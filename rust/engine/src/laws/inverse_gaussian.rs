use std::f64::consts::LN_2;

use super::definition::*;
use super::roots::age_at_level;
use crate::special::{log_fired, mills_fall, normal_hazard, normal_log_density};

/// The time at which a Brownian motion with drift first reaches a level.
///
/// With Mills' ratio `R`, it has fired with the probability `phi(z) (R(-z) + R(z + gap))`, and
/// survived with `phi(z) (R(z) - R(z + gap))`.
pub struct InverseGaussian;

fn z_and_gap(a: &[f64], x: f64) -> (f64, f64) {
    let root = a[1].sqrt() / x.sqrt();
    (root * (x - a[0]) / a[0], 2.0 * root)
}

/// The logs of both tails, and the hazard, at a positive and finite age.
fn tails_and_hazard(a: &[f64], x: f64) -> ([f64; 2], f64) {
    let (z, gap) = z_and_gap(a, x);
    if z < 0.0 {
        let ratios = 1.0 / normal_hazard(-z) + 1.0 / normal_hazard(z + gap);
        let fired = normal_log_density(z) + ratios.ln();
        if fired < -LN_2 {
            let survival = log_fired(-fired);
            return ([fired, survival], (InverseGaussian::log_density(a, x) - survival).exp());
        }
    }
    let fall = mills_fall(z, gap);
    let survival = normal_log_density(z) + gap.ln() + fall.ln();
    ([log_fired(-survival), survival], 0.5 / (x * fall))
}

impl Definition for InverseGaussian {
    const ARGUMENTS: &[(&str, Rule)] = &[("mean", Positive), ("shape", Positive)];

    /// One of the two roots of Michael, Schucany and Haas (1976), in a form that does not cancel.
    fn sample(a: &[f64], random: &mut Random) -> f64 {
        let w = 0.5 * a[0] / a[1] * random.normal().powi(2);
        let ratio = 1.0 + w + w.sqrt() * (2.0 + w).sqrt();
        if random.uniform() * (1.0 + ratio) < 1.0 { a[0] * ratio } else { a[0] / ratio }
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        if x == 0.0 {
            return f64::NEG_INFINITY;
        }
        normal_log_density(z_and_gap(a, x).0) + 0.5 * a[1].ln() - 1.5 * x.ln()
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        let excess = (x - a[0]) / a[0];
        [a[1] / a[0] * excess / a[0], 0.5 * (1.0 / a[1] - excess * excess / x)]
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        tails_and_hazard(a, x).0
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        let (z, gap) = z_and_gap(a, x);
        let part = 2.0 / (a[0] * normal_hazard(z + gap));
        (normal_log_density(z), [part * a[1] / a[0], 0.5 * gap / a[1] - part])
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        if age == 0.0 || age == f64::INFINITY { age } else { -Self::log_tails(a, age)[1] }
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        let at = |age| {
            let ([_, survival], hazard) = tails_and_hazard(a, age);
            (-survival, hazard)
        };
        if level == f64::INFINITY {
            return level;
        }
        age_at_level(at, level, (0.0, f64::INFINITY), a[0].min(a[1]))
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        match age {
            0.0 => 0.0,
            f64::INFINITY => 0.5 * a[1] / a[0] / a[0],
            _ => tails_and_hazard(a, age).1,
        }
    }
}
