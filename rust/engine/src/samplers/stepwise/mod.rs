//! Inversion of intensities that are step functions (Mascart et al. 2023).
//!
//! Each intensity has a schedule of the changes that past events have decided, so its integral can
//! be inverted across them. The local graph algorithm keeps a next time for each channel, and draws
//! it again for the channel that fired and for its children. The full scan inverts the sum of all
//! intensities, and is there to compare with.

mod full_scan;
mod general;
mod linear;
mod local_graph;
mod schedule;

use super::catalogue::varying_rate;
use super::{Method, Sampler};
use crate::halt::Outcome;
use crate::queues::{Scan, Table};
use crate::run::{drive, steer};
use crate::setup::Setup;
use crate::world::World;
use full_scan::FullScan;
use general::General;
use linear::{Linear, Plan};
use local_graph::LocalGraph;

pub const METHODS: &[Method] = &[
    Method {
        name: "local_graph",
        summary: "inversion of each step intensity, again only where an event acts",
        is_exact: true,
        refusal,
        simulate: local_graph,
    },
    Method {
        name: "full_scan",
        summary: "inversion of the sum of all step intensities",
        is_exact: true,
        refusal,
        simulate: full_scan,
    },
];

/// Up to this many channels, searching all their times costs less than keeping them in bins.
const SCANNED: u32 = 256;
/// Up to this many channels, their schedules stay in the processor's cache.
const CACHED: u32 = 2048;

fn refusal(setup: &Setup) -> Option<String> {
    varying_rate(setup).or_else(|| {
        let (process, _) = setup.program.jumps().find(|(_, jump)| jump.bound.is_some())?;
        Some(format!("'{}' has a bound=, which it would never check", process.name))
    })
}

fn local_graph(world: &mut World) -> Outcome {
    match (Plan::of(world.setup).is_some(), world.program.rates() <= SCANNED) {
        (true, true) => drive_linear::<LocalGraph<Linear, Scan>>(world),
        (true, false) => drive_linear::<LocalGraph<Linear, Table>>(world),
        (false, true) => drive::<LocalGraph<General, Scan>>(world),
        (false, false) => drive::<LocalGraph<General, Table>>(world),
    }
}

fn full_scan(world: &mut World) -> Outcome {
    match Plan::of(world.setup).is_some() {
        true => drive_linear::<FullScan<Linear>>(world),
        false => drive::<FullScan<General>>(world),
    }
}

fn drive_linear<S: Sampler + AsRef<Linear>>(world: &mut World) -> Outcome {
    let mut sampler = S::new(world);
    let outcome = steer(world, &mut sampler);
    sampler.as_ref().hand_back(world);
    outcome
}

/// The rates of all channels from now on, if no event comes and no state changes.
///
/// The times that it is asked about never go back.
trait Intensities {
    fn new(world: &mut World) -> Self;

    /// The rate of a channel at a time that the run has reached, and until when it stays so.
    fn piece(&mut self, world: &mut World, channel: u32, now: f64) -> Outcome<(f64, f64)>;

    /// When the integral of a rate from the world's time reaches `area`, or the rate turns invalid.
    fn invert(&mut self, world: &mut World, channel: u32, area: f64) -> f64;

    /// Sees an event of the sampler's just before the world does.
    fn foresee(&mut self, _world: &mut World, _channel: u32, _changed: &mut Vec<u32>) {}

    /// Takes in what the world has done, and adds the channels whose future that has changed.
    fn update(&mut self, _world: &mut World, _changed: &mut Vec<u32>) {}

    /// Whether any change may be ahead.
    fn has_changes(&self) -> bool;
}

/// When the integral of a constant rate from `now` reaches `area`, if it does before `until`.
/// If not, `area` loses that integral.
#[inline(always)]
fn cross(area: &mut f64, rate: f64, now: f64, until: f64) -> Option<f64> {
    if rate > 0.0 {
        let whole = rate * (until - now);
        if *area < whole {
            let time = now + *area / rate;
            return Some(if time < until || time == f64::INFINITY {
                time
            } else {
                until.next_down()
            });
        }
        *area -= whole;
    }
    None
}
