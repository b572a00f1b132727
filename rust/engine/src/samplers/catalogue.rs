//! The list of methods: what each can run, and the sampler that it runs.

use super::aggregators::{
    Direct, FactorTables, Factored, FirstReaction, NextReaction, NextSubvolume, Rejection, Rssa,
    SortingList, Steady, TauLeap, drive_direct, is_dense,
};
use super::branching::{Branching, ClusterTables, draw_offspring_of_past};
use super::candidates::FromUrn;
use super::clocks::{
    Hierarchical, NextToFire, Queued, SummedHazards, UnusedHazards, Waits, WithRates,
};
use super::compensator::drive_compensator;
use super::lanes::{Sampling, start};
use super::refusals::{
    has_bound, has_clock, has_flow, missing_slope, unintegrable, unsolvable, varying_rate,
};
use super::sampler::drive;
use super::small::{MOST_MEMBERS, Small, Unrolled};
use super::stepwise::{drive_full_scan, drive_local_graph};
use super::thinning::{Thinning, drive_coevolve, takes_urn};
use crate::halt::Outcome;
use crate::queues::{Heap, Scan, Table};
use crate::selection::{Composition, List, SumTree, Urn};
use crate::setup::Setup;
use crate::world::World;

/// Why it cannot run a setup, as a clause that follows "because".
type Refusal = fn(&Setup) -> Option<String>;
/// Runs a world that has begun to its end.
type Simulation = fn(&mut World) -> Outcome;

#[derive(Clone, Copy)]
pub struct Method {
    pub name: &'static str,
    /// What it is, in a few words.
    pub summary: &'static str,
    pub is_exact: bool,
    /// Its forms for a model without clocks, and for one with them.
    forms: [(Refusal, Simulation); 2],
    /// Completes the state of a run that has ended before its sampler could start.
    pub end_at_start: Simulation,
    /// How an ensemble of a small model runs it in the lanes of vectors, if it can.
    pub in_lanes: fn(&Setup) -> Option<Sampling>,
    /// Whether it would take the loop for small models, if the model is one.
    pub unrolls: fn(&Setup) -> bool,
    /// Whether it takes the loop over factors, if it has that.
    pub has_factors: Option<fn(&Setup) -> bool>,
    /// The path of all events, if it does not fire them one at a time.
    pub own_path: Option<&'static str>,
    /// The most that it keeps for each channel.
    bytes_per_channel: usize,
}

impl Method {
    /// An exact method, which still needs its forms.
    const fn new(name: &'static str, summary: &'static str) -> Self {
        let (forms, end_at_start) = ([(has_clock as Refusal, NOTHING); 2], NOTHING);
        let (is_exact, bytes_per_channel) = (true, 128);
        Self {
            name,
            summary,
            is_exact,
            forms,
            end_at_start,
            in_lanes: |_| None,
            unrolls: |_| false,
            has_factors: None,
            own_path: None,
            bytes_per_channel,
        }
    }

    const fn unrolling(
        self,
        unrolls: fn(&Setup) -> bool,
        in_lanes: fn(&Setup) -> Option<Sampling>,
    ) -> Self {
        Self { unrolls, in_lanes, ..self }
    }

    const fn factoring(self, has_factors: fn(&Setup) -> bool) -> Self {
        Self { has_factors: Some(has_factors), ..self }
    }

    const fn with(self, refusal: Refusal, simulation: Simulation) -> Self {
        Self { forms: [(refusal, simulation), self.forms[1]], ..self }
    }

    const fn with_clocks(self, refusal: Refusal, simulation: Simulation) -> Self {
        Self { forms: [self.forms[0], (refusal, simulation)], ..self }
    }

    fn form(&self, setup: &Setup) -> (Refusal, Simulation) {
        self.forms[usize::from(setup.program.clocks().next().is_some())]
    }

    pub fn refusal(&self, setup: &Setup) -> Option<String> {
        self.form(setup).0(setup)
    }

    /// About what its sampler takes.
    pub fn bytes_to_start(&self, setup: &Setup) -> usize {
        let of_sums = self.has_factors.map_or(0, |_| FactorTables::bytes_of_sums(&setup.program));
        self.bytes_per_channel * setup.program.channels() as usize + of_sums
    }

