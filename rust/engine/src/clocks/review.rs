//! Enabling, disabling and restarting clocks as the state changes.

use super::plan::Plan;
use super::{Clocks, ENABLED, LISTED, Spell, UNMET, is_plain};
use crate::eval::Number;
use crate::halt::{Halt, Outcome, shown};
use crate::laws::Law;
use crate::program::{Clock, Routine};
use crate::world::World;

impl Clocks {
    /// Brings the guards of the keys up to date, and notes the clocks that those may concern.
    #[inline]
    fn notice(&mut self, keys: &[u32], cells: &[f64]) {
        let Some(plan) = self.plan.take() else { return };
        for &key in keys {
            for (range, clocks) in plan.readers.guards.runs(key) {
                let range = &plan.ranges[range];
                self.set_guards(clocks, range.bit, range.unmet(cells[key as usize]));
            }
            let conditions = plan.readers.conditions.of(key).iter();
            for &clock in conditions.filter(|&&at| self.flags[at as usize] & UNMET == 0) {
                self.doubtful.push(clock);
            }
            for &clock in plan.readers.laws.of(key) {
                if self.flags[clock as usize] & ENABLED != 0 {
                    self.doubtful.push(clock);
                    self.list(clock);
                }
            }
        }
        self.plan = Some(plan);
    }

    /// Gives one bit of a run of clocks, which all agree in it, the value that it has in `unmet`.
    #[inline(always)]
    fn set_guards(&mut self, clocks: &[u32], bit: u8, unmet: u8) {
        let all = &mut self.flags[..];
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

    /// Settles the doubtful clocks of a simple plan, without looking up their families.
    #[inline]
    fn follow_guards(&mut self, now: f64) {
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
    fn disable(&mut self, clock: u32, family: &Clock, now: f64) {
        self.flags[clock as usize] &= !ENABLED;
        self.list(clock);
        if is_plain(family) {
            return;
        }
        let mut spell = self.spell(clock, family);
        if family.resumes || family.since.is_some() {
            // A fixed time that is overdue still fires, so only its firing passes it.
            if family.law.law != Law::Fixed {
                spell.floor = self.age(clock, family, &spell, now).max(0.0);
            }
            if family.resumes {
                spell.base = spell.age_at(now);
            }
        } else {
            spell = Spell::default();
        }
        self.set_spell(clock, family, spell);
    }

    /// Enables a clock, or moves the time that its age counts from.
    #[inline(always)]
    fn enable(&mut self, clock: u32, family: &Clock, start: f64) {
        self.flags[clock as usize] |= ENABLED;
        self.list(clock);
        let mut spell = Spell { start, turn: self.turns.count, ..Spell::default() };
        if !is_plain(family) {
            let old = self.spell(clock, family);
            if family.resumes || family.since.is_some() && old.start == start {
                (spell.base, spell.floor) = (old.base, old.floor);
            }
        }
        self.set_spell(clock, family, spell);
    }
}

impl World<'_> {
    /// Enables the clocks whose conditions hold at the start.
    pub fn start_clocks(&mut self) -> Outcome {
        if self.program.clock_count() > 0 {
            let plan = self.setup.plans.get(|| Plan::new(self.setup));
            self.clocks.open(self.program, plan.flags.clone(), plan);
        }
        self.review_clocks()
    }

    /// Follows the keys that have been touched since the last review.
    #[inline]
    pub fn review_clocks(&mut self) -> Outcome {
        if self.clocks.plan.is_none() { Ok(()) } else { self.review_started_clocks() }
    }

    fn review_started_clocks(&mut self) -> Outcome {
        let clocks = &mut self.clocks;
        let seen = std::mem::replace(&mut clocks.seen, self.touched.len());
        clocks.notice(&self.touched[seen..], &self.state.cells);
        match clocks.plan.as_deref() {
            Some(&Plan { is_simple: false, trusts_guards, .. }) => {
                for place in 0..clocks.doubtful.len() {
                    self.reconsider(self.clocks.doubtful[place], trusts_guards)?;
                }
            }
            _ => clocks.follow_guards(self.time),
        }
        self.clocks.doubtful.clear();
        Ok(())
    }

    #[inline(always)]
    fn reconsider(&mut self, clock: u32, trusts_guards: bool) -> Outcome {
        let (family, member) = self.program.clock(clock);
        let flags = self.clocks.flags[clock as usize] & !LISTED;
        let holds = flags & UNMET == 0
            && (trusts_guards && family.guards_suffice
                || self.finite(clock, &family.when, member, "the condition")? != 0.0);
        let was_enabled = flags & ENABLED != 0;
        if !holds {
            if was_enabled {
                self.clocks.disable(clock, family, self.time);
            }
        } else if let Some(since) = &family.since {
            let start = self.finite(clock, since, member, "since=")?;
            if !was_enabled || start != self.clocks.starts[clock as usize] {
                self.clocks.enable(clock, family, start);
            }
        } else if !was_enabled {
            self.clocks.enable(clock, family, self.time);
        }
        Ok(())
    }

    fn finite(&mut self, clock: u32, routine: &Routine, member: u32, part: &str) -> Outcome<f64> {
        let value = self.value(routine, member, self.time);
        if value.is_finite() {
            return Ok(value);
        }
        let message = format!(
            "{part} of the clock {} is {} at t = {}{}",
            self.program.channel_name(self.program.rates() + clock),
            shown(value),
            shown(self.time),
            self.missed_index(routine, member, self.time)
        );
        Err(Halt::failure(self.time, message))
    }

    /// Notes that a clock is about to fire at `time`, and returns its channel.
    #[inline]
    pub fn ring(&mut self, clock: u32, time: f64) -> u32 {
        let (clocks, (family, _)) = (&mut self.clocks, self.program.clock(clock));
        clocks.turns.take(time, clock);
        clocks.list(clock);
        if family.since.is_none() {
            clocks.flags[clock as usize] &= !ENABLED;
            clocks.doubtful.push(clock);
            if !is_plain(family) {
                clocks.rest[clock as usize] = Default::default();
            }
        } else if !is_plain(family) {
            clocks.rest[clock as usize].1 = clocks.spell(clock, family).least_age(time.next_up());
        }
        self.program.rates() + clock
    }

    /// Whether time or a flow may yet enable a clock, or change its hazard, without an event.
    pub fn clocks_may_wake(&mut self) -> bool {
        let (program, time) = (self.program, self.time);
        program.clocks().filter(|(_, family)| family.is_timed).any(|(process, family)| {
            (0..process.size).any(|member| {
                self.enclose_in(&family.when, member, |state| state.forever(time)).single()
                    != Some(0.0)
            })
        })
    }
}
