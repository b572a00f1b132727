//! The cluster form of a model whose rates are all linear in their history.

use serde::Deserialize;

use super::history::Route;
use super::routine::Routine;

#[derive(Debug, Deserialize)]
pub struct Cluster {
    pub influences: Vec<Influence>,
    /// Whether anything but the rates reads a history term.
    pub reads_history: bool,
}

/// All that the events of one process add, along one route, to the rates of another.
#[derive(Debug, Deserialize)]
pub struct Influence {
    /// `None` for a baseline that varies, which is the kernel of an ancestor at time 0.
    pub source: Option<u32>,
    pub target: u32,
    /// Never `Edges`. `All` reaches every member of the target.
    pub route: Route,
    /// They add up to the whole. Empty if there is only one.
    pub summands: Vec<Kernel>,
    pub whole: Kernel,
}

impl Influence {
    pub fn kernels(&self) -> impl Iterator<Item = &Kernel> {
        self.summands.iter().chain([&self.whole])
    }
}

/// The product `amplitude * spread * profile`.
#[derive(Debug, Deserialize)]
pub struct Kernel {
    /// Of the event's member and marks.
    pub amplitude: Routine,
    pub amplitude_is_marked: bool,
    /// Of the link. Along `All` it reads only the target, and along a procedural graph nothing.
    pub spread: Routine,
    /// Of the age, the marks and the `variables`.
    pub profile: Routine,
    pub profile_is_marked: bool,
    /// The profile's derivative by the age.
    pub slope: Option<Routine>,
    /// Of the link. Its outputs are the values of the `variables`.
    pub columns: Routine,
    pub variables: Vec<u32>,
    /// Some ages at which the profile steps.
    pub breaks: Routine,
    /// The profile in closed form, and its arguments, which read what the spread may read.
    pub form: Option<(Form, Routine)>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub enum Form {
    /// `a age^b exp(-c age)`.
    Gamma,
    /// `(a + b age)^c`.
    Power,
}
