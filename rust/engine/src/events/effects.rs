//! An event, and its effect on the state.

use super::draws::{draw_marks, event_failure, schedule_followers};
use super::increments::{apply_increments, expect_increments, vet_increments};
use crate::arithmetic::{LARGEST_INTEGER, as_index};
use crate::flow::cut_step;
use crate::halt::{Halt, Outcome, shown};
use crate::program::{Assignment, Effect, Element, Kind, Place, Process, Quantity};
use crate::recording::{BYTES_PER_KEY, count_event};
use crate::routines::{Target, Write};
use crate::setup::MOST_ASSIGNED;
use crate::state::At;
use crate::world::World;

/// Assignments are worked out ahead for up to so many channels, once a run has had so many events
/// for each. More would not stay in the cache.
const MOST_RESOLVED: u64 = 4096;
const EVENTS_TO_RESOLVE: u64 = 8;

/// Fires a channel now.
#[inline(always)]
pub fn fire(world: &mut World, channel: u32) -> Outcome {
    if channel < world.program.reactions() && world.program.has_bare_reactions {
        react(world, channel)?;
        world.record.add(world.state.time, channel);
    } else {
        if !world.program.marks.is_empty() {
            draw_marks(world, channel)?;
        }
        apply_event(world, channel)?;
    }
    count_event(world)
}

/// Applies and records an event whose marks are in their registers.
pub fn apply_event(world: &mut World, channel: u32) -> Outcome {
    let (process, member) = world.program.locate(channel);
    let is_scheduled = matches!(process.kind, Kind::Delayed { .. } | Kind::Trigger { .. });
    world.limits.rounding.scheduled += u64::from(is_scheduled);
    for &follower in &process.followers {
        schedule_followers(world, follower, member)?;
    }
    if matches!(process.kind, Kind::Reaction(_)) {
        react(world, channel)?;
        let changes = world.setup.layout.changes.of(channel);
        changes.iter().for_each(|change| touch_array(world, change.cell));
    } else if !(process.effects.is_empty()
        || process.marks.is_empty() && assign_as_resolved(world, channel)
        || assign_directly(world, process, member))
    {
        assign_in_general(world, process, member)?;
    }
    world.record.add(world.state.time, channel);
    if !process.marks.is_empty() {
        world.record.add_marks(world.program, process, &world.registers);
    }
    if world.state.keeps_history && !process.terms.is_empty() {
        add_to_history(world, process, member, world.state.time);
    }
    Ok(())
}

/// Lists all assignments, and makes them unless one is not valid.
#[inline(never)]
fn assign_in_general(world: &mut World, process: &Process, member: u32) -> Outcome {
    if !process.increments.is_empty() {
        expect_increments(world, process, member);
    }
    let (at, channel) =
        (At::new(world.setup, &world.state, world.state.time, &[]), process.first + member);
    let writes = &mut world.scratch.writes;
    writes.clear();
    let computed = world.routines.effect(process, at.of(member), &mut world.registers, writes);
    computed.map_err(|fault| event_failure(world, channel, fault))?;
    let is_harmless = process.increments.is_empty() || vet_increments(world, process, member);
    check_writes(world, channel)?;
    commit_writes(world);
    if is_harmless && !process.increments.is_empty() {
        apply_increments(world, process, member);
    }
    Ok(())
}

/// Makes a few assignments straight from the registers, if they are valid and to different elements.
#[inline(always)]
fn assign_directly(world: &mut World, process: &Process, member: u32) -> bool {
    let [Effect { along: None, routine, assignments, .. }] = &process.effects[..] else {
        return false;
    };
    let is_plain = process.increments.is_empty() && world.scratch.flow.is_none();
    if !is_plain || assignments.len() > MOST_ASSIGNED {
        return false;
    }
    let at = &mut At::new(world.setup, &world.state, world.state.time, &[]).of(member);
    world.routines.run(routine, at, &mut world.registers);
    let (mut cells, mut values) = ([0; MOST_ASSIGNED], [0.0; MOST_ASSIGNED]);
    for (k, &Assignment { place, value, adds }) in assignments.iter().enumerate() {
        let Place::Element { quantity, index } = place else { return false };
        let Quantity { first, size, is_count, .. } = world.program.quantities[quantity as usize];
        let Some(index) = as_index(world.registers[index as usize], size as usize) else {
            return false;
        };
        (cells[k], values[k]) = (first + index as u32, world.registers[value as usize]);
        if adds {
            values[k] += world.state.cells[cells[k] as usize];
        }
        if !is_valid(values[k], is_count) || (0..k).any(|other| cells[other] == cells[k]) {
            return false;
        }
    }
    for k in 0..assignments.len() {
        commit(world, cells[k], values[k]);
    }
    true
}

