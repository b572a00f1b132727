//! The direct method for any hazards: the time of the next event inverts the sum of all
//! cumulative hazards, and its process is picked by the hazards at that time.
//!
//! The sum is continuous from one atom to the next. An atom of probability `p` adds `-ln(1 - p)`,
//! and atoms at one instant add in the order of their clocks. An event costs a root of a sum over
//! all enabled clocks, so this suits few of them.

use crate::arithmetic::LARGEST_RATE;
use crate::events::{choose_clock, review_clocks};
use crate::halt::Outcome;
use crate::hazards::{EnabledClock, OLDEST, Reach, enabled_clock, read_clock};
use crate::rates::steady_rate;
use crate::samplers::sampler::Sampler;
use crate::selection::{pick, sum};
use crate::world::World;

/// The error that is allowed in the summed cumulative hazard at the root, as a share of it.
const TOLERANCE: f64 = 1e-11;

pub struct SummedHazards {
    /// The rates, and then the hazards of the enabled clocks when one is picked.
    weights: Vec<f64>,
    rates: usize,
    /// The enabled clocks in order, each with the least age of an atom that is still ahead.
    enabled: Vec<(u32, f64)>,
    /// The values of each clock's law, `stride` apart.
    held: Vec<f64>,
    stride: usize,
    values: Vec<f64>,
    /// The last wait, as a guess at the next.
    scale: f64,
    is_pending: bool,
}

/// How the search of a stretch without atoms has ended.
enum Search {
    /// Its summed cumulative hazard stays below the level, at this.
    Passed(f64),
    /// The level is reached between these two waits.
    Root(f64, f64),
}

/// A value between two waits, halfway on the scale of logarithms if they are far apart.
fn between(low: f64, high: f64) -> f64 {
    match low {
        0.0 if high < 1e-20 => high * 1e-10,
        0.0 => high * 0.01,
        _ if high > 4.0 * low => low.sqrt() * high.sqrt(),
        _ => low.midpoint(high),
    }
}

impl SummedHazards {
    fn read<'a>(&self, world: &World<'a>, clock: u32) -> (EnabledClock<'a>, &[f64]) {
        let values = &self.held[clock as usize * self.stride..][..self.stride];
        (enabled_clock(world, clock, None), values)
    }

    /// The summed cumulative hazard between two waits. It may be given as infinite from `level`
    /// on, and is so past a fault.
    fn cumulative(&self, world: &mut World, from: f64, to: f64, level: f64) -> Outcome<f64> {
        let mut total = sum(&self.weights[..self.rates]) * (to - from);
        for &(clock, _) in &self.enabled {
            let (reading, values) = self.read(world, clock);
            let ages = (reading.age + from, reading.age + to);
            total += match reading.smooth(world, values, ages, 4.0 * level)? {
                Reach::End(used) => used,
                _ => return Ok(f64::INFINITY),
            };
        }
        world.work()?;
        Ok(total)
    }

    /// Looks for the wait at which the sum reaches `level`, by the Illinois form of regula falsi.
    fn search(&self, world: &mut World, from: f64, to: f64, level: f64) -> Outcome<Search> {
        let (mut low, mut left, mut length) = (from, level, self.scale);
        let (mut high, mut over) = loop {
            let end = (low + length).max(low.next_up()).min(to);
            let used = if low < end { self.cumulative(world, low, end, left)? } else { 0.0 };
            if used >= left {
                break (end, used - left);
            }
            if end >= to {
                return Ok(Search::Passed(level - left + used));
            }
            length *= (1.5 * left / used).clamp(2.0, 64.0);
            (low, left) = (end, left - used);
        };
        let (mut pulls, mut side) = ([left, over], 2);
        for turn in 1.. {
            if low.next_up() >= high || over <= TOLERANCE * level {
                break;
            }
            let mut wait = low + (high - low) * pulls[0] / (pulls[0] + pulls[1]);
            if !(low < wait && wait < high) || turn > 8 && turn % 2 == 0 {
                wait = between(low, high).clamp(low.next_up(), high.next_down());
            }
            let gap = self.cumulative(world, low, wait, level)? - left;
            if gap.abs() <= TOLERANCE * level {
                return Ok(Search::Root(low, wait));
            }
            if gap < 0.0 {
                (low, left) = (wait, -gap);
            } else {
                (high, over) = (wait, gap);
            }
            let moved = usize::from(gap >= 0.0);
            pulls[moved] = gap.abs();
            if std::mem::replace(&mut side, moved) == moved {
                pulls[1 - moved] *= 0.5;
            }
        }
        Ok(Search::Root(low, high))
    }

    /// Picks the channel of the event at a root. A hazard that ends there, at a pole or at a fault,
    /// is what has made the sum reach its level.
    fn pick(&mut self, world: &mut World, (low, high): (f64, f64), time: f64) -> Outcome<u32> {
        for wait in [high, low, low.midpoint(high)] {
            self.weights.truncate(self.rates);
            for place in 0..self.enabled.len() {
                let (mut reading, values) = self.read(world, self.enabled[place].0);
                let ages = (reading.age + low, reading.age + high);
                let hazard = match reading.smooth(world, values, ages, f64::MAX)? {
                    Reach::End(..f64::INFINITY) => {
                        reading.hazard(world, values, reading.age + wait)
                    }
                    Reach::Fault(fault) => {
                        reading.now = reading.time_of(fault.age);
                        reading.deferred(world, &fault).map(|_| 0.0)?
                    }
                    _ => f64::INFINITY,
                };
                self.weights.push(hazard.min(LARGEST_RATE));
            }
            if sum(&self.weights) > 0.0 {
                break;
            }
        }
        if sum(&self.weights) == 0.0 {
            // The root is at the very edge of a hazard, so the clock is the one that has used some.
            for place in 0..self.enabled.len() {
                let (reading, values) = self.read(world, self.enabled[place].0);
                self.weights[self.rates + place] =
                    reading.used(world, values, reading.age + high)?;
            }
        }
        let picked = pick(&self.weights, &mut world.random);
        world.state.clocks.pass(time);
        Ok(match picked.checked_sub(self.rates) {
            Some(place) => choose_clock(world, self.enabled[place].0, time),
            None => picked as u32,
        })
    }

    /// The soonest atom: its time, its clock's place among the enabled, its age and probability.
    fn first_atom(&self, world: &World) -> Option<(f64, usize, f64, f64)> {
        let atoms = self.enabled.iter().enumerate().filter_map(|(place, &(clock, floor))| {
            let (reading, values) = self.read(world, clock);
            let (age, chance) = reading.next_atom(values, floor)?;
            Some((reading.time_of(age), place, age, chance))
        });
        atoms.reduce(|first, atom| if atom.0 < first.0 { atom } else { first })
    }
}

