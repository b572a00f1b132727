//! All that an event sets off, whichever sampler has chosen it.

mod clocks;
mod delays;
mod effects;
mod increments;
mod settle;
mod totals;

pub use clocks::{choose_clock, review_clocks};
pub use effects::{
    add_to_history, apply_event, draw_marks, event_failure, fire, touch, undo_overflow,
};
pub use settle::{begin, settle};
pub use totals::{add_up_totals, change_summand, compute_other_totals, keep_totals};
