use super::definition::*;
use super::normal::Normal;
use crate::special::{normal_cumulative, normal_hazard, normal_invert};

pub struct LogNormal;

impl Definition for LogNormal {
    const ARGUMENTS: &[(&str, Rule)] = &[("mu", Finite), ("sigma", Positive)];

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        Normal::sample(a, random).exp()
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        if x == 0.0 { f64::NEG_INFINITY } else { Normal::log_density(a, x.ln()) - x.ln() }
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        Normal::score(a, x.ln())
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        Normal::log_tails(a, x.ln())
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        Normal::survival_slopes(a, x.ln())
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        normal_cumulative((age.ln() - a[0]) / a[1])
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        (a[0] + a[1] * normal_invert(level)).exp()
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        let is_end = age == 0.0 || age == f64::INFINITY;
        if is_end { 0.0 } else { normal_hazard((age.ln() - a[0]) / a[1]) / a[1] / age }
    }
}
