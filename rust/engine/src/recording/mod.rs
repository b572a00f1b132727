//! What is kept of a run as it goes, and the limits that this must stay within.

mod checks;
mod coarse_times;
mod end;
mod memory;
mod saves;

pub use checks::{MOST_TIES, check_limits, count_event};
pub use end::{finish, into_record};
pub use memory::{BYTES_PER_KEY, check_memory, claim_copy};
pub use saves::{move_to, save_finals};
