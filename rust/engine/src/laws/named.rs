//! The laws that have a name and a file, with the cases that are the same for all of them.

use super::definition::{Definition, Rule, Slopes, Window};
use crate::random::Random;

/// Declares [`Named`], and `dispatch!(law, item)`: a `match` for that item of its [`Definition`].
macro_rules! register {
    ($($file:ident::$name:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
        pub enum Named { $($name,)* }

        macro_rules! dispatch {
            ($law:expr, $item:ident) => {
                match $law { $(Named::$name => super::$file::$name::$item,)* }
            };
            ($law:expr, $item:ident $arguments:tt) => {
                match $law { $(Named::$name => super::$file::$name::$item $arguments,)* }
            };
        }
    };
}

register! {
    exponential::Exponential,
    gamma::Gamma,
    weibull::Weibull,
    log_normal::LogNormal,
    uniform::Uniform,
    pareto::Pareto,
    inverse_gaussian::InverseGaussian,
    log_logistic::LogLogistic,
    gompertz::Gompertz,
    fixed::Fixed,
    empirical::Empirical,
    hazard::Hazard,
    normal::Normal,
    beta::Beta,
    poisson::Poisson,
    geometric::Geometric,
    categorical::Categorical,
    binomial::Binomial,
    negative_binomial::NegativeBinomial,
    hypergeometric::Hypergeometric,
}

impl Named {
    pub fn rules(self) -> &'static [(&'static str, Rule)] {
        dispatch!(self, ARGUMENTS)
    }

    pub fn is_waiting_time(self) -> bool {
        dispatch!(self, IS_WAITING_TIME)
    }

    pub fn has_atoms(self) -> bool {
        dispatch!(self, HAS_ATOMS)
    }

    pub fn is_count(self) -> bool {
        dispatch!(self, IS_COUNT)
    }

    pub fn accepts(self, count: usize) -> bool {
        dispatch!(self, accepts(count))
    }

    pub fn check(self, a: &[f64]) -> Result<(), String> {
        dispatch!(self, check(a))
    }

    pub fn sample(self, a: &[f64], random: &mut Random) -> f64 {
        dispatch!(self, sample(a, random))
    }

    pub fn log_density(self, a: &[f64], x: f64) -> f64 {
        let (least, most) = self.support(a);
        if x.is_nan() {
            x
        } else if x < least || x > most || x.is_infinite() || self.is_count() && x.fract() != 0.0 {
            f64::NEG_INFINITY
        } else {
            dispatch!(self, log_density(a, x))
        }
    }

    pub fn score(self, a: &[f64], x: f64) -> [f64; 2] {
        dispatch!(self, score(a, x))
    }

    pub fn support(self, a: &[f64]) -> Window {
        dispatch!(self, support(a))
    }

    pub fn range(self, lows: &[f64], highs: &[f64]) -> Window {
        dispatch!(self, range(lows, highs))
    }

    pub fn log_never(self, a: &[f64]) -> f64 {
        dispatch!(self, log_never(a))
    }

    /// Whether there are values both up to `x` and above it.
    pub fn is_split_by(self, a: &[f64], x: f64) -> bool {
        let (least, most) = self.support(a);
        (least < x || least == x && self.is_count()) && x < most
    }

    pub fn log_tails(self, a: &[f64], x: f64) -> [f64; 2] {
        if self.is_split_by(a, x) {
            dispatch!(self, log_tails(a, x))
        } else if x < self.support(a).1 {
            [f64::NEG_INFINITY, 0.0]
        } else {
            [0.0, f64::NEG_INFINITY]
        }
    }

    pub fn survival_slopes(self, a: &[f64], x: f64) -> Slopes {
        if self.is_split_by(a, x) {
            dispatch!(self, survival_slopes(a, x))
        } else {
            (f64::NEG_INFINITY, [0.0; 2])
        }
    }

    pub fn cumulative(self, a: &[f64], age: f64) -> f64 {
        if age < 0.0 { 0.0 } else { dispatch!(self, cumulative(a, age)) }
    }

    pub fn cumulative_before(self, a: &[f64], age: f64) -> f64 {
        if age < 0.0 { 0.0 } else { dispatch!(self, cumulative_before(a, age)) }
    }

    pub fn invert(self, a: &[f64], level: f64) -> f64 {
        if level <= 0.0 { 0.0 } else { dispatch!(self, invert(a, level)) }
    }

    pub fn hazard(self, a: &[f64], age: f64) -> f64 {
        if age < 0.0 { 0.0 } else { dispatch!(self, hazard(a, age)) }
    }

    pub fn next_atom(self, a: &[f64], age: f64) -> Option<(f64, f64)> {
        dispatch!(self, next_atom(a, age))
    }
}
