//! Comparisons of a linear flow with a value that is constant between events.
//!
//! The *level* is the difference of the two sides. Its slope and a bound on its curvature give a time
//! before which it cannot pass 0, and the comparison is looked at again then. These steps converge on
//! the first crossing as Newton's do. They aim past 0 by the level's rounding, so a threshold that the
//! flow only approaches or touches is never crossed.

use crate::arithmetic::{Interval, as_index, bisect};
use crate::program::{Element, Threshold, Watch};
use crate::queues::IndexedQueue;
use crate::state::{Crossing, Doubt, Tracking};
use crate::world::World;

/// The rounding of a level, as a share of its terms and of the time, and its least.
const ROUNDING: (f64, f64, f64) = (128.0 * f64::EPSILON, 8.0 * f64::EPSILON, 1e-290);
/// A step along a curve stops this short, so that the last is straight even where the bound is exact.
const SHORT: f64 = 1.0 - 1e-8;
/// A level is at speed, or rebounds, if it clears so many times its rounding.
const CLEAR: f64 = 4.0;

/// A member's level now.
#[derive(Clone, Copy)]
pub struct Level {
    element: Element,
    weight: f64,
    constant: f64,
    /// The flowing value.
    flow: f64,
    value: f64,
    slope: f64,
    curvature: f64,
    /// The most that the curvature can be, in magnitude, for `window` from now.
    most: f64,
    window: f64,
    error: f64,
}

impl Level {
    /// None unless all of it is finite.
    #[inline(always)]
    pub fn of(world: &mut World, threshold: &Threshold, member: u32) -> Option<Self> {
        let (now, terms) = (world.state.time, &threshold.terms);
        world.value(terms, member, now);
        let [index, weight, constant] =
            [0, 1, 2].map(|k| world.registers[terms.outputs()[k] as usize]);
        let first = world.program.element(threshold.first_cell);
        let index = as_index(index, world.program.systems[first.system].size as usize)?;
        let motion =
            world.state.solutions[first.system].motion(first.row, index, now, world.span());
        let (value, slope) = (weight * motion.value + constant, weight * motion.slope);
        let inherited = world.state.solutions[first.system].inherited_error(first.row, index, now);
        let size = weight.abs() * motion.size + constant.abs();
        let error = ROUNDING.0 * size + ROUNDING.1 * (slope * now).abs() + ROUNDING.2;
        let error = error + 2.0 * weight.abs() * inherited;
        let (curvature, most) = (weight * motion.curvature, weight.abs() * motion.most);
        let (element, flow, window) = (Element { index, ..first }, motion.value, motion.window);
        ((error + most).is_finite()).then_some(Self {
            element,
            weight,
            constant,
            flow,
            value,
            slope,
            curvature,
            most,
            window,
            error,
        })
    }

    fn is_near(&self) -> bool {
        self.value.abs() <= 0.5 * self.error
    }

    /// Whether it is fast enough to clear its rounding.
    fn is_transversal(&self) -> bool {
        self.slope.abs() * self.window > CLEAR * self.error
            && self.slope.abs() > (2.0 * CLEAR * self.most).sqrt() * self.error.sqrt()
    }

    /// The value of the comparison, which has had `old`.
    #[inline(always)]
    pub fn compare(
        &self,
        world: &mut World,
        (watch, member): (&Watch, u32),
        item: u32,
        old: f64,
    ) -> f64 {
        let now = world.state.time;
        let is_scheduled = world.state.agenda.queue.time(item) <= now;
        let Tracking { doubt, next, .. } = world.state.tracking(item);
        let (earlier, is_found) = (doubt.take(), next.time == now);
        if is_scheduled && !is_found {
            let error = self.error + self.value.abs();
            *next = Crossing { time: now, slope: self.slope, error, ..Crossing::NONE };
        }
        if !self.is_near() {
            return (self.value > 0.0).into();
        }
        // Near 0, only an event or a passage at speed changes it.
        let is_transversal = self.is_transversal();
        let was_near = earlier.is_some_and(|doubt| now < doubt.until);
        let stay = if is_transversal { 2.0 * self.error / self.slope.abs() } else { f64::INFINITY };
        *doubt = Some(Doubt { since: now, until: (now + stay).next_up(), value: self.flow });
        let is_kept = !is_found && (was_near || is_scheduled && !is_transversal);
        if is_kept { old } else { world.value(&watch.value, member, now) }
    }

    /// Whether the events of a crossing have sent it back so weakly that it returns before it has
    /// cleared its rounding. It would then pass the threshold unseen.
    pub fn loses_rebound(&self, impact: Crossing) -> bool {
        let (error, direction) = (impact.error + self.error, impact.slope.signum());
        self.value.abs() <= error
            && self.slope * direction < 0.0
            && self.slope * self.slope < 2.0 * CLEAR * error * self.curvature * direction
    }

    /// When a comparison that has `value` must next be looked at.
    #[inline(always)]
    pub fn next_review(
        &self,
        world: &mut World,
        (watch, member): (&Watch, u32),
        item: u32,
        value: f64,
    ) -> f64 {
        let (now, side) = (world.state.time, if value == 0.0 { -1.0 } else { 1.0 });
        world.state.tracking(item).next = Crossing::NONE;
        if world.state.agenda.queue.time(item) <= now && self.stays_for_ever(world, side) {
            return f64::INFINITY;
        }
        // The least root of room + rise * wait - most * wait^2 / 2.
        let (room, rise) = (side * self.value + self.error, side * self.slope);
        let root = match rise * rise + 2.0 * self.most * room {
            square @ 1e-290..1e290 => square.sqrt(),
            _ => rise.hypot((2.0 * self.most).sqrt() * room.sqrt()),
        };
        let wait = if rise > 0.0 { (root + rise) / self.most } else { 2.0 * room / (root - rise) };
        let after = |wait: f64| (now + wait.min(self.window)).max(now.next_up());
        let is_straight = self.most * wait * wait < 0.5 * self.error;
        if is_straight && rise < 0.0 && wait <= self.window && self.is_transversal() {
            return self.locate(world, (watch, member), item, value, after(wait));
        }
        after(SHORT * wait)
    }

    /// Whether nothing but an event can take it to the other side, or from afar to near 0.
    #[inline(never)]
    fn stays_for_ever(&self, world: &World, side: f64) -> bool {
        let Element { system, row, index } = self.element;
        let flow =
            world.state.solutions[system].enclose(row, index, world.state.time, f64::INFINITY);
        let level = flow.times(Interval::point(side * self.weight));
        let least = level.lo + side * self.constant;
        least > self.error || self.is_near() && least >= -self.error
    }

    /// The first double at which the comparison changes, if it has by `past`.
    #[inline(never)]
    fn locate(
        &self,
        world: &mut World,
        (watch, member): (&Watch, u32),
        item: u32,
        value: f64,
        past: f64,
    ) -> f64 {
        let blur = 2.0 * self.error / self.slope.abs() + ROUNDING.0 * (past - world.state.time);
        let before = (past - blur).next_down().max(world.state.time);
        let mut differs = |time| world.value(&watch.value, member, time) != value;
        if past == f64::INFINITY || !differs(past) {
            return past;
        }
        let (time, Self { slope, error, .. }) = (bisect(before, past, differs).1, *self);
        let error = error + ROUNDING.1 * (slope * time).abs();
        world.state.tracking(item).next = Crossing { time, slope, error, ..Crossing::NONE };
        time
    }
}
