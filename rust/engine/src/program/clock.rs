//! Clocks, and hazards that have no closed form.

use serde::Deserialize;

use super::{Distribution, Kind, Process, Program, Routine, Varies};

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

impl Program {
    /// The number of members of clocks. Their channels follow those that have rates.
    #[inline]
    pub fn clock_count(&self) -> u32 {
        self.clocks().map(|(process, _)| process.size).sum()
    }

    pub fn clocks(&self) -> impl Iterator<Item = (&Process, &Clock)> {
        let first = self.processes.partition_point(|process| process.kind.rank() < 2);
        self.processes[first..].iter().map_while(|process| match &process.kind {
            Kind::Clock(clock) => Some((process, &**clock)),
            _ => None,
        })
    }

    /// The family and the member of a clock, by its number among the clocks.
    #[inline]
    pub fn clock(&self, clock: u32) -> (&Clock, u32) {
        match self.locate(self.rates() + clock) {
            (Process { kind: Kind::Clock(family), .. }, member) => (family, member),
            _ => unreachable!("there is no clock {clock}"),
        }
    }
}
