//! Reports: what is measured of the state, and the events since the last measurement.
//!
//! Their draws come from streams of their own, so that they never change a path.

use crate::halt::{Halt, Outcome, shown};
use crate::program::{Distribution, Output, Source, Tally};
use crate::random::Random;
use crate::world::{World, law_values};

/// The three parts of a tally's cells, and the events of each member in this part of the run.
fn tallied<'a>(world: &'a mut World, tally: &Tally) -> ([&'a mut [f64]; 3], &'a [u64]) {
    let process = &world.program.processes[tally.process as usize];
    let (cells, size) =
        (&mut world.state.cells[world.program.cells_of_tally(tally)], process.size as usize);
    let (since, rest) = cells.split_at_mut(size);
    let (offsets, last) = rest.split_at_mut(size);
    ([since, offsets, last], &world.record.counts[process.first as usize..][..size])
}

/// Gives the reports at a time the events since the last at an earlier time. With `restarts`, later
/// ones count from here.
pub fn tally_events(world: &mut World, time: f64, restarts: bool) {
    for tally in &world.program.tallies {
        let ([since, offsets, last], counts) = tallied(world, tally);
        for ((since, offset), &count) in since.iter_mut().zip(offsets).zip(counts) {
            *since = if last[0] == time { *since } else { 0.0 } + count as f64 + *offset;
            *offset = if restarts { -(count as f64) } else { *offset };
        }
        last[0] = if restarts || last[0] == time { time } else { f64::MIN };
    }
}

/// Leaves the events that no report has had to the next part of a run, whose counts start at 0.
pub fn carry_tallies(world: &mut World) {
    for tally in &world.program.tallies {
        let ([_, offsets, _], counts) = tallied(world, tally);
        offsets.iter_mut().zip(counts).for_each(|(offset, &count)| *offset += count as f64);
    }
}

/// Does something with the arguments of a report's law for one element.
fn with_arguments<T>(
    world: &mut World,
    (name, from): (&str, &Distribution),
    (element, time): (u32, f64),
    work: impl FnOnce(&[f64]) -> T,
) -> Outcome<T> {
    let mut values = std::mem::take(&mut world.scratch.arguments);
    let result = law_values(world, from, element, time, false, &mut values).map(|()| work(&values));
    world.scratch.arguments = values;
    result.map_err(|fault| {
        let at = shown(time);
        Halt::failure(time, format!("the report '{name}' at t = {at} has an invalid law: {fault}"))
    })
}

/// Appends a draw of each element of a report, or NaN where its law is not valid.
pub fn draw_report(world: &mut World, number: usize, time: f64, values: &mut Vec<f64>) -> Outcome {
    let Output { size, source: Source::Drawn { name, from } } = &world.program.outputs[number]
    else {
        unreachable!("output {number} is not a report")
    };
    let key = [world.scratch.report_key, time.to_bits(), number as u64, 0];
    let (mut random, mut outcome) = (Random::new(key, 0, 0), Ok(()));
    for element in 0..*size {
        let draw = |arguments: &[f64]| from.law.sample(arguments, &mut random);
        let drawn = with_arguments(world, (name, from), (element, time), draw);
        values.push(*drawn.as_ref().unwrap_or(&f64::NAN));
        outcome = outcome.and(drawn.map(drop));
    }
    outcome
}

/// The log density of some measurements of a report, of which NaN are missing.
pub fn log_density(world: &mut World, number: usize, time: f64, measured: &[f64]) -> Outcome<f64> {
    let Source::Drawn { name, from } = &world.program.outputs[number].source else {
        unreachable!("output {number} is not a report")
    };
    let mut total = 0.0;
    for (element, &value) in (0..).zip(measured).filter(|(_, value)| !value.is_nan()) {
        let density = |arguments: &[f64]| from.law.log_density(arguments, value);
        total += with_arguments(world, (name, from), (element, time), density)?;
    }
    if total < f64::INFINITY {
        return Ok(total);
    }
    let message = format!("the report '{name}' at t = {} has an infinite density", shown(time));
    Err(Halt::failure(time, message))
}
