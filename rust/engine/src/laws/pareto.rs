use super::definition::*;
use crate::special::log_ratio;

pub struct Pareto;

impl Definition for Pareto {
    const ARGUMENTS: &[(&str, Rule)] = &[("shape", Positive), ("scale", Positive)];

    fn log_density(a: &[f64], x: f64) -> f64 {
        log_ratio(a[0], x) - Self::cumulative(a, x)
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        [1.0 / a[0] - log_ratio(x, a[1]), 0.0]
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (-Self::cumulative(a, x), [-log_ratio(x, a[1]), 0.0])
    }

    fn support(a: &[f64]) -> Window {
        (a[1], f64::INFINITY)
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        if age <= a[1] { 0.0 } else { a[0] * log_ratio(age, a[1]) }
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        a[1] * (level / a[0]).exp()
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        if age < a[1] { 0.0 } else { a[0] / age }
    }
}
