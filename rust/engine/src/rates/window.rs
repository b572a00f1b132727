//! The bounds of a channel's rate over a window of time.

use super::checked::rate_at;
use super::envelope::envelop;
use super::gaps::{ChannelRate, find_approach, stay_in_gap};
use crate::arithmetic::{Interval, LARGEST_RATE};
use crate::bounds::{Ahead, Approach, DEPTH, Gap, Rate, Window, window};
use crate::halt::{Halt, Outcome, shown};
use crate::program::Routine;
use crate::world::World;

/// How often a window is halved in search of an invalid rate, if it lies in one step of the flow.
const DEPTH_IN_STEP: u32 = 8;

impl Rate for ChannelRate<'_, '_> {
    type Fault = Box<Halt>;

    const RENEWS_AT_REJECTION: bool = true;

    fn checked(&mut self, time: f64) -> Outcome<f64> {
        rate_at(self.world, self.channel, time)
    }

    fn approach(&mut self, range: Interval, window: (f64, f64)) -> Outcome<Option<Approach>> {
        find_approach(self.world, self.channel, range, window)
    }

    fn depth(&self) -> u32 {
        if self.jump.varies.flow { DEPTH_IN_STEP } else { DEPTH }
    }
}

/// Derives the bounds of a channel from `now` on, trying a window of `length` first. If its rate
/// reads a flow, they also end with the step, unless `bound_outlasts` says otherwise.
pub fn derive_bounds(world: &mut World, channel: u32, now: f64, length: f64) -> Outcome<Window> {
    let gap =
        if world.scratch.gaps.entered.is_empty() { None } else { stay_in_gap(world, channel, now) };
    if gap.is_none()
        && let Some(window) = envelop(world, channel, now, length)
    {
        return Ok(window);
    }
    let reads_flow = world.program.jump(channel).0.varies.flow;
    let limit = if reads_flow { world.state.trajectory.end } else { world.request.t_end };
    let rate = &mut ChannelRate::new(world, channel);
    match gap.map_or_else(|| window(rate, now, limit, length), |gap| Ok(Ahead::Gap(gap)))? {
        Ahead::Window(window) => Ok(window),
        Ahead::Gap(Gap { to: end, .. }) => {
            rate.checked(now).map(|level| Window { upper: level, lower: level, end, length })
        }
        Ahead::Unbounded(end) => unbounded(world, channel, now, end),
    }
}

/// Either the rate is infinite just after `now`, or it is in a form that intervals cannot follow.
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
        if instruction.out == part {
            match instruction.operands().find(|&operand| !registers[operand as usize].is_bounded())
            {
                Some(operand) => part = operand,
                None => break,
            }
        }
    }
    Some(part)
}
