//! The direct method for a small model of any form, and Ogata's thinning if its rates vary with time.
//!
//! All rates, conditions and sums of the model are unrolled into one routine without branches, which
//! runs after each event. Events that only add constants to counts are fired in a loop around that.
//! Any other event, and any that changes a condition or makes something invalid, is left to the world.
//!
//! What depends on time alone is enclosed once for a window. The routine then computes an upper and a
//! lower bound of each rate, and only a candidate that falls between them costs the rate itself.

mod candidates;
mod circuit;
mod corners;
mod native;
mod routines;
mod sampler;
mod signals;
mod values;

pub use candidates::{Candidates, follow_counts};
pub use routines::{MOST_MEMBERS, Unrolled};
pub use sampler::{HasLoop, Small, catch_up};
pub use values::{PLACES, place_of};
