//! Whether the doubles near the time of a run lie too far apart for its model.
//!
//! Every sampler adds a wait to the time and rounds the sum. With `x` events to one spacing, that
//! changes their number by a share of `x^2 / 24`, so the events themselves show whether it
//! matters. A clock, a delay or a kernel may be too short however rare its events are, and is
//! judged by its law.

use crate::halt::{Outcome, shown};
use crate::program::{Distribution, Kind, Process, Rank, Shape, input};
use crate::state::Store;
use crate::world::{RoundingBias, World, law_values};

/// A time of fewer spacings than this is blurred by rounding.
const BLURRED: f64 = 20.0;
/// The share by which rounding may change the number of events.
const MOST_BIAS: f64 = 1e-4;
/// The share by which it may change a fixed duration, which it changes alike each time.
const MOST_ERROR: f64 = 1e-3;
/// A run that starts at more than this many times its length looks at its events this often,
/// which finds a short burst.
const DISTANT: f64 = 1000.0;
const CLOSE_STRIDE: u64 = 16;
/// How many of a family's members, or of a term's stored events, stand for it.
const SAMPLES: usize = 8;
/// With more drawn events than this at one instant, rounding may have stopped the time.
const MANY_TIES: u64 = 1000;

fn spacing(time: f64) -> f64 {
    time.abs().next_up() - time.abs()
}

/// Whether a fixed duration changes much when it is rounded to whole spacings.
fn is_misshapen(duration: f64, spacing: f64) -> bool {
    duration * MOST_ERROR < spacing
        && ((duration / spacing).round() * spacing - duration).abs() > MOST_ERROR * duration
}

fn is_distant(world: &World, time: f64) -> bool {
    world.request.t_start.abs() > DISTANT * (time - world.request.t_start)
}

/// Takes in the events up to a time, and says after how many more to look again.
pub fn estimate_bias(world: &mut World, time: f64) -> u64 {
    let (events, rounding) = (world.record.stats.events, &mut world.limits.rounding);
    let drawn = events.saturating_sub(rounding.scheduled);
    let (before, earlier) = std::mem::replace(&mut rounding.seen, (time, drawn));
    let (passed, mut new) = (time - before, drawn.saturating_sub(earlier));
    if passed == 0.0 {
        rounding.tied += new;
    } else if events <= world.limits.checkpoint {
        // A leap passes the checkpoint, and is left out: it counts by the time that has passed.
        // Events at one instant that are followed by a long wait were as good as immediate.
        let (tied, spacing) = (std::mem::take(&mut rounding.tied), spacing(time));
        new += if passed <= 4.0 * spacing { tied } else { 0 };
        let density = new as f64 * spacing / passed;
        if density * BLURRED > 1.0 {
            let bias = (density * density / 24.0).min(1.0);
            rounding.excess = (rounding.excess.0 + new as f64 * bias, time);
        }
    }
    let is_close = is_distant(world, time) && world.request.resumes.is_none();
    if is_close { CLOSE_STRIDE } else { u64::MAX }
}

fn is_biased(world: &World) -> bool {
    let rounding = &world.limits.rounding;
    rounding.excess.0 > MOST_BIAS * rounding.seen.1 as f64
}

/// A sentence for a run that has exploded, if it may be rounding that has stopped its time.
pub fn stalling(world: &World) -> String {
    let RoundingBias { tied, .. } = world.limits.rounding;
    let is_suspect = is_distant(world, world.state.time) && (tied > MANY_TIES || is_biased(world));
    let time = world.state.time;
    if is_suspect { format!(". Or else {}", coarse(time, "its rates")) } else { String::new() }
}

/// Ends a run that a kernel holds at one instant: no time passes in which it could decay, so
/// each event makes it likelier that the next falls there too.
pub fn check_standstill(world: &mut World) -> Outcome {
    let timed = u64::from(world.program.channels() - world.program.rates());
    if world.limits.rounding.tied > MANY_TIES + timed
        && let Some(message) = sharpness(world, world.state.time)
    {
        return Err(world.failure(message));
    }
    Ok(())
}

/// What to say of the first kernel that is too sharp for the doubles near a time.
fn sharpness(world: &mut World, time: f64) -> Option<String> {
    let program = world.program;
    let term = (0..program.terms.len()).find(|&term| is_too_sharp(world, term, time))?;
    let source = &program.processes[program.terms[term].source as usize].name;
    Some(coarse(time, &format!("the kernel over the history of '{source}'")))
}

/// What to tell the user of a run that has ended at `time`, if rounding has changed its law.
pub fn coarseness(world: &mut World, time: f64) -> Option<String> {
    if world.record.stats.events == 0 {
        return None;
    }
    let program = world.program;
    let latest = world.state.last_event.abs().max(world.request.t_start.abs());
    let latest = latest.copysign(world.state.last_event);
    for process in program.processes_from(Rank::Clock).iter().rev() {
        if is_too_brief(world, process, latest) {
            return Some(coarse(latest, &format!("the waits of '{}'", process.name)));
        }
    }
    if let Some(message) = sharpness(world, latest) {
        return Some(message);
    }
    estimate_bias(world, time);
    is_biased(world).then(|| coarse(world.limits.rounding.excess.1, "the rate of events"))
}

