//! The start of a run.

use super::effects::add_to_history;
use super::settle::settle;
use super::totals::start_totals;
use crate::halt::{Halt, Outcome};
use crate::recording::{check_limits, check_memory};
use crate::watches::start_watches;
use crate::world::World;

/// Takes in the past, and does all that is due at the start.
pub fn begin(world: &mut World) -> Outcome {
    let (setup, program, past) = (world.setup, world.program, &world.request.history);
    if let Some(from) = &world.request.resumes {
        let imported = world.state.import(setup, from);
        imported.map_err(|invalid| Halt::failure(world.state.time, invalid.0))?;
    }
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
        world.state.clocks.start(setup, &world.state.cells);
    }
    start_watches(world)?;
    check_limits(world)?;
    settle(world)
}
