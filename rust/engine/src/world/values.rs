//! Values of routines that come with an account of what is wrong with them.

use super::World;
use crate::arithmetic::{Interval, Op};
use crate::eval::evaluate;
use crate::halt::{Explained, shown};
use crate::program::{Distribution, Instruction, Routine, input};
use crate::routines::index_fault;
use crate::state::{Across, At, Margin};

/// Computes the values of a law, or says what is wrong with its arguments.
pub fn law_values(
    world: &mut World,
    from: &Distribution,
    member: u32,
    time: f64,
    waiting: bool,
    values: &mut Vec<f64>,
) -> Explained {
    values.clear();
    read_outputs(world, &from.arguments, member, time, values);
    if let Err(fault) = from.law.check(values, waiting) {
        return Err(fault + &missed_index(world, &from.arguments, member, time));
    }
    if let Some(curve) = &from.curve {
        read_outputs(world, &curve.capture, member, time, values);
    }
    Ok(())
}

#[inline(always)]
pub fn read_outputs(world: &mut World, of: &Routine, member: u32, time: f64, to: &mut Vec<f64>) {
    // An output may be the time or the member itself, so the inputs are set even without code.
    if !of.outputs().is_empty() {
        world.value(of, member, time);
        to.extend(of.outputs().iter().map(|&at| world.registers[at as usize]));
    }
}

/// The rounding of a constant, of what is computed from parameters, and of the time.
const INPUT_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The values that the errors of its parts leave possible for a routine at a point.
fn possible_values(world: &mut World, routine: &Routine, member: u32, time: f64) -> Interval {
    let (at, registers) = (At::new(world.setup, &world.state, time, &[]), &mut world.registers);
    let (points, intervals) = registers.both(at.setup);
    (points[input::TIME], points[input::MEMBER]) = (at.time, member.into());
    routine.each_register(&mut |at| {
        let error = if points[at].fract() == 0.0 { 0.0 } else { INPUT_ROUNDING };
        intervals[at] = Interval::point(points[at]).padded(error);
    });
    let possible = evaluate(routine, intervals, &mut Across::near(at, Margin::Tolerance));
    routine.each_register(&mut |at| intervals[at] = Interval::point(points[at]));
    possible
}

/// The values that rounding leaves possible. The solver's error is no part of that.
pub fn rounded_values(world: &mut World, routine: &Routine, member: u32, time: f64) -> Interval {
    if routine.reads_flow() {
        return Interval::point(0.0);
    }
    possible_values(world, routine, member, time)
}

/// Whether a rate that has come out negative is so only within its error.
#[cold]
pub fn may_be_zero(world: &mut World, routine: &Routine, member: u32, time: f64) -> bool {
    let possible = possible_values(world, routine, member, time);
    possible.hi >= 0.0 && possible.is_bounded()
}

/// What a rate is that is not valid, for a message.
pub fn invalid_rate(rate: f64) -> String {
    let fault = match rate {
        ..0.0 => "negative",
        0.0.. => "infinite",
        _ => "not a number",
    };
    format!("is {fault} ({})", shown(rate))
}

/// A clause on why a rate is NaN, with the cure, or nothing if that is not known.
#[cold]
pub fn cause_of_nan(world: &mut World, routine: &Routine, member: u32, time: f64) -> String {
    let missed = missed_index(world, routine, member, time);
    let value = |register: u32| world.registers[register as usize];
    let divides_by_zero = |at: &Instruction| at.op == Op::Div && value(at.b) == 0.0;
    if !missed.is_empty() || !routine.code().iter().any(divides_by_zero) {
        return missed;
    }
    ": it divides 0 by 0. If the divisor n is the size of a group that may be empty, write \
     sp.Piecewise((rate, n > 0), (0, True)), or divide by sp.Max(n, 1)"
        .into()
}

/// A clause that names the index out of range in a routine that gave NaN, if there is one.
#[cold]
pub fn missed_index(world: &mut World, routine: &Routine, member: u32, time: f64) -> String {
    let at = At::new(world.setup, &world.state, time, &[]).of(member);
    let missed = index_fault(routine, at, &mut world.registers);
    let mut totals = world.program.totals.iter().zip(&world.state.totals);
    let in_total = totals.find_map(|(total, kept)| {
        let is_read = |step: &Instruction| match step.op {
            Op::Cell => step.a == total.first_cell,
            op => op == Op::Load && step.b == total.first_cell,
        };
        routine.code().iter().any(is_read).then_some(())?;
        Some((&total.summand, kept.summands.iter().position(|summand| summand.is_nan())?))
    });
    match in_total.filter(|_| missed.is_empty()) {
        Some((summand, k)) => index_fault(summand, at.of(k as u32), &mut world.registers.to_vec()),
        None => missed,
    }
}
