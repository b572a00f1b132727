//! Watches: values that are constant until a change that is found in advance, such as conditions
//! and the steps of a rate or a drift.

mod crossings;
mod prediction;
mod review;
mod search;
mod thresholds;

pub use review::{review_readers, review_watch, start_watches};
