use super::definition::*;

/// The number of failures before the first success, which has the probability `p`.
pub struct Geometric;

impl Definition for Geometric {
    const ARGUMENTS: &[(&str, Rule)] = &[("p", PositiveProbability)];
    const IS_WAITING_TIME: bool = false;
    const IS_COUNT: bool = true;

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        (random.exponential() / -(-a[0]).ln_1p()).floor()
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        a[0].ln() + if x == 0.0 { 0.0 } else { x * (-a[0]).ln_1p() }
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        [1.0 / a[0] - times(x, 1.0 / (1.0 - a[0])), 0.0]
    }

    fn cumulative(a: &[f64], x: f64) -> f64 {
        -(x + 1.0) * (-a[0]).ln_1p()
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (x * (-a[0]).ln_1p(), [-(x + 1.0), 0.0])
    }

    fn support(a: &[f64]) -> Window {
        (0.0, if a[0] == 1.0 { 0.0 } else { f64::INFINITY })
    }
}
