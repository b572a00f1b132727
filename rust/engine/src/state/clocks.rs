//! Which clocks are enabled, and how old each is.
//!
//! Clocks are numbered through all families, in the order of declaration. Those whose future has
//! changed are listed, for a sampler to schedule them again.

use std::sync::Arc;

use super::period::{Period, Turns};
use crate::program::{Clock, MOST_GUARDS, Program};
use crate::setup::{ClockTables, Setup};

/// The bits of a clock's flags: one for each guard that fails, and these.
pub const UNMET: u8 = (1 << MOST_GUARDS) - 1;
pub const LISTED: u8 = 1 << MOST_GUARDS;
pub const ENABLED: u8 = LISTED << 1;

#[derive(Clone, Default)]
pub struct Clocks {
    /// Set once the clocks have started, if there are any.
    pub tables: Option<Arc<ClockTables>>,
    pub flags: Vec<u8>,
    /// The parts of each clock's [`Period`]. The rest is touched only where a family needs it.
    pub starts: Vec<f64>,
    pub rest: Vec<(f64, f64, u64)>,
    pub turns: Turns,
    /// The clocks whose condition or `since` must be looked at again. They may repeat.
    pub doubtful: Vec<u32>,
    /// The clocks that a sampler has yet to schedule again, each once.
    changed: Vec<u32>,
}

/// Visits the places of the flags that pass a test, quickly where those are few.
pub fn each_flagged(flags: &[u8], test: impl Fn(u8) -> bool, mut visit: impl FnMut(u32)) {
    for (first, flags) in (0..).step_by(32).zip(flags.chunks(32)) {
        if flags.iter().fold(false, |any, &flags| any | test(flags)) {
            (first..).zip(flags).filter(|&(_, &flags)| test(flags)).for_each(|(at, _)| visit(at));
        }
    }
}

impl Clocks {
    /// Makes room for all clocks, of which none is enabled.
    pub fn allocate(&mut self, program: &Program) {
        let count = program.clock_count() as usize;
        (self.flags, self.starts) = (vec![0; count], vec![0.0; count]);
        if !program.clocks().all(|(_, family)| family.needs_only_start()) {
            self.rest = vec![(0.0, 0.0, 0); count];
        }
    }

    /// Starts a run. The clocks whose guards hold are in doubt, and those that are enabled are also
    /// listed, so that the next review looks at every condition.
    pub fn start(&mut self, setup: &Setup, cells: &[f64]) {
        let tables = setup.cache.get(|| ClockTables::new(setup));
        let flags = if self.flags.is_empty() {
            self.allocate(&setup.program);
            tables.flags.clone()
        } else {
            tables.flags_in(cells)
        };
        let before = std::mem::replace(&mut self.flags, flags);
        (self.tables, self.doubtful, self.changed) = (Some(tables), Vec::new(), Vec::new());
        each_flagged(&self.flags, |flags| flags == 0, |clock| self.doubtful.push(clock));
        each_flagged(
            &before,
            |flags| flags & ENABLED != 0,
            |clock| {
                self.flags[clock as usize] |= ENABLED;
                self.doubtful.push(clock);
                self.list(clock);
            },
        );
    }

    pub fn is_enabled(&self, clock: u32) -> bool {
        self.flags[clock as usize] & ENABLED != 0
    }

    pub fn period(&self, clock: u32, family: &Clock) -> Period {
        let start = self.starts[clock as usize];
        let (base, floor, turn) =
            if family.needs_only_start() { Default::default() } else { self.rest[clock as usize] };
        Period { start, base, floor, turn }
    }

    pub fn set_period(&mut self, clock: u32, family: &Clock, period: Period) {
        self.starts[clock as usize] = period.start;
        if !family.needs_only_start() {
            self.rest[clock as usize] = (period.base, period.floor, period.turn);
        }
    }

    /// The age below which a clock has survived all of its hazard at `now`, in a period that has
    /// lasted until then. It is negative while `since` lies ahead. Only its firing passes the atom
    /// of a fixed time.
    pub fn age(&self, clock: u32, family: &Clock, period: &Period, now: f64) -> f64 {
        let age = period.age_at(now);
        if !family.law.law.has_atoms() || age < 0.0 {
            age
        } else if !family.law.law.is_certain() && self.turns.has_passed(clock, period.turn, now) {
            period.least_age(now.next_up())
        } else if period.start == now {
            period.floor
        } else {
            period.least_age(now)
        }
    }

    /// Notes that no clock fires at `time`, of those that are enabled as they stand.
    pub fn pass(&mut self, time: f64) {
        self.take_turn(time, u32::MAX);
    }

    /// Only the atoms that are left to chance need the turns, and those clocks have a `rest`.
    #[inline(always)]
    pub fn take_turn(&mut self, time: f64, clock: u32) {
        if !self.rest.is_empty() {
            self.turns.take(time, clock);
        }
    }

    pub fn list(&mut self, clock: u32) {
        let flags = &mut self.flags[clock as usize];
        if *flags & LISTED == 0 {
            *flags |= LISTED;
            self.changed.push(clock);
        }
    }

    /// A clock that has fired, been enabled or disabled, or whose law or `since` may have changed.
    pub fn next_changed(&mut self) -> Option<u32> {
        let clock = self.changed.pop()?;
        self.flags[clock as usize] &= !LISTED;
        Some(clock)
    }
}
