//! Clocks as a part of the world: which are enabled, how old each is, and what its hazard is.
//!
//! Clocks are numbered through all families, in the order of declaration. The world lists those
//! whose future has changed, and a sampler takes a [`Reading`] of each to schedule it.

mod ages;
mod foresight;
mod plan;
mod probe;
mod quadrature;
mod reading;
mod review;
mod spell;
mod thinning;

use std::sync::Arc;

pub use ages::Ages;
pub use foresight::Foresight;
pub use probe::{Fault, Probe};
pub use quadrature::Reach;
pub use reading::{Due, Reading, value_count};
pub use spell::Spell;

use crate::eval::Interval;
use crate::laws::Law;
use crate::program::{Clock, MOST_GUARDS, Program};
use plan::Plan;
use spell::Turns;

/// The bits of a clock's flags: one for each guard that fails, and these.
const UNMET: u8 = (1 << MOST_GUARDS) - 1;
const LISTED: u8 = 1 << MOST_GUARDS;
const ENABLED: u8 = LISTED << 1;

/// A clock that has not fired by this age never does.
pub const OLDEST: f64 = 1e300;

#[derive(Default)]
pub struct Clocks {
    /// Set once the clocks have started, if there are any.
    plan: Option<Arc<Plan>>,
    flags: Vec<u8>,
    /// The parts of each clock's [`Spell`]. The rest is touched only where a family needs it.
    starts: Vec<f64>,
    rest: Vec<(f64, f64, u64)>,
    turns: Turns,
    /// The clocks whose condition or `since` must be looked at again. They may repeat.
    doubtful: Vec<u32>,
    /// The clocks that a sampler has yet to schedule again, each once.
    changed: Vec<u32>,
    /// How many of the touched keys have been dealt with.
    seen: usize,
    /// The registers for enclosing curves, filled when first needed.
    intervals: Vec<Interval>,
}

/// Whether the start is all that there is to the spells of a family.
#[inline]
fn is_plain(family: &Clock) -> bool {
    !family.resumes && !family.law.law.has_atoms()
}

/// Visits the places of the flags that pass a test, quickly where those are few.
fn each_flagged(flags: &[u8], test: impl Fn(u8) -> bool, mut visit: impl FnMut(u32)) {
    for (first, flags) in (0..).step_by(32).zip(flags.chunks(32)) {
        if flags.iter().fold(false, |any, &flags| any | test(flags)) {
            (first..).zip(flags).filter(|&(_, &flags)| test(flags)).for_each(|(at, _)| visit(at));
        }
    }
}

impl Clocks {
    /// Starts with every clock disabled, and those in doubt whose guards hold.
    fn open(&mut self, program: &Program, flags: Vec<u8>, plan: Arc<Plan>) {
        self.starts = vec![0.0; flags.len()];
        if !program.clocks().all(|(_, family)| is_plain(family)) {
            self.rest = vec![(0.0, 0.0, 0); flags.len()];
        }
        each_flagged(&flags, |flags| flags == 0, |clock| self.doubtful.push(clock));
        (self.flags, self.plan) = (flags, Some(plan));
    }

    #[inline]
    pub fn is_enabled(&self, clock: u32) -> bool {
        self.flags[clock as usize] & ENABLED != 0
    }

    #[inline]
    fn spell(&self, clock: u32, family: &Clock) -> Spell {
        let start = self.starts[clock as usize];
        let (base, floor, turn) =
            if is_plain(family) { Default::default() } else { self.rest[clock as usize] };
        Spell { start, base, floor, turn }
    }

    #[inline]
    fn set_spell(&mut self, clock: u32, family: &Clock, spell: Spell) {
        self.starts[clock as usize] = spell.start;
        if !is_plain(family) {
            self.rest[clock as usize] = (spell.base, spell.floor, spell.turn);
        }
    }

    /// The age below which a clock has survived all of its hazard at `now`, in a spell that has
    /// lasted until then. It is negative while `since` lies ahead. Only its firing passes the atom
    /// of a fixed time.
    #[inline]
    pub fn age(&self, clock: u32, family: &Clock, spell: &Spell, now: f64) -> f64 {
        let age = spell.age_at(now);
        if !family.law.law.has_atoms() || age < 0.0 {
            age
        } else if family.law.law != Law::Fixed && self.turns.has_passed(clock, spell.turn, now) {
            spell.least_age(now.next_up())
        } else if spell.start == now {
            spell.floor
        } else {
            spell.least_age(now)
        }
    }

    /// Notes that no clock fires at `time`, of those that are enabled as they stand.
    #[inline]
    pub fn pass(&mut self, time: f64) {
        self.turns.take(time, u32::MAX);
    }

    #[inline]
    fn list(&mut self, clock: u32) {
        let flags = &mut self.flags[clock as usize];
        if *flags & LISTED == 0 {
            *flags |= LISTED;
            self.changed.push(clock);
        }
    }

    /// A clock that has fired, been enabled or disabled, or whose law or `since` may have changed.
    #[inline]
    pub fn next_changed(&mut self) -> Option<u32> {
        let clock = self.changed.pop()?;
        self.flags[clock as usize] &= !LISTED;
        Some(clock)
    }

    /// Goes with clearing the touched keys.
    #[inline]
    pub fn forget_keys(&mut self) {
        self.seen = 0;
    }
}
