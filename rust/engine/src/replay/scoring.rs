//! What a replay needs beyond its program.
//!
//! Its routines are outputs of the program, and so have been verified with it. They read the time,
//! the member and a clock's age. A *stretch* is a time in which nothing that a rate reads changes.

use serde::Deserialize;

use crate::halt::{Checked, Invalid};
use crate::program::{Program, Routine, Source};

#[derive(Deserialize)]
pub struct Scorings {
    /// The register that holds the length of a stretch.
    pub length: usize,
    /// For each process, unless the model alone decides its events.
    pub processes: Vec<Option<Scoring>>,
}

/// The number of an output.
#[derive(Clone, Copy, Deserialize)]
pub struct Code(usize);

#[derive(Clone, Copy, Deserialize)]
pub struct Formula {
    pub value: Code,
    /// Emits the derivatives by the cells of the free parameters, unless they are all 0.
    pub gradient: Option<Code>,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Remainder {
    pub value: Code,
    /// Its derivative in time.
    pub slope: Option<Code>,
}

/// The intensity of a process, and its integral as a sum of up to three parts.
#[derive(Deserialize)]
pub struct Scoring {
    pub rate: Formula,
    /// Cheaper than the rate, which is valid wherever this is not negative.
    pub screen: Option<Code>,
    /// A part's integral over a stretch, from the state at its start.
    pub stretch: Option<Formula>,
    /// The antiderivative of a part that sums over stored events.
    pub primitive: Option<Formula>,
    /// Whether that is one antiderivative through all stretches.
    pub is_whole: bool,
    /// The part without a closed form.
    pub rest: Option<Remainder>,
    /// A blend of its derivatives, which shows where they need nodes, and their emitter.
    pub rest_gradient: Option<(Remainder, Code)>,
    /// For each mark, the way to the derivatives of its log density.
    pub marks: Vec<Option<Chain>>,
    /// Emits the derivatives of `-ln(1 - p)` for the atom at the age.
    pub atom: Option<Code>,
    /// Whether it is a clock whose law itself gives the intensity, the integral and the atoms.
    pub is_by_law: bool,
    /// The way to the derivatives of those.
    pub law: Option<Chain>,
}

/// The chain rule from the arguments of a law to the free parameters.
#[derive(Deserialize)]
pub struct Chain {
    /// The registers that take the derivative by each argument.
    pub inputs: Vec<usize>,
    pub emitter: Code,
}

impl Scorings {
    pub fn load(bytes: &[u8]) -> Checked<Self> {
        rmp_serde::from_slice(bytes)
            .map_err(|cause| Invalid(format!("the plan of a replay is malformed: {cause}")))
    }

    /// The scoring of a channel's process, and its member.
    pub fn of(&self, program: &Program, channel: u32) -> Option<(&Scoring, u32)> {
        let owner = program.owner(channel);
        Some((self.processes[owner].as_ref()?, channel - program.processes[owner].first))
    }
}

impl Code {
    pub fn of(self, program: &Program) -> &Routine {
        match &program.outputs[self.0].source {
            Source::Computed { value, .. } => value,
            _ => unreachable!("a scoring names only computed outputs"),
        }
    }
}
