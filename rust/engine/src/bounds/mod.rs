//! Functions of one variable, known by their values and their enclosures: searches, singular points,
//! bounds for thinning, and integrals. Nothing here knows a model.

mod branch_and_bound;
mod function;
mod power_law;
mod quadrature;
mod singularity;
#[cfg(test)]
mod tests;
mod trials;
mod window;

pub use branch_and_bound::{branch_and_bound, find_edge};
pub use function::{Function, narrowed};
pub use quadrature::{Integrand, Piece, Quadrature, nodes};
pub use singularity::{Approach, Approached, Gap, is_regular, leads_to, next_gap, value_beside};
pub use trials::first_window;
pub use window::{
    Ahead, DEPTH, DISTANT_FUTURE, Rate, WASTE_TO_REFINE, Window, first_invalid, invalidity,
    may_be_invalid, waste, window,
};
