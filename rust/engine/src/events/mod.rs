//! All that an event sets off, whichever sampler has chosen it.

mod clocks;
mod delays;
mod draws;
mod effects;
mod increments;
mod settle;
mod start;
mod totals;
mod triggers;

pub use clocks::{choose_clock, review_clocks};
pub use draws::{draw_marks, event_failure};
pub use effects::{add_to_history, apply_event, fire, touch, undo_overflow};
pub use settle::settle;
pub use start::begin;
pub use totals::{add_up_totals, change_summands, compute_other_totals, keep_totals};
