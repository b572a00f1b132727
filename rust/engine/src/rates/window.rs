//! The window over which thinning trusts a derived bound.

use super::checked::rate_at;
use super::envelope::envelop;
use super::gaps::{Approach, find_approach, stay_in_gap};
use crate::arithmetic::{Interval, LARGEST_RATE};
use crate::bounds::{SHORT_OF_GAP, branch_and_bound, narrowed};
use crate::halt::{Halt, Outcome, shown};
use crate::program::{Jump, Routine};
use crate::world::World;

/// A window is shortened if its bounds leave more candidates than this in doubt.
const WASTE: f64 = 1.0;
/// The derivative is worth its cost only if they leave more than this.
const WASTE_TO_REFINE: f64 = 0.5;
/// It is not shortened if its upper bound is this close to the rate at its start: the rate then
/// falls, and the first rejected candidate renews the bound.
const TIGHT: f64 = 1.25;
/// How often a window is halved in search of an invalid rate. Along a flow, it lies in one step.
const DEPTH: u32 = 30;
const DEPTH_IN_STEP: u32 = 8;
/// A rate that is 0 this late in a run without an end stays 0.
const ETERNITY: f64 = 1e30;

/// `lower <= rate <= upper` from the time that it was made until `end`.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub upper: f64,
    pub lower: f64,
    /// May be infinite. For a rate that reads a flow, the bounds also end with the step, unless
    /// `bound_outlasts` says otherwise.
    pub end: f64,
    /// The length to try next.
    pub length: f64,
}

fn waste(range: Interval, length: f64) -> f64 {
    let doubt = range.hi - range.lo.max(0.0);
    if doubt <= 0.0 { 0.0 } else { doubt * length }
}

fn may_be_invalid(range: Interval) -> bool {
    range.lo < 0.0 || range.undefined
}

/// The range of a rate over a window, narrowed by its derivative where that can pay.
pub fn enclose_rate(world: &mut World, jump: &Jump, member: u32, from: f64, to: f64) -> Interval {
    let range = world.enclose(&jump.rate, member, from, to);
    let is_loose = range.lo < 0.0 || waste(range, to - from) > WASTE_TO_REFINE;
    match &jump.slope {
        Some(slope) if is_loose && !range.jumps && !range.undefined && to < f64::INFINITY => {
            let slope = world.enclose(slope, member, from, to);
            narrowed(range, slope, (from, to), |time| {
                Interval::point(world.value(&jump.rate, member, time))
            })
        }
        _ => range,
    }
}

/// Derives the bounds of a channel from `now` on, trying a window of `length` first.
pub fn window(world: &mut World, channel: u32, now: f64, mut length: f64) -> Outcome<Window> {
    if !world.scratch.gaps.is_empty()
        && let Some(end) = stay_in_gap(world, channel, now)
    {
        return in_gap(world, channel, (now, end), length);
    }
    if let Some(window) = envelop(world, channel, now, length) {
        return Ok(window);
    }
    let (jump, member) = world.program.jump(channel);
    let limit = if jump.varies.flow { world.state.trajectory.end } else { world.request.t_end };
    let (mut rate_now, mut has_looked, mut gap_start) = (None, false, f64::INFINITY);
    let (range, mut end) = loop {
        let end = (now + length).max(now.next_up()).min(limit).min(gap_start);
        let (range, span) = (enclose_rate(world, jump, member, now, end), end - now);
        let (is_finite, doubt) = (range.hi < LARGEST_RATE, waste(range, span));
        let is_clear = !may_be_invalid(range);
        if range.hi <= 0.0 && now > ETERNITY && limit == f64::INFINITY || now == f64::MAX {
            return Ok(Window { upper: 0.0, lower: 0.0, end: f64::INFINITY, length });
        }
        let is_shortest = end <= now.next_up();
        if !has_looked || is_shortest {
            has_looked = span < f64::INFINITY;
            match find_approach(world, channel, range, (now, end))? {
                Some(Approach::Inside(end)) => return in_gap(world, channel, (now, end), length),
                Some(Approach::Before(start)) if start < end => {
                    gap_start = start;
                    continue;
                }
                _ => {}
            }
        }
        if is_finite && is_clear && doubt <= WASTE {
            length = length.max(span * if doubt < 0.1 * WASTE { 4.0 } else { 1.25 });
            break (range, end);
        }
        let rate = match rate_now {
            Some(rate) => rate,
            None => *rate_now.insert(rate_at(world, channel, now)?),
        };
        let is_searchable = is_clear || span < f64::INFINITY;
        if is_finite
            && is_searchable
            && (doubt <= WASTE || is_shortest || is_clear && range.hi <= TIGHT * rate)
        {
            length = length.max(span * if doubt < 0.1 * WASTE { 4.0 } else { 1.25 });
            break (range, end);
        }
        if is_shortest {
            return unbounded(world, channel, now, end);
        }
        // The doubt in the rate grows about as the length, so the waste as its square.
        let share =
            if is_finite { (0.7 * (WASTE / doubt).sqrt()).clamp(0.0625, 0.5) } else { 0.0625 };
        let share = if end == gap_start && span > 16.0 * (end.next_up() - end) {
            SHORT_OF_GAP
        } else {
            share
        };
        length = if span < f64::INFINITY {
            span * share
        } else {
            now.abs().max(1.0).min(0.5 * (f64::MAX - now))
        };
    };
    if may_be_invalid(range)
        && end > now
        && let Some(time) = first_invalid(world, channel, now, end)
    {
        // The error is raised when the window is renewed, unless something comes first.
        return Ok(Window { upper: range.hi.max(0.0), lower: 0.0, end: time, length });
    }
    if end >= limit {
        end = f64::INFINITY;
    }
    let lower = if range.undefined { 0.0 } else { range.lo.max(0.0) };
    Ok(Window { upper: range.hi.max(0.0), lower, end, length })
}

