//! Sums of kernels over earlier events, and functions, each at a whole array of points.
//!
//! Events and times are sorted, and results come row by row with a column for each time.

use serde::Deserialize;
use serde::de::value::{Error, StrDeserializer};

use crate::arithmetic::Op;
use crate::special::moderate_exp;
use crate::vectors::Vectors;

const LANES: usize = 8;
/// A trace that has decayed by `e` to this power is 0.
const SPENT: f64 = -600.0;

type Group = [f64; LANES];

/// The times of events, and a factor of each one's kernel.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub time: &'a [f64],
    pub amplitude: &'a [f64],
}

/// Takes the sums of `age^k exp(-decay age)` on by a time.
#[inline(always)]
fn advance(sums: &mut [f64], decay: f64, time: f64) {
    // Taylor's shift, which multiplies by the binomial coefficients.
    for first in 1..sums.len() {
        (first..sums.len()).rev().for_each(|k| sums[k] += time * sums[k - 1]);
    }
    let fade = (-decay * time).exp();
    sums.iter_mut().for_each(|sum| *sum *= fade);
}

/// A row of the sums of `age^k exp(-decay age)` for each `k` below `orders`.
pub fn traces(sources: Sources, times: &[f64], decay: f64, orders: usize) -> Vec<f64> {
    let (mut rows, mut sums) = (vec![0.0; orders * times.len()], vec![0.0; orders]);
    let Some(&(mut now)) = sources.time.first() else { return rows };
    let mut events = sources.time.iter().zip(sources.amplitude).peekable();
    let mut reach = |sums: &mut [f64], time: f64| {
        if time > now {
            advance(sums, decay, time - std::mem::replace(&mut now, time));
        }
    };
    for (column, &time) in times.iter().enumerate() {
        while let Some((&at, amplitude)) = events.next_if(|event| *event.0 < time) {
            reach(&mut sums, at);
            sums[0] += amplitude;
        }
        reach(&mut sums, time);
        sums.iter().enumerate().for_each(|(row, &sum)| rows[row * times.len() + column] = sum);
    }
    rows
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
                let exponent = decays[k] * back;
                let factor = moderate_exp(exponent);
                faded[k] *= if exponent > SPENT { factor } else { 0.0 };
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
