//! Predicting the next step of a function of time, which spares the search for it.
//!
//! The argument of the step is taken to go on in a straight line, as that of a signal or of a
//! schedule does. The prediction counts only if an enclosure confirms it, to the last bit. The next knot
//! of a signal that is read at the time itself needs no such check.

use crate::arithmetic::{Number, Op, bisect};
use crate::program::{Instruction, Watch, input};
use crate::world::World;

/// The argument of the last operation of a watch that has just been evaluated.
fn argument(registers: &[f64], step: Instruction) -> f64 {
    let first = registers[step.a as usize];
    if matches!(step.op, Op::Less | Op::LessEqual) {
        first - registers[step.b as usize]
    } else {
        first
    }
}

/// The first time at which a watch, which has just been evaluated to `value`, has another one.
pub fn predicted_change(world: &mut World, watch: &Watch, member: u32, value: f64) -> Option<f64> {
    let (routine, now) = (&watch.value, world.state.time);
    let step = *routine.code().last().filter(|step| step.out == routine.outputs()[0])?;
    let level = match step.op {
        Op::Piece if value < step.c.into() => world.state.cells[step.b as usize + value as usize],
        Op::Floor => value + 1.0,
        Op::Ceil => value,
        Op::Less | Op::LessEqual => 0.0,
        _ => return None,
    };
    if step.op == Op::Piece && step.a == input::TIME as u32 {
        return (now < level && level <= world.request.t_end).then_some(level);
    }
    let here = argument(&world.registers, step);
    let mut time = level;
    if step.a != input::TIME as u32 || step.op.arity() == Some(2) {
        let span = now.abs().max(world.span());
        world.value(routine, member, now + span);
        time = now + span * ((level - here) / (argument(&world.registers, step) - here));
    }
    let slack = 8.0 * f64::EPSILON * time.abs();
    (now < time - slack && time + slack <= world.request.t_end.min(f64::MAX)).then_some(())?;
    let is_kept =
        |world: &mut World, to| world.enclose(routine, member, now, to).single() == Some(value);
    let mut differs = |time| world.value(routine, member, time) != value;
    if !differs(time) || differs(time.next_down()) {
        (differs(time + slack) && !differs(time - slack)).then_some(())?;
        time = bisect(time - slack, time + slack, differs).1;
    }
    is_kept(world, time.next_down()).then_some(time)
}
