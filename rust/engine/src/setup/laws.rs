//! The waits whose laws never change, and so are checked once.

use crate::laws::Law;
use crate::program::{Distribution, Kind, Process};

pub type SteadyLaw = Option<(Law, Box<[f64]>)>;

/// The law of a delay, or of each period of a clock from the age 0, if it is valid and in closed form.
pub fn steady_law(process: &Process, registers: &[f64]) -> SteadyLaw {
    let Distribution { law, arguments, curve, .. } = match &process.kind {
        Kind::Delayed { delay, .. } => &**delay,
        Kind::Clock(family) if family.needs_only_start() => &family.law,
        _ => return None,
    };
    let values: Box<[f64]> = arguments.outputs().iter().map(|&at| registers[at as usize]).collect();
    let is_steady = arguments.is_uniform() && curve.is_none();
    (is_steady && law.check(&values, true).is_ok()).then(|| (law.clone(), values))
}
