//! What ends a run from outside its model: `max_events`, memory, explosions and the caller.

use super::coarse_times::{check_standstill, estimate_bias};
use super::memory::{check_memory, exploded, reserve_room};
use crate::halt::{Halt, Outcome, Status};
use crate::memory::LEAST_STEP;
use crate::world::{FIRST_STRIDE, World};

/// A run has exploded when the events at one instant outnumber the members by this many.
pub const MOST_TIES: u64 = 1_000_000;

/// Follows each event, once it is recorded.
#[inline(always)]
pub fn count_event(world: &mut World) -> Outcome {
    world.state.last_event = world.state.time;
    world.record.stats.events += 1;
    if world.record.stats.events >= world.limits.checkpoint { check_limits(world) } else { Ok(()) }
}

#[cold]
pub fn check_limits(world: &mut World) -> Outcome {
    let events = world.record.stats.events;
    if !world.request.saves_events {
        return check_fully(world);
    }
    if events > 0 {
        // A row is asked for at the time of the event that has just been fired.
        world.record.unsaved += 1;
        world.record.next_save = world.state.time;
    }
    if events >= world.limits.next_check || world.limits.checkpoint == 0 {
        check_fully(world)?;
    }
    world.limits.checkpoint = events + 1;
    Ok(())
}

#[inline(never)]
fn check_fully(world: &mut World) -> Outcome {
    let (events, request) = (world.record.stats.events, world.request);
    let next_look = estimate_bias(world, world.state.time);
    if events >= request.max_events {
        return Err(Halt::new(Status::MaxEvents, world.state.time));
    }
    let room = check_memory(world)?;
    if world.limits.instant.0 != world.state.time {
        world.limits.instant = (world.state.time, events);
    } else if events - world.limits.instant.1 > MOST_TIES + u64::from(world.program.channels()) {
        return Err(exploded(world, "over a million events fell at this one instant".into()));
    } else {
        check_standstill(world)?;
    }
    if events == 0 {
        // One event of a large model can take long, and no pace is known yet.
        let size = world.state.cells.len() as u64 + u64::from(world.program.channels());
        world.limits.stride = (FIRST_STRIDE * 4096 / size).clamp(1, FIRST_STRIDE);
        world.limits.work_left = world.limits.stride;
        world.limits.next_poll = world.limits.stride;
    } else if events >= world.limits.next_poll {
        world.limits.poll(&world.record, world.state.time)?;
        world.limits.next_poll = events + world.limits.stride;
    }
    let row = if request.saves_events { 8 * (1 + request.width(world.program)) } else { 0 };
    let fitting = (room / (world.record.bytes_per_event() + row).max(1)) as u64 + 1;
    let ahead = (world.limits.next_poll - events).min(fitting).min(next_look);
    world.limits.checkpoint = request.max_events.min(events + ahead);
    world.limits.next_check = world.limits.checkpoint;
    reserve_events(world, ahead as usize)
}

/// Sees to it that so many events can be kept without an allocation that could fail.
fn reserve_events(world: &mut World, events: usize) -> Outcome {
    let Some(log) = &world.record.log else { return Ok(()) };
    let (length, bytes) = (log.time.len(), world.record.bytes_per_event());
    if length * bytes < LEAST_STEP || log.capacity() >= length + events {
        return Ok(());
    }
    reserve_room(world, (length, bytes), (events, usize::MAX), |record, more| {
        record.log.as_mut().is_some_and(|log| log.try_reserve(more))
    })
}
