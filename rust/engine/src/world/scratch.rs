//! What a run works with, and could make anew from its state at any time.

use rustc_hash::FxHashMap;

use super::boxes::{Envelope, Region};
use crate::arithmetic::Interval;
use crate::bounds::Gap;
use crate::ode::{Path, Solver};
use crate::program::Flows;
use crate::routines::Write;
use crate::state::SlotLimits;

#[derive(Default)]
pub struct Scratch {
    /// The keys that have changed since the sampler was last updated. They may repeat.
    pub touched: Vec<u32>,
    /// How many of them the derived state and the clocks have followed.
    pub settled: usize,
    pub seen_by_clocks: usize,
    pub limits: SlotLimits,
    pub gaps: Gaps,
    /// With the time, it decides the draws of a report.
    pub report_key: u64,
    pub flow: Option<Box<FlowSolver>>,
    /// Room for an event's assignments, a law's arguments, the items of the agenda that are due
    /// together, and the samples of a search for a pulse.
    pub writes: Vec<Write>,
    pub arguments: Vec<f64>,
    pub due: Vec<u32>,
    pub ranges: Vec<Interval>,
}

/// A gap that a channel has entered.
#[derive(Clone, Copy)]
pub struct Entered {
    pub gap: Gap,
    /// The rate at the outer end, as it was then. The level changes in proportion to it.
    pub outer_rate: f64,
}

#[derive(Default)]
pub struct Gaps {
    pub entered: FxHashMap<u32, Entered>,
    /// Whether a rate has been asked for at a singular point.
    pub was_met: bool,
    /// The start of the gap that was last found ahead.
    pub ahead: Option<f64>,
}

impl Gaps {
    /// Whether a rate may be in a gap or at the start of one. It forgets the points that were met.
    pub fn take_notice(&mut self) -> bool {
        std::mem::take(&mut self.was_met) || !self.entered.is_empty()
    }
}

pub struct FlowSolver {
    pub solver: Solver,
    /// The components where the last step ended or was cut.
    pub components: Vec<f64>,
    pub spare: Path,
    pub noise: Option<Noise>,

    /// The number of the step at which the damping of errors is next looked at.
    pub damping_due: u64,
    /// Room for a slope of each component.
    pub slopes: Vec<f64>,
    /// By channel, once one is needed.
    pub envelopes: Vec<Envelope>,
    /// The boxes in which no comparison changes, and in which no drift bends sharply.
    pub thresholds: Region,
    pub bends: [Option<Region>; 2],
    /// The last kink that was found in a drift.
    pub kink: f64,
}

/// The Euler-Maruyama scheme. The Wiener paths are linear between the points of a grid, so a
/// step that an event cuts goes on with the same increment.
pub struct Noise {
    pub dt: f64,
    /// The number of the next point of the grid, and its time.
    pub point: u64,
    pub until: f64,
    /// The slope of each Wiener path until then.
    pub slopes: Vec<f64>,
    /// The components at the last point of the grid, or as an event has set them since. The spread
    /// is taken there: later values know part of the increment, and would not give Itô's integral.
    pub anchor: Vec<f64>,
    pub drift: Vec<f64>,
    pub spread: Vec<f64>,
}

impl FlowSolver {
    pub fn new(flows: &Flows) -> Self {
        let zeros = || vec![0.0; flows.size as usize];
        Self {
            solver: Solver::new(flows.size as usize, flows.settings),
            components: zeros(),
            spare: Path::default(),

            damping_due: 0,
            slopes: zeros(),
            envelopes: Vec::new(),
            thresholds: Region::default(),
            bends: [0, 1].map(|kind| Region::for_bends(flows, kind)),
            kink: f64::NAN,

            noise: flows.dt.map(|dt| {
                let [slopes, anchor, drift, spread] = [(); 4].map(|()| zeros());
                Noise { dt, point: 0, until: f64::NEG_INFINITY, slopes, anchor, drift, spread }
            }),
        }
    }
}
