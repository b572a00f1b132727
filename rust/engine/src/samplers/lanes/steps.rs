//! The loop over the candidates of all lanes, each of which fires one event at a step.

use std::hint::black_box;

use super::lane_routine::{CellsOf, LaneRoutine};
use super::row::Row;
use crate::arithmetic::LARGEST_RATE;
use crate::lists::Lists;
use crate::random::{Random, Streams, fractions, waits};
use crate::samplers::small::Unrolled;
use crate::selection::TINY;
use crate::setup::Setup;
use crate::vectors::{Vector, VectorWork};

/// Where a run goes on from, and how far it may go.
pub struct Entry<'a> {
    pub registers: &'a [f64],
    pub random: &'a Random,
    pub now: f64,
    pub limit: f64,
    pub events: u64,
    pub is_new_run: bool,
}

/// The lanes that have paused before a candidate, as bits.
pub struct Paused {
    pub lanes: u64,
    /// Whether it is because their routine has raised the alarm, or their total is not regular.
    pub are_irregular: bool,
}

pub struct Steps<'a> {
    routine: LaneRoutine<'a>,
    /// The rows of each channel's sum, and of the alarm.
    sums: Vec<u32>,
    alarm: u32,
    /// The rows between which a target pauses its lane: it is in doubt, or its event is not simple.
    gaps: Vec<[u32; 2]>,
    /// For each count, the channels that change it and by how much.
    changes: Lists<(u32, f64)>,
    species: usize,
    /// By channel: 1 where the last step has fired it, and its events since the lane was entered.
    fires: Vec<Row>,
    fired: Vec<Row>,
    streams: Streams,
    /// The times of the last event and of the one before, and the last candidate's.
    now: Row,
    before: Row,
    pub next: Row,
    limit: Row,
    /// The events that each lane may still fire.
    left: Row,
    /// The lanes that hold a run.
    taken: u64,
}

impl<'a> Steps<'a> {
    /// All lanes are empty at first.
    pub fn new(setup: &'a Setup, model: &Unrolled) -> Self {
        let mut routine = LaneRoutine::new(&setup.program, model, setup.registers.len());
        let sums: Vec<_> = model.sums.iter().map(|&sum| routine.row(sum)).collect();
        let squeezes: Vec<_> = model.squeezes.iter().map(|&sum| routine.row(sum)).collect();
        let (alarm, zero) = (routine.row(model.alarm), routine.rows.len() as u32);
        routine.rows.push(Row::ZERO);
        let starts = [zero].into_iter().chain(sums.iter().copied());
        let gaps = starts.enumerate().zip(&sums).map(|((channel, start), &end)| {
            [if model.looped >> channel & 1 == 1 { squeezes[channel] } else { start }, end]
        });
        let (species, mut changes) = (model.species.len(), Lists::default());
        for count in 0..species {
            let all = model.changes.as_flattened()[count..].iter().step_by(species + species % 2);
            changes.push((0..).zip(all.copied()).filter(|&(_, by)| by != 0.0));
        }
        let zero = Row::ZERO;
        Self {
            gaps: gaps.filter(|[start, end]| start != end).collect(),
            fires: vec![zero; sums.len()],
            fired: vec![zero; sums.len()],
            streams: Streams::default(),
            routine,
            sums,
            alarm,
            changes,
            species,
            now: zero,
            before: zero,
            next: zero,
            limit: zero,
            left: zero,
            taken: 0,
        }
    }

    pub fn enter(&mut self, lane: usize, entry: Entry) {
        self.routine.enter(lane, entry.registers, entry.is_new_run);
        self.streams.set(lane, entry.random);
        self.now[lane] = entry.now;
        self.allow(lane, entry.limit, entry.events);
    }

    /// Lets the run that has left a lane go on in it, as nothing but its limits has changed.
    pub fn allow(&mut self, lane: usize, limit: f64, events: u64) {
        (self.limit[lane], self.left[lane]) = (limit, events as f64);
        self.taken |= 1 << lane;
    }

    /// Empties a lane, and adds its events to those of each channel. Gives their number.
    pub fn leave(&mut self, lane: usize, counts: &mut [u64]) -> u64 {
        (self.left[lane], self.taken) = (0.0, self.taken & !(1 << lane));
        let add = |(fired, count): (&mut Row, &mut u64)| {
            let events = u64::from(std::mem::take(&mut fired[lane]) as u32);
            *count += events;
            events
        };
        self.fired.iter_mut().zip(counts).map(add).sum()
    }

