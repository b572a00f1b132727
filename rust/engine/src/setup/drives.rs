//! The drive of each channel whose rate is a monotone function of one, as a list of summands.

use std::sync::Arc;

use super::Setup;
use crate::arithmetic::as_index;
use crate::eval::Evaluator;
use crate::lists::Lists;
use crate::program::{Drive, Element, Part, Process, Shape};

/// The age that stands for infinity in a kernel.
const OLDEST: f64 = 1e300;

/// What has the slots that a drive reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// A term that fades to 0, and the power of the age.
    Term(u32, u16),
    /// A linear system, and the row.
    System(u32, u16),
}

impl Default for Origin {
    fn default() -> Self {
        Self::Term(0, 0)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Summand {
    pub origin: Origin,
    pub slot: u32,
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

    /// The summand of a process's first member, if the drive of each is the slot of its own number.
    pub fn own_slots(&self, process: &Process) -> Option<&Summand> {
        let is_own = |member| matches!(self.0.of(process.first + member), [one] if one.slot == member && one.weight == 1.0);
        self.0.of(process.first).first().filter(|_| (0..process.size).all(is_own))
    }

    fn new(setup: &Setup, evaluator: &mut Evaluator) -> Self {
        let (mut lists, mut list, mut channels) = (Lists::default(), Vec::new(), 0);
        for (process, jump) in setup.program.jumps() {
            let Some(Drive { parts, places, .. }) = &jump.drive else { continue };
            let firsts = parts.iter().map(|&part| first_summand(setup, evaluator, part));
            let Some(firsts) = firsts.collect::<Option<Vec<_>>>() else { continue };
            (channels..process.first).for_each(|_| lists.push([]));
            channels = process.first + process.size;
            for member in 0..process.size {
                evaluator.run(places, member);
                let value = |output: usize| evaluator.registers[places.outputs()[output] as usize];
                list.extend(firsts.iter().enumerate().map_while(|(k, &(first, size))| {
                    let slot = as_index(value(2 * k), size as usize)? as u32;
                    let weight = first.weight * value(2 * k + 1);
                    Some(Summand { slot, key: first.key + slot, weight, ..first })
                }));
                if list.len() < parts.len() {
                    list.clear();
                }
                lists.push(list.drain(..));
            }
        }
        Self(lists)
    }
}

/// The summand for slot 0 of a part, and the number of its slots.
fn first_summand(setup: &Setup, evaluator: &mut Evaluator, part: Part) -> Option<(Summand, u32)> {
    let (origin, key, weight, size) = match part {
        Part::Term(term, power) => {
            let (origin, term) = (Origin::Term(term, power as u16), term as usize);
            let sign = fading_sign(setup, evaluator, term)?;
            (origin, setup.layout.keys.terms[term], sign, setup.program.terms[term].size)
        }
        Part::Solved(first_cell) => {
            let Element { system, row, .. } = setup.program.element(first_cell);
            let of = &setup.program.systems[system];
            (Origin::System(system as u32, row as u16), of.key(0), 1.0, of.size)
        }
    };
    Some((Summand { origin, slot: 0, key, weight }, size))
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
