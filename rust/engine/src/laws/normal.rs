use super::definition::*;
use crate::special::{normal_cumulative, normal_log_density};

pub struct Normal;

impl Definition for Normal {
    const ARGUMENTS: &[(&str, Rule)] = &[("mean", Finite), ("sd", Positive)];
    const IS_WAITING_TIME: bool = false;

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        a[0] + a[1] * random.normal()
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        normal_log_density((x - a[0]) / a[1]) - a[1].ln()
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        let z = (x - a[0]) / a[1];
        [z / a[1], (z * z - 1.0) / a[1]]
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| -normal_cumulative(sign * (x - a[0]) / a[1]))
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (Self::log_density(a, x), [1.0, (x - a[0]) / a[1]])
    }

    fn support(_a: &[f64]) -> Window {
        EVERYTHING
    }
}
