//! Functions of one variable, known by their values and their enclosures: searches, singular points
//! and bounds that hold. Nothing here knows a model.

mod branch_and_bound;
mod function;
mod power_law;
mod singularity;
mod slope;

pub use branch_and_bound::{branch_and_bound, branch_and_bound_or_report};
pub use function::Function;
pub use singularity::{Gap, SHORT_OF_GAP, is_regular, leads_to, next_gap, value_beside};
pub use slope::narrowed;
