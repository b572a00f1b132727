//! What an event draws: its marks, and the delays of the events that follow it.

use crate::halt::{Explained, Halt, Outcome, shown};
use crate::hazards::sample_curve;
use crate::program::{Distribution, Kind, Via};
use crate::world::{World, law_values};

/// Draws the marks of an event into their registers.
pub fn draw_marks(world: &mut World, channel: u32) -> Outcome {
    let (process, member) = world.program.locate(channel);
    for draw in &process.marks {
        let mark = &world.program.marks[draw.mark as usize];
        let explained = |fault| format!("has an invalid law for its mark '{}': {fault}", mark.name);
        let drawn = draw_from(world, &draw.from, member, false).map_err(explained);
        world.registers[mark.register as usize] =
            drawn.map_err(|fault| event_failure(world, channel, fault))?;
    }
    Ok(())
}

/// Draws from a law, whose arguments read the present state, or says what is wrong with them.
pub fn draw_from(
    world: &mut World,
    from: &Distribution,
    member: u32,
    waiting: bool,
) -> Explained<f64> {
    let mut values = std::mem::take(&mut world.scratch.arguments);
    law_values(world, from, member, world.state.time, waiting, &mut values)?;
    let drawn = match from.curve {
        Some(_) => sample_curve(world, from, member, &values),
        None => Ok(from.law.sample(from.arguments_among(&values), &mut world.random)),
    };
    world.scratch.arguments = values;
    drawn
}

/// A failure of the event of a channel that is being fired.
#[cold]
pub fn event_failure(world: &World, channel: u32, fault: String) -> Box<Halt> {
    let name = world.program.channel_name(channel);
    world.failure(format!("the event of {name} at t = {} {fault}", shown(world.state.time)))
}

/// Schedules the events of a delayed process that follow one of a member of its cause.
#[inline]
pub fn schedule_followers(world: &mut World, number: u32, member: u32) -> Outcome {
    let program = world.program;
    let Kind::Delayed { via: Some(Via { graph, is_reversed }), .. } =
        program.processes[number as usize].kind
    else {
        return schedule_delay(world, number, member);
    };
    let graph = &program.graphs[graph as usize];
    if is_reversed {
        graph.in_edges(member).iter().try_for_each(|&edge| schedule_delay(world, number, edge))
    } else {
        graph.out_edges(member).try_for_each(|edge| schedule_delay(world, number, edge as u32))
    }
}

/// Schedules an event of a delayed process, whose marks are in their registers.
pub fn schedule_delay(world: &mut World, number: u32, member: u32) -> Outcome {
    let follower = &world.program.processes[number as usize];
    let Kind::Delayed { delay, .. } = &follower.kind else { return Ok(()) };
    let channel = follower.first + member;
    let wait = match &world.setup.steady_laws[number as usize] {
        Some((law, arguments)) => law.sample(arguments, &mut world.random),
        None => draw_from(world, delay, member, true).map_err(|fault| {
            let fault = format!("cannot be scheduled, as the law of its delay is invalid: {fault}");
            event_failure(world, channel, fault)
        })?,
    };
    if wait < f64::INFINITY {
        let marks = follower.marks.iter().map(|draw| &world.program.marks[draw.mark as usize]);
        let marks = marks.map(|mark| world.registers[mark.register as usize]).collect();
        world.state.agenda.push(world.state.time + wait, channel, marks);
    }
    Ok(())
}
