use super::definition::*;
use crate::halt::shown;
use crate::special::{gamma_log_tails, poisson_log_mass};

pub struct Poisson;

impl Definition for Poisson {
    const ARGUMENTS: &[(&str, Rule)] = &[("mean", NotNegative)];
    const IS_WAITING_TIME: bool = false;
    const IS_COUNT: bool = true;

    fn check(a: &[f64]) -> Result<(), String> {
        let most = rand_distr::Poisson::<f64>::MAX_LAMBDA;
        if a[0] > most {
            return Err(fault(&"mean", a[0], &format!("at most {}", shown(most))));
        }
        check_each(Self::ARGUMENTS, a)
    }

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        random.poisson(a[0])
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        poisson_log_mass(x, a[0])
    }

    fn score(a: &[f64], x: f64) -> [f64; 2] {
        [times(x, 1.0 / a[0]) - 1.0, 0.0]
    }

    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        let [above, up_to] = gamma_log_tails(x + 1.0, a[0]);
        [up_to, above]
    }

    fn survival_slopes(a: &[f64], x: f64) -> Slopes {
        (Self::log_density(a, x), [1.0, 0.0])
    }

    fn support(a: &[f64]) -> Window {
        (0.0, if a[0] == 0.0 { 0.0 } else { f64::INFINITY })
    }
}
