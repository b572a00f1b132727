//! Finding a pulse in a drift or a rate, or a kink in a drift, which the stages of a step and the
//! estimate of its error may have missed.
//!
//! A pulse is a time at which some operation of a routine lies far outside what a few samples
//! show. Looking at each operation, and not just the result, finds a small pulse on a steep slope.

use std::cell::Cell;

use crate::arithmetic::{Interval, Op};
use crate::bounds::branch_and_bound;
use crate::program::{Instruction, Routine};
use crate::state::{Across, Extent, KINK, Margin, SMOOTH};
use crate::world::World;

/// A pulse is found down to a width of 2 to minus this power of a step.
const DEPTH: u32 = 40;
/// How often a search is made again, without the parts whose loose enclosures led it astray.
const ROUNDS: u32 = 8;
/// Where a step is sampled besides its ends. A stage of each stepper is among them.
const INNER_SAMPLES: [f64; 4] = [0.236_068, 0.327, 0.5, 0.787_654];
/// A kink within this share of either end of a step does no harm.
const NEAR_END: f64 = 1.0 / 256.0;
/// An operation whose range is narrower than this share of its size makes no pulse.
const GENTLE: f64 = 0.5;

/// A sum over a loop is never cleared, since it hides the operations of its body.
fn may_pulse(instruction: &Instruction, intervals: &[Interval]) -> bool {
    let range = intervals[instruction.out as usize];
    let share = if instruction.op == Op::Loop || range.jumps { 0.0 } else { GENTLE };
    let is_read = matches!(instruction.op, Op::Flow);
    !is_read && range.hi - range.lo > share * range.magnitude().lo
}

/// What changes its sign at a kink, if the instruction makes one.
fn kink_argument(at: &Instruction, read: impl Fn(u32) -> Interval) -> Option<Interval> {
    match at.op {
        Op::Abs => Some(read(at.a)),
        Op::Min | Op::Max => Some(read(at.a).minus(read(at.b))),
        _ => None,
    }
}

/// The values in which a pulse may show: each result, and each side of each kink on its own. In
/// `u + |u|` the enclosure of the sum is too loose to lead a search, and that of a side is not.
fn parts(
    code: &[Instruction],
    read: impl Fn(u32) -> Interval + Copy,
) -> impl Iterator<Item = Interval> {
    let arguments = code.iter().filter_map(move |at| kink_argument(at, read));
    let sides =
        arguments.flat_map(|u| [u.within(0.0, f64::INFINITY), u.within(f64::NEG_INFINITY, 0.0)]);
    code.iter().map(move |at| read(at.out)).chain(sides)
}

/// A time in the present step at which a drift has a pulse or a kink, and where the step must
/// end instead.
pub fn hidden_pulse(world: &mut World, from: f64, to: f64) -> Option<f64> {
    let blocks = &world.program.flows.as_ref()?.blocks;
    let is_near = [!is_far_from_bends(world, SMOOTH), !is_far_from_bends(world, KINK)];
    let (mut pulse, mut kink, mut kinks) = (None, to, 0);
    for block in blocks {
        let forcing = Some(&block.forcing).filter(|forcing| !forcing.code().is_empty());
        let [smooth, kinked] = [SMOOTH, KINK]
            .map(|kind| Some(&block.bends[kind].as_ref().filter(|_| is_near[kind])?.arguments));
        for member in 0..forcing.or(smooth).or(kinked).map_or(0, |_| block.size) {
            let until = pulse.unwrap_or(to);
            if smooth.is_some_and(|smooth| bends_sharply(world, smooth, member, from, until)) {
                pulse = pulse_in(world, &block.drift, smooth, member, from, until).or(pulse);
            }
            if let Some(kinked) = kinked
                && bends_sharply(world, kinked, member, from, to)
            {
                pulse = pulse_in(world, kinked, None, member, from, pulse.unwrap_or(to)).or(pulse);
                if kinks < 2
                    && let Some(time) = kink_in(world, kinked, member, from, to)
                {
                    (kink, kinks) = (time, kinks + 1);
                }
            }
            if let Some(forcing) = forcing {
                let until = pulse.unwrap_or(to);
                world.enclose(forcing, member, from, until);
                if is_abrupt(world, forcing) {
                    pulse = pulse_in(world, forcing, None, member, from, until).or(pulse);
                }
            }
        }
    }
    // The estimate of a step's error may miss one member's kink by chance, but not several.
    if pulse.is_some() || kinks != 1 {
        return pulse;
    }
    // A step that was made to end at a kink is kept, since rounding can make any number.
    (std::mem::replace(&mut world.scratch.flow.as_mut()?.kink, kink) != to).then_some(kink)
}

/// A time just after a minimum, a maximum or an absolute value has changed sides.
fn kink_in(world: &mut World, routine: &Routine, member: u32, from: f64, to: f64) -> Option<f64> {
    let mut sides = |time| {
        world.value(routine, member, time);
        let read = |at| Interval::point(world.registers[at as usize]);
        let arguments = routine.code().iter().filter_map(|at| kink_argument(at, read));
        arguments.fold(0u64, |sides, u| sides.rotate_left(1) ^ u64::from(u.lo < 0.0))
    };
    let margin = NEAR_END * (to - from);
    let (mut same, mut other) = (from + margin, to - margin);
    let first = sides(same);
    if !(from < same && other < to) || sides(other) == first {
        return None;
    }
    while other - same > 0.25 * NEAR_END * (same - from) && same.next_up() < other {
        let middle = same.midpoint(other);
        *(if sides(middle) == first { &mut same } else { &mut other }) = middle;
    }
    Some(other)
}

