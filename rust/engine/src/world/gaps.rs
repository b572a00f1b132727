//! The gaps in which rates pass their singular points. In its gap a rate is constant between
//! events, and has the integral of the true one.

use rustc_hash::FxHashMap;

use super::World;
use crate::bounds::{Function, Gap, is_regular, leads_to, next_gap, value_beside};
use crate::eval::Interval;
use crate::halt::{Halt, Outcome};
use crate::program::{Role, Routine};

/// A gap that a channel has entered.
#[derive(Clone, Copy)]
struct Entered {
    gap: Gap,
    /// The rate at the outer end, as it was then. The level changes in proportion to it.
    outer_rate: f64,
}

#[derive(Default)]
pub struct Gaps {
    entered: FxHashMap<u32, Entered>,
    /// Whether a rate has been asked for at a singular point.
    was_met: bool,
    /// The start of the gap that was last found ahead.
    ahead: Option<f64>,
}

impl Gaps {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.entered.is_empty()
    }

    /// Whether a rate may be in a gap or at the start of one. It forgets the points that were met.
    #[inline]
    pub fn take_notice(&mut self) -> bool {
        std::mem::take(&mut self.was_met) || !self.is_empty()
    }
}

/// A routine of one member as a function of the time.
struct OfTime<'w, 'a> {
    world: &'w mut World<'a>,
    routine: &'w Routine,
    member: u32,
}

impl Function for OfTime<'_, '_> {
    fn at(&mut self, time: f64) -> f64 {
        self.world.value(self.routine, self.member, time)
    }

    fn over(&mut self, from: f64, to: f64) -> Interval {
        self.world.enclose(self.routine, self.member, from, to)
    }

    fn about(&mut self, time: f64) -> Interval {
        self.world.rounded_values(self.routine, self.member, time)
    }

    #[inline]
    fn span(&self) -> f64 {
        self.world.span()
    }
}

/// How a channel stands to its next singular point.
pub enum Approach {
    /// It is in a gap, which ends at this time.
    Inside(f64),
    /// A gap starts at this time.
    Before(f64),
}

impl World<'_> {
    /// The length of the run, or of its past if it has no end.
    #[inline]
    pub fn span(&self) -> f64 {
        let span = self.request.t_end - self.request.t_start;
        if span < f64::INFINITY { span } else { (self.time - self.request.t_start).max(1.0) }
    }

    /// The values that rounding leaves possible. The solver's error is no part of that.
    pub fn rounded_values(&mut self, routine: &Routine, member: u32, time: f64) -> Interval {
        if routine.reads_flow() {
            return Interval::point(0.0);
        }
        self.possible_values(routine, member, time)
    }

    /// The rate of a channel that is in a gap at a time.
    #[cold]
    pub(super) fn rate_in_gap(&mut self, channel: u32, time: f64) -> Option<f64> {
        let Entered { gap, outer_rate } = *self.gaps.entered.get(&channel)?;
        (gap.from..gap.to).contains(&time).then(|| {
            let (jump, member) = self.program.jump(channel);
            let rate = self.value(&jump.rate, member, gap.outer);
            let level = if outer_rate > 0.0 { gap.level() * (rate / outer_rate) } else { rate };
            if level.is_nan() { gap.level() } else { level }
        })
    }

    /// The value next to a singular point of a routine, if that is isolated and integrable.
    #[cold]
    pub fn value_beside(&mut self, routine: &Routine, member: u32, time: f64) -> Option<f64> {
        let direction = if time < self.request.t_end { 1.0 } else { -1.0 };
        self.gaps.was_met = true;
        value_beside(&mut OfTime { world: self, routine, member }, time, direction)
            .filter(|&value| value >= 0.0)
    }

    /// The end of the gap that a channel is in, unless an event has just brought a new pole.
    pub fn stay_in_gap(&mut self, channel: u32, now: f64) -> Option<f64> {
        let Entered { gap, .. } = *self.gaps.entered.get(&channel)?;
        if now >= gap.to {
            self.gaps.entered.remove(&channel);
            return None;
        }
        let (jump, member) = self.program.jump(channel);
        (now == gap.from || self.value(&jump.rate, member, now).is_finite()).then_some(gap.to)
    }

    /// Whether this range of a rate, over a window from `now` on, suggests a singular point.
    #[inline]
    pub fn may_be_singular(&mut self, channel: u32, range: Interval, now: f64) -> bool {
        let (jump, member) = self.program.jump(channel);
        !is_regular(&OfTime { world: self, routine: &jump.rate, member }, range, now)
    }

    /// Looks for a singular point, given the range of a rate from `now` to `to`, and enters its gap
    /// if that starts now.
    #[inline]
    pub fn approach(
        &mut self,
        channel: u32,
        range: Interval,
        (now, to): (f64, f64),
    ) -> Outcome<Option<Approach>> {
        let ((jump, member), until) = (self.program.jump(channel), self.request.t_end);
        let ahead = self.gaps.ahead;
        let rate = &mut OfTime { world: self, routine: &jump.rate, member };
        if let Some(start) = ahead.filter(|&start| leads_to(rate, (now, to), start)) {
            return Ok(Some(Approach::Before(start)));
        }
        next_gap(rate, range, (now, to), until).map_or(Ok(None), |gap| self.meet(channel, gap, now))
    }

    #[cold]
    fn meet(&mut self, channel: u32, mut gap: Gap, now: f64) -> Outcome<Option<Approach>> {
        let (jump, member) = self.program.jump(channel);
        let is_certain = jump.linear.is_some() && self.cannot_avoid(&gap);
        if gap.from > now && !is_certain {
            self.gaps.ahead = Some(gap.from);
            return Ok(Some(Approach::Before(gap.from)));
        }
        if gap.mass < 0.0 {
            return Ok(None);
        }
        if let Some(old) = self.gaps.entered.get(&channel).filter(|old| now < old.gap.to) {
            // The old gap has put off what its pole should have brought at its start, and that
            // pole disturbs the law of the new one.
            gap.mass += (old.gap.level() - old.outer_rate).max(0.0) * (old.gap.to - now);
            gap.is_doubtful = false;
        }
        if let Some(fault) = gap.fault("t") {
            let name = self.program.channel_name(channel);
            return Err(Halt::failure(now, format!("the rate of {name} {fault}")));
        }
        let outer_rate = self.value(&jump.rate, member, gap.outer);
        self.gaps.entered.insert(channel, Entered { gap, outer_rate });
        Ok(Some(Approach::Inside(gap.to)))
    }

    /// Whether a rate that reads no state would have countless events on its way to a pole.
    pub fn cannot_avoid(&self, gap: &Gap) -> bool {
        gap.is_remote
            && self.agenda.next >= gap.point
            && self.request.max_events > i64::MAX as u64
            && self.program.watches.iter().all(|watch| watch.role != Role::Stop)
    }
}
