//! The triggers that are due, and the contacts that start or end.

use std::cmp::Reverse;

use super::effects::touch;
use crate::program::Kind;
use crate::world::World;

/// Makes a trigger due whose next time has come. One with times by member waits as its first.
pub fn reach_time(world: &mut World, trigger: usize) {
    let (program, agenda) = (world.program, &mut world.state.agenda);
    let timed = &mut agenda.timed[trigger];
    let process = &program.processes[timed.process];
    if timed.table(program).by_member {
        agenda.due.push(Reverse(process.first));
        agenda.disarm(trigger);
    } else {
        agenda.due.extend((process.first..process.first + process.size).map(Reverse));
        timed.passed += 1;
        agenda.arm(program, trigger);
    }
}

/// Takes the first of the due triggers that still has cause to fire.
pub fn next_trigger(world: &mut World) -> Option<u32> {
    loop {
        let Reverse(channel) = world.state.agenda.due.pop()?;
        let (process, member) = world.program.locate(channel);
        let first_cell = match &process.kind {
            Kind::Trigger { times, .. } if times.by_member => return next_row(world, channel),
            Kind::Trigger { condition: Some(first_cell), .. } => first_cell,
            _ => return Some(channel),
        };
        // If its condition failed and came back while it waited, only the last turn counts.
        let is_repeated = world.state.agenda.due.peek() == Some(&Reverse(channel));
        if !is_repeated && world.state.cells[(first_cell + member) as usize] != 0.0 {
            return Some(channel);
        }
    }
}

/// Takes the next row of the trigger with this first channel, and puts its marks in their registers.
fn next_row(world: &mut World, first: u32) -> Option<u32> {
    let (program, agenda) = (world.program, &mut world.state.agenda);
    let process = program.owner(first);
    let trigger = agenda.timed.binary_search_by_key(&process, |timed| timed.process).ok()?;
    let timed = &mut agenda.timed[trigger];
    let (row, member) = (timed.passed, *timed.rows(program).1.get(timed.passed)?);
    for (register, values) in &timed.table(program).marks {
        world.registers[*register as usize] = values[row];
    }
    timed.passed += 1;
    if timed.next(program) <= world.state.time {
        agenda.due.push(Reverse(first));
    } else {
        agenda.arm(program, trigger);
    }
    Some(first + member)
}

/// Starts and ends all contacts of a graph that are due, as one step.
pub fn change_contacts(world: &mut World, graph: usize) {
    let (contacts, mut passed) =
        (&world.program.contacts[graph], world.state.agenda.contacts[graph]);
    while contacts.at.get(passed).is_some_and(|&at| at <= world.state.time) {
        let cell = contacts.first_cell + contacts.edges[passed];
        world.state.cells[cell as usize] = 1.0 - world.state.cells[cell as usize];
        touch(world, cell);
        passed += 1;
    }
    world.state.agenda.pass_contacts(world.program, graph, passed);
}
