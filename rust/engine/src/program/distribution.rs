//! A law with the routines of its arguments.

use serde::Deserialize;

use super::blob::Blob;
use super::routine::{Routine, Varies};
use crate::laws::Law;

#[derive(Debug, Deserialize)]
pub struct Distribution {
    pub law: Law,
    pub arguments: Routine,
    /// The arguments of an empirical law.
    pub samples: Blob<f64>,
    pub curve: Option<Box<Curve>>,
}

impl Distribution {
    /// The arguments of the law, given the values of its routines.
    pub fn arguments_among<'v>(&'v self, values: &'v [f64]) -> &'v [f64] {
        let count = self.arguments.outputs().len();
        if self.law == Law::Empirical { &self.samples } else { &values[..count] }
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
