//! What the stages of an accepted step may have missed, found by enclosing the rates over it.

use crate::bounds::{Approach, Rate, find_edge, first_invalid};
use crate::flow::{hidden_pulse, is_abrupt, pulse_in};
use crate::halt::{Halt, Outcome};
use crate::ode::Settings;
use crate::rates::{
    ChannelRate, check_bound, find_approach, given_bound, may_be_singular, rate_at, stay_in_gap,
};
use crate::world::World;

/// How often a step is halved in search of a rate outside the user's bound.
const BOUND_DEPTH: u32 = 16;
/// A step is taken again if less than this share of it comes before a fault.
const MOSTLY: f64 = 0.99;

#[derive(Default)]
pub struct Findings {
    /// A time inside a pulse, at which the step must end instead.
    pub pulse: Option<f64>,
    /// Whether a rate may have a discontinuity, of which its derivative says nothing.
    pub jumps: bool,
    /// Whether a rate may have a singular point in the step or next to it.
    pub may_be_singular: bool,
    /// The first invalid rate or violated bound, which ends the run if nothing changes before it.
    pub fault: Option<Box<Halt>>,
}

/// Examines these channels over the step that the trajectory has just taken.
pub fn check_step(world: &mut World, channels: &[u32], tolerance: Settings) -> Findings {
    let (from, mut to) = (world.state.time, world.state.trajectory.end);
    let mut findings = Findings { pulse: hidden_pulse(world, from, to), ..Findings::default() };
    for &channel in channels {
        let (jump, member) = world.program.jump(channel);
        let range = world.enclose(&jump.rate, member, from, to);
        findings.may_be_singular |= may_be_singular(world, channel, range, from);
        let least = range.lo.max(0.0);
        let matters = (range.hi - least * (1.0 + tolerance.rtol)) * (to - from) > tolerance.atol;
        let may_pulse = matters && is_abrupt(world, &jump.rate);
        findings.jumps |= matters && range.jumps;
        let invalid = (range.lo < 0.0 || range.undefined || !range.is_bounded())
            .then(|| first_invalid(&mut ChannelRate::new(world, channel), from, to));
        let invalid = invalid.flatten().and_then(|(_, time)| rate_at(world, channel, time).err());
        let until = invalid.as_ref().map_or(to, |fault| fault.time.next_down().max(from));
        let bound_violation =
            jump.bound.as_ref().and_then(|_| bound_violation(world, channel, from, until));
        if let Some(fault) = bound_violation.or(invalid) {
            (to, findings.fault) = (fault.time, Some(fault));
        }
        if may_pulse
            && let Some(time) = pulse_in(world, &jump.rate, None, member, from, until.min(to))
        {
            findings.pulse = Some(findings.pulse.map_or(time, |other| other.min(time)));
        }
    }
    // Stages beyond a fault say nothing of the rate before it. A rate is often invalid just beyond
    // the switch that turns it off.
    if from < to && to - from < MOSTLY * (world.state.trajectory.end - from) {
        findings.pulse = Some(findings.pulse.map_or(to, |other| other.min(to)));
    }
    findings
}

/// How the channels stand to their singular points up to `to`: the earliest end of a gap that one
/// is in, and the earliest start of a gap to come.
#[cold]
pub fn gaps(world: &mut World, channels: &[u32], to: f64) -> Outcome<(f64, f64)> {
    let (now, mut end, mut start) = (world.state.time, f64::INFINITY, f64::INFINITY);
    for &channel in channels {
        let (jump, member) = world.program.jump(channel);
        let approach = match stay_in_gap(world, channel, now) {
            Some(gap) => Some(Approach::Inside(gap)),
            None => {
                let range = world.enclose(&jump.rate, member, now, to);
                find_approach(world, channel, range, (now, to))?
            }
        };
        match approach {
            Some(Approach::Inside(gap)) => end = end.min(gap.to),
            Some(Approach::Before(time)) => start = start.min(time),
            None => {}
        }
    }
    Ok((end, start))
}

/// A violation of the bound that the user gives at `from`, as far as that is said to hold.
fn bound_violation(world: &mut World, channel: u32, from: f64, to: f64) -> Option<Box<Halt>> {
    let [upper, lower, duration] = match given_bound(world, channel, from) {
        Ok(bound) => bound,
        Err(fault) => return Some(fault),
    };
    let to = to.min((from + duration).next_down()).max(from);
    let check = |world: &mut World, time| {
        let rate = rate_at(world, channel, time)?;
        check_bound(world, channel, time, rate, (lower, upper))
    };
    let priority = |world: &mut World, from, to| {
        let range = ChannelRate::new(world, channel).enclose(from, to);
        (range.hi - upper).max(lower - range.lo)
    };
    if !(priority(world, from, to) > 0.0) {
        return None;
    }
    let is_outside = |world: &mut World, time| check(world, time).is_err();
    // An early violation is found before the next event can hide it.
    check(world, from).err().or_else(|| {
        let (_, outside) =
            find_edge(world, (from, to), (BOUND_DEPTH, BOUND_DEPTH), priority, is_outside)?;
        check(world, outside).err()
    })
}
