//! Rates, checked each time that they are evaluated.

use super::gaps::{rate_beside, rate_in_gap};
use crate::arithmetic::{LARGEST_RATE, is_valid_rate};
use crate::halt::{Halt, Outcome, shown};
use crate::program::{Kind, Reaction};
use crate::state::Margin;
use crate::world::{World, cause_of_nan, invalid_rate, may_be_zero};

/// The rate of a channel at a time between now and the horizon.
pub fn rate_at(world: &mut World, channel: u32, time: f64) -> Outcome<f64> {
    let rate = match world.setup.propensities.get(channel as usize) {
        Some(propensity) => propensity.at(&world.state.cells),
        None => {
            let (jump, member) = world.program.jump(channel);
            let level =
                (!world.scratch.gaps.entered.is_empty()).then(|| rate_in_gap(world, channel, time));
            level.flatten().unwrap_or_else(|| world.value(&jump.rate, member, time))
        }
    };
    if is_valid_rate(rate) { Ok(rate) } else { diagnose_rate(world, channel, time, rate) }
}

/// The present rate of a channel whose rate is constant until the horizon. A user's bound
/// is not needed for it, and must still hold.
pub fn steady_rate(world: &mut World, channel: u32) -> Outcome<f64> {
    let rate = rate_at(world, channel, world.state.time)?;
    if channel >= world.program.reactions() && world.program.jump(channel).0.bound.is_some() {
        let [upper, lower, _] = given_bound(world, channel, world.state.time)?;
        check_bound(world, channel, world.state.time, rate, (lower, upper))?;
    }
    Ok(rate)
}

/// The upper bound, the lower bound and the duration that the user gives at a time.
pub fn given_bound(world: &mut World, channel: u32, time: f64) -> Outcome<[f64; 3]> {
    let (jump, member) = world.program.jump(channel);
    let bound = jump.bound.as_ref().expect("the jump has a bound");
    world.value(bound, member, time);
    let [upper, lower, duration] = [0, 1, 2].map(|k| world.registers[bound.outputs()[k] as usize]);
    if is_valid_rate(upper) && lower <= upper && duration > 0.0 {
        return Ok([upper, lower, duration]);
    }
    let [upper, lower, duration, at] = [upper, lower, duration, time].map(shown);
    let message = format!(
        "the bound of {} at t = {at} has upper = {upper}, lower = {lower} and valid_for = \
         {duration}: it needs a finite upper that is at least 0 and at least lower, and a \
         positive valid_for",
        world.program.channel_name(channel)
    );
    Err(Halt::failure(time, message))
}

/// The lower and the upper bound.
type Bounds = (f64, f64);

/// Checks a rate against its bounds, which it may pass only by rounding.
pub fn check_bound(world: &mut World, channel: u32, time: f64, rate: f64, by: Bounds) -> Outcome {
    if by.0 <= rate && rate <= by.1 { Ok(()) } else { violation(world, channel, time, rate, by) }
}

#[cold]
fn violation(world: &mut World, channel: u32, time: f64, rate: f64, bounds: Bounds) -> Outcome {
    let (lower, upper) = bounds;
    let (jump, member) = world.program.jump(channel);
    let possible = world.enclose_near(&jump.rate, member, time, Margin::Tolerance).padded(1e-13);
    if possible.lo <= upper && possible.hi >= lower && !possible.jumps {
        return Ok(());
    }
    let (side, bound) =
        if rate > upper { ("above its upper", upper) } else { ("below its lower", lower) };
    let cure = match jump.bound {
        Some(_) => "correct bound=, or leave it out to have one derived",
        None => "this bound was derived, so the fault is pointproc's; bound= replaces it",
    };
    let (name, [rate, at, bound]) =
        (world.program.channel_name(channel), [rate, time, bound].map(shown));
    let message =
        format!("the rate of {name} is {rate} at t = {at}, {side} bound of {bound}: {cure}");
    Err(Halt::failure(time, message))
}

/// A rate outside its range counts as 0 if it is negative only within its error. At an
/// isolated singular point it has the value next to that.
#[cold]
pub fn diagnose_rate(world: &mut World, channel: u32, time: f64, mut rate: f64) -> Outcome<f64> {
    let (mut cause, (process, member)) = (String::new(), world.program.locate(channel));
    let coded = match &process.kind {
        Kind::Jump(jump) => Some((&jump.rate, jump.varies.at_all())),
        Kind::Reaction(Reaction { written: Some(routine), .. }) => {
            rate = world.value(routine, member, time);
            if is_valid_rate(rate) {
                return Ok(rate);
            }
            Some((&**routine, false))
        }
        _ => None,
    };
    if let Some((routine, varies)) = coded {
        if rate < 0.0 && may_be_zero(world, routine, member, time) {
            return Ok(0.0);
        }
        if !(rate.abs() < LARGEST_RATE)
            && varies
            && let Some(rate) = rate_beside(world, channel, time)
        {
            return Ok(rate);
        }
        if rate.is_nan() {
            cause = cause_of_nan(world, routine, member, time);
        }
    } else if world.setup.propensities[channel as usize].constant.abs() == LARGEST_RATE {
        cause = ": its reactants are present, and its constant is not a finite number".into();
    }
    let (name, fault) = (world.program.channel_name(channel), invalid_rate(rate));
    Err(Halt::failure(time, format!("the rate of {name} {fault} at t = {}{cause}", shown(time))))
}
