//! What is kept of a run as it goes, and the limits that this must stay within.

mod checks;
mod coarse_times;
mod memory;
mod reports;
mod saves;

pub use checks::{MOST_TIES, check_limits, count_event};
pub use memory::{BYTES_PER_KEY, check_memory, claim_copy};
pub use reports::{carry_tallies, log_density, tally_events};
pub use saves::{finish, into_record, move_to, read_finals, save_before, save_finals};