/// The members of a process that have fired.
fn fired_members(world: &World, process: &Process) -> impl Iterator<Item = u32> {
    let counts = &world.record.counts[process.first as usize..][..process.size as usize];
    (0..).zip(counts).filter(|&(_, &count)| count > 0).map(|(member, _)| member)
}

fn is_too_brief(world: &mut World, process: &Process, time: f64) -> bool {
    let from = match &process.kind {
        Kind::Clock(clock) => &clock.law,
        Kind::Delayed { delay, .. } => &**delay,
        _ => return false,
    };
    // The last state says little of a law that reads it, so that counts only far from 0.
    let is_constant = from.arguments.code().is_empty() && from.curve.is_none();
    if !is_constant && !is_distant(world, world.state.last_event) {
        return false;
    }
    let members = fired_members(world, process).take(if is_constant { 1 } else { SAMPLES });
    let mut sample = [None; SAMPLES];
    sample.iter_mut().zip(members).for_each(|(place, member)| *place = Some(member));
    let mut values = std::mem::take(&mut world.scratch.arguments);
    let is_brief = sample.into_iter().flatten().any(|member| {
        law_values(world, from, member, world.state.time, true, &mut values).is_ok()
            && is_brief(world, from, member, &values, time)
    });
    world.scratch.arguments = values;
    is_brief
}

/// Whether most waits are blurred. One of no length is exact.
fn is_brief(
    world: &mut World,
    from: &Distribution,
    member: u32,
    values: &[f64],
    time: f64,
) -> bool {
    let (spacing, blurred) = (spacing(time), BLURRED * spacing(time));
    if let Some(curve) = &from.curve {
        let captured = &values[from.arguments.outputs().len()..];
        for (&register, &value) in curve.inputs.iter().zip(captured) {
            world.registers[register as usize] = value;
        }
        world.registers[input::AGE] = blurred / 2.0;
        return world.value(&curve.rate, member, world.state.time) * blurred > 1.0;
    }
    let values = from.arguments_among(values);
    match &from.law {
        law if law.is_certain() => is_misshapen(values[0], spacing),
        law => law.cumulative(values, blurred) - law.cumulative(values, 0.0) > 1.0,
    }
}

fn is_too_sharp(world: &mut World, number: usize, time: f64) -> bool {
    let (program, spacing) = (world.program, spacing(time));
    let (term, tables) = (&program.terms[number], &world.setup.terms[number]);
    let is_sharp = match &term.shape {
        Shape::Trace { .. } => tables.decays.0.iter().any(|decay| decay * spacing * BLURRED > 1.0),
        // Edges that differ only by the rounding of their own formulas are one edge.
        Shape::Steps { .. } => tables.breaks.windows(2).any(|ages| {
            ages[1] - ages[0] > 1e-12 * ages[1] && is_misshapen(ages[1] - ages[0], spacing)
        }),
        Shape::Stored { .. } => has_blurred_mass(world, number, spacing),
    };
    is_sharp && fired_members(world, &program.processes[term.source as usize]).next().is_some()
}

/// Whether much of the integral of a kernel without a closed form lies at blurred ages.
fn has_blurred_mass(world: &mut World, number: usize, spacing: f64) -> bool {
    let (program, span) = (world.program, world.state.last_event - world.request.t_start);
    let term = &program.terms[number];
    let (Shape::Stored { kernel, variables, .. }, Store::Stored(stored)) =
        (&term.shape, &world.state.stores[number])
    else {
        return false;
    };
    let evaluator = &mut world.setup.evaluator(&mut world.registers);
    let slots = (0..term.size as usize).map(|slot| stored.rows(slot));
    let rows = slots.filter_map(|rows| rows.rchunks_exact(variables.len()).next());
    // A sampler that keeps no history leaves no row, and the weight is then only a factor.
    let unit = (variables.len() == 2 && stored.bytes() == 0).then_some(&[0.0, 1.0][..]);
    rows.chain(unit).take(SAMPLES).any(|row| {
        for (&register, &column) in variables.iter().zip(row) {
            evaluator.registers[register as usize] = column;
        }
        // On a logarithmic scale of ages, the integrand is the age times the kernel.
        let mut mass = |from: f64, to: f64| -> f64 {
            let ages = std::iter::successors(Some(from), |age| Some(4.0 * age));
            let at = |age: f64| {
                evaluator.registers[variables[0] as usize] = age;
                age * evaluator.value(kernel, 0).abs()
            };
            ages.take_while(|&age| age < to).map(at).filter(|x| x.is_finite()).sum()
        };
        let blurred = mass(BLURRED * spacing / 4096.0, BLURRED * spacing);
        blurred > 0.0 && blurred > mass(BLURRED * spacing, span.max(1e4 * spacing))
    })
}

/// It is the same for many runs, so that Python shows it once.
fn coarse(time: f64, what: &str) -> String {
    let power = f64::from_bits(time.to_bits() & 0xfff << 52);
    format!(
        "times are too coarse for {what}: from t = {} on, doubles are {:.1e} apart, and rounding \
         to them changes the result. Count time from the start of the run (t_start=0, and pp.t \
         plus the epoch in rates), or simulate a shorter span",
        shown(power),
        spacing(time)
    )
}