/// Whether the argument of some nonlinear function of the flow moves far in a step.
fn bends_sharply(world: &mut World, bends: &Routine, member: u32, from: f64, to: f64) -> bool {
    let across = &mut Across::new(world.setup, &world.state, (from, to), Extent::Path);
    world.routines.enclose(bends, member, across, &mut world.registers);
    across.is_steep
}

/// Whether no drift has a sharp bend of one kind in the present step.
fn is_far_from_bends(world: &mut World, kind: usize) -> bool {
    let World { setup, routines, state, registers, scratch, .. } = world;
    let Some(flow) = &mut scratch.flow else { return false };
    let Some(region) = &mut flow.bends[kind] else { return true };
    region.holds(setup, state, |inside| {
        let mut bending =
            setup.blocks().filter_map(|(block, _)| Some((block, block.bends[kind].as_ref()?)));
        bending.all(|(block, bends)| {
            (0..block.size).all(|member| {
                routines.enclose(&bends.arguments, member, inside, registers);
                !inside.is_steep && !bends.varies.history
            })
        })
    })
}

/// Whether a routine that has just been enclosed has an operation that could make a pulse.
pub fn is_abrupt(world: &World, routine: &Routine) -> bool {
    routine.code().iter().any(|instruction| may_pulse(instruction, world.registers.enclosed()))
}

/// Whether those enclosures rule out any pulse and any kink.
pub fn is_smooth(world: &World, routine: &Routine) -> bool {
    let read = |register| world.registers.enclosed()[register as usize];
    let mut kinks = routine.code().iter().filter_map(|at| kink_argument(at, read));
    !is_abrupt(world, routine) && !kinks.any(|argument| argument.holds(0.0))
}

/// A time between `from` and `to` that lies in a pulse of a routine. If its `bends` are given, it
/// looks only where they are sharp.
pub fn pulse_in(
    world: &mut World,
    routine: &Routine,
    bends: Option<&Routine>,
    member: u32,
    from: f64,
    to: f64,
) -> Option<f64> {
    let code = routine.code();
    let mut ranges = std::mem::take(&mut world.scratch.ranges);
    ranges.clear();
    let inner = INNER_SAMPLES.map(|share| from + share * (to - from));
    for time in [from, to].into_iter().chain(inner) {
        world.value(routine, member, time);
        ranges.extend(parts(code, |at| Interval::point(world.registers[at as usize])));
    }
    // A stepper has seen the ends. A value inside counts only as far as all samples reach,
    // since some may have hit a pulse by chance.
    let width = ranges.len() / (2 + inner.len());
    for k in 0..width {
        let sample = |row: usize| ranges[row * width + k];
        let (ends, inner) = (sample(0).hull(sample(1)), (2..2 + inner.len()).map(sample));
        let lo = inner.clone().fold(f64::NEG_INFINITY, |lo, sample| lo.max(sample.lo));
        let hi = inner.fold(f64::INFINITY, |hi, sample| hi.min(sample.hi));
        ranges[k] = Interval::new(ends.lo.min(lo), ends.hi.max(hi));
    }
    let excess = |value: Interval, seen: &Cell<Interval>, rounding: f64| {
        let seen = seen.get();
        let least = 1e-9 * seen.magnitude().hi + rounding + f64::MIN_POSITIVE;
        let allowed = seen.hi - seen.lo + least;
        (value.hi - seen.hi).max(seen.lo - value.lo) / allowed - 1.0
    };
    let (seen, last_searched) =
        (Cell::from_mut(&mut ranges[..width]).as_slice_of_cells(), Cell::new((from, to)));
    let outlying = |world: &mut World, from, to| {
        world.enclose(routine, member, from, to);
        let values = parts(code, |at| world.registers.enclosed()[at as usize]);
        let mut excesses = values.zip(seen).map(|(value, seen)| excess(value, seen, 0.0));
        // A side of a kink outranks every result.
        let of_results = excesses.by_ref().take(code.len()).fold(0.0, f64::max).min(f64::MAX);
        let of_sides = excesses.fold(0.0, f64::max);
        if of_sides > 0.0 { 1e200 * (1.0 + of_sides.sqrt().sqrt()) } else { of_results.sqrt() }
    };
    let priority = |world: &mut World, from, to| {
        let may_hide = bends.is_none_or(|bends| bends_sharply(world, bends, member, from, to));
        let priority = if may_hide { outlying(world, from, to) } else { 0.0 };
        if priority > 0.0 {
            last_searched.set((from, to));
        }
        priority
    };
    // What rounding explains is no pulse: no step would be short enough to resolve it.
    let is_pulse = |world: &mut World, time| {
        outlying(world, time, time) > 0.0 && {
            world.enclose_near(routine, member, time, Margin::Rounding);
            let values = parts(code, |at| world.registers.enclosed()[at as usize]);
            let is_outside = |(value, seen): (Interval, _)| {
                let rounding = if value.jumps { 0.0 } else { value.hi - value.lo };
                excess(value, seen, 2.0 * rounding) > 0.0
            };
            values.zip(seen).any(is_outside)
        }
    };
    let mut found = None;
    for _ in 0..ROUNDS {
        if !(outlying(world, from, to) > 0.0) {
            break;
        }
        let result = branch_and_bound(world, (from, to), DEPTH, priority, is_pulse);
        found = result.ok();
        if result != Err(true) {
            break;
        }
        let (from, to) = last_searched.get();
        world.enclose(routine, member, from, to);
        for (value, seen) in parts(code, |at| world.registers.enclosed()[at as usize]).zip(seen) {
            if excess(value, seen, 0.0) > 0.0 {
                seen.set(Interval::new(-1e300, 1e300));
            }
        }
    }
    world.scratch.ranges = ranges;
    found
}
