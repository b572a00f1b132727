//! Saving the state, as a run goes and at its end. That takes no random number of the run's and cuts
//! no step, so it never changes a path.

use super::coarse_times::coarseness;
use super::memory::{claim_copy, reserve_room};
use super::reports::{carry_tallies, draw_report, tally_events};
use crate::halt::{Halt, Outcome, Status, shown};
use crate::memory::LEAST_STEP;
use crate::program::Source;
use crate::record::Record;
use crate::world::{World, missed_index};

/// Appends the values of an output at a time between now and the horizon.
fn append_output(world: &mut World, number: usize, time: f64, values: &mut Vec<f64>) -> Outcome {
    let (output, flowing) = (&world.program.outputs[number], world.program.flowing());
    match &output.source {
        Source::Cells(first) if flowing.contains(first) => {
            let components = (first - flowing.start..).take(output.size as usize);
            values.extend(components.map(|at| world.state.trajectory.value(at as usize, time)));
        }
        Source::Cells(first) if world.program.solved().contains(first) => {
            let (cells, start) = (*first..first + output.size, values.len());
            values.extend(cells.map(|cell| world.state.solved(world.program.element(cell), time)));
            if let Some(k) = values[start..].iter().position(|value| !value.is_finite()) {
                let (name, at) = (world.program.cell_name(first + k as u32), shown(time));
                return Err(Halt::failure(
                    time,
                    format!("the flow of {name} blows up by t = {at}"),
                ));
            }
        }
        Source::Cells(first) => {
            values.extend_from_slice(&world.state.cells[*first as usize..][..output.size as usize]);
        }
        Source::Counts(first) => {
            let counts = &world.state.cells[*first as usize..][..output.size as usize];
            values.extend(counts.iter().map(|&count| f64::from_bits(count as i64 as u64)));
        }
        Source::Drawn { .. } => return draw_report(world, number, time, values),
        Source::Computed { name, value } => {
            let start = values.len();
            values.extend((0..output.size).map(|member| world.value(value, member, time)));
            // A ratio such as 0 / 0 is a fair thing to observe. An index out of range is not.
            for member in (0..output.size).filter(|&k| values[start + k as usize].is_nan()) {
                let cause = missed_index(world, value, member, time);
                if !cause.is_empty() {
                    let message =
                        format!("the observable '{name}' fails at t = {}{cause}", shown(time));
                    return Err(Halt::failure(time, message));
                }
            }
        }
    }
    Ok(())
}

/// Saves the rows that are due before `time`.
pub fn save_before(world: &mut World, time: f64) -> Outcome {
    while world.record.next_save < time {
        reserve_row(world)?;
        let (at, mut rows) = (world.record.next_save, std::mem::take(&mut world.record.rows));
        let start = rows.len();
        tally_events(world, at, true);
        let mut outputs = world.request.outputs.iter();
        let saved = outputs.try_for_each(|&k| append_output(world, k as usize, at, &mut rows));
        rows.truncate(if saved.is_ok() { rows.len() } else { start });
        world.record.rows = rows;
        world.record.next_save = f64::INFINITY;
        saved?;
        world.record.times.push(at);
        world.record.unsaved = world.record.unsaved.saturating_sub(1);
        world.record.next_save = match world.record.unsaved {
            0 => world.request.save_time(world.record.times.len()),
            _ => at,
        };
    }
    Ok(())
}

/// Sees to it that a row can be saved without an allocation that could fail.
fn reserve_row(world: &mut World) -> Outcome {
    let Record { times, rows, .. } = &world.record;
    let saved = times.len();
    if 8 * (saved + rows.len()) < LEAST_STEP {
        return Ok(());
    }
    let width = rows.len() / saved;
    if saved < times.capacity() && rows.len() + width <= rows.capacity() {
        return Ok(());
    }
    let left = world.request.save_at.len().checked_sub(saved).unwrap_or(usize::MAX);
    reserve_room(world, (saved, 8 * (1 + width)), (1, left), |record, more| {
        record.times.try_reserve_exact(more).is_ok()
            && record.rows.try_reserve_exact(more * width).is_ok()
    })
}

/// Takes all outputs at a time as the final ones.
pub fn save_finals(world: &mut World, time: f64) -> Outcome {
    tally_events(world, time, false);
    read_finals(world, time)
}

/// The same with the events since the last report as they have been tallied.
pub fn read_finals(world: &mut World, time: f64) -> Outcome {
    let mut finals = std::mem::take(&mut world.record.finals);
    finals.clear();
    let outcomes = world.program.outputs.iter().enumerate().map(|(number, output)| {
        // Nobody has asked for a report at the end, so one that has no valid law there is NaN.
        let outcome = append_output(world, number, time, &mut finals);
        if matches!(output.source, Source::Drawn { .. }) { Ok(()) } else { outcome }
    });
    let outcome = outcomes.fold(Ok(()), Result::and);
    world.record.finals = finals;
    outcome
}

/// Moves on to `time`, saving the state at the earlier times that were asked for.
pub fn move_to(world: &mut World, time: f64) -> Outcome {
    if world.record.next_save < time {
        save_before(world, time)?;
    }
    world.state.time = time;
    Ok(())
}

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
        carry_tallies(world);
        world.state.end_at(world.program, end.time);
    }
}

/// The record of a run that has finished, with its state written out for the run that resumes it.
pub fn into_record(mut world: World) -> Record {
    let (setup, program) = (world.setup, world.program);
    if (program.remembers() || program.has_flows()) && world.record.failure.is_none() {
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
