//! The laws of marks, delays and clocks.
//!
//! A [`Law`] holds no arguments: they may depend on the state, so every call is given them as a
//! slice. All methods but [`Law::check`] take arguments that it has accepted. It is a tree of
//! truncations and mixtures, whose leaves each have a file that implements `Definition`.

mod definition;
mod law;
mod log_concave;
mod named;
mod roots;
#[cfg(test)]
mod tests;
mod waiting;
mod windows;

mod beta;
mod binomial;
mod categorical;
mod empirical;
mod exponential;
mod fixed;
mod gamma;
mod geometric;
mod gompertz;
mod hazard;
mod hypergeometric;
mod inverse_gaussian;
mod log_logistic;
mod log_normal;
mod negative_binomial;
mod normal;
mod pareto;
mod poisson;
mod uniform;
mod weibull;

pub use law::Law;
