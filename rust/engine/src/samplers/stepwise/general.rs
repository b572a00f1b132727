//! Any rates of step kernels and state, with a schedule for each slot of each history term.
//!
//! The world keeps the terms too, for whatever else reads them. A rate is evaluated ahead of the
//! world by putting the levels of that time into the cells of its terms.

use std::sync::Arc;

use super::schedule::{Cursor, Schedules};
use super::{Intensities, cross};
use crate::halt::Outcome;
use crate::program::Shape;
use crate::setup::{Lists, Scratch, Setup};
use crate::world::World;

/// A step term, whose slots are cells, and have schedules, in a row.
struct Row {
    term: usize,
    cells: std::ops::Range<u32>,
    first_schedule: u32,
}

struct Plan {
    rows: Vec<Row>,
    schedules: usize,
    /// The cell and the schedule of each slot that a channel reads.
    reads: Lists<(u32, u32)>,
}

impl Plan {
    fn new(setup: &Setup) -> Self {
        let (mut rows, mut schedules) = (Vec::new(), 0);
        for (number, term) in setup.program.terms.iter().enumerate() {
            if let Shape::Steps { first_cell, .. } = term.shape {
                let cells = first_cell..first_cell + term.size;
                rows.push(Row { term: number, cells, first_schedule: schedules });
                schedules += term.size;
            }
        }
        let readers = setup.readers();
        let reads = Lists::grouped(setup.program.rates() as usize, || {
            let slots = rows.iter().flat_map(|row| row.cells.clone().zip(row.first_schedule..));
            slots.flat_map(|slot| readers.of(slot.0).iter().map(move |&channel| (channel, slot)))
        });
        Self { rows, schedules: schedules as usize, reads }
    }
}

pub struct General {
    plan: Arc<Plan>,
    schedules: Schedules,
    /// A place in each schedule that the channel at hand reads.
    cursors: Vec<Cursor>,
    news: Vec<f64>,
}

impl General {
    fn seek(&mut self, channel: u32, now: f64) {
        let slots = self.plan.reads.of(channel).iter();
        self.cursors.clear();
        self.cursors.extend(slots.map(|&(_, number)| self.schedules.prune(number as usize, now)));
    }

    /// The rate at the cursors, which are at `now`, and the time of its next change.
    fn look(&mut self, world: &mut World, channel: u32, now: f64) -> Outcome<(f64, f64)> {
        let slots = self.plan.reads.of(channel);
        let mut swap = |world: &mut World| {
            for (&(cell, _), cursor) in slots.iter().zip(&mut self.cursors) {
                std::mem::swap(&mut world.state.cells[cell as usize], &mut cursor.level);
            }
        };
        swap(world);
        let rate = world.rate(channel, now);
        swap(world);
        let ends = slots.iter().zip(&self.cursors);
        let ends =
            ends.map(|(&(_, number), &cursor)| self.schedules.until(number as usize, cursor));
        Ok((rate?, ends.fold(f64::INFINITY, crate::eval::lesser)))
    }

    /// Adds the kernels of the events that the world has remembered since the last call.
    fn take_news(&mut self, world: &mut World, changed: &mut Vec<u32>) {
        let (program, setup, now) = (world.program, world.setup, world.time);
        let (readers, registers) = (setup.readers(), &mut world.registers);
        let scratch = &mut Scratch { program, cells: &setup.cells, registers };
        for row in &self.plan.rows {
            let (term, tables) = (&program.terms[row.term], &setup.terms[row.term]);
            let Some(steps) = world.state.stores[row.term].steps() else { continue };
            steps.take_news(&mut self.news);
            for event in self.news.chunks(term.row_length(program)) {
                let (time, member) = term.load_row(scratch, |column| event[column]);
                for piece in 0..tables.breaks.len() {
                    let (from, to) = tables.ages(piece);
                    term.each_step(tables, scratch, (member, piece), |slot, weight| {
                        let number = (row.first_schedule + slot) as usize;
                        self.schedules.raise(number, now, (time + from, time + to), weight);
                        changed.extend(readers.of(row.cells.start + slot));
                    });
                }
            }
        }
        world.limits.holds(self.schedules.bytes());
    }
}

impl Intensities for General {
    fn new(world: &mut World) -> Self {
        let plan = world.setup.layout.plans.get(|| Plan::new(world.setup));
        let (mut schedules, now) = (Schedules::new(plan.schedules), world.time);
        for row in &plan.rows {
            let Some(steps) = world.state.stores[row.term].steps() else { continue };
            for (number, &sum) in (row.first_schedule as usize..).zip(steps.lasting()) {
                if sum != 0.0 {
                    schedules.raise(number, now, (now, f64::INFINITY), sum);
                }
            }
        }
        let mut general = Self { plan, schedules, cursors: Vec::new(), news: Vec::new() };
        general.take_news(world, &mut Vec::new());
        general
    }

    fn piece(&mut self, world: &mut World, channel: u32, now: f64) -> Outcome<(f64, f64)> {
        self.seek(channel, now);
        self.look(world, channel, now)
    }

    fn invert(&mut self, world: &mut World, channel: u32, mut area: f64) -> f64 {
        let mut now = world.time;
        self.seek(channel, now);
        // An invalid rate is an error only if the run comes to it.
        while let Ok((rate, until)) = self.look(world, channel, now) {
            let time = cross(&mut area, rate, now, until);
            if time.is_some() || until == f64::INFINITY {
                return time.unwrap_or(until);
            }
            now = until;
            for (&(_, number), cursor) in self.plan.reads.of(channel).iter().zip(&mut self.cursors)
            {
                while self.schedules.until(number as usize, *cursor) <= now {
                    self.schedules.pass(number as usize, cursor);
                }
            }
        }
        now
    }

    fn update(&mut self, world: &mut World, changed: &mut Vec<u32>) {
        self.take_news(world, changed);
        let readers = world.setup.readers();
        for key in &world.touched {
            // The schedules have foreseen every change of a term.
            if !self.plan.rows.iter().any(|row| row.cells.contains(key)) {
                changed.extend(readers.of(*key));
            }
        }
        changed.sort_unstable();
        changed.dedup();
    }

    fn has_changes(&self) -> bool {
        // The world's agenda has them too, and keeps the run alive.
        false
    }
}
