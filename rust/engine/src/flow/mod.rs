//! Following the flow between events.

mod equations;
mod linear;
mod pulses;
mod screening;
mod step;

pub use equations::Equations;
pub use linear::{start_systems, tend_systems, update_coefficients};
pub use pulses::{hidden_pulse, is_abrupt, is_smooth, pulse_in};
pub use screening::{note_review, note_traffic};
pub use step::{
    cut_step, drift_at, flow_fault, refresh_damping, step_flow, step_flow_until, step_limit,
};
