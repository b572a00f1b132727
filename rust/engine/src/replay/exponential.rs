//! The likelihood of a linear Hawkes process with exponential kernels, without the interpreter.
//!
//! An event costs one exponential for each decay, and an addition for each link.

use std::ops::Range;

use super::events::Events;
use super::fades::{BATCH, Fades, LEAST_DECAY, PRODUCTS};
use crate::eval::Evaluator;
use crate::halt::{Halt, Outcome, Status};
use crate::lists::Lists;
use crate::program::{Graph, Route, Shape};
use crate::setup::{LinearProcesses, LinearRates, Setup};
use crate::world::{Observer, Progress};

/// A channel that an event excites, and by how much.
type Link = (u32, f64);

/// The part of the channels' intensities that has one decay.
struct Layer {
    fades: Fades,
    /// Those of each channel's events.
    links: Lists<Link>,
    sums: Vec<f64>,
}

impl Layer {
    /// Moves on to an event of the batch, and returns the factor by which the sums then count.
    fn reach(&mut self, place: usize) -> f64 {
        self.fades.reach(place, |_, fade| self.sums.iter_mut().for_each(|sum| *sum *= fade))
    }

    fn excite(&mut self, place: usize, channel: u32) {
        let growth = self.fades.factors[place].recip();
        for &(to, weight) in self.links.of(channel) {
            self.sums[to as usize] += weight * growth;
        }
    }

    /// The integral of its intensities from a time on, if no event comes.
    fn remaining(&self, time: f64) -> f64 {
        self.sums.iter().sum::<f64>() * self.fades.exponent(time).exp() / self.fades.decay
    }
}

/// The sum of the log intensities so far.
struct LogSum<'a> {
    events: &'a Events<'a>,
    baselines: &'a [f64],
    counts: Vec<u64>,
    logs: f64,
    /// Intensities whose logarithm is yet to be taken.
    product: f64,
    /// The first event that has not excited, as those of one instant wait until all are scored.
    waiting: usize,
}

impl LogSum<'_> {
    /// Scores a batch, unless an intensity is beyond the range for that.
    #[inline(always)]
    fn add(&mut self, layers: &mut [Layer], batch: Range<usize>) -> Option<()> {
        let (events, mut product, mut waiting) = (self.events, self.product, self.waiting);
        for (place, event) in (0..BATCH).zip(batch) {
            let channel = events.channel(event);
            let mut rate = self.baselines[channel as usize];
            for layer in &mut *layers {
                rate += layer.reach(place) * layer.sums[channel as usize];
            }
            self.counts[channel as usize] += 1;
            product *= rate;
            if !PRODUCTS.contains(&product) {
                self.logs += product.is_normal().then(|| product.ln())?;
                product = 1.0;
            }
            if events.time.get(event + 1) != Some(&events.time[event]) {
                for layer in &mut *layers {
                    layer.excite(place, channel);
                    for tied in waiting..event {
                        layer.excite(place, events.channel(tied));
                    }
                }
                waiting = event + 1;
            }
        }
        (self.product, self.waiting) = (product, waiting);
        Some(())
    }
}

