use super::definition::*;

pub struct Exponential;

impl Definition for Exponential {
    const ARGUMENTS: &[(&str, Rule)] = &[("rate", NotNegative)];

    fn log_density(a: &[f64], x: f64) -> f64 {
        a[0].ln() - a[0] * x
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        [1.0 / a[0] - x, 0.0]
    }

    fn log_never(a: &[f64]) -> f64 {
        if a[0] == 0.0 { 0.0 } else { f64::NEG_INFINITY }
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (-a[0] * x, [-x, 0.0])
    }

    fn support(a: &[f64]) -> Window {
        (if a[0] > 0.0 { 0.0 } else { f64::INFINITY }, f64::INFINITY)
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        if a[0] == 0.0 { 0.0 } else { a[0] * age }
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        // Without the sign of -0.0, which would make a wait of -inf.
        level / a[0].abs()
    }

    fn hazard(a: &[f64], _age: f64) -> f64 {
        a[0]
    }
}
