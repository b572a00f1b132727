//! Enabling, disabling and restarting clocks as their guards change.

use super::clocks::{Clocks, ENABLED, UNMET};
use super::period::Period;
use crate::program::Clock;

impl Clocks {
    /// Brings the guards of the keys up to date, and notes the clocks that those may concern.
    #[inline(always)]
    pub fn notice(&mut self, keys: &[u32], cells: &[f64]) {
        let Some(tables) = self.tables.take() else { return };
        for &key in keys {
            for (range, clocks) in tables.readers.guards.runs(key) {
                let range = &tables.ranges[range];
                self.set_guards(clocks, range.bit, range.unmet(cells[key as usize]));
            }
            if tables.only_guards_read {
                continue;
            }
            let conditions = tables.readers.conditions.of(key).iter();
            for &clock in conditions.filter(|&&at| self.flags[at as usize] & UNMET == 0) {
                self.doubtful.push(clock);
            }
            for &clock in tables.readers.laws.of(key) {
                if self.flags[clock as usize] & ENABLED != 0 {
                    self.doubtful.push(clock);
                    self.list(clock);
                }
            }
        }
        self.tables = Some(tables);
    }

    /// Gives one bit of a run of clocks, which all agree in it, the value that it has in `unmet`.
    #[inline(always)]
    fn set_guards(&mut self, clocks: &[u32], bit: u8, unmet: u8) {
        let all = &mut self.flags[..];
        if let &[clock] = clocks {
            let flags = all[clock as usize] & !bit | unmet;
            all[clock as usize] = flags;
            self.doubtful.push(clock);
            let has_changed = (flags & UNMET == 0) != (flags & ENABLED != 0);
            return self.doubtful.truncate(self.doubtful.len() - usize::from(!has_changed));
        }
        if all[clocks[0] as usize] & bit == unmet {
            return;
        }
        // Each is written down and perhaps overwritten, as no branch could predict which stay.
        let mut end = self.doubtful.len();
        self.doubtful.extend(clocks.iter().map(|_| 0));
        let doubtful = &mut self.doubtful[..];
        for &clock in clocks {
            let flags = all[clock as usize] ^ bit;
            (all[clock as usize], doubtful[end]) = (flags, clock);
            end += usize::from((flags & UNMET == 0) != (flags & ENABLED != 0));
        }
        self.doubtful.truncate(end);
    }

    /// Settles the doubtful clocks where guards decide all, without looking up their families.
    pub fn follow_guards(&mut self, now: f64) {
        for place in 0..self.doubtful.len() {
            let clock = self.doubtful[place];
            let flags = &mut self.flags[clock as usize];
            let holds = *flags & UNMET == 0;
            if holds != (*flags & ENABLED != 0) {
                *flags ^= ENABLED;
                self.list(clock);
                if holds {
                    self.starts[clock as usize] = now;
                }
            }
        }
    }

    #[inline(always)]
    pub fn disable(&mut self, clock: u32, family: &Clock, now: f64) {
        self.flags[clock as usize] &= !ENABLED;
        self.list(clock);
        if family.needs_only_start() {
            return;
        }
        let mut period = self.period(clock, family);
        if family.resumes || family.since.is_some() {
            // A fixed time that is overdue still fires, so only its firing passes it.
            if !family.law.law.is_certain() {
                period.floor = self.age(clock, family, &period, now).max(0.0);
            }
            if family.resumes {
                period.base = period.age_at(now);
            }
        } else {
            period = Period::default();
        }
        self.set_period(clock, family, period);
    }

    /// Enables a clock, or moves the time that its age counts from.
    #[inline(always)]
    pub fn enable(&mut self, clock: u32, family: &Clock, start: f64) {
        self.flags[clock as usize] |= ENABLED;
        self.list(clock);
        let mut period = Period { start, turn: self.turns.count, ..Period::default() };
        if !family.needs_only_start() {
            let old = self.period(clock, family);
            if family.resumes || family.since.is_some() && old.start == start {
                (period.base, period.floor) = (old.base, old.floor);
            }
        }
        self.set_period(clock, family, period);
    }

    /// Notes that a clock is about to fire at `time`.
    pub fn note_firing(&mut self, clock: u32, family: &Clock, time: f64) {
        self.take_turn(time, clock);
        self.list(clock);
        if family.since.is_none() {
            self.flags[clock as usize] &= !ENABLED;
            self.doubtful.push(clock);
            if !family.needs_only_start() {
                self.rest[clock as usize] = Default::default();
            }
        } else if !family.needs_only_start() {
            self.rest[clock as usize].1 = self.period(clock, family).least_age(time.next_up());
        }
    }
}
