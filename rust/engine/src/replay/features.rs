//! Sums of kernels over earlier events, and functions, each at a whole array of points.
//!
//! Events and times are sorted, and results come row by row with a column for each time.

use serde::Deserialize;
use serde::de::value::{Error, StrDeserializer};

use crate::arithmetic::Op;
use crate::special::moderate_exp;
use crate::vectors::Vectors;

const LANES: usize = 8;
const BATCH: usize = 512;
/// `e` to a power beyond this is taken as 0 or infinite.
const EXTREME: f64 = 690.0;

type Group = [f64; LANES];

/// The times of events, and a factor of each one's kernel.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub time: &'a [f64],
    pub amplitude: &'a [f64],
}

/// `e^x` with no branch or call.
#[inline(always)]
fn factor(exponent: f64) -> f64 {
    let (moderate, extreme) =
        (moderate_exp(exponent), if exponent < 0.0 { 0.0 } else { f64::INFINITY });
    if exponent.abs() < EXTREME { moderate } else { extreme }
}

/// Takes the sums of `age^k exp(-decay age)` on by a time, over which they fade by a factor.
#[inline(always)]
fn advance(sums: &mut [f64], time: f64, fade: f64) {
    // Taylor's shift, which multiplies by the binomial coefficients.
    for first in 1..sums.len() {
        for k in (first..sums.len()).rev() {
            sums[k] += time * sums[k - 1];
        }
    }
    for sum in sums {
        *sum *= fade;
    }
}

/// The sums of `age^k exp(-decay age)`, with a row for each of `sums`, which start from 0.
///
/// Events and times are merged a batch at a time. Their order is random, so no loop branches on it.
#[inline(always)]
fn traces_in(sources: Sources, times: &[f64], decay: f64, sums: &mut [f64]) -> Vec<f64> {
    let mut rows = vec![0.0; sums.len() * times.len()];
    let Some(&(mut now)) = sources.time.first() else { return rows };
    let (mut event, mut column) = (0, times.partition_point(|&time| time <= now));
    let (mut gaps, mut fades, mut steps) = ([0.0; BATCH], [0.0; BATCH], [(0, 0.0); BATCH]);
    while column < times.len() {
        let mut count = 0;
        while count < BATCH && column < times.len() {
            let (at, amplitude) = match sources.time.get(event) {
                Some(&at) => (at, sources.amplitude[event]),
                None => (f64::INFINITY, 0.0),
            };
            let is_event = at < times[column];
            let next = if is_event { at } else { times[column] };
            gaps[count] = next - std::mem::replace(&mut now, next);
            steps[count] = (column, f64::from(u8::from(is_event)) * amplitude);
            event += usize::from(is_event);
            column += usize::from(!is_event);
            count += 1;
        }
        for (fade, gap) in fades.iter_mut().zip(&gaps[..count]) {
            *fade = factor(-decay * gap);
        }
        for ((&gap, &fade), &(column, amplitude)) in gaps.iter().zip(&fades).zip(&steps[..count]) {
            advance(sums, gap, fade);
            sums[0] += amplitude;
            // An event writes to the column of the next time, which then writes over it.
            for (row, &sum) in sums.iter().enumerate() {
                rows[row * times.len() + column] = sum;
            }
        }
    }
    rows
}

/// A row of the sums of `age^k exp(-decay age)` for each `k` below `orders`.
pub fn traces(sources: Sources, times: &[f64], decay: f64, orders: usize) -> Vec<f64> {
    Vectors::widest().run(
        #[inline(always)]
        || match orders {
            // These keep their sums in registers.
            1 => traces_in(sources, times, decay, &mut [0.0; 1]),
            2 => traces_in(sources, times, decay, &mut [0.0; 2]),
            _ => traces_in(sources, times, decay, &mut vec![0.0; orders]),
        },
    )
}

/// Numbers in groups for the lanes of a vector, with zeros after the last.
fn grouped(numbers: &[f64]) -> Vec<Group> {
    let padded = |group: &[f64]| std::array::from_fn(|k| group.get(k).copied().unwrap_or(0.0));
    numbers.chunks(LANES).map(padded).collect()
}

#[inline(always)]
fn fade(sums: &mut [Group], decays: &[Group], now: &mut f64, time: f64) {
    if time > *now {
        let back = std::mem::replace(now, time) - time;
        for (sums, &decays) in sums.iter_mut().zip(decays) {
            let mut faded = *sums;
            for k in 0..LANES {
                faded[k] *= factor(decays[k] * back);
            }
            *sums = faded;
        }
    }
}

/// A row of the sums of each of some kernels, which are sums of the same exponentials. `weights`
/// has a row for each kernel, and no decay is negative.
pub fn mixtures(sources: Sources, times: &[f64], decays: &[f64], weights: &[f64]) -> Vec<f64> {
    let kernels: Vec<_> = weights.chunks(decays.len()).map(grouped).collect();
    let (decays, mut rows) = (grouped(decays), vec![0.0; kernels.len() * times.len()]);
    let Some(&(mut now)) = sources.time.first() else { return rows };
    let mut sums = vec![[0.0; LANES]; decays.len()];
    let mut events = sources.time.iter().zip(sources.amplitude).peekable();
    Vectors::widest().run(
        #[inline(always)]
        || {
            for (column, &time) in times.iter().enumerate() {
                while let Some((&at, amplitude)) = events.next_if(|event| *event.0 < time) {
                    fade(&mut sums, &decays, &mut now, at);
                    for sum in sums.as_flattened_mut() {
                        *sum += amplitude;
                    }
                }
                fade(&mut sums, &decays, &mut now, time);
                for (row, kernel) in kernels.iter().enumerate() {
                    let mut lanes = [0.0; LANES];
                    for (weights, sums) in kernel.iter().zip(&sums) {
                        for k in 0..LANES {
                            lanes[k] += weights[k] * sums[k];
                        }
                    }
                    rows[row * times.len() + column] = lanes.iter().sum();
                }
            }
        },
    );
    rows
}

/// An opcode's function at pairs of operands, if it has one. A single number serves all pairs.
pub fn applied(opcode: &str, a: &[f64], b: &[f64]) -> Option<Vec<f64>> {
    let function = Op::deserialize(StrDeserializer::<Error>::new(opcode)).ok()?.at_point()?;
    Some(match (a, b) {
        (&[a], b) => b.iter().map(|&b| function(a, b)).collect(),
        (a, &[b]) => a.iter().map(|&a| function(a, b)).collect(),
        _ => a.iter().zip(b).map(|(&a, &b)| function(a, b)).collect(),
    })
}
