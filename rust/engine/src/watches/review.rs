//! Evaluating a watch, acting on its change, and scheduling the next.

use std::cmp::Reverse;

use super::crossings::{
    Comparison, arrives, components_read, crossing_at, departure, is_decided, is_transversal,
    keeps_by_level, loses_rebound,
};
use super::prediction::predicted_change;
use super::search::{Found, Verdict, first_change};
use super::thresholds::Level;
use crate::arithmetic::Number;
use crate::flow::{note_review, refresh_damping};
use crate::halt::{Halt, Outcome, Status, shown};
use crate::lists::family_and_member;
use crate::prefetch::prefetch;
use crate::program::{Graph, Role, Watch};
use crate::queues::Queue;
use crate::state::{Crossing, Doubt, Margin, Tracking};
use crate::world::{World, missed_index};

/// From so many pieces on, a search encloses the level by its slope too.
const MANY_PIECES: u32 = 128;

/// Switches come first, since conditions read them. A run stops at once if it starts where it
/// should stop.
pub fn start_watches(world: &mut World) -> Outcome {
    // What a screen has spared them is looked at anew.
    world.state.solutions.iter_mut().for_each(|solution| solution.end_screen());
    for switches in [true, false] {
        let watches = world.program.watches.iter().zip(&world.setup.derived_readers().watch_starts);
        for (watch, &first) in watches.filter(|(one, _)| (one.role == Role::Switch) == switches) {
            if watch.role == Role::Stop {
                world.state.cells[watch.first_cell as usize..][..watch.size as usize].fill(0.0);
            }
            (first..first + watch.size).try_for_each(|item| review_watch(world, item))?;
        }
    }
    Ok(())
}

/// Whether no watch that follows the flow alone changes in the present step.
fn is_far_from_thresholds(world: &mut World) -> bool {
    let World { setup, routines, state, registers, scratch, .. } = world;
    let Some(flow) = &mut scratch.flow else { return false };
    flow.thresholds.holds(setup, state, |inside| {
        setup.program.watches.iter().filter(|watch| watch.follows_flow_alone()).all(|watch| {
            (0..watch.size).all(|member| {
                let range = routines.enclose(&watch.value, member, inside, registers);
                range.single() == Some(state.cells[(watch.first_cell + member) as usize])
            })
        })
    })
}

/// Reviews the members of watches that read a touched key, but those known not to change.
pub fn review_readers(world: &mut World, key: u32, items: &[u32]) -> Outcome {
    let is_flow = key == world.setup.layout.keys.flow;
    if is_flow && is_far_from_thresholds(world) && world.setup.derived_readers().only_flow {
        return Ok(());
    }
    items.iter().try_for_each(|&item| {
        let watch =
            |world: &World| family_and_member(&world.setup.derived_readers().watch_starts, item).0;
        if world.scratch.flow.is_some() && world.program.watches[watch(world)].follows_flow_alone()
        {
            if !is_flow {
                suspend_thresholds(world);
            } else if is_far_from_thresholds(world) {
                return Ok(());
            }
        }
        review_watch(world, item)
    })
}

fn suspend_thresholds(world: &mut World) {
    let step = world.state.trajectory.number;
    world.scratch.flow.iter_mut().for_each(|flow| flow.thresholds.suspend(step));
}

