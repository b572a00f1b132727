//! The laws of marks, delays and clocks, each a file that implements [`Definition`].
//!
//! A [`Law`] is only a name: its arguments may depend on the state, so every call is given them
//! as a slice. All methods but [`Law::check`] take arguments that it has accepted.

mod definition;
mod log_concave;
#[cfg(test)]
mod tests;

use crate::halt::shown;
use crate::random::Random;
use definition::Definition;

/// Declares the files, [`Law`], and `dispatch!(law, item)`: a `match` for that item of a law's
/// [`Definition`]. `cargo fmt` does not see files that a macro declares, so run `rustfmt` on them.
macro_rules! register {
    ($($file:ident::$name:ident,)*) => {
        $(mod $file;)*

        #[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
        pub enum Law { $($name,)* }

        macro_rules! dispatch {
            ($law:expr, $item:ident) => { match $law { $(Law::$name => $file::$name::$item,)* } };
            ($law:expr, $item:ident $arguments:tt) => {
                match $law { $(Law::$name => $file::$name::$item $arguments,)* }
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
    fixed::Fixed,
    empirical::Empirical,
    hazard::Hazard,
    normal::Normal,
    poisson::Poisson,
    geometric::Geometric,
    categorical::Categorical,
    binomial::Binomial,
}

/// The methods of [`Definition`], with the cases that are the same for all laws.
impl Law {
    pub fn accepts(self, count: usize) -> bool {
        dispatch!(self, accepts(count))
    }

    /// Refuses invalid arguments and, if `waiting`, a law that is not that of a waiting time.
    pub fn check(self, a: &[f64], waiting: bool) -> Result<(), String> {
        if !self.accepts(a.len()) {
            return Err(format!("its number of arguments cannot be {}", a.len()));
        }
        dispatch!(self, check(a))?;
        if waiting && !dispatch!(self, IS_WAITING_TIME) {
            return Err("it is a law for marks, not for a waiting time".into());
        }
        let least = if waiting { self.support(a).0 } else { 0.0 };
        if least < 0.0 {
            return Err(format!("it can be {}, and a waiting time is not negative", shown(least)));
        }
        Ok(())
    }

    pub fn sample(self, a: &[f64], random: &mut Random) -> f64 {
        dispatch!(self, sample(a, random))
    }

    pub fn log_density(self, a: &[f64], x: f64) -> f64 {
        let (least, most) = self.support(a);
        let is_between_counts = dispatch!(self, IS_COUNT) && x.fract() != 0.0;
        if x.is_nan() {
            x
        } else if x < least || x > most || x.is_infinite() || is_between_counts {
            f64::NEG_INFINITY
        } else {
            dispatch!(self, log_density(a, x))
        }
    }

    pub fn support(self, a: &[f64]) -> (f64, f64) {
        dispatch!(self, support(a))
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

    pub fn has_atoms(self) -> bool {
        dispatch!(self, HAS_ATOMS)
    }

    pub fn next_atom(self, a: &[f64], age: f64) -> Option<(f64, f64)> {
        dispatch!(self, next_atom(a, age))
    }
}
