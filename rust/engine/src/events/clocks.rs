//! Following the conditions of clocks as the state changes.

use crate::halt::{Outcome, shown};
use crate::program::Routine;
use crate::setup::ClockTables;
use crate::state::{ENABLED, LISTED, UNMET};
use crate::world::{World, missed_index};

/// Follows the keys that have been touched since the last review.
#[inline(always)]
pub fn review_clocks(world: &mut World) -> Outcome {
    let (clocks, scratch) = (&world.state.clocks, &world.scratch);
    let is_reviewed = scratch.seen_by_clocks == scratch.touched.len() && clocks.doubtful.is_empty();
    if clocks.tables.is_none() || is_reviewed { Ok(()) } else { review_started_clocks(world) }
}

fn review_started_clocks(world: &mut World) -> Outcome {
    let clocks = &mut world.state.clocks;
    let seen = std::mem::replace(&mut world.scratch.seen_by_clocks, world.scratch.touched.len());
    clocks.notice(&world.scratch.touched[seen..], &world.state.cells);
    match clocks.tables.as_deref() {
        Some(&ClockTables { is_simple: false, trusts_guards, .. }) => {
            for place in 0..clocks.doubtful.len() {
                review_clock(world, world.state.clocks.doubtful[place], trusts_guards)?;
            }
        }
        _ => clocks.follow_guards(world.state.time),
    }
    world.state.clocks.doubtful.clear();
    Ok(())
}

#[inline(always)]
fn review_clock(world: &mut World, clock: u32, trusts_guards: bool) -> Outcome {
    let (family, _) = world.program.clock(clock);
    let flags = world.state.clocks.flags[clock as usize] & !LISTED;
    let holds = flags & UNMET == 0
        && (trusts_guards && family.guards_suffice
            || finite_value(world, clock, &family.when, "the condition")? != 0.0);
    let was_enabled = flags & ENABLED != 0;
    if !holds {
        if was_enabled {
            world.state.clocks.disable(clock, family, world.state.time);
        }
    } else if let Some(since) = &family.since {
        let start = finite_value(world, clock, since, "since=")?;
        if !was_enabled || start != world.state.clocks.starts[clock as usize] {
            world.state.clocks.enable(clock, family, start);
        }
    } else if !was_enabled {
        world.state.clocks.enable(clock, family, world.state.time);
    }
    Ok(())
}

fn finite_value(world: &mut World, clock: u32, routine: &Routine, part: &str) -> Outcome<f64> {
    let (_, member) = world.program.clock(clock);
    let value = world.value(routine, member, world.state.time);
    if value.is_finite() {
        return Ok(value);
    }
    let message = format!(
        "{part} of the clock {} is {} at t = {}{}",
        world.program.channel_name(world.program.rates() + clock),
        shown(value),
        shown(world.state.time),
        missed_index(world, routine, member, world.state.time)
    );
    Err(world.failure(message))
}

/// Notes that a clock is about to fire at `time`, and returns its channel.
pub fn choose_clock(world: &mut World, clock: u32, time: f64) -> u32 {
    world.state.clocks.note_firing(clock, world.program.clock(clock).0, time);
    world.program.rates() + clock
}