#[cold]
fn in_gap(world: &mut World, channel: u32, (now, end): (f64, f64), length: f64) -> Outcome<Window> {
    let level = rate_at(world, channel, now)?;
    Ok(Window { upper: level, lower: level, end, length })
}

/// A time at which a rate that is valid at `from` has just turned invalid, if one is found.
pub fn first_invalid(world: &mut World, channel: u32, from: f64, to: f64) -> Option<f64> {
    let (jump, member) = world.program.jump(channel);
    let priority = |world: &mut World, from, to| {
        let range = enclose_rate(world, jump, member, from, to);
        if range.undefined { f64::INFINITY } else { -range.lo }
    };
    let is_invalid = |world: &mut World, time| rate_at(world, channel, time).is_err();
    let depth = if jump.varies.flow { DEPTH_IN_STEP } else { DEPTH };
    let found = is_invalid(world, to).then_some(to);
    let mut invalid =
        found.or_else(|| branch_and_bound(world, from, to, depth, priority, is_invalid))?;
    let mut valid = from;
    for _ in 0..DEPTH {
        let middle = valid.midpoint(invalid);
        *(if is_invalid(world, middle) { &mut invalid } else { &mut valid }) = middle;
    }
    Some(invalid)
}

/// The enclosure is infinite from one double to the next, and at no isolated point. Either the
/// rate is infinite, or it is in a form that intervals cannot follow.
#[cold]
fn unbounded(world: &mut World, channel: u32, now: f64, end: f64) -> Outcome<Window> {
    let (jump, member) = world.program.jump(channel);
    let rate = rate_at(world, channel, now)?;
    if now >= world.request.t_end {
        return Ok(Window { upper: 0.0, lower: 0.0, end: f64::INFINITY, length: 0.0 });
    }
    let is_infinite = world.value(&jump.rate, member, end).abs() >= LARGEST_RATE;
    if is_infinite || end == world.request.t_end && rate_at(world, channel, end).is_err() {
        return Ok(Window { upper: rate, lower: 0.0, end, length: 0.0 });
    }
    world.enclose(&jump.rate, member, now, end);
    let mut halt = Halt::failure(
        now,
        format!(
            "the rate of {} cannot be enclosed just after t = {}, where it is {}. If it is bounded \
             there, give the jump a bound=pp.Bound(...)",
            world.program.channel_name(channel),
            shown(now),
            shown(rate)
        ),
    );
    halt.part = unbounded_part(&jump.rate, world.registers.enclosed());
    Err(halt)
}

/// Follows the infinite operands back from the output, to the register where they start.
fn unbounded_part(routine: &Routine, registers: &[Interval]) -> Option<u32> {
    let mut part = *routine.outputs().first()?;
    for instruction in routine.code().iter().rev() {
        let operands = [instruction.a, instruction.b, instruction.c];
        let mut operands = operands.into_iter().take(instruction.op.register_operands());
        if instruction.out == part {
            match operands.find(|&operand| !registers[operand as usize].is_bounded()) {
                Some(operand) => part = operand,
                None => break,
            }
        }
    }
    Some(part)
}