/// Evaluates a member of a watch now, acts on a change, and schedules the next.
pub fn review_watch(world: &mut World, item: u32) -> Outcome {
    let (number, member) = family_and_member(&world.setup.derived_readers().watch_starts, item);
    let watch = &world.program.watches[number];
    let old = world.state.cells[(watch.first_cell + member) as usize];
    if let Some(level) =
        watch.threshold.as_ref().and_then(|one| Level::of(world, one, member, item))
    {
        if level.waits_for_sweep(world, old) {
            world.state.agenda.queue.set(item, f64::INFINITY);
            return Ok(());
        }
        let value = level.compare(world, (watch, member), item, old);
        if differ(old, value) {
            change(world, watch, member, item, value)?;
        }
        let last = world.state.tracking(item).last;
        if last.time == world.state.time && level.loses_rebound(last) {
            return Err(pile_up(world, watch, member));
        }
        let next = level.next_review(world, (watch, member), item, value);
        if next == world.state.tracking(item).next.time
            && let Role::Trigger { process, .. } = watch.role
        {
            expect_event(world, process, member);
        }
        let next = note_review(world, level.element, (item, level.band(value)), next);
        world.state.agenda.queue.set(item, next);
        return Ok(());
    }
    if watch.threshold.is_some() {
        world.state.tracking(item).band = Tracking::NEW.band;
    }
    let value = world.value(&watch.value, member, world.state.time);
    if value.is_nan() && watch.role != Role::Switch {
        let cause = missed_index(world, &watch.value, member, world.state.time);
        let fault = format!("compares a NaN{cause}");
        return Err(watch_fault(world, watch, member, world.state.time, &fault));
    }
    let comparison = watch.level.as_ref().map(|level| Comparison { watch, level, member });
    let is_in_doubt = comparison.is_some_and(|of| stays_in_doubt(world, of, item));
    if !is_in_doubt && differ(old, value) {
        change(world, watch, member, item, value)?;
    }
    if watch.varies.at_all() {
        let found = match comparison {
            Some(of) => next_crossing(world, of, item, value)?,
            None => next_change(world, watch, member, value),
        };
        let next = match found {
            Found::Change(time) | Found::NoneUntil(time) => time,
            Found::Nothing => f64::INFINITY,
            Found::Undecided(time) => {
                let fault = "stays so near to changing that its change cannot be located";
                return Err(watch_fault(world, watch, member, time, fault));
            }
        };
        world.state.agenda.queue.set(item, next);
    }
    Ok(())
}

/// Asks for what an event that is near will need to be brought into the cache.
fn expect_event(world: &World, process: u32, member: u32) {
    let process = &world.program.processes[process as usize];
    prefetch(&world.record.counts, (process.first + member) as usize);
    for increment in process.effects.iter().flat_map(|effect| effect.increments.first()) {
        if let graph @ Graph::Stored(stored) = &world.program.graphs[increment.graph as usize] {
            let edges = graph.out_edges(member);
            edges.step_by(16).take(8).for_each(|edge| prefetch(&stored.target, edge));
        }
    }
}

/// Gives a member of a watch another value, and acts on that.
fn change(world: &mut World, watch: &Watch, member: u32, item: u32, value: f64) -> Outcome {
    let cell = watch.first_cell + member;
    world.state.cells[cell as usize] = value;
    if watch.varies.flow {
        suspend_thresholds(world);
    }
    if watch.varies.flow || watch.varies.solved {
        check_firings(world, watch, member, item, value)?;
    }
    match watch.role {
        Role::Switch => world.scratch.touched.push(cell),
        _ if value == 0.0 => {}
        Role::Stop => return Err(Halt::new(Status::Stopped, world.state.time)),
        Role::Trigger { process, .. } => {
            let first = world.program.processes[process as usize].first;
            world.state.agenda.due.push(Reverse(first + member));
        }
    }
    Ok(())
}

/// Whether a crossing is in doubt now. If it no longer is, that is forgotten.
fn stays_in_doubt(world: &mut World, of: Comparison, item: u32) -> bool {
    let (time, Some(doubt)) = (world.state.time, world.state.tracking(item).doubt.take()) else {
        return false;
    };
    let stays =
        (doubt.since..doubt.until).contains(&time) && !is_decided(world, of, time, Margin::Error);
    world.state.tracking(item).doubt = stays.then_some(Doubt { until: f64::INFINITY, ..doubt });
    stays
}

/// Notes that a watch on the flow changes to `value` now, and fails if its changes pile up.
fn check_firings(world: &mut World, watch: &Watch, member: u32, item: u32, value: f64) -> Outcome {
    let (time, span) = (world.state.time, world.request.span());
    let scale = time.abs().max(if span.is_finite() { span.min(1.0) } else { 0.0 });
    let Tracking { firings, last, next, .. } = world.state.tracking(item);
    let chatters = next.time == time && firings.chatters(*last, *next);
    last.is_arrival = false;
    if next.time == time {
        *last = std::mem::replace(next, Crossing::NONE);
    }
    if chatters || value != 0.0 && firings.piles_up(time, scale) {
        return Err(pile_up(world, watch, member));
    }
    Ok(())
}

