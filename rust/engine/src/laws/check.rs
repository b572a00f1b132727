//! Which arguments a law takes, and what to say of those that it does not.

use std::fmt::Display;

use rand_distr::Poisson;

use super::Law;
use crate::halt::shown;
use crate::selection::sum;

#[derive(Clone, Copy)]
enum Rule {
    Finite,
    Positive,
    NotNegative,
    Probability,
    PositiveProbability,
}

impl Rule {
    #[inline]
    fn check(self, name: impl Display, x: f64) -> Result<(), String> {
        let (holds, needs) = match self {
            Self::Finite => (x.is_finite(), "finite"),
            Self::Positive => (x > 0.0 && x.is_finite(), "positive and finite"),
            Self::NotNegative => (x >= 0.0 && x.is_finite(), "finite and not negative"),
            Self::Probability => ((0.0..=1.0).contains(&x), "between 0 and 1"),
            Self::PositiveProbability => (x > 0.0 && x <= 1.0, "above 0 and at most 1"),
        };
        if holds { Ok(()) } else { Err(fault(&name, x, &needs)) }
    }
}

#[cold]
fn fault(name: &dyn Display, x: f64, needs: &dyn Display) -> String {
    format!("its {name} is {}, and must be {needs}", shown(x))
}

impl Law {
    /// Whether the law can have this number of arguments.
    pub fn accepts(self, count: usize) -> bool {
        match self {
            Self::Exponential | Self::Fixed | Self::Poisson | Self::Geometric => count == 1,
            Self::Gamma | Self::Weibull | Self::Pareto => count == 2,
            Self::LogNormal | Self::Normal | Self::Uniform => count == 2,
            Self::Empirical | Self::Categorical => (1..=u32::MAX as usize).contains(&count),
            Self::Atoms => count % 2 == 1,
        }
    }

    /// Refuses invalid arguments and, if `waiting`, a law that is not that of a waiting time.
    /// Of the samples of `Empirical` it reads only the first and the last.
    #[inline]
    pub fn check(self, a: &[f64], waiting: bool) -> Result<(), String> {
        if !self.accepts(a.len()) {
            return Err(format!("its number of arguments cannot be {}", a.len()));
        }
        self.check_values(a)?;
        match self {
            Self::Normal | Self::Poisson | Self::Geometric | Self::Categorical if waiting => {
                Err("it is a law for marks, not for a waiting time".into())
            }
            Self::Uniform | Self::Fixed | Self::Empirical if waiting && a[0] < 0.0 => {
                Err(format!("it can be {}, and a waiting time is not negative", shown(a[0])))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn check_values(self, a: &[f64]) -> Result<(), String> {
        use Rule::*;
        let pair = |first: Rule, name: &str, second: Rule, other: &str| {
            first.check(name, a[0])?;
            second.check(other, a[1])
        };
        match self {
            Self::Exponential => NotNegative.check("rate", a[0]),
            Self::Gamma | Self::Weibull | Self::Pareto => {
                pair(Positive, "shape", Positive, "scale")
            }
            Self::LogNormal => pair(Finite, "mu", Positive, "sigma"),
            Self::Normal => pair(Finite, "mean", Positive, "sd"),
            Self::Uniform => {
                pair(Finite, "low", Finite, "high")?;
                if a[1] <= a[0] {
                    return Err(fault(&"high", a[1], &format!("above its low, {}", shown(a[0]))));
                }
                Finite.check("width", a[1] - a[0])
            }
            Self::Fixed => Finite.check("value", a[0]),
            Self::Empirical => {
                Finite.check("least sample", a[0])?;
                Finite.check("greatest sample", a[a.len() - 1])
            }
            Self::Atoms => {
                NotNegative.check("rate", a[0])?;
                a[1..].chunks_exact(2).enumerate().try_for_each(|(k, atom)| {
                    NotNegative.check(format_args!("age of atom {k}"), atom[0])?;
                    Probability.check(format_args!("probability of atom {k}"), atom[1])
                })
            }
            Self::Poisson if a[0] > Poisson::<f64>::MAX_LAMBDA => {
                Err(fault(&"mean", a[0], &format!("at most {}", shown(Poisson::<f64>::MAX_LAMBDA))))
            }
            Self::Poisson => NotNegative.check("mean", a[0]),
            Self::Geometric => PositiveProbability.check("p", a[0]),
            Self::Categorical => {
                for (k, &weight) in a.iter().enumerate() {
                    NotNegative.check(format_args!("weight {k}"), weight)?;
                }
                Positive.check("total weight", sum(a))
            }
        }
    }
}
