//! Keeping the coefficients of linear flows up to date, their values finite and their screens swept.

use super::screening::{schedule_systems, sweep};
use super::step::flow_failure;
use crate::arithmetic::as_index;
use crate::halt::{Halt, Outcome};
use crate::lists::family_and_member;
use crate::ode::Cause;
use crate::program::{Element, entry};
use crate::world::World;

/// Flows that grow are checked once they may have grown by `e` to this power.
const GROWTH: f64 = 16.0;
/// The checks thin out to this share of the time since the last event.
const IDLE: f64 = 0.125;
/// Among so many keys it pays to look for one that is about to be listed twice.
const FEW_KEYS: usize = 16;

/// Computes the coefficients that read state, and checks all.
pub fn start_systems(world: &mut World) -> Outcome {
    let members = world.setup.derived_readers().equation_starts.last().copied();
    (0..members.unwrap_or(0)).try_for_each(|item| update_coefficients(world, item))?;
    for system in 0..world.program.systems.len() {
        for row in 0..world.program.systems[system].order() {
            let mut columns = world.state.solutions[system].columns(row).iter();
            if let Some(index) = columns.find_map(|all| all.0.iter().position(|x| !x.is_finite())) {
                return Err(fault(world, Element { system, row, index }, Cause::NotFinite));
            }
        }
    }
    (0..world.program.systems.len()).try_for_each(|system| check_growth(world, system))?;
    schedule_systems(world);
    Ok(())
}

/// Computes anew those of one member of an equation. Members are numbered through the equations
/// whose coefficients read state.
pub fn update_coefficients(world: &mut World, item: u32) -> Outcome {
    let (derived, now) = (world.setup.derived_readers(), world.state.time);
    let (number, member) = family_and_member(&derived.equation_starts, item);
    let (system, equation) = derived.equations[number];
    let of = &world.program.systems[system];
    let (equation, size) = (&of.equations[equation], of.size as usize);
    let index = as_index(world.value(&equation.element, member, now), size);
    let moved = || world.failure("a flow moves an element that is out of range".into());
    let (row, index) = (equation.row as usize, index.ok_or_else(moved)?);
    world.value(&equation.changing, member, now);
    let (element, mut has_changed) = (Element { system, row, index }, false);
    for (&column, &register) in equation.columns.iter().zip(equation.changing.outputs()) {
        let (column, value) = (column as usize, world.registers[register as usize]);
        if !value.is_finite() {
            return Err(fault(world, element, Cause::NotFinite));
        }
        if world.state.solutions[system].set_coefficient(entry(row, column), index, now, value) {
            has_changed = true;
            if column == row + 1 {
                expect_growth(world, system, value);
            }
        }
    }
    if !has_changed {
        return Ok(());
    }
    // Only switches have yet read a key that the same event has touched.
    let (key, unsettled) = (of.key(index), &world.scratch.touched[world.scratch.settled..]);
    if !(unsettled.len() <= FEW_KEYS
        && unsettled.contains(&key)
        && derived.switches.of(key).is_empty())
    {
        world.scratch.touched.push(key);
    }
    check_value(world, element, now)
}

/// Sees to it that a check comes in time for a flow with this slope.
fn expect_growth(world: &mut World, system: usize, slope: f64) {
    if slope > 0.0 {
        let now = world.state.time;
        let wait = (GROWTH / slope).max(IDLE * (now - world.state.last_event));
        let check = &mut world.state.solutions[system].growth_check;
        *check = check.min((now + wait).max(now.next_up()));
        schedule_systems(world);
    }
}

/// Makes the checks and the sweeps that are due.
pub fn tend_systems(world: &mut World) -> Outcome {
    for system in 0..world.program.systems.len() {
        let (now, solution) = (world.state.time, &world.state.solutions[system]);
        let is_due = solution.screen().is_some_and(|screen| screen.end <= now);
        if solution.growth_check <= now {
            check_growth(world, system)?;
        }
        if is_due {
            sweep(world, system);
        }
    }
    schedule_systems(world);
    Ok(())
}

/// Fails if a flow has overflowed, and else plans the next check.
fn check_growth(world: &mut World, system: usize) -> Outcome {
    let of = &world.program.systems[system];
    world.state.solutions[system].growth_check = f64::INFINITY;
    for row in 0..of.order() {
        let slopes = &world.state.solutions[system].columns(row)[row + 1].0;
        let steepest = slopes.iter().copied().fold(0.0, f64::max);
        expect_growth(world, system, steepest);
        for index in 0..if steepest > 0.0 { of.size as usize } else { 0 } {
            check_value(world, Element { system, row, index }, world.state.time)?;
        }
    }
    Ok(())
}

fn check_value(world: &World, element: Element, time: f64) -> Outcome {
    let is_finite = world.state.solved(element, time).is_finite();
    if is_finite { Ok(()) } else { Err(fault(world, element, Cause::BlowUp)) }
}

#[cold]
fn fault(world: &World, element: Element, cause: Cause) -> Box<Halt> {
    let cell = world.program.systems[element.system].cell(element.row, element.index);
    let value = match cause {
        Cause::NotFinite => world.state.solutions[element.system].last_known(element),
        _ => world.state.solved(element, world.state.time),
    };
    flow_failure(world, cell, value, cause)
}