    /// The counts, the time of the last candidate and the stream of a lane.
    pub fn state(&self, lane: usize) -> (impl Iterator<Item = f64>, f64, Random) {
        let counts = self.routine.rows[..self.species].iter().map(move |counts| counts[lane]);
        (counts, self.now[lane], self.streams.get(lane))
    }

    /// Takes back a lane's last event, if it has fired one since it was entered.
    pub fn take_back_event(&mut self, lane: usize) -> bool {
        let Some(channel) = self.fires.iter().position(|fires| fires[lane] > 0.0) else {
            return false;
        };
        for (count, counts) in (0..).zip(&mut self.routine.rows[..self.species]) {
            let change = self.changes.of(count).iter().find(|change| change.0 == channel as u32);
            counts[lane] -= change.map_or(0.0, |&(_, by)| by);
        }
        self.fired[channel][lane] -= 1.0;
        (self.fires[channel][lane], self.now[lane]) = (0.0, self.before[lane]);
        self.take_back_draws(lane);
        true
    }

    /// Takes back the wait and the fraction of a lane's last candidate.
    pub fn take_back_draws(&mut self, lane: usize) {
        self.streams.step_back(lane, 2);
    }

    /// Draws a candidate in each lane, whose wait is known, and moves to it. Gives where it falls among the sums, or
    /// infinity where the lane pauses.
    #[inline(always)]
    fn draw<V: Vector>(&mut self, wait: V, total: V) -> V {
        let (rows, never) = (&self.routine.rows, V::of(f64::INFINITY));
        let (now, left) = (self.now.get::<V>(), self.left.get::<V>());
        let (next, _) = (now.add(wait.div(total.abs())), self.streams.bits::<V>());
        let target = fractions(self.streams.bits::<V>()).mul(total);
        let mut fires = next.less_equal(self.limit.get()).and(V::of(0.0).less(left));
        for &[start, end] in &self.gaps {
            let (start, end) = (rows[start as usize].get::<V>(), rows[end as usize].get::<V>());
            fires = fires.and(target.less(start).or(end.less_equal(target)));
        }
        self.before.set(now);
        self.next.set(next);
        self.now.set(fires.select(next, now));
        self.left.set(left.sub(V::of(1.0)));
        fires.select(target, never)
    }

    /// Fires in each lane the first channel whose sum is above the target.
    #[inline(always)]
    fn fire<V: Vector>(&mut self, target: V) {
        let (mut earlier, rows) = (V::of(0.0), &mut self.routine.rows[..]);
        for ((&sum, fires), fired) in self.sums.iter().zip(&mut self.fires).zip(&mut self.fired) {
            let reached = target.less(rows[sum as usize].get()).and(V::of(1.0));
            let own = reached.sub(earlier);
            fires.set(own);
            fired.set(own.add(fired.get()));
            earlier = reached;
        }
        for (count, counts) in (0..).zip(&mut rows[..self.species]) {
            let mut new: V = counts.get();
            for &(channel, by) in self.changes.of(count) {
                new = new.add(V::of(by).mul(self.fires[channel as usize].get()));
            }
            counts.set(new);
        }
    }
}

/// Steps until a lane pauses. At least one lane must be taken, and none beyond the vector.
pub struct Advance<'s, 'a>(pub &'s mut Steps<'a>, pub CellsOf<'s>);

impl VectorWork for Advance<'_, '_> {
    type Output = Paused;

    #[inline(always)]
    fn run<V: Vector>(self) -> Paused {
        let Self(steps, cells) = self;
        loop {
            // Its long chain of operations then overlaps with that of the rates.
            let wait = black_box(waits(steps.streams.peek::<V>()));
            steps.routine.run::<V>(steps.taken, cells);
            let (rows, zero) = (&steps.routine.rows, V::of(0.0));
            let total: V = rows[steps.sums[steps.sums.len() - 1] as usize].get();
            let is_in_range = V::of(TINY).less_equal(total).and(total.less(V::of(LARGEST_RATE)));
            let is_calm = rows[steps.alarm as usize].get::<V>().equal(zero);
            let lanes = !is_calm.and(is_in_range.or(total.equal(zero))).lanes() & steps.taken;
            if lanes != 0 {
                return Paused { lanes, are_irregular: true };
            }
            let target = steps.draw(wait, total);
            let lanes = target.equal(V::of(f64::INFINITY)).lanes() & steps.taken;
            steps.fire(target);
            if lanes != 0 {
                return Paused { lanes, are_irregular: false };
            }
        }
    }
}
