//! The loop over the candidates of an unrolled model.
//!
//! What it draws and computes does not depend on where it stops, so a save or a check of the limits
//! has no bearing on the path.

use super::native::{AHEAD, fire_natively};
use super::routines::Unrolled;
use super::values::{Computing, Values};
use crate::arithmetic::{LARGEST_INTEGER, LARGEST_RATE};
use crate::events::touch;
use crate::queues::Queue;
use crate::samplers::draws::Draws;
use crate::selection::TINY;
use crate::world::World;

/// The most events, and the most rejections and windows, before the world catches up.
const LONGEST_LOOP: u64 = 1 << 14;
const MOST_IDLE: u32 = 256;
/// A window ends early after so many candidates in doubt, as the counts have outgrown it.
const MOST_DOUBTS: u32 = 96;

/// Why the loop has stopped.
pub enum Stop {
    /// At an event that is left to the world.
    Event(f64, u32),
    /// At a candidate of this height, whose rate does not lie within these bounds.
    Outside(f64, u32, f64, (f64, f64)),
    Horizon,
    /// It has done much that was no event.
    Idle,
    /// A rate or a bound is invalid, or too small to divide by.
    Irregular,
}

pub struct Candidates {
    values: Values,
    draws: Draws<AHEAD>,
    /// The time of the last candidate.
    pub now: f64,
    doubts: u32,
    /// How often the routines of the counts and of the rates have run since their code was asked for.
    runs: [u32; 2],
}

impl Unrolled {
    /// How many events may be fired before the world catches up.
    pub fn allowance(&self, world: &World) -> u64 {
        let most = LARGEST_INTEGER - self.step * LONGEST_LOOP as f64;
        let is_safe = self.species.iter().all(|&cell| world.state.cells[cell as usize] <= most);
        let events = world.limits.checkpoint.saturating_sub(world.record.stats.events + 1);
        if is_safe { events.min(LONGEST_LOOP) } else { 0 }
    }
}

/// Gives the world the counts that a loop has left, and touches those that have changed.
pub fn follow_counts(model: &Unrolled, world: &mut World, counts: impl Iterator<Item = f64>) {
    for (&cell, count) in model.species.iter().zip(counts) {
        if std::mem::replace(&mut world.state.cells[cell as usize], count) != count {
            touch(world, cell);
        }
    }
}

impl Candidates {
    pub fn new(model: &Unrolled, world: &World) -> Self {
        let values = Values::new(model, world.setup);
        Self { values, draws: Draws::NONE, now: world.state.time, doubts: 0, runs: [0; 2] }
    }

    /// Goes on up to the horizon. If it `may_fire`, it fires what it can, and leaves the keys touched.
    pub fn advance(
        &mut self,
        model: &Unrolled,
        world: &mut World,
        horizon: f64,
        may_fire: bool,
    ) -> Stop {
        self.values.read(model, world);
        let allowed = if may_fire { model.allowance(world) } else { 0 };
        let stop = match model.is_timed() {
            true => self.inner_loop::<true>(model, world, horizon.min(f64::MAX), allowed),
            false => self.inner_loop::<false>(model, world, horizon.min(f64::MAX), allowed),
        };
        let counts = &self.values.registers[world.setup.registers.len()..];
        follow_counts(model, world, counts.iter().copied());
        stop
    }

    /// The registers with which a lane goes on, and the time up to which they hold. Nothing is then
    /// drawn ahead, and nothing must have been.
    pub fn hand_over(&mut self, model: &Unrolled, world: &World) -> (&[f64], f64) {
        self.draws.is_single = true;
        self.values.read(model, world);
        let end = if self.doubts < MOST_DOUBTS { self.values.end } else { f64::NEG_INFINITY };
        (&self.values.registers, end.next_down())
    }

    /// For a run that will not go back to a lane.
    pub fn draw_ahead(&mut self) {
        self.draws.is_single = false;
    }

