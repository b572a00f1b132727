//! Inversion of intensities that are step functions (Mascart et al. 2023).
//!
//! Each intensity has a schedule of the changes that past events have decided, so its integral can
//! be inverted across them. The local graph algorithm keeps a next time for each channel, and draws
//! it again for the channel that fired and for its children. The full scan inverts the sum of all
//! intensities, and is there to compare with.

mod full_scan;
mod general;
mod intensities;
mod linear;
mod local_graph;
mod schedule;

use super::sampler::drive;
use crate::halt::Outcome;
use crate::queues::{Scan, Table};
use crate::world::World;
use full_scan::FullScan;
use general::General;
use linear::{Linear, StepKernels};
use local_graph::LocalGraph;

/// Up to this many channels, searching all their times costs less than keeping them in bins.
const SCANNED: u32 = 256;

pub fn drive_local_graph(world: &mut World) -> Outcome {
    match (StepKernels::of(world.setup).is_some(), world.program.rates() <= SCANNED) {
        (true, true) => drive::<LocalGraph<Linear, Scan>>(world),
        (true, false) => drive::<LocalGraph<Linear, Table>>(world),
        (false, true) => drive::<LocalGraph<General, Scan>>(world),
        (false, false) => drive::<LocalGraph<General, Table>>(world),
    }
}

pub fn drive_full_scan(world: &mut World) -> Outcome {
    match StepKernels::of(world.setup).is_some() {
        true => drive::<FullScan<Linear>>(world),
        false => drive::<FullScan<General>>(world),
    }
}
