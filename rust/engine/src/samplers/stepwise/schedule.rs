//! Step functions of time, as a present level and the changes ahead.

use std::collections::VecDeque;

use crate::prefetch::prefetch;

#[derive(Clone, Copy)]
struct Change {
    time: f64,
    by: f64,
    /// 1 if an event starts to count here, and -1 if it stops.
    sign: i32,
}

/// A place in a schedule.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub level: f64,
    /// How many events make up the level. With none it is exactly 0, whatever was rounded.
    active: u32,
    /// How many of the schedule's changes it has passed.
    passed: u32,
}

impl Cursor {
    #[inline(always)]
    fn apply(&mut self, change: Change) {
        self.active = self.active.wrapping_add_signed(change.sign);
        self.level = if self.active == 0 { 0.0 } else { self.level + change.by };
    }
}

#[derive(Clone, Default)]
struct Schedule {
    present: Cursor,
    /// In the order of time.
    changes: VecDeque<Change>,
}

pub struct Schedules {
    all: Vec<Schedule>,
    /// The number of changes in them.
    held: usize,
}

impl Schedules {
    /// All are 0 for ever.
    pub fn new(size: usize) -> Self {
        Self { all: vec![Schedule::default(); size], held: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.held * size_of::<Change>()
    }

    /// Starts to bring a schedule into the cache.
    #[inline(always)]
    pub fn prefetch(&self, number: usize) {
        let Schedule { present, changes } = &self.all[number];
        let (first, _) = changes.as_slices();
        // Even an empty list points into its buffer.
        prefetch(first, 0);
        prefetch(first, first.len() + 1);
        prefetch(std::slice::from_ref(present), 0);
    }

    /// Adds a weight to a function from one time until another, as far as that is after `now`.
    #[inline(always)]
    pub fn raise(&mut self, number: usize, now: f64, (from, to): (f64, f64), weight: f64) {
        if to <= now {
            return;
        }
        self.prune(number, now);
        let start = Change { time: from, by: weight, sign: 1 };
        if from <= now {
            self.all[number].present.apply(start)
        } else {
            self.insert(number, start)
        }
        if to < f64::INFINITY {
            self.insert(number, Change { time: to, by: -weight, sign: -1 });
        }
    }

    #[inline(always)]
    fn insert(&mut self, number: usize, change: Change) {
        let changes = &mut self.all[number].changes;
        if changes.back().is_none_or(|last| last.time <= change.time) {
            changes.push_back(change);
        } else {
            changes.insert(changes.partition_point(|other| other.time <= change.time), change);
        }
        self.held += 1;
    }

    /// Forgets the changes up to `now`, and returns the place there.
    #[inline(always)]
    pub fn prune(&mut self, number: usize, now: f64) -> Cursor {
        let Schedule { present, changes } = &mut self.all[number];
        while let Some(&change) = changes.front().filter(|change| change.time <= now) {
            present.apply(change);
            changes.pop_front();
            self.held -= 1;
        }
        *present
    }

    /// The time of the first change after a place.
    #[inline(always)]
    pub fn until(&self, number: usize, cursor: Cursor) -> f64 {
        let next = self.all[number].changes.get(cursor.passed as usize);
        next.map_or(f64::INFINITY, |change| change.time)
    }

    /// Moves a cursor past the next change, which must exist.
    #[inline(always)]
    pub fn pass(&self, number: usize, cursor: &mut Cursor) {
        cursor.apply(self.all[number].changes[cursor.passed as usize]);
        cursor.passed += 1;
    }
}
