//! Differential equations.

use serde::Deserialize;

use super::routine::{Routine, Varies};
use crate::ode::Settings;

/// The differential equations of the cells `first_cell..first_cell + size`, their *components*.
#[derive(Debug, Deserialize)]
pub struct Flows {
    pub first_cell: u32,
    pub size: u32,
    pub blocks: Vec<Block>,
    pub settings: Settings,
    /// The step of the Euler-Maruyama scheme, if any flow has noise.
    pub dt: Option<f64>,
}

/// Equations that are evaluated together, once for each member.
#[derive(Debug, Deserialize)]
pub struct Block {
    pub size: u32,
    /// Each of these three has an output for each equation. The targets are cells.
    pub targets: Routine,
    pub drift: Routine,
    pub noise: Option<Routine>,
    /// Emits the derivatives by component, and outputs those by time.
    pub jacobian: Option<Routine>,
    /// The parts of the drift that depend on time and not on the flow, and may hide a pulse.
    pub forcing: Routine,
    /// The drift's nonlinear functions of the flow, and its kinks, if it has any.
    pub bends: [Option<Bends>; 2],
}

/// Parts of a drift that may hide a pulse.
#[derive(Debug, Deserialize)]
pub struct Bends {
    /// Emits the argument of each: in row 0 with the distance over which the function is smooth,
    /// and in row 1 if it has a kink at 0. It also computes those kinks.
    pub arguments: Routine,
    pub varies: Varies,
    /// Whether the arguments read anything that an event can change, but for the flow.
    pub reads_state: bool,
}

impl Block {
    /// A member's share of the components of the block.
    #[inline(always)]
    pub fn moved_by<'a>(&self, member: u32, components: &'a [u32]) -> &'a [u32] {
        let equations = self.targets.outputs().len();
        &components[member as usize * equations..][..equations]
    }
}
