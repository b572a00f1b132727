//! What can be leapt over, and how long a leap may be.

use super::readers::CodedReaders;
use crate::arithmetic::as_index;
use crate::eval::Evaluator;
use crate::lists::Lists;
use crate::program::{Kind, Place, Process, input};
use crate::setup::{Change, ReadFinder, Setup};
use crate::world::World;

/// The fraction by which a leap may change a rate, in its mean and in its standard deviation.
pub const EPSILON: f64 = 0.03;
/// The fraction of a count that a leap is expected to use up at most, whatever it puts back. This
/// keeps the leap stable, and limits the excess of variance at an equilibrium to half as much.
const TURNOVER: f64 = 0.05;
/// A reaction is critical if it can fire fewer times than this.
const CRITICAL: f64 = 10.0;

/// The changes of the channels that may fire many times in a leap: those of `m.reaction` whose
/// species are fixed, and whose events feed no history and no delay.
pub struct Network {
    pub changes: Lists<Change>,
    leaps: Vec<bool>,
    /// The cells that they change.
    species: Vec<u32>,
    pub dependents: CodedReaders,
    /// For each channel, whether it changes a count that has dependents.
    pub has_dependents: Vec<bool>,
}

/// The changes of one member of a reaction that is not in the tables.
fn coded_changes(
    evaluator: &mut Evaluator,
    finder: &mut ReadFinder,
    process: &Process,
    member: u32,
) -> Option<Vec<Change>> {
    let [effect] = &process.effects[..] else { return None };
    let mut operands = effect.routine.code().iter().flat_map(|at| at.operands());
    let reads_time = operands.any(|at| at == input::TIME as u32);
    if reads_time || effect.along.is_some() || !finder.keys(&[&effect.routine], member).is_empty() {
        return None;
    }
    evaluator.run(&effect.routine, member);
    let mut changes: Vec<Change> = Vec::new();
    for assignment in &effect.assignments {
        let Place::Element { quantity, index } = assignment.place else { return None };
        let quantity = &evaluator.program.quantities[quantity as usize];
        let index = as_index(evaluator.registers[index as usize], quantity.size as usize);
        let index = index.filter(|_| assignment.adds && quantity.is_count)?;
        let (cell, by) =
            (quantity.first + index as u32, evaluator.registers[assignment.value as usize]);
        match changes.iter_mut().find(|change| change.cell == cell) {
            Some(change) => change.by += by,
            None => changes.push(Change { cell, by }),
        }
    }
    Some(changes)
}

impl Network {
    pub fn new(setup: &Setup) -> Self {
        let (mut changes, mut leaps, mut finder) =
            (Lists::default(), Vec::new(), ReadFinder::new(setup));
        setup.evaluate(|evaluator| {
            for channel in 0..setup.program.rates() {
                let (process, member) = setup.program.locate(channel);
                let is_alone = process.marks.is_empty()
                    && process.terms.is_empty()
                    && process.followers.is_empty();
                let own = match process.kind {
                    _ if !is_alone => None,
                    Kind::Reaction(_) => Some(setup.layout.changes.of(channel).to_vec()),
                    _ => coded_changes(evaluator, &mut finder, process, member),
                };
                leaps.push(own.is_some());
                changes.push(own.into_iter().flatten());
            }
        });
        let mut species: Vec<u32> = changes.items().iter().map(|change| change.cell).collect();
        species.sort_unstable();
        species.dedup();
        let dependents = CodedReaders::new(setup, &species);
        let is_read = |change: &Change| dependents.species.binary_search(&change.cell).is_ok();
        let channels = 0..setup.program.rates();
        let has_dependents = channels.map(|k| changes.of(k).iter().any(is_read)).collect();
        Self { changes, leaps, species, dependents, has_dependents }
    }

    /// Whether a channel may be leapt over in this state.
    pub fn is_free(&self, channel: u32, cells: &[f64]) -> bool {
        let is_ample = |change: &Change| cells[change.cell as usize] >= -CRITICAL * change.by;
        self.leaps[channel as usize] && self.changes.of(channel).iter().all(is_ample)
    }

    /// Fills `flux`, which has an entry for each cell, with what these channels do.
    pub fn measure(&self, free: &[u32], rates: &[f64], flux: &mut [Flux]) {
        self.species.iter().for_each(|&cell| flux[cell as usize] = Flux::default());
        for &channel in free {
            for &Change { cell, by } in self.changes.of(channel) {
                let (flux, step) = (&mut flux[cell as usize], by * rates[channel as usize]);
                flux.mean += step;
                flux.variance += by * step;
                flux.loss += (-step).max(0.0);
                flux.gain += step.max(0.0);
            }
        }
    }

    /// The longest leap that mass action allows.
    pub fn longest_leap(&self, world: &World, flux: &[Flux]) -> f64 {
        let mut longest = f64::INFINITY;
        for &cell in self.species.iter().filter(|&&cell| flux[cell as usize].variance > 0.0) {
            let (Flux { mean, variance, loss, .. }, count) =
                (flux[cell as usize], world.state.cells[cell as usize]);
            let order = order(world.setup, cell, count);
            if order > 0.0 {
                let change = (EPSILON * count / order).max(1.0);
                longest = longest.min(change / mean.abs()).min(change * change / variance);
            }
            if loss > 0.0 {
                longest = longest.min(TURNOVER * count / loss);
            }
        }
        longest
    }
}

/// The moments of a count's change in unit time, and what is taken from it and added to it.
#[derive(Clone, Copy, Default)]
pub struct Flux {
    mean: f64,
    variance: f64,
    loss: f64,
    gain: f64,
}

impl Flux {
    /// How far the count may fall and rise in a leap, out to so many standard deviations.
    pub fn reach(&self, length: f64, deviations: f64) -> [f64; 2] {
        let noise = deviations * (self.variance * length).sqrt();
        [(self.loss, -self.mean), (self.gain, self.mean)].map(|(flow, drift)| {
            if flow > 0.0 { (drift.max(0.0) * length + noise).floor() } else { 0.0 }
        })
    }
}

/// The paper's `g`: by how many times a count's relative change the rates that read it may change.
/// For bytecode it is a first guess, which `Excursion` checks.
fn order(setup: &Setup, cell: u32, count: f64) -> f64 {
    let orders = setup.readers().of(cell).iter().map(|&channel| {
        setup.propensities.get(channel as usize).map_or(1.0, |propensity| {
            let own = if propensity.second == 0 { 1.0 } else { 2.0 };
            own + propensity.less / (count - 1.0).max(1.0)
        })
    });
    orders.fold(0.0, f64::max)
}
