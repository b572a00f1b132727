//! All rates, in three parts whose sum is the total rate.
//!
//! *Steady* rates are constant between events. A rate that is a constant plus exponential traces
//! gives the constant to those, and its traces to a group for each decay: they fall alike, so
//! their sum is one function of time however many they are. Any other rate is *general*.

use std::ops::Range;
use std::sync::Arc;

use crate::arithmetic::is_valid_rate;
use crate::halt::Outcome;
use crate::lists::Lists;
use crate::rates::{rate_at, steady_rate};
use crate::selection::{Selection, SumTree, pick, search, sum};
use crate::setup::{LinearProcesses, Setup};
use crate::state::Store;
use crate::world::World;

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Steady,
    Traces,
    General,
}

/// One slot of a term, as one channel reads it.
#[derive(Clone, Copy)]
struct Reading {
    channel: u32,
    term: u32,
    slot: u32,
}

pub struct DecayGroup {
    pub decay: f64,
    readings: Range<usize>,
}

struct RateGroups {
    classes: Vec<Class>,
    baselines: Vec<(u32, f64)>,
    general: Vec<u32>,
    decays: Vec<DecayGroup>,
    /// Sorted by decay.
    readings: Vec<Reading>,
    /// The places of the readings of each key.
    places: Lists<u32>,
    /// Whether every rate is a constant plus traces.
    is_linear: bool,
}

impl RateGroups {
    fn new(setup: &Setup, groups_traces: bool) -> Self {
        let program = &setup.program;
        let mut classes = vec![Class::Steady; program.rates() as usize];
        for (process, _) in program.jumps().filter(|(_, jump)| jump.varies.at_all()) {
            classes[process.first as usize..][..process.size as usize].fill(Class::General);
        }
        let (mut baselines, mut readings) = (Vec::new(), Vec::new());
        for rates in LinearProcesses::of(setup).falling().filter(|_| groups_traces) {
            for (channel, baseline) in rates.each().filter(|(_, x)| is_valid_rate(*x)) {
                classes[channel as usize] = Class::Traces;
                baselines.push((channel, baseline));
                readings.extend(rates.terms.iter().map(|&term| {
                    let slot =
                        (channel - rates.channels.start).min(program.terms[term as usize].size - 1);
                    Reading { channel, term, slot }
                }));
            }
        }
        let general =
            (0..program.rates()).filter(|&k| classes[k as usize] == Class::General).collect();
        let decay = |at: &Reading| setup.terms[at.term as usize].decays.of(at.slot as usize);
        readings.sort_by(|a, b| decay(a).total_cmp(&decay(b)));
        let mut end = 0;
        let decays = readings.chunk_by(|a, b| decay(a) == decay(b)).map(|alike| {
            end += alike.len();
            DecayGroup { decay: decay(&alike[0]), readings: end - alike.len()..end }
        });
        let decays = decays.collect();
        let keys = &setup.layout.keys;
        let places = || readings.iter().map(|at| keys.terms[at.term as usize] + at.slot).zip(0..);
        let places = Lists::grouped(keys.flow as usize, places);
        let is_linear = baselines.len() == classes.len();
        Self { classes, baselines, general, decays, readings, places, is_linear }
    }

    /// Takes the present values of some readings. Says whether there were any, and all are valid rates.
    #[inline(always)]
    fn read(
        &self,
        world: &World,
        places: impl Iterator<Item = u32>,
        traces: &mut [f64],
    ) -> (bool, bool) {
        let (state, mut is_sound) = (&world.state, true);
        // Readings of one term come together.
        let (mut last, mut values) = (u32::MAX, None);
        for place in places {
            let Reading { term, slot, .. } = self.readings[place as usize];
            if term != last {
                let Store::Trace(trace) = &state.stores[term as usize] else { continue };
                (last, values) =
                    (term, trace.shared.as_ref().map(|shared| shared.values(state.time)));
            }
            let value = values.as_ref().and_then(|values| values(slot as usize));
            let (term, slot) = (term as usize, slot as usize);
            let value =
                value.unwrap_or_else(|| state.trace(world.setup, term, slot, 0, state.time));
            traces[place as usize] = value;
            is_sound &= is_valid_rate(value);
        }
        (last != u32::MAX, is_sound)
    }
}

pub struct Rates {
    groups: Arc<RateGroups>,
    steady: SumTree,
    /// The value of each reading at `faded`.
    traces: Vec<f64>,
    faded: f64,
    /// The sum of each decay, each general rate, the steady total and the fictitious rate.
    weights: Vec<f64>,
    /// How many of the touched keys have been seen; none before all rates have been evaluated.
    pub seen: Option<usize>,
}

