//! Adaptive steppers for ordinary differential equations, with dense output.
//!
//! A [`Solver`] takes one accepted step at a time and describes it as a [`Path`]: a polynomial for
//! each component, which a sampler can evaluate, enclose and invert. The caller owns the state, so
//! it may cut a step anywhere, change the state and go on from there.

mod controller;
mod elimination;
mod failure;
mod implicit;
mod jacobian;
mod listing;
mod lu;
mod path;
mod rodas;
mod rosenbrock;
mod solver;
mod stiffness;
#[cfg(test)]
mod tests;
mod tolerance;
mod trial;
mod tsit5;
mod vectors;

use std::sync::Arc;

pub use failure::{Cause, Failure};
pub use listing::{Algebra, Listing};
pub use path::{Accuracy, Path};
pub use solver::Solver;
pub use tolerance::{FINEST, SMALLEST};

/// The equations `dy/dt = f(t, y)`.
pub trait System {
    /// Writes `f(t, y)` to `dy`.
    fn slope(&mut self, t: f64, y: &[f64], dy: &mut [f64]);

    /// The (row, column) of each entry of the Jacobian, fixed for the solver's life. Entries at the
    /// same place add. Asked for once, when an implicit stepper is first needed.
    fn pattern(&mut self) -> Vec<(u32, u32)>;

    /// Writes the Jacobian to `values`, in the order of the pattern, and `df/dt` to `by_time`.
    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64], by_time: &mut [f64]);

    /// Whether that is the derivative of the slopes, and not just near it.
    fn has_exact_jacobian(&self) -> bool {
        true
    }

    /// A quicker way to run the linear algebra for that pattern, if it has one.
    fn algebra(
        &self,
        _pattern: &[(u32, u32)],
        _listings: &dyn Fn() -> [Listing; 2],
    ) -> Option<Arc<dyn Algebra>> {
        None
    }

    /// Writes by how much rounding, of the arguments too, may change each slope.
    fn rounding(&mut self, _t: f64, _y: &[f64], _widths: &mut [f64]) {}

    /// Called right after `jacobian`. If true, the Jacobian is its sparse part plus `u v^T`.
    fn rank_one(&mut self, _u: &mut [f64], _v: &mut [f64]) -> bool {
        false
    }
}

/// Which stepper to use.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Choice {
    /// An implicit stepper while stiffness makes it the cheaper one, and Tsit5 otherwise.
    Auto,
    Tsit5,
    Rosenbrock23,
}

/// A step is accepted if its errors, each over what `rtol` and `atol` allow, have a root mean square
/// of at most 1.
#[derive(Clone, Copy, Debug, serde::Deserialize)]
pub struct Settings {
    pub rtol: f64,
    pub atol: f64,
    pub choice: Choice,
    /// The longest step, which the caller keeps to through the limit that it gives.
    pub max_step: f64,
}
