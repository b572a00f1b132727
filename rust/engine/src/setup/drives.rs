//! The drive of each channel whose rate is a monotone function of one, as a list of summands.

use std::sync::Arc;

use super::Setup;
use crate::arithmetic::as_index;
use crate::eval::Evaluator;
use crate::lists::Lists;
use crate::program::{Drive, Shape};

/// The age that stands for infinity in a kernel.
const OLDEST: f64 = 1e300;

/// A slot of a term that fades to 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Summand {
    pub term: u32,
    pub slot: u32,
    pub power: u32,
    /// The key that is touched when an event reaches it.
    pub key: u32,
    /// For stored events it also holds the sign of the kernel.
    pub weight: f64,
}

/// By channel. A list is empty if the rate has no drive, or the parameters leave it none.
pub struct Drives(pub Lists<Summand>);

impl Drives {
    pub fn of(setup: &Setup) -> Arc<Self> {
        setup.cache.get(|| setup.evaluate(|evaluator| Self::new(setup, evaluator)))
    }

    fn new(setup: &Setup, evaluator: &mut Evaluator) -> Self {
        let (mut lists, mut list, mut channels) = (Lists::default(), Vec::new(), 0);
        for (process, jump) in setup.program.jumps() {
            let Some(Drive { terms, places, .. }) = &jump.drive else { continue };
            let signs = terms.iter().map(|&(term, _)| fading_sign(setup, evaluator, term as usize));
            let Some(signs) = signs.collect::<Option<Vec<f64>>>() else { continue };
            (channels..process.first).for_each(|_| lists.push([]));
            channels = process.first + process.size;
            for member in 0..process.size {
                evaluator.run(places, member);
                let value = |output: usize| evaluator.registers[places.outputs()[output] as usize];
                list.extend(terms.iter().enumerate().map_while(|(k, &(term, power))| {
                    let size = setup.program.terms[term as usize].size as usize;
                    let slot = as_index(value(2 * k), size)? as u32;
                    let key = setup.layout.keys.terms[term as usize] + slot;
                    Some(Summand { term, slot, power, key, weight: signs[k] * value(2 * k + 1) })
                }));
                if list.len() < terms.len() {
                    list.clear();
                }
                lists.push(list.drain(..));
            }
        }
        Self(lists)
    }
}

/// The sign of a term's kernel, if no event's share of it grows without end or changes its sign.
fn fading_sign(setup: &Setup, evaluator: &mut Evaluator, term: usize) -> Option<f64> {
    match &setup.program.terms[term].shape {
        Shape::Trace { .. } => setup.terms[term].decays.0.iter().all(|&x| x >= 0.0).then_some(1.0),
        Shape::Stored { profile: Some(profile), .. } => {
            let [new, old] = [0.0, OLDEST].map(|age| {
                evaluator.registers[profile.argument as usize] = age;
                evaluator.run(&profile.routine, 0);
                profile.outputs(evaluator.registers)
            });
            let sign = new[0].signum();
            let falls = new[0].is_finite() && (0.0..=sign * new[0]).contains(&(sign * old[0]));
            (falls && profile.holds(&new, &old)).then_some(sign)
        }
        _ => None,
    }
}