/// The baselines and the layers, if the model has no more to it and nothing in it is negative.
fn network(setup: &Setup, evaluator: &mut Evaluator) -> Option<(Vec<f64>, Vec<Layer>)> {
    let (program, linear) = (&*setup.program, LinearProcesses::of(setup));
    let has_only_jumps = linear.0.len() == program.processes.len()
        && program.processes.iter().all(|process| process.effects.is_empty())
        && program.watches.is_empty()
        && !program.has_flows()
        && program.graphs.iter().all(|graph| matches!(graph, Graph::Stored(_)));
    let baselines = linear.all_baselines(program).filter(|_| has_only_jumps)?;
    let mut groups: Vec<(f64, Vec<(u32, Link)>)> = Vec::new();
    for LinearRates { channels, terms, .. } in &linear.0 {
        for &number in terms {
            let (term, tables) = (&program.terms[number as usize], &setup.terms[number as usize]);
            let source = &program.processes[term.source as usize];
            let is_sparse = match term.route {
                Route::Own | Route::Via(_) => true,
                Route::All => channels.len() == 1,
                Route::Edges(_) => false,
            };
            let is_simple = matches!(term.shape, Shape::Trace { order: 0, .. })
                && tables.decays.is_uniform()
                && source.marks.is_empty();
            let decay = (is_sparse && is_simple).then(|| tables.decays.of(0))?;
            (term.size as usize == channels.len()).then_some(())?;
            let group = groups.iter().position(|group| group.0 == decay).unwrap_or_else(|| {
                groups.push((decay, Vec::new()));
                groups.len() - 1
            });
            for member in 0..source.size {
                term.each_weight(tables, evaluator, member, |slot, weight, _| {
                    groups[group].1.push((source.first + member, (channels.start + slot, weight)));
                });
            }
        }
    }
    let weights = groups.iter().flat_map(|group| &group.1).map(|(_, (_, weight))| weight);
    weights.chain(&baselines).all(|value| (0.0..PRODUCTS.end).contains(value)).then_some(())?;
    let layers = groups.iter().map(|(decay, links)| Layer {
        fades: Fades::new(*decay, 0.0),
        links: Lists::grouped(baselines.len(), || links.iter().copied()),
        sums: vec![0.0; baselines.len()],
    });
    let layers = layers.collect();
    Some((baselines, layers))
}

/// The log-likelihood, or `None` if it needs the general replay.
pub fn linear_log_likelihood(
    setup: &Setup,
    events: &Events,
    (t_start, t_end): (f64, f64),
    observer: Observer,
) -> Outcome<Option<f64>> {
    let Some((baselines, mut layers)) = setup.evaluate(|evaluator| network(setup, evaluator))
    else {
        return Ok(None);
    };
    if layers.iter().any(|layer| !(layer.fades.decay * (t_end - t_start) > LEAST_DECAY)) {
        return Ok(None);
    }
    let (past, end) = (events.until(t_start), events.until(t_end));
    let first = events.time.first().map_or(t_start, |time| time.min(t_start));
    layers.iter_mut().for_each(|layer| layer.fades.epoch = first);
    let mut total = 0.0;
    for layer in &mut layers {
        for event in 0..past {
            layer.fades.prepare(&events.time[event..=event]);
            layer.reach(0);
            layer.excite(0, events.channel(event));
        }
        total -= layer.remaining(t_start);
    }
    let (baselines, counts) = (&baselines[..], vec![0; baselines.len()]);
    let mut sum_of_logs =
        LogSum { events, baselines, counts, logs: 0.0, product: 1.0, waiting: past };
    for batch in (past..end).step_by(BATCH).map(|first| first..end.min(first + BATCH)) {
        let times = &events.time[batch.clone()];
        layers.iter_mut().for_each(|layer| layer.fades.prepare(times));
        // The first arm compiles to a copy without the loops over layers.
        let added = match &mut layers[..] {
            [only] => sum_of_logs.add(std::slice::from_mut(only), batch),
            all => sum_of_logs.add(all, batch),
        };
        if added.is_none() {
            return Ok(None);
        }
        if !observer(Progress { time: times[0], ..Progress::default() }) {
            return Err(Halt::new(Status::Interrupted, times[0]));
        }
    }
    for layer in &layers {
        let brought = |(channel, &count): (u32, &u64)| {
            count as f64 * layer.links.of(channel).iter().map(|link| link.1).sum::<f64>()
        };
        total -= (0..).zip(&sum_of_logs.counts).map(brought).sum::<f64>() / layer.fades.decay;
        total += layer.remaining(t_end);
    }
    let immigrants = baselines.iter().sum::<f64>() * (t_end - t_start);
    Ok(Some(total + sum_of_logs.logs + sum_of_logs.product.ln() - immigrants))
}