#[inline(always)]
fn is_valid(value: f64, is_count: bool) -> bool {
    match is_count {
        true => (0.0..=LARGEST_INTEGER).contains(&value) && value as i64 as f64 == value,
        false => value.is_finite(),
    }
}

/// Makes the assignments that the setup has worked out ahead, if it has, and all are valid.
#[inline(always)]
fn assign_as_resolved(world: &mut World, channel: u32) -> bool {
    let channels = u64::from(world.program.channels());
    if channels > MOST_RESOLVED || world.record.stats.events < EVENTS_TO_RESOLVE * (channels + 4) {
        return false;
    }
    let (all, mut values) = (world.setup.assigned().of(channel), [0.0; MOST_ASSIGNED]);
    let mut is_valid = !all.is_empty();
    for (assigned, value) in all.iter().zip(&mut values) {
        let new = assigned.value(world.state.cells[assigned.source as usize]);
        (*value, is_valid) = (new.0, is_valid & new.1);
    }
    for (assigned, value) in all.iter().zip(values).filter(|_| is_valid) {
        if std::mem::replace(&mut world.state.cells[assigned.cell as usize], value) != value {
            touch(world, assigned.cell);
        }
    }
    is_valid
}

#[inline(always)]
fn react(world: &mut World, channel: u32) -> Outcome {
    let mut overflows = false;
    for change in world.setup.layout.changes.of(channel) {
        let count = &mut world.state.cells[change.cell as usize];
        *count += change.by;
        overflows |= *count > LARGEST_INTEGER;
        world.scratch.touched.push(change.cell);
    }
    if overflows { Err(undo_overflow(world, channel)) } else { Ok(()) }
}

/// Takes back a reaction that has taken a count past the integers that a double holds.
#[cold]
pub fn undo_overflow(world: &mut World, channel: u32) -> Box<Halt> {
    let mut worst = (0, 0.0);
    for change in world.setup.layout.changes.of(channel) {
        let count = &mut world.state.cells[change.cell as usize];
        worst = if *count > worst.1 { (change.cell, *count) } else { worst };
        *count -= change.by;
    }
    bad_value(world, channel, world.program.cell_name(worst.0), worst.1, true)
}

#[cold]
fn bad_value(world: &World, channel: u32, name: String, value: f64, is_count: bool) -> Box<Halt> {
    let fault = match value {
        _ if !is_count || value.is_nan() => "which is not a finite number",
        ..0.0 => "and a count cannot be negative (below zero)",
        LARGEST_INTEGER.. => "where counts overflow: the run has exploded",
        _ => "and a count must be a whole number",
    };
    let cure = match world.program.locate(channel).0.kind {
        _ if !(is_count && value < 0.0) => "",
        Kind::Reaction(_) | Kind::Jump(_) => {
            ". The rate must be 0 where the effect cannot happen: for a jump that takes 2 from \
             X, write k*X*(X-1) and not k*X*X, or use m.reaction, which counts the pairs"
        }
        Kind::Clock(_) => ". Give the clock a when= that is false where its effect cannot happen",
        Kind::Delayed { .. } => {
            ". Take from the count in the event that starts the delay, or write sp.Max(..., 0)"
        }
        Kind::Trigger { .. } => {
            ". Let its condition ask for what the effect takes, or write sp.Max(..., 0)"
        }
    };
    event_failure(world, channel, format!("takes {name} to {}, {fault}{cure}", shown(value)))
}

