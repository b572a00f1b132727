//! The gaps in which rates pass their singular points. In its gap a rate is constant between
//! events, and has the integral of the true one.

use crate::arithmetic::Interval;
use crate::bounds::{Approach, Function, Gap, is_regular, leads_to, next_gap, value_beside};
use crate::halt::{Halt, Outcome};
use crate::program::{Jump, Role};
use crate::world::{Entered, World, rounded_values};

/// The rate of a channel that is not in the tables, as a function of the time.
pub struct ChannelRate<'w, 'a> {
    pub world: &'w mut World<'a>,
    pub channel: u32,
    pub jump: &'a Jump,
    pub member: u32,
}

impl<'w, 'a> ChannelRate<'w, 'a> {
    pub fn new(world: &'w mut World<'a>, channel: u32) -> Self {
        let (jump, member) = world.program.jump(channel);
        Self { world, channel, jump, member }
    }
}

impl Function for ChannelRate<'_, '_> {
    fn at(&mut self, time: f64) -> f64 {
        self.world.value(&self.jump.rate, self.member, time)
    }

    fn over(&mut self, from: f64, to: f64) -> Interval {
        self.world.enclose(&self.jump.rate, self.member, from, to)
    }

    fn slope(&mut self, from: f64, to: f64) -> Option<Interval> {
        Some(self.world.enclose(self.jump.slope.as_ref()?, self.member, from, to))
    }

    fn about(&mut self, time: f64) -> Interval {
        rounded_values(self.world, &self.jump.rate, self.member, time)
    }

    fn span(&self) -> f64 {
        self.world.span()
    }
}

/// The rate of a channel that is in a gap at a time.
#[cold]
pub fn rate_in_gap(world: &mut World, channel: u32, time: f64) -> Option<f64> {
    let Entered { gap, outer_rate } = *world.scratch.gaps.entered.get(&channel)?;
    (gap.from..gap.to).contains(&time).then(|| {
        let (jump, member) = world.program.jump(channel);
        let rate = world.value(&jump.rate, member, gap.outer);
        let level = if outer_rate > 0.0 { gap.level() * (rate / outer_rate) } else { rate };
        if level.is_nan() { gap.level() } else { level }
    })
}

/// The value next to a singular point of a rate, if that is isolated and integrable.
#[cold]
pub fn rate_beside(world: &mut World, channel: u32, time: f64) -> Option<f64> {
    let direction = if time < world.request.t_end { 1.0 } else { -1.0 };
    world.scratch.gaps.was_met = true;
    value_beside(&mut ChannelRate::new(world, channel), time, direction)
        .filter(|&value| value >= 0.0)
}

/// The gap that a channel is in, unless an event has just brought a new pole.
pub fn stay_in_gap(world: &mut World, channel: u32, now: f64) -> Option<Gap> {
    let Entered { gap, .. } = *world.scratch.gaps.entered.get(&channel)?;
    if now >= gap.to {
        world.scratch.gaps.entered.remove(&channel);
        return None;
    }
    let (jump, member) = world.program.jump(channel);
    (now == gap.from || world.value(&jump.rate, member, now).is_finite()).then_some(gap)
}

/// Whether this range of a rate, over a window from `now` on, suggests a singular point.
pub fn may_be_singular(world: &mut World, channel: u32, range: Interval, now: f64) -> bool {
    !is_regular(&ChannelRate::new(world, channel), range, now)
}

/// Looks for a singular point, given the range of a rate from `now` to `to`, and enters its gap
/// if that starts now.
pub fn find_approach(
    world: &mut World,
    channel: u32,
    range: Interval,
    (now, to): (f64, f64),
) -> Outcome<Option<Approach>> {
    let (until, ahead) = (world.request.t_end, world.scratch.gaps.ahead);
    let rate = &mut ChannelRate::new(world, channel);
    if let Some(start) = ahead.filter(|&start| leads_to(rate, (now, to), start)) {
        return Ok(Some(Approach::Before(start)));
    }
    next_gap(rate, range, (now, to), until)
        .map_or(Ok(None), |gap| meet_gap(world, channel, gap, now))
}

#[cold]
fn meet_gap(world: &mut World, channel: u32, mut gap: Gap, now: f64) -> Outcome<Option<Approach>> {
    let (jump, member) = world.program.jump(channel);
    let is_certain = jump.linear.is_some() && cannot_avoid(world, &gap);
    if gap.from > now && !is_certain {
        world.scratch.gaps.ahead = Some(gap.from);
        return Ok(Some(Approach::Before(gap.from)));
    }
    if gap.mass < 0.0 {
        return Ok(None);
    }
    if let Some(old) = world.scratch.gaps.entered.get(&channel).filter(|old| now < old.gap.to) {
        // The old gap has put off what its pole should have brought at its start, and that
        // pole disturbs the law of the new one.
        gap.mass += (old.gap.level() - old.outer_rate).max(0.0) * (old.gap.to - now);
        gap.is_doubtful = false;
    }
    if let Some(fault) = gap.fault("t") {
        let name = world.program.channel_name(channel);
        return Err(Halt::failure(now, format!("the rate of {name} {fault}")));
    }
    let outer_rate = world.value(&jump.rate, member, gap.outer);
    world.scratch.gaps.entered.insert(channel, Entered { gap, outer_rate });
    Ok(Some(Approach::Inside(gap)))
}

/// Whether a rate that reads no state would have countless events on its way to a pole.
pub fn cannot_avoid(world: &World, gap: &Gap) -> bool {
    gap.is_remote
        && world.state.agenda.next >= gap.point
        && world.request.max_events > i64::MAX as u64
        && world.program.watches.iter().all(|watch| watch.role != Role::Stop)
}
