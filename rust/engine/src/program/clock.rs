//! Clocks, and the laws that they share with delays and marks.

use serde::Deserialize;

use super::routine::{Routine, Varies};
use crate::laws::Law;

/// A clock has at most this many guards, each a bit of one byte.
pub const MOST_GUARDS: usize = 6;

/// Its routines are constant between events, but for a curve that is live and its arguments.
#[derive(Debug, Deserialize)]
pub struct Clock {
    pub law: Distribution,
    pub when: Routine,
    /// Parts of `when` that must all hold, and each test one cell.
    pub guards: Vec<Guard>,
    /// The cell that each guard tests.
    pub guarded: Routine,
    /// Whether the guards are all of `when`.
    pub guards_suffice: bool,
    pub since: Option<Routine>,
    pub resumes: bool,
    /// Whether its condition, its law or `since` can change without an event.
    pub is_timed: bool,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Guard {
    pub test: Test,
    /// A register that the prologue has filled.
    pub bound: u32,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub enum Test {
    Below,
    AtMost,
    Equal,
    AtLeast,
    Above,
}

impl Clock {
    /// Whether the time at which it was enabled is all that a member has to remember.
    pub fn needs_only_start(&self) -> bool {
        let is_timer = self.law.law.is_certain() && self.since.is_none();
        !self.resumes && (is_timer || !self.law.law.has_atoms())
    }

    /// How many arguments its law has, and how many values its curve captures.
    pub fn value_count(&self) -> usize {
        let captured = self.law.curve.as_ref().map_or(0, |curve| curve.inputs.len());
        self.law.arguments.outputs().len() + captured
    }
}

#[derive(Debug, Deserialize)]
pub struct Distribution {
    pub law: Law,
    pub arguments: Routine,
    pub curve: Option<Box<Curve>>,
}

impl Distribution {
    /// The arguments of the law, given the values of its routines.
    pub fn arguments_among<'v>(&self, values: &'v [f64]) -> &'v [f64] {
        &values[..self.arguments.outputs().len()]
    }
}

/// A hazard as a function of the age. It replaces that of its law, whose atoms remain.
#[derive(Debug, Deserialize)]
pub struct Curve {
    pub rate: Routine,
    /// Its derivative as the age and the time go on, if it has one.
    pub slope: Option<Routine>,
    /// Computes from the state the values that `rate` reads in the registers `inputs`.
    pub capture: Routine,
    pub inputs: Vec<u32>,
    pub varies: Varies,
    /// Whether the law depends on more than the age, its arguments and the captured values.
    pub is_live: bool,
}
