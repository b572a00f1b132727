//! Firing the next delayed event that is due.

use super::draws::event_failure;
use super::effects::apply_event;
use crate::halt::Outcome;
use crate::program::{Kind, Process, Routine};
use crate::recording::count_event;
use crate::state::Pending;
use crate::world::World;

/// A cascade is taken to be endless once this many events of one channel wait in it. Each choice
/// among the waiting events costs their number.
const MOST_WAITING: usize = 2000;

fn priority(process: &Process) -> Option<&Routine> {
    if let Kind::Delayed { priority, .. } = &process.kind { priority.as_deref() } else { None }
}

pub fn fire_delayed(world: &mut World) -> Outcome {
    let Some(mut event) = world.state.agenda.pending.pop() else { return Ok(()) };
    let (mut process, mut member) = world.program.locate(event.channel);
    if priority(process).is_some() && is_delayed_due(world) {
        event = most_urgent(world, event)?;
        (process, member) = world.program.locate(event.channel);
    }
    for (draw, &value) in process.marks.iter().zip(&event.marks) {
        world.registers[world.program.marks[draw.mark as usize].register as usize] = value;
    }
    if let Kind::Delayed { provided: Some(provided), .. } = &process.kind
        && world.value(provided, member, world.state.time) == 0.0
    {
        return world.work();
    }
    apply_event(world, event.channel)?;
    count_event(world)
}

fn is_delayed_due(world: &World) -> bool {
    world.state.agenda.pending.peek().is_some_and(|event| event.time <= world.state.time)
}

/// Takes the event of highest priority out of `first` and the others that are due. Chance
/// breaks a tie, but the events of one channel keep their order.
fn most_urgent(world: &mut World, first: Pending) -> Outcome<Pending> {
    let mut due = vec![first];
    while is_delayed_due(world) {
        due.extend(world.state.agenda.pending.pop());
    }
    due.sort_unstable_by_key(|event| (event.channel, event.number));
    let (mut highest, mut tied, mut place) = (f64::NEG_INFINITY, Vec::new(), 0);
    for events in due.chunk_by(|a, b| a.channel == b.channel) {
        let channel = events[0].channel;
        if events.len() > MOST_WAITING {
            let fault = format!(
                "has been scheduled over {MOST_WAITING} times at this instant, while events of \
                 higher priority set one another off without end: break that cycle"
            );
            return Err(event_failure(world, channel, fault));
        }
        let (process, member) = world.program.locate(channel);
        let value = priority(process)
            .map_or(f64::NEG_INFINITY, |priority| world.value(priority, member, world.state.time));
        if value.is_nan() {
            return Err(event_failure(world, channel, "has a priority that is NaN".into()));
        }
        if value > highest {
            highest = value;
            tied.clear();
        }
        if value == highest {
            tied.extend(std::iter::repeat_n(place, events.len()));
        }
        place += events.len();
    }
    let event = due.swap_remove(tied[world.random.below(tied.len() as u32) as usize]);
    world.state.agenda.pending.extend(due);
    Ok(event)
}
