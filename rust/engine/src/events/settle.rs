//! Bringing all that follows from a change up to date, and firing what is scheduled.

use super::clocks::review_clocks;
use super::delays::fire_delayed;
use super::effects::fire;
use super::totals::update_summand;
use super::triggers::{change_contacts, next_trigger, reach_time};
use crate::flow::{cut_step, tend_systems, update_coefficients};
use crate::halt::Outcome;
use crate::lists::{Lists, family_and_member};
use crate::program::Role;
use crate::queues::Queue;
use crate::watches::{review_readers, review_watch};
use crate::world::World;

/// Brings all that follows from the touched keys up to date, and fires all that is due now.
pub fn settle(world: &mut World) -> Outcome {
    let derived = world.setup.derived_readers();
    loop {
        let touched = &world.scratch.touched[world.scratch.settled..];
        if touched.iter().any(|&key| derived.reads(key)) {
            propagate(world)?;
        }
        world.scratch.settled = world.scratch.touched.len();
        let (time, _) = world.state.agenda.queue.first();
        let delayed = world.state.agenda.pending.peek().map_or(f64::INFINITY, |event| event.time);
        if time <= world.state.time {
            handle_all_due(world)?;
            continue;
        }
        // Clocks see each event of an instant, and the steps that time makes there as one.
        review_clocks(world)?;
        if !world.state.agenda.due.is_empty()
            && let Some(channel) = next_trigger(world)
        {
            fire(world, channel)?;
        } else if delayed <= world.state.time {
            fire_delayed(world)?;
        } else {
            world.state.agenda.next = time.min(delayed);
            return Ok(());
        }
    }
}

/// Totals come first, then switches, and conditions last, so that none reads a stale value.
#[inline(never)]
fn propagate(world: &mut World) -> Outcome {
    let (from, derived) = (world.scratch.settled, world.setup.derived_readers());
    for_readers(world, from, &derived.summands, |world, _, summands| {
        summands.iter().for_each(|&summand| update_summand(world, summand));
        Ok(())
    })?;
    // A switch may change a coefficient of a linear flow, and that the next time of a switch.
    let mut place = from;
    while place < world.scratch.touched.len() {
        for_readers(world, place, &derived.switches, review_readers)?;
        let end = world.scratch.touched.len();
        for_readers(world, place, &derived.coefficients, |world, _, members| {
            members.iter().try_for_each(|&member| update_coefficients(world, member))
        })?;
        place = end;
    }
    if world.scratch.flow.is_some() {
        let steers =
            |&key: &u32| key != world.setup.layout.keys.flow && !derived.flows.of(key).is_empty();
        if world.scratch.touched[from..].iter().any(steers) {
            cut_step(world, []);
        }
    }
    for_readers(world, from, &derived.conditions, review_readers)
}

/// Visits each touched key from a place on with its readers, also those touched meanwhile.
fn for_readers(
    world: &mut World,
    mut place: usize,
    readers: &Lists<u32>,
    mut visit: impl FnMut(&mut World, u32, &[u32]) -> Outcome,
) -> Outcome {
    while let Some(&key) = world.scratch.touched.get(place).filter(|_| !readers.items().is_empty())
    {
        let readers = readers.of(key);
        if !readers.is_empty() {
            visit(world, key, readers)?;
        }
        place += 1;
    }
    Ok(())
}

/// Deals with all items that are due. Conditions wait until what they read has changed, so
/// that none sees one half of an instant.
fn handle_all_due(world: &mut World) -> Outcome {
    if world.state.agenda.queue.second() > world.state.time {
        let (_, item) = world.state.agenda.queue.first();
        return handle_due(world, item);
    }
    let mut items = std::mem::take(&mut world.scratch.due);
    while world.state.agenda.queue.first().0 <= world.state.time {
        let (_, item) = world.state.agenda.queue.first();
        world.state.agenda.queue.set(item, f64::INFINITY);
        items.push(item);
    }
    items.sort_unstable();
    let (program, derived, first_timed) =
        (world.program, world.setup.derived_readers(), world.state.agenda.first_timed);
    let role = |item| program.watches[family_and_member(&derived.watch_starts, item).0].role;
    let is_condition = |item: u32| item < first_timed && role(item) != Role::Switch;
    // What has not been dealt with stays due, also if the run halts meanwhile.
    items.iter().for_each(|&item| world.state.agenda.queue.set(item, world.state.time));
    let must_wait = !items.iter().all(|&item| is_condition(item));
    for item in items.drain(..).filter(|&item| !(must_wait && is_condition(item))) {
        handle_due(world, item)?;
    }
    world.scratch.due = items;
    Ok(())
}

fn handle_due(world: &mut World, item: u32) -> Outcome {
    if item < world.state.agenda.first_timed {
        review_watch(world, item)?;
    } else if item < world.state.agenda.first_contacts() {
        reach_time(world, (item - world.state.agenda.first_timed) as usize);
    } else if item < world.state.agenda.piece_starts[0] {
        change_contacts(world, (item - world.state.agenda.first_contacts()) as usize);
    } else if item == world.state.agenda.systems_item() {
        tend_systems(world)?;
    } else {
        let (term, piece) = family_and_member(&world.state.agenda.piece_starts, item);
        let touch = |key| world.scratch.touched.push(key);
        world.state.enter_piece(world.setup, (term, piece as usize), &mut world.registers, touch);
    }
    world.work()
}
