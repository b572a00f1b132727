//! The samplers for competing clocks (Dolgert, "Continuous-time, discrete-event simulation from
//! counting processes").
//!
//! Clocks and rates are independent until an event, so most of these put a *keeper* of the
//! clocks beside a sampler of the rates, and take the sooner of their events.

mod beside;
mod calendar;
mod direct;
mod hierarchical;
mod next_reaction;
mod next_to_fire;
mod timetable;

use super::Method;
use super::aggregators::{Pool, Race, Steady};
use super::catalogue::varying_rate;
use super::thinning::Thinning;
use crate::halt::Outcome;
use crate::queues::{Heap, Scan};
use crate::run::drive;
use crate::selection::SumTree;
use crate::setup::Setup;
use crate::world::World;
use beside::Beside;
use calendar::Calendar;
use direct::Direct;
use hierarchical::Grouped;
use next_reaction::NextReaction;
use next_to_fire::{NextToFire, Waits};

const NEXT_TO_FIRE: Method = Method {
    name: "next_to_fire",
    summary: "a queue of competing clocks, each drawn again when its law changes",
    is_exact: true,
    refusal: varying_rate,
    simulate: drive::<Beside<Waits<Heap, false>, Queued>>,
};

const HIERARCHICAL: Method = Method {
    name: "hierarchical",
    summary: "the soonest of several samplers, each suited to its group of processes",
    is_exact: true,
    refusal: |_| None,
    simulate: hierarchical,
};

pub const METHODS: &[Method] = &[NEXT_TO_FIRE, HIERARCHICAL];

type Queued = NextToFire<Calendar, false>;

/// The form that a method takes in a model with clocks.
pub fn form(method: &Method) -> Method {
    type Refusal = fn(&Setup) -> Option<String>;
    let (refusal, simulate): (Refusal, fn(&mut World) -> _) = match method.name {
        "next_to_fire" | "hierarchical" => return *method,
        "direct" => (unintegrable, drive::<Direct>),
        "frm" => (varying_rate, drive::<Beside<Waits<Scan, true>, NextToFire<Scan, true>>>),
        "nrm" => (unintegrable, drive::<Beside<Steady<Race<Heap>>, NextReaction>>),
        "coevolve" => (|_| None, drive::<Beside<Thinning<Race<Heap>>, Queued>>),
        "ogata" => (|_| None, drive::<Beside<Thinning<Pool<SumTree>>, Queued>>),
        _ => (has_clock, method.simulate),
    };
    Method { refusal, simulate, ..*method }
}

/// The fastest method for a model with clocks, and why.
pub fn choose(setup: &Setup) -> (&'static str, String) {
    if let Some(reason) = varying_rate(setup) {
        ("coevolve", format!("the model has clocks, and {reason}"))
    } else if setup.program.rates() > 0 {
        (
            "hierarchical",
            "the model has clocks beside rates that are constant between events".into(),
        )
    } else {
        ("next_to_fire", "the model has clocks and no rates".into())
    }
}

fn hierarchical(world: &mut World) -> Outcome {
    if varying_rate(world.setup).is_some() {
        drive::<Beside<Thinning<Race<Heap>>, Grouped>>(world)
    } else {
        drive::<Beside<Steady<Pool<SumTree>>, Grouped>>(world)
    }
}

fn has_clock(setup: &Setup) -> Option<String> {
    let (process, _) = setup.program.clocks().next()?;
    Some(format!("'{}' is a clock, and this method has no form for clocks", process.name))
}

/// The refusal of the methods that integrate each hazard as a function of its age alone.
fn unintegrable(setup: &Setup) -> Option<String> {
    varying_rate(setup).or_else(|| {
        let (process, _) = (setup.program.clocks())
            .find(|(_, clock)| clock.law.curve.as_ref().is_some_and(|curve| curve.is_live))?;
        Some(format!("the law of '{}' varies between events with more than its age", process.name))
    })
}