impl Rates {
    pub fn new(world: &World, groups_traces: bool) -> Self {
        let build = || RateGroups::new(world.setup, groups_traces);
        let groups = if groups_traces { world.setup.cache.get(build) } else { Arc::new(build()) };
        let mut steady = SumTree::new(groups.classes.len());
        groups.baselines.iter().for_each(|&(channel, baseline)| steady.set(channel, baseline));
        Self {
            steady,
            traces: vec![0.0; groups.readings.len()],
            faded: world.state.time,
            weights: vec![0.0; groups.decays.len() + groups.general.len() + 2],
            seen: None,
            groups,
        }
    }

    pub fn steady(&self) -> f64 {
        self.steady.sum()
    }

    /// Each group, with its sum as last evaluated.
    pub fn decays(&self) -> impl ExactSizeIterator<Item = (&DecayGroup, &f64)> {
        self.groups.decays.iter().zip(&self.weights)
    }

    /// The total rate as last evaluated, given the sum of the general rates.
    pub fn total(&self, general: f64) -> f64 {
        self.decays().fold(self.steady() + general, |total, (_, sum)| total + sum)
    }

    pub fn general(&self) -> &[u32] {
        &self.groups.general
    }

    /// Takes in the keys that were touched since the last call, and says if a rate read any.
    pub fn refresh(&mut self, world: &mut World) -> Outcome<bool> {
        self.fade(world.state.time);
        let Self { groups, traces, steady, seen, .. } = self;
        let (groups, traces) = (&**groups, &mut traces[..]);
        let (mut has_changed, is_sound);
        let mut renew = |world: &mut World, channel: u32| -> Outcome {
            if groups.classes[channel as usize] == Class::Steady {
                steady.set(channel, steady_rate(world, channel)?);
            }
            Ok(())
        };
        if let Some(seen) = seen.replace(world.scratch.touched.len()) {
            let keys = world.scratch.touched.get(seen..).unwrap_or_default();
            let places = keys.iter().flat_map(|&key| groups.places.of(key)).copied();
            (has_changed, is_sound) = groups.read(world, places, traces);
            let (readers, flow) = (world.setup.readers(), world.setup.layout.keys.flow);
            for place in seen..if groups.is_linear { seen } else { world.scratch.touched.len() } {
                let key = world.scratch.touched[place];
                for &channel in if key == flow { &[] } else { readers.of(key) } {
                    has_changed = true;
                    renew(world, channel)?;
                }
            }
        } else {
            (has_changed, is_sound) =
                (false, groups.read(world, 0..groups.readings.len() as u32, traces).1);
            (0..world.program.rates()).try_for_each(|channel| renew(world, channel))?;
        }
        if !is_sound {
            // A negative trace has no share to be picked by, and may make its rate negative.
            *self = Self::new(world, false);
            self.refresh(world)?;
        }
        Ok(has_changed)
    }

    fn fade(&mut self, time: f64) {
        let elapsed = time - std::mem::replace(&mut self.faded, time);
        for group in self.groups.decays.iter().filter(|_| elapsed != 0.0) {
            let factor = (-group.decay * elapsed).exp();
            self.traces[group.readings.clone()].iter_mut().for_each(|trace| *trace *= factor);
        }
    }

    /// Evaluates and checks all that varies, and returns the sum of the general rates.
    pub fn evaluate(&mut self, world: &mut World, time: f64) -> Outcome<f64> {
        self.fade(time);
        let (sums, rates) = self.weights.split_at_mut(self.groups.decays.len());
        for (weight, group) in sums.iter_mut().zip(&self.groups.decays) {
            *weight = sum(&self.traces[group.readings.clone()]);
        }
        let mut total = 0.0;
        for (weight, &channel) in rates.iter_mut().zip(&self.groups.general) {
            *weight = rate_at(world, channel, time)?;
            total += *weight;
        }
        Ok(total)
    }

    /// The channel of an event at `time`, or none if it is fictitious.
    pub fn pick(&mut self, world: &mut World, time: f64, fictitious: f64) -> Outcome<Option<u32>> {
        self.evaluate(world, time)?;
        let (groups, varying) = (&*self.groups, self.weights.len() - 2);
        self.weights[varying..].copy_from_slice(&[self.steady.sum(), fictitious]);
        // Within its tolerance, the computed compensator can rise where every rate is 0.
        if self.weights.iter().all(|&weight| weight == 0.0) {
            return Ok(None);
        }
        let part = pick(&self.weights, &mut world.random);
        Ok(if let Some(DecayGroup { readings, .. }) = groups.decays.get(part) {
            let target = world.random.uniform() * self.weights[part];
            let place = readings.start + search(&self.traces[readings.clone()], target);
            Some(groups.readings[place].channel)
        } else if part < varying {
            Some(groups.general[part - groups.decays.len()])
        } else {
            (part == varying).then(|| self.steady.pick(&mut world.random))
        })
    }
}
