//! Clocks.

use serde::Deserialize;

use super::distribution::Distribution;
use super::routine::Routine;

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
        !self.resumes && !self.law.law.has_atoms()
    }

    /// How many arguments its law has, and how many values its curve captures.
    pub fn value_count(&self) -> usize {
        let captured = self.law.curve.as_ref().map_or(0, |curve| curve.inputs.len());
        self.law.arguments.outputs().len() + captured
    }
}
