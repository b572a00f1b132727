//! The likelihood of a linear Hawkes process with exponential kernels, without the interpreter.
//!
//! An event costs one exponential for each decay, and an addition for each link. The sums are kept
//! as of an epoch, so the exponentials of successive events do not wait for each other.

use super::Replay;
use crate::halt::{Halt, Outcome, Status};
use crate::program::{Graph, Route, Shape};
use crate::setup::{Lists, Scratch, Setup};
use crate::world::Observer;

/// The epoch moves on once the decay since then passes `e` to this power.
const EPOCH_SPAN: f64 = 200.0;
/// The compensator is a difference, which loses digits if a kernel decays less over the events.
const LEAST_DECAY: f64 = 1e-2;
/// Intensities are multiplied until their product leaves this range, to save logarithms.
const PRODUCTS: std::ops::Range<f64> = 1e-100..1e100;
const POLL_EVERY: usize = 4096;

/// A channel that an event excites, and by how much.
type Link = (u32, f64);

/// The part of the channels' intensities that has one decay.
struct Layer {
    decay: f64,
    /// Those of each channel's events.
    links: Lists<Link>,
    sums: Vec<f64>,
    epoch: f64,
    /// The decay from the epoch to now.
    fade: f64,
}

impl Layer {
    #[inline]
    fn move_to(&mut self, time: f64) {
        let exponent = self.decay * (self.epoch - time);
        self.fade = exponent.exp();
        if exponent < -EPOCH_SPAN {
            self.sums.iter_mut().for_each(|sum| *sum *= self.fade);
            (self.epoch, self.fade) = (time, 1.0);
        }
    }

    /// The integral of its intensities from a time on, if no event comes.
    fn remaining(&mut self, time: f64) -> f64 {
        self.move_to(time);
        self.sums.iter().sum::<f64>() * self.fade / self.decay
    }
}

/// The baselines and the layers, if the model has no more to it and nothing in it is negative.
fn network(setup: &Setup, scratch: &mut Scratch) -> Option<(Vec<f64>, Vec<Layer>)> {
    let (program, mut baselines) = (&*setup.program, Vec::new());
    let is_plain = program.jumps().count() == program.processes.len()
        && program.watches.is_empty()
        && program.flows.is_none()
        && program.graphs.iter().all(|graph| matches!(graph, Graph::Stored(_)));
    let mut groups: Vec<(f64, Vec<(u32, Link)>)> = Vec::new();
    for (process, jump) in is_plain.then(|| program.jumps())? {
        let linear = jump.linear.as_ref().filter(|linear| !linear.baseline_varies)?;
        process.effects.is_empty().then_some(())?;
        baselines.extend((0..process.size).map(|member| scratch.value(&linear.baseline, member)));
        for &number in &linear.terms {
            let (term, tables) = (&program.terms[number as usize], &setup.terms[number as usize]);
            let source = &program.processes[term.source as usize];
            let is_sparse = match term.route {
                Route::Own | Route::Via(_) => true,
                Route::All => process.size == 1,
                Route::Edges(_) => false,
            };
            let is_simple = matches!(term.shape, Shape::Trace { order: 0, .. })
                && tables.decays.len() == 1
                && source.marks.is_empty();
            let decay = (is_sparse && is_simple).then(|| tables.decay(0))?;
            (term.size == process.size).then_some(())?;
            let group = groups.iter().position(|group| group.0 == decay).unwrap_or_else(|| {
                groups.push((decay, Vec::new()));
                groups.len() - 1
            });
            for member in 0..source.size {
                term.each_weight(tables, scratch, member, |slot, weight, _| {
                    groups[group].1.push((source.first + member, (process.first + slot, weight)));
                });
            }
        }
    }
    let weights = groups.iter().flat_map(|group| &group.1).map(|(_, (_, weight))| weight);
    weights.chain(&baselines).all(|value| (0.0..PRODUCTS.end).contains(value)).then_some(())?;
    let layers = groups.iter().map(|(decay, links)| Layer {
        decay: *decay,
        links: Lists::grouped(baselines.len(), || links.iter().copied()),
        sums: vec![0.0; baselines.len()],
        epoch: 0.0,
        fade: 1.0,
    });
    let layers = layers.collect();
    Some((baselines, layers))
}

/// The log-likelihood, or `None` if it needs the general replay.
pub fn log_likelihood(replay: &Replay, observer: Observer) -> Outcome<Option<f64>> {
    let Replay { setup, ref events, t_start, t_end, .. } = *replay;
    let Some((baselines, mut layers)) = setup.scratch(|scratch| network(setup, scratch)) else {
        return Ok(None);
    };
    if layers.iter().any(|layer| !(layer.decay * (t_end - t_start) > LEAST_DECAY)) {
        return Ok(None);
    }
    let (past, end) = (events.until(t_start), events.until(t_end));
    let excite = |layers: &mut [Layer], channel: u32| {
        for Layer { links, sums, fade, .. } in layers {
            let growth = fade.recip();
            links.of(channel).iter().for_each(|&(to, weight)| sums[to as usize] += weight * growth);
        }
    };
    let first = events.time.first().map_or(t_start, |time| time.min(t_start));
    layers.iter_mut().for_each(|layer| layer.epoch = first);
    for event in 0..past {
        layers.iter_mut().for_each(|layer| layer.move_to(events.time[event]));
        excite(&mut layers, events.channel(event));
    }
    let mut total = -layers.iter_mut().map(|layer| layer.remaining(t_start)).sum::<f64>();
    let (mut counts, mut product, mut waiting) = (vec![0u64; baselines.len()], 1.0, past);
    let times = &events.time[..end];
    for event in past..end {
        let (time, channel) = (times[event], events.channel(event));
        let mut rate = baselines[channel as usize];
        for layer in &mut layers {
            layer.move_to(time);
            rate += layer.sums[channel as usize] * layer.fade;
        }
        counts[channel as usize] += 1;
        product *= rate;
        if !PRODUCTS.contains(&product) {
            if !product.is_normal() {
                return Ok(None);
            }
            (total, product) = (total + product.ln(), 1.0);
        }
        // Events excite nothing until all of their instant have been scored.
        if times.get(event + 1) != Some(&time) {
            (waiting..event).for_each(|tied| excite(&mut layers, events.channel(tied)));
            excite(&mut layers, channel);
            waiting = event + 1;
        }
        if event % POLL_EVERY == 0 && !observer(time) {
            return Err(Halt::new(Status::Interrupted, time));
        }
    }
    for layer in &mut layers {
        let brought = |(channel, &count): (u32, &u64)| {
            count as f64 * layer.links.of(channel).iter().map(|link| link.1).sum::<f64>()
        };
        total -= (0..).zip(&counts).map(brought).sum::<f64>() / layer.decay;
        total += layer.remaining(t_end);
    }
    Ok(Some(total + product.ln() - baselines.iter().sum::<f64>() * (t_end - t_start)))
}