    #[inline(never)]
    fn inner_loop<const TIMED: bool>(
        &mut self,
        model: &Unrolled,
        world: &mut World,
        horizon: f64,
        allowed: u64,
    ) -> Stop {
        let World { setup, program, routines, request, state, candidates, record, .. } = world;
        let limit =
            if TIMED { state.agenda.queue.first().0.min(request.t_end) } else { f64::INFINITY };
        let [counted, rates] = [(&model.counted, self.runs[0] + 1), (&model.rates, self.runs[1])]
            .map(|(routine, runs)| {
                (runs > 0).then(|| routines.native(routine, runs, program)).flatten()
            });
        let native = if allowed > 0 { model.native_loop(self.runs[0], program) } else { None };
        let computing = &Computing { model, program, cells: &state.cells, counted, rates };
        let (values, width) = (&mut self.values, model.species.len().div_ceil(2));
        let (counts, total) = (
            setup.registers.len()..setup.registers.len() + 2 * width,
            model.sums[model.sums.len() - 1],
        );
        let (mut now, mut last, mut left, mut idle) = (self.now, state.time, allowed, 0);
        self.runs[1] = u32::from(self.runs[1] > 0);
        let mut is_valid = TIMED && now >= values.end
            || values.update(computing)
            || TIMED && values.open_window(computing, now, limit);
        let stop = loop {
            if let Some(code) =
                native.filter(|_| is_valid && self.doubts < MOST_DOUBTS && idle < MOST_IDLE)
            {
                let until = horizon.min(record.next_save).min(values.end.next_down());
                let (draws, times) = ((&mut self.draws, &mut *candidates), (&mut now, until));
                let fired = fire_natively((code, computing), values, draws, record, times, left);
                if fired > 0 {
                    (is_valid, last, left) = (values.update(computing), now, left - fired);
                }
            }
            if TIMED && (now >= values.end || self.doubts >= MOST_DOUBTS) {
                (is_valid, self.doubts, idle) =
                    (values.open_window(computing, now, limit), 0, idle + 1);
            }
            let total = values.of(total);
            if !is_valid || !(TINY..LARGEST_RATE).contains(&total) && total != 0.0 {
                break Stop::Irregular;
            }
            if TIMED && idle >= MOST_IDLE {
                break Stop::Idle;
            }
            let (wait, fraction) = self.draws.next(candidates);
            let (time, target) = (now + wait / total.abs(), fraction * total);
            if time > horizon || TIMED && time > values.end {
                now = horizon.min(values.end);
                if now == horizon {
                    break Stop::Horizon;
                }
                continue;
            }
            now = time;
            let channel: usize =
                model.sums.iter().map(|&sum| usize::from(values.of(sum) <= target)).sum();
            if TIMED && target >= values.of(model.squeezes[channel]) {
                let below = if channel == 0 { 0.0 } else { values.of(model.sums[channel - 1]) };
                let [lower, upper] = model.bounds[channel].map(|end| values.of(end));
                let (rate, height) = (values.rate(computing, channel, time), target - below);
                (self.doubts, self.runs[1]) = (self.doubts + 1, self.runs[1] + 1);
                if !(lower <= rate && rate <= upper) {
                    break Stop::Outside(time, channel as u32, height, (lower, upper));
                } else if height >= rate {
                    (record.stats.rejected, idle) = (record.stats.rejected + 1, idle + 1);
                    continue;
                }
            }
            if time > record.next_save || left == 0 || model.looped >> channel & 1 == 0 {
                break Stop::Event(time, channel as u32);
            }
            let changes = &model.changes[channel * width..][..width];
            let add = |values: &mut Values, sign: f64| {
                for (pair, by) in
                    values.registers[counts.clone()].as_chunks_mut().0.iter_mut().zip(changes)
                {
                    let [a, b] = *pair;
                    *pair = [a + sign * by[0], b + sign * by[1]];
                }
            };
            add(values, 1.0);
            if !values.update(computing) {
                add(values, -1.0);
                break Stop::Event(time, channel as u32);
            }
            record.add(time, channel as u32);
            (last, left) = (time, left - 1);
        };
        (self.now, self.runs[0]) = (now, (allowed - left) as u32);
        if left < allowed {
            record.stats.events += allowed - left;
            (state.time, state.last_event) = (last, last);
        }
        stop
    }
}