    pub fn has_lanes(&self, setup: &Setup) -> bool {
        (self.in_lanes)(setup).is_some() && Unrolled::of(setup).is_ok()
    }

    pub fn simulate(&self, world: &mut World) -> Outcome {
        self.form(world.setup).1(world)
    }
}

type Coevolve = Thinning<NextReaction<Heap>>;
type Ogata = Thinning<Direct<SumTree>>;
const ANY: Refusal = |_| None;
const NOT_STEPS: Refusal = |setup| varying_rate(setup).or_else(|| has_bound(setup));
const NOTHING: Simulation = |_| Ok(());
const NEXT_TO_FIRE: Simulation = drive::<WithRates<Waits<Heap, false>, Queued>>;

pub fn ogata_has_factors(setup: &Setup) -> bool {
    varying_rate(setup).is_some() && Unrolled::of(setup).is_err() && FactorTables::of(setup).is_ok()
}

fn drive_ogata(world: &mut World) -> Outcome {
    match (Unrolled::of(world.setup).is_ok(), world.program.clock_count() > 0) {
        (true, true) => drive::<WithRates<Small<Ogata>, Queued>>(world),
        (true, false) => drive::<Small<Ogata>>(world),
        (false, true) if ogata_has_factors(world.setup) => {
            drive::<WithRates<Factored<Ogata>, Queued>>(world)
        }
        (false, false) if ogata_has_factors(world.setup) => drive::<Factored<Ogata>>(world),
        (false, true) => drive::<WithRates<Ogata, Queued>>(world),
        (false, false) if takes_urn(world.setup) => drive::<Thinning<FromUrn>>(world),
        (false, false) => drive::<Ogata>(world),
    }
}

/// Mass action alone has a faster loop of its own, unless it has pools.
fn table_has_factors(setup: &Setup) -> bool {
    let is_tabulated = setup.program.rates() == setup.program.reactions();
    if is_tabulated { FactorTables::are_pooled(setup) } else { FactorTables::of(setup).is_ok() }
}

fn drive_rssa_table(world: &mut World) -> Outcome {
    if table_has_factors(world.setup) {
        drive::<Factored<Ogata>>(world)
    } else {
        drive::<Rssa<Urn>>(world)
    }
}

fn hierarchy_has_factors(setup: &Setup) -> bool {
    let is_large = setup.program.rates() > MOST_MEMBERS && varying_rate(setup).is_none();
    is_large && FactorTables::of(setup).is_ok() || ogata_has_factors(setup)
}

fn drive_hierarchical(world: &mut World) -> Outcome {
    match varying_rate(world.setup) {
        _ if Unrolled::of(world.setup).is_ok() => {
            drive::<WithRates<Small<Ogata>, Hierarchical>>(world)
        }
        _ if hierarchy_has_factors(world.setup) => {
            drive::<WithRates<Factored<Ogata>, Hierarchical>>(world)
        }
        Some(_) => drive::<WithRates<Coevolve, Hierarchical>>(world),
        None => drive::<WithRates<Steady<Direct<SumTree>>, Hierarchical>>(world),
    }
}

fn direct_in_lanes(setup: &Setup) -> Option<Sampling> {
    let alone = is_dense(setup).then_some(drive_direct as Simulation);
    let start = start::<Small<Steady<Direct<List>>>>;
    (setup.program.clock_count() == 0).then_some(Sampling { start, alone })
}

fn ogata_in_lanes(setup: &Setup) -> Option<Sampling> {
    let start = match setup.program.clock_count() {
        0 => start::<Small<Ogata>>,
        _ => start::<WithRates<Small<Ogata>, Queued>>,
    };
    Some(Sampling { start, alone: None })
}

fn hierarchical_in_lanes(_: &Setup) -> Option<Sampling> {
    Some(Sampling { start: start::<WithRates<Small<Ogata>, Hierarchical>>, alone: None })
}

