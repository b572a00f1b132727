//! What is kept of a run as it goes, and the limits that this must stay within.

mod checks;
mod coarse_times;
mod memory;
mod saves;

pub use checks::{MOST_TIES, check_limits, count_event};
pub use memory::{BYTES_PER_KEY, check_memory, claim_copy};
pub use saves::{finish, into_record, move_to, save_before, save_finals};
