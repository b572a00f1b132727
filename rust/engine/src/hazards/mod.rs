//! The hazards of clocks and delays: draws from them, their integrals and the inverses of those.

mod curve;
mod enabled;
mod integral;
mod thinning;

pub use curve::OLDEST;
pub use enabled::{EnabledClock, enabled_clock, fresh_wait, read_clock};
pub use integral::Reach;
pub use thinning::{Due, sample_curve};
