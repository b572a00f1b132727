//! What an event draws: its marks, and the delays of the events that follow it.

use crate::halt::{Explained, Halt, Outcome, shown};
use crate::hazards::sample_curve;
use crate::program::{Distribution, Draw, Kind, Via};
use crate::world::{World, law_values};

/// Draws the marks of an event into their registers.
#[inline]
pub fn draw_marks(world: &mut World, channel: u32) -> Outcome {
    let (program, number) = (world.program, world.program.owner(channel));
    let (process, Some(laws)) = (&program.processes[number], world.setup.steady_laws.get(number))
    else {
        return Ok(());
    };
    for (draw, law) in process.marks.iter().zip(&laws.marks) {
        world.registers[program.marks[draw.mark as usize].register as usize] = match law {
            Some(law) => law.sample(&mut world.random),
            None => draw_mark(world, draw, channel, channel - process.first)?,
        };
    }
    Ok(())
}

#[inline(never)]
fn draw_mark(world: &mut World, draw: &Draw, channel: u32, member: u32) -> Outcome<f64> {
    draw_from(world, &draw.from, member, false).map_err(|fault| {
        let name = &world.program.marks[draw.mark as usize].name;
        event_failure(world, channel, format!("has an invalid law for its mark '{name}': {fault}"))
    })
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
    let wait = match &world.setup.steady_laws[number as usize].wait {
        Some(law) => law.sample(&mut world.random),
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