impl Sampler for SummedHazards {
    fn new(world: &mut World) -> Self {
        let program = world.program;
        let stride = program.most_law_values();
        Self {
            weights: vec![0.0; program.rates() as usize],
            rates: program.rates() as usize,
            enabled: Vec::new(),
            held: vec![0.0; program.clock_count() as usize * stride],
            stride,
            values: Vec::new(),
            scale: 1.0,
            is_pending: false,
        }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        for channel in 0..world.program.rates() {
            self.weights[channel as usize] = steady_rate(world, channel)?;
        }
        self.update(world, None)
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let (now, mut level, mut waited) = (world.state.time, world.random.exponential(), 0.0);
        for (clock, floor) in &mut self.enabled {
            *floor = enabled_clock(world, *clock, None).age;
        }
        loop {
            let atom = self.first_atom(world).filter(|&(time, ..)| time <= horizon);
            let end = atom.map_or(horizon, |(time, ..)| time);
            let until = (end - now).min(OLDEST);
            match self.search(world, waited, until, level)? {
                Search::Passed(used) => (level, waited) = (level - used, until),
                Search::Root(low, high) => {
                    self.scale = 2.0 * high;
                    // An event that comes before an atom must not round onto it.
                    let last = if atom.is_some() { end.next_down() } else { end };
                    let time = (now + high).min(last);
                    return Ok(Some((time, self.pick(world, (low, high), time)?)));
                }
            }
            let Some((time, place, age, chance)) = atom else { break };
            level += (-chance).ln_1p();
            if level <= 0.0 {
                return Ok(Some((time, choose_clock(world, self.enabled[place].0, time))));
            }
            self.enabled[place].1 = age.next_up();
        }
        if world.request.t_end == f64::INFINITY && horizon < f64::INFINITY {
            let (from, tiny) = (horizon - now, f64::MIN_POSITIVE);
            self.is_pending = self.first_atom(world).is_some()
                || self.cumulative(world, from, OLDEST, tiny)? > 0.0;
        }
        world.state.clocks.pass(horizon);
        Ok(None)
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        let readers = world.setup.readers();
        for place in 0..world.scratch.touched.len() {
            for &channel in readers.of(world.scratch.touched[place]) {
                self.weights[channel as usize] = steady_rate(world, channel)?;
            }
        }
        review_clocks(world)?;
        let mut is_sorted = true;
        let known = self.enabled.len();
        while let Some(clock) = world.state.clocks.next_changed() {
            if world.state.clocks.is_enabled(clock) {
                read_clock(world, clock, world.state.time, &mut self.values)?;
                let held = &mut self.held[clock as usize * self.stride..];
                held[..self.values.len()].copy_from_slice(&self.values);
                if self.enabled[..known].binary_search_by_key(&clock, |&(at, _)| at).is_err() {
                    self.enabled.push((clock, 0.0));
                    is_sorted = false;
                }
            }
        }
        self.enabled.retain(|&(clock, _)| world.state.clocks.is_enabled(clock));
        if !is_sorted {
            self.enabled.sort_unstable_by_key(|&(clock, _)| clock);
        }
        Ok(())
    }

    fn has_pending(&self) -> bool {
        self.is_pending
    }
}