pub static CATALOGUE: &[Method] = &[
    Method::new("direct", "one wait at the total rate, then a linear search")
        .unrolling(|setup| setup.program.clock_count() == 0 && !is_dense(setup), direct_in_lanes)
        .with(varying_rate, drive_direct)
        .with_clocks(unintegrable, drive::<SummedHazards>),
    Method::new("sorting_direct", "the direct method, with frequent channels moving to the front")
        .with(varying_rate, drive::<Steady<Direct<SortingList>>>),
    Method::new("rdirect", "the direct method, choosing by rejection under the largest rate")
        .with(varying_rate, drive::<Steady<Direct<Rejection>>>),
    Method::new("direct_cr", "the direct method, choosing by composition and rejection")
        .with(varying_rate, drive::<Steady<Direct<Composition>>>),
    Method::new("rssa", "rejection under bounds that hold while counts stay in brackets")
        .with(varying_rate, drive::<Rssa<List>>),
    Method::new("rssa_cr", "RSSA, choosing by composition and rejection")
        .with(varying_rate, drive::<Rssa<Composition>>),
    Method::new("rssa_table", "RSSA, choosing by one look-up in a table")
        .factoring(table_has_factors)
        .with(varying_rate, drive_rssa_table),
    Method::new("frm", "a new wait for every channel at each event")
        .with(varying_rate, drive::<Steady<FirstReaction>>)
        .with_clocks(varying_rate, drive::<WithRates<Waits<Scan, true>, NextToFire<Scan, true>>>),
    Method::new("nrm", "each channel's next time in a heap")
        .with(varying_rate, drive::<Steady<NextReaction<Heap>>>)
        .with_clocks(unintegrable, drive::<WithRates<Steady<NextReaction<Heap>>, UnusedHazards>>),
    Method::new("ccnrm", "each channel's next time in a table of bins")
        .with(varying_rate, drive::<Steady<NextReaction<Table>>>),
    Method::new("nsm", "each subvolume's next time in a heap")
        .with(varying_rate, drive::<Steady<NextSubvolume>>),
    Method {
        is_exact: false,
        own_path: Some("many events in each step"),
        ..Method::new("tau_leap", "many reactions in each step, at rates held fixed")
    }
    .with(|setup| varying_rate(setup).or_else(|| has_flow(setup)), drive::<TauLeap>),
    Method::new("coevolve", "queued thinning in step with time")
        .with(ANY, drive_coevolve)
        .with_clocks(ANY, drive::<WithRates<Coevolve, Queued>>),
    Method::new("ogata", "thinning of the total rate")
        .unrolling(|_| true, ogata_in_lanes)
        .factoring(ogata_has_factors)
        .with(ANY, drive_ogata)
        .with_clocks(ANY, drive_ogata),
    Method::new("inverse", "root finding on the integral of the total rate")
        .with(unsolvable, drive_compensator::<false, false>),
    Method::new("chv", "the change of time variable")
        .with(unsolvable, drive_compensator::<true, false>),
    Method::new("chv_full", "the change of time variable, with the intensities as states")
        .with(|setup| unsolvable(setup).or(missing_slope(setup)), drive_compensator::<true, true>),
    Method::new(
        "next_to_fire",
        "a queue of competing clocks, each drawn again when its law changes",
    )
    .with(varying_rate, NEXT_TO_FIRE)
    .with_clocks(varying_rate, NEXT_TO_FIRE),
    Method::new(
        "hierarchical",
        "the soonest of several samplers, each suited to its group of processes",
    )
    .unrolling(|_| true, hierarchical_in_lanes)
    .factoring(hierarchy_has_factors)
    .with(ANY, drive_hierarchical)
    .with_clocks(ANY, drive_hierarchical),
    Method::new("local_graph", "inversion of each step intensity, again only where an event acts")
        .with(NOT_STEPS, drive_local_graph),
    Method::new("full_scan", "inversion of the sum of all step intensities")
        .with(NOT_STEPS, drive_full_scan),
    Method {
        end_at_start: draw_offspring_of_past,
        own_path: Some("the tables of the cluster form"),
        bytes_per_channel: 16,
        ..Method::new("branching", "the cluster form of a linear Hawkes process")
    }
    .with(|setup| ClusterTables::of(setup).err(), drive::<Branching>),
];
