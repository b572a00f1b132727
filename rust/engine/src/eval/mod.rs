//! The interpreter of bytecode, and what mends a result that has left the range of the doubles.

mod boxes;
mod converted;
mod domain;
mod execute;
mod numbers;
mod overflow;
#[cfg(test)]
mod tests;
mod view;

pub use boxes::enclose_box;
pub use converted::Broadcast;
pub use domain::GATHERED_ROUNDING;
pub use execute::{Evaluator, evaluate, execute, execute_from, execute_once, execute_one};
pub use view::{Cells, Key, View, as_key};
