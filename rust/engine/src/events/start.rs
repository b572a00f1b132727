//! The start of a run: its past, what it draws first, and what is due at once.

use super::draws::{draw_from, draw_marks, event_failure, schedule_delay};
use super::effects::add_to_history;
use super::settle::settle;
use super::totals::start_totals;
use crate::arithmetic::LARGEST_INTEGER;
use crate::flow::start_systems;
use crate::halt::{Halt, Outcome, shown};
use crate::program::{FirstValue, Kind, Rank, Source};
use crate::recording::{check_limits, check_memory};
use crate::state::State;
use crate::watches::start_watches;
use crate::world::World;

/// Memory is checked after each so many of the delays that are under way at the start.
const DELAYS_BETWEEN_CHECKS: u64 = 4096;

/// Takes in the past, and does all that is due at the start.
pub fn begin(world: &mut World) -> Outcome {
    let (setup, program, past) = (world.setup, world.program, &world.request.history);
    let is_new = !world.state.has_begun && world.request.resumes.is_none();
    if let Some(from) = &world.request.resumes {
        let imported = world.state.import(setup, from);
        imported.map_err(|invalid| Halt::failure(world.state.time, invalid.0))?;
    }
    if is_new {
        let mut drawn = program.first_values.iter().filter(|one| !setup.is_given(one.quantity));
        drawn.try_for_each(|one| draw_first_value(world, one))?;
    }
    world.state.has_begun = true;
    if program.outputs.iter().any(|output| matches!(output.source, Source::Drawn { .. })) {
        world.scratch.report_key = world.candidates.fork().bits();
    }
    check_times(world)?;
    for (event, (&time, &channel)) in past.time.iter().zip(&past.channel).enumerate() {
        program.load_marks(past.marks.iter().map(|values| values[event]), &mut world.registers);
        let (process, member) = program.locate(channel);
        add_to_history(world, process, member, time);
        world.clear_touched();
        check_memory(world)?;
    }
    world.state.apply_due_steps(setup, &mut world.registers);
    start_totals(world);
    if program.clocks().next().is_some() {
        let has_own_cells = !(program.first_values.is_empty() && program.contacts.is_empty());
        // Only clocks that have no flags yet take those of the setup's cells.
        if has_own_cells && world.state.clocks.flags.is_empty() {
            world.state.clocks.allocate(program);
        }
        world.state.clocks.start(setup, &world.state.cells);
    }
    start_watches(world)?;
    start_systems(world)?;
    if is_new {
        start_delays(world)?;
    }
    check_limits(world)?;
    settle(world)
}

fn is_whole(value: f64) -> bool {
    (0.0..=LARGEST_INTEGER).contains(&value) && value.fract() == 0.0
}

fn draw_first_value(world: &mut World, first: &FirstValue) -> Outcome {
    let program = world.program;
    let quantity = &program.quantities[first.quantity as usize];
    for (element, cell) in (0..quantity.size).zip(quantity.first..) {
        let fault = match draw_from(world, &first.from, element, false) {
            Err(fault) => format!("has an invalid law: {fault}"),
            Ok(value) if quantity.is_count && !is_whole(value) => {
                format!("is {}, and a count must be a whole number from 0", shown(value))
            }
            Ok(value) if !value.is_finite() => format!("is {}, which is not finite", shown(value)),
            Ok(value) => {
                world.state.cells[cell as usize] = value;
                continue;
            }
        };
        return Err(
            world.failure(format!("the first value of {} {fault}", program.cell_name(cell)))
        );
    }
    if program.flowing().contains(&quantity.first) || program.solved().contains(&quantity.first) {
        let cells = std::mem::take(&mut world.state.cells);
        world.state = State::with_cells(world.setup, world.state.time, cells);
    }
    Ok(())
}

fn check_times(world: &World) -> Outcome {
    let program = world.program;
    let mut timed = world.state.agenda.timed.iter();
    match timed.find(|timed| timed.rows(program).0.last().is_some_and(|time| time.is_nan())) {
        Some(timed) => {
            let name = &program.processes[timed.process].name;
            Err(world
                .failure(format!("a time of the trigger '{name}' is NaN with these parameters")))
        }
        None => Ok(()),
    }
}

/// Schedules the delayed events that are under way at the start, each with marks of its own.
fn start_delays(world: &mut World) -> Outcome {
    let (program, time) = (world.program, world.state.time);
    for process in program.processes_from(Rank::Delayed) {
        let Kind::Delayed { pending: Some(pending), .. } = &process.kind else { continue };
        for (member, channel) in (0..process.size).zip(process.first..) {
            let count = world.value(pending, member, time);
            if !is_whole(count) {
                let fault =
                    format!("has pending={}, which is no whole number from 0", shown(count));
                return Err(event_failure(world, channel, fault));
            }
            for started in 1..=count as u64 {
                draw_marks(world, channel)?;
                schedule_delay(world, program.owner(channel) as u32, member)?;
                world.work()?;
                if started % DELAYS_BETWEEN_CHECKS == 0 {
                    check_memory(world)?;
                }
            }
        }
    }
    Ok(())
}