/// Merges the changes of one cell and checks all new values, before any is written.
fn check_writes(world: &mut World, channel: u32) -> Outcome {
    let mut twice = None;
    if !world.scratch.writes.is_sorted_by(|earlier, later| earlier.target < later.target) {
        world.scratch.writes.sort_unstable_by_key(|write| write.target);
        world.scratch.writes.dedup_by(|later, first| {
            let same = later.target == first.target;
            if same && later.adds && first.adds {
                first.value += later.value;
            } else if same {
                twice = Some(first.target);
            }
            same
        });
    }
    if let Some(target) = twice {
        let fault = format!("assigns to {} twice", target.name(world.program));
        return Err(event_failure(world, channel, fault));
    }
    for k in 0..world.scratch.writes.len() {
        let write = &mut world.scratch.writes[k];
        if let (Target::Cell(cell), true) = (write.target, write.adds) {
            write.value += world.state.cells[cell as usize];
        }
        let Write { target, value, is_count, .. } = *write;
        if !is_valid(value, is_count) {
            return Err(bad_value(world, channel, target.name(world.program), value, is_count));
        }
    }
    Ok(())
}

fn commit_writes(world: &mut World) {
    let flowing = world.program.flowing();
    let moves =
        |write: &Write| matches!(write.target, Target::Cell(cell) if flowing.contains(&cell));
    if world.scratch.writes.iter().any(moves) {
        let writes = std::mem::take(&mut world.scratch.writes);
        cut_step(
            world,
            writes.iter().filter_map(|write| match write.target {
                Target::Cell(cell) if moves(write) => {
                    Some(((cell - flowing.start) as usize, write.value))
                }
                _ => None,
            }),
        );
        world.scratch.writes = writes;
    }
    for k in 0..world.scratch.writes.len() {
        let Write { target, value, .. } = world.scratch.writes[k];
        match target {
            Target::Cell(cell) => commit(world, cell, value),
            Target::Sparse(state, key) => {
                let stored = &mut world.state.sparse[state as usize];
                if value != world.program.sparse[state as usize].default {
                    if stored.insert(key, value).is_none() {
                        world.limits.took(BYTES_PER_KEY);
                    }
                } else if stored.remove(&key).is_some() && stored.capacity() > 64 + 8 * stored.len()
                {
                    stored.shrink_to(2 * stored.len());
                }
                world.scratch.touched.push(world.setup.layout.keys.sparse + state);
            }
        }
    }
}

/// Writes a cell, or an element of a linear flow.
#[inline(always)]
fn commit(world: &mut World, cell: u32, value: f64) {
    if world.program.solved().contains(&cell) {
        let Element { system, row, index } = world.program.element(cell);
        let (solution, first_key) =
            (&mut world.state.solutions[system], world.program.systems[system].key(0));
        solution.assign(row, index, world.state.time, value);
        if !(solution.shared().is_some() && world.scratch.limits.hold(first_key, index, value)) {
            world.scratch.touched.push(first_key + index as u32);
        }
    } else if std::mem::replace(&mut world.state.cells[cell as usize], value) != value {
        touch(world, cell);
    }
}

/// Lists the keys of a cell that has changed.
#[inline(always)]
pub fn touch(world: &mut World, cell: u32) {
    world.scratch.touched.push(cell);
    touch_array(world, cell);
}

/// Touches the key for all of a cell's array, if something reads that at a changing index.
#[inline(always)]
fn touch_array(world: &mut World, cell: u32) {
    if !world.setup.layout.picked.is_empty() {
        let quantity = world.program.quantity_of(cell);
        if world.program.quantities[quantity].is_picked {
            world.scratch.touched.push(world.setup.layout.keys.quantities + quantity as u32);
        }
    }
}

/// Adds an event, whose marks are in their registers, to the terms that sum over its process.
pub fn add_to_history(world: &mut World, process: &Process, member: u32, time: f64) {
    let (event, touched) =
        ((process, member, time), (&world.scratch.limits, &mut world.scratch.touched));
    let bytes = world.state.add_to_history(world.setup, event, &mut world.registers, touched);
    world.limits.took(bytes);
}
