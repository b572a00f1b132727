//! The end of a run.

use super::coarse_times::coarseness;
use super::memory::claim_copy;
use super::saves::{save_before, save_finals};
use crate::halt::{Halt, Outcome, Status};
use crate::record::Record;
use crate::world::World;

/// The allocator maps a list afresh from this size on, so shrinking it costs the next run nothing.
const MOST_SPARE: usize = 32 << 20;

/// Saves what is left, and brings the state to the end of a run that has ended in this way.
pub fn finish(world: &mut World, outcome: Outcome) {
    let has_died_out = outcome.is_ok() && world.request.t_end == f64::INFINITY;
    let finished = || Halt::new(Status::Finished, world.request.t_end);
    let mut end = outcome.err().unwrap_or_else(finished);
    let is_whole = end.status != Status::Failed;
    let mut saved = save_before(world, if is_whole { end.time.next_up() } else { end.time });
    if has_died_out {
        end.time = world.state.last_event;
    }
    if !has_died_out || world.record.finals.is_empty() {
        saved = saved.and(save_finals(world, end.time));
    }
    if let (Err(halt), true) = (saved, is_whole) {
        end = halt;
    }
    (world.record.status, world.record.t_end) = (end.status, end.time);
    if end.status == Status::Failed {
        world.record.failure = Some(end);
    } else {
        world.record.warning = coarseness(world, end.time);
        world.state.end_at(world.program, end.time);
    }
}

/// The record of a run that has finished, with its state written out for the run that resumes it.
pub fn into_record(mut world: World) -> Record {
    let (setup, program) = (world.setup, world.program);
    if (program.remembers() || program.flows.is_some()) && world.record.failure.is_none() {
        match claim_copy(&mut world) {
            Ok(()) => world.record.memory = world.state.export(setup),
            Err(halt) => (world.record.status, world.record.failure) = (Status::Failed, Some(halt)),
        }
    }
    let World { mut record, state, .. } = world;
    record.fill_marks();
    record.shrink(MOST_SPARE);
    record.sparse = state.sparse.into_iter().map(|stored| stored.into_iter().unzip()).collect();
    record
}