/// When a comparison that now computes to `value` next changes, or comes into or out of doubt.
fn next_crossing(world: &mut World, of: Comparison, item: u32, value: f64) -> Outcome<Found> {
    if world.state.trajectory.end <= world.state.time {
        return Ok(Found::Nothing);
    }
    refresh_damping(world);
    let Tracking { last, doubt, .. } = *world.state.tracking(item);
    if last.time == world.state.time && loses_rebound(world, of, last) {
        return Err(pile_up(world, of.watch, of.member));
    }
    let found = match doubt {
        Some(doubt) => departure(world, of, doubt.value),
        None => next_change(world, of.watch, of.member, value),
    };
    let (Found::Change(time) | Found::NoneUntil(time)) = found else { return Ok(found) };
    // A level that stays within its error of the threshold is costly to follow, and in doubt.
    let lingers =
        |world: &mut World| doubt.is_none() && !is_decided(world, of, time, Margin::Error);
    if matches!(found, Found::Change(_)) || lingers(world) {
        let mut next = crossing_at(world, of, time);
        let doubt = match doubt {
            Some(doubt) => Some(Doubt { until: time, ..doubt }),
            None if is_transversal(world, of, next, last) => None,
            None if !last.is_arrival && arrives(world, of, time) => {
                next.is_arrival = true;
                None
            }
            None => Some(Doubt { since: time, until: f64::INFINITY, value: next.value }),
        };
        let tracking = world.state.tracking(item);
        (tracking.next, tracking.doubt) = (next, doubt);
    }
    Ok(found)
}

/// The first time at which a watch computes to another value than `value`.
fn next_change(world: &mut World, watch: &Watch, member: u32, value: f64) -> Found {
    let comparison = watch.level.as_ref().map(|level| Comparison { watch, level, member });
    if !watch.varies.flow
        && let Some(time) = predicted_change(world, watch, member, value)
    {
        return Found::Change(time);
    }
    let judge = |world: &mut World, from, to, pieces| {
        let range = world.enclose(&watch.value, member, from, to);
        if range.single() == Some(value)
            || pieces >= MANY_PIECES
                && comparison.is_some_and(|of| keeps_by_level(world, of, value, from, to))
        {
            Verdict::Unchanged
        } else if value.is_nan() || range.undefined {
            Verdict::MayBeNan
        } else {
            Verdict::Open
        }
    };
    first_change(world, watch.varies.flow, judge, |world, time| {
        differ(world.value(&watch.value, member, time), value)
    })
}

fn watch_fault(world: &World, watch: &Watch, member: u32, time: f64, fault: &str) -> Box<Halt> {
    let member = if watch.size > 1 { format!(" (member {member})") } else { String::new() };
    world.failure(format!("at t = {}, {}{member} {fault}", shown(time), watch.name))
}

#[cold]
fn pile_up(world: &mut World, watch: &Watch, member: u32) -> Box<Halt> {
    world.value(&watch.value, member, world.state.time);
    let name = |component| world.program.cell_name(world.program.cell_of_component(component));
    let names: Vec<_> = components_read(world, &watch.value).into_iter().map(name).collect();
    let on = if names.is_empty() { "the flow".into() } else { names.join(" and ") };
    let (derived, cell) = (world.setup.derived_readers(), watch.first_cell + member);
    let steers = !(derived.flows.of(cell).is_empty() && derived.coefficients.of(cell).is_empty());
    let fault = if steers {
        "changes back and forth without end, as the flow slides along its threshold: smooth \
         the switch, as tanh(x / width) does, or let triggers with a gap between their \
         thresholds set a variable"
    } else {
        "turns true ever more often, so that its events pile up at one instant: give the \
         model a state of rest, or a gap between its thresholds"
    };
    watch_fault(world, watch, member, world.state.time, &format!("on {on} {fault}"))
}

fn differ(a: f64, b: f64) -> bool {
    a != b && !(a.is_nan() && b.is_nan())
}
