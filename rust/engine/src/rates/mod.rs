//! The rates of channels: their checked values, their singular points, and bounds over windows of time.

mod checked;
mod drive;
mod envelope;
mod gaps;
mod window;

pub use checked::{check_bound, given_bound, rate_at, steady_rate};
pub use drive::{Ends, Grids, Reading, apply, growth, one_slot, shared_decay};
pub use envelope::bound_outlasts;
pub use gaps::{ChannelRate, cannot_avoid, find_approach, may_be_singular, stay_in_gap};
pub use window::derive_bounds;
