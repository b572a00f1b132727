//! Any rates of step kernels and state, with a schedule for each slot of each history term.
//!
//! The world keeps the terms too, for whatever else reads them. A rate is evaluated ahead of the
//! world by putting the levels of that time into the cells of its terms.

use std::sync::Arc;

use super::intensities::{Intensities, cross};
use super::schedule::{Cursor, Schedules};
use crate::arithmetic::lesser;
use crate::halt::Outcome;
use crate::lists::Lists;
use crate::program::Shape;
use crate::rates::rate_at;
use crate::setup::Setup;
use crate::world::World;

/// A step term, whose slots are cells, and have schedules, in a row.
struct Row {
    term: usize,
    cells: std::ops::Range<u32>,
    first_schedule: u32,
}

struct Slots {
    rows: Vec<Row>,
    schedules: usize,
    /// The cell and the schedule of each slot that a channel reads.
    reads: Lists<(u32, u32)>,
}

impl Slots {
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
    slots: Arc<Slots>,
    schedules: Schedules,
    /// A place in each schedule that the channel at hand reads.
    cursors: Vec<Cursor>,
    new_rows: Vec<f64>,
}

impl General {
    fn seek(&mut self, channel: u32, now: f64) {
        let slots = self.slots.reads.of(channel).iter();
        self.cursors.clear();
        self.cursors.extend(slots.map(|&(_, number)| self.schedules.prune(number as usize, now)));
    }

    /// The rate at the cursors, which are at `now`, and the time of its next change.
    fn look(&mut self, world: &mut World, channel: u32, now: f64) -> Outcome<(f64, f64)> {
        let slots = self.slots.reads.of(channel);
        let mut swap = |world: &mut World| {
            for (&(cell, _), cursor) in slots.iter().zip(&mut self.cursors) {
                std::mem::swap(&mut world.state.cells[cell as usize], &mut cursor.level);
            }
        };
        swap(world);
        let rate = rate_at(world, channel, now);
        swap(world);
        let ends = slots.iter().zip(&self.cursors);
        let ends =
            ends.map(|(&(_, number), &cursor)| self.schedules.until(number as usize, cursor));
        Ok((rate?, ends.fold(f64::INFINITY, lesser)))
    }

    /// Adds the kernels of the events that the world has remembered since the last call.
    fn take_new_rows(&mut self, world: &mut World, changed: &mut Vec<u32>) {
        let (program, setup, now) = (world.program, world.setup, world.state.time);
        let (readers, registers) = (setup.readers(), &mut world.registers);
        let evaluator = &mut setup.evaluator(registers);
        for row in &self.slots.rows {
            let (term, tables) = (&program.terms[row.term], &setup.terms[row.term]);
            let Some(steps) = world.state.stores[row.term].steps() else { continue };
            steps.take_new_rows(&mut self.new_rows);
            for event in self.new_rows.chunks(term.row_length(program)) {
                let (time, member) = term.load_row(evaluator, |column| event[column]);
                for piece in 0..tables.breaks.len() {
                    let (from, to) = tables.ages(piece);
                    term.each_step(tables, evaluator, (member, piece), |slot, weight| {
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
        let slots = world.setup.layout.cache.get(|| Slots::new(world.setup));
        let (mut schedules, now) = (Schedules::new(slots.schedules), world.state.time);
        for row in &slots.rows {
            let Some(steps) = world.state.stores[row.term].steps() else { continue };
            for (number, &sum) in (row.first_schedule as usize..).zip(&steps.lasting) {
                if sum != 0.0 {
                    schedules.raise(number, now, (now, f64::INFINITY), sum);
                }
            }
        }
        let mut general = Self { slots, schedules, cursors: Vec::new(), new_rows: Vec::new() };
        general.take_new_rows(world, &mut Vec::new());
        general
    }

    fn piece(&mut self, world: &mut World, channel: u32, now: f64) -> Outcome<(f64, f64)> {
        self.seek(channel, now);
        self.look(world, channel, now)
    }

    fn invert(&mut self, world: &mut World, channel: u32, mut area: f64) -> f64 {
        let mut now = world.state.time;
        self.seek(channel, now);
        // An invalid rate is an error only if the run comes to it.
        while let Ok((rate, until)) = self.look(world, channel, now) {
            let time = cross(&mut area, rate, now, until);
            if time.is_some() || until == f64::INFINITY {
                return time.unwrap_or(until);
            }
            now = until;
            for (&(_, number), cursor) in self.slots.reads.of(channel).iter().zip(&mut self.cursors)
            {
                while self.schedules.until(number as usize, *cursor) <= now {
                    self.schedules.pass(number as usize, cursor);
                }
            }
        }
        now
    }

    fn update(&mut self, world: &mut World, changed: &mut Vec<u32>) {
        self.take_new_rows(world, changed);
        let readers = world.setup.readers();
        for key in &world.scratch.touched {
            // The schedules have foreseen every change of a term.
            if !self.slots.rows.iter().any(|row| row.cells.contains(key)) {
                changed.extend(readers.of(*key));
            }
        }
        changed.sort_unstable();
        changed.dedup();
    }
}
