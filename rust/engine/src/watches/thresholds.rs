//! Comparisons of a linear flow with a value that is constant between events.
//!
//! The *level* is the difference of the two sides. Its slope and a bound on its curvature give a time
//! before which it cannot pass 0, and the comparison is looked at again then. These steps converge on
//! the first crossing as Newton's do. They aim past 0 by the level's rounding, so a threshold that the
//! flow only approaches or touches is never crossed.

use crate::arithmetic::{Interval, as_index, bisect, greater, lesser};
use crate::program::{Element, Threshold, Watch, input};
use crate::queues::IndexedQueue;
use crate::state::{Crossing, Doubt, Tracking};
use crate::world::World;

/// The rounding of a level, as a share of its terms and of the time, and its least.
const ROUNDING: (f64, f64, f64) = (128.0 * f64::EPSILON, 8.0 * f64::EPSILON, 1e-290);
/// A step along a curve stops this short, so that the last is straight even where the bound is exact.
const SHORT: f64 = 1.0 - 1e-8;
/// A level is at speed, or rebounds, if it clears so many times its rounding.
const CLEAR: f64 = 4.0;
/// The most steps that one review takes.
const STEPS_AHEAD: u32 = 12;

/// A member's level at a time.
#[derive(Clone, Copy)]
pub struct Level {
    pub element: Element,
    time: f64,
    weight: f64,
    constant: f64,
    /// The flowing value.
    flow: f64,
    value: f64,
    slope: f64,
    curvature: f64,
    /// The most that the curvature can be, in magnitude, for `window` from now.
    most: f64,
    /// The same for the curvature's own slope.
    jerk: f64,
    window: f64,
    error: f64,
}

impl Level {
    /// None unless all of it is finite.
    #[inline(always)]
    pub fn of(world: &mut World, threshold: &Threshold, member: u32, item: u32) -> Option<Self> {
        let (now, terms) = (world.state.time, &threshold.terms);
        // An output may be the member itself, which is all that a routine without code can need.
        world.registers[input::MEMBER] = member.into();
        if !terms.code().is_empty() {
            world.value(terms, member, now);
        }
        let [index, weight, constant] =
            [0, 1, 2].map(|k| world.registers[terms.outputs()[k] as usize]);
        let first = world.program.element(threshold.first_cell);
        let index = as_index(index, world.program.systems[first.system].size as usize)?;
        // At a crossing the comparison and the event read it too, for free if it is kept as of now.
        if world.state.agenda.queue.time(item) == now
            && let Some((screen, coefficients)) = world.state.solutions[first.system].screened()
        {
            screen.restart(coefficients, (first.row, index), now);
        }
        Self::at(world, Element { index, ..first }, (weight, constant), now)
    }

    /// The level at a time before the next event.
    #[inline(always)]
    fn at(
        world: &World,
        element: Element,
        (weight, constant): (f64, f64),
        time: f64,
    ) -> Option<Self> {
        let (Element { row, index, .. }, solution) =
            (element, &world.state.solutions[element.system]);
        let motion = solution.motion(row, index, time, world.span());
        let (value, slope) = (weight * motion.value + constant, weight * motion.slope);
        let inherited = solution.inherited_error(row, index, time);
        let size = weight.abs() * motion.size + constant.abs();
        let error = ROUNDING.0 * size + ROUNDING.1 * (slope * time).abs() + ROUNDING.2;
        let error = error + 2.0 * weight.abs() * inherited;
        let (curvature, most) = (weight * motion.curvature, weight.abs() * motion.most);
        let (flow, window) = (motion.value, motion.window);
        ((error + most).is_finite()).then_some(Self {
            element,
            time,
            weight,
            constant,
            flow,
            value,
            slope,
            curvature,
            most,
            jerk: weight.abs() * motion.jerk,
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

    /// The flowing values for which a comparison that has `value` is clear of its rounding.
    pub fn band(&self, value: f64) -> [f64; 2] {
        let side = if value == 0.0 { -1.0 } else { 1.0 };
        let edge = (side * CLEAR * self.error - self.constant) / self.weight;
        // Without a weight the edge is infinite, on the side that leaves the band full or empty.
        if (side * self.weight).is_sign_positive() {
            [edge, f64::INFINITY]
        } else {
            [f64::NEG_INFINITY, edge]
        }
    }

    /// Whether a comparison that has had `old` plainly keeps it until a sweep, which is then noted.
    #[inline(always)]
    pub fn waits_for_sweep(&self, world: &mut World, old: f64) -> bool {
        let Element { system, index, .. } = self.element;
        let Some((screen, _)) = world.state.solutions[system].screened() else { return false };
        let side = if old == 0.0 { -1.0 } else { 1.0 };
        let waits = screen.is_plain[index] && self.stays_for(side, screen.end - self.time);
        if waits {
            screen.wake(index, self.band(old));
        }
        waits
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
        let sweep = world.state.solutions[self.element.system].screen().map(|screen| screen.end);
        let is_scheduled = || world.state.agenda.queue.time(item) <= now;
        if sweep.is_none() && is_scheduled() && self.stays_for_ever(world, side) {
            return f64::INFINITY;
        }
        if sweep.is_some_and(|end| self.stays_for(side, end - now)) {
            return f64::INFINITY;
        }
        // Within a slice an addition is unlikely, so the steps are taken ahead and not in the agenda.
        let (mut level, mut steps) = (*self, 0);
        loop {
            let (next, has_crossed) = level.step(side);
            if has_crossed {
                return level.locate(world, (watch, member), item, value, next);
            }
            steps += 1;
            let terms = (self.weight, self.constant);
            match (sweep.is_some_and(|end| next <= end) && steps < STEPS_AHEAD)
                .then(|| Self::at(world, self.element, terms, next))
            {
                Some(Some(ahead)) if side * ahead.value > ahead.error => level = ahead,
                _ => return next,
            }
        }
    }

    /// Whether it is sure to stay clear on a side for some time.
    #[inline(always)]
    fn stays_for(&self, side: f64, wait: f64) -> bool {
        let later = side * (self.value + self.slope * wait) - 0.5 * self.most * wait * wait;
        wait <= self.window && lesser(side * self.value, later) > CLEAR * self.error
    }

    /// A time before which it cannot leave a side, and whether it has surely done so by then.
    #[inline(always)]
    fn step(&self, side: f64) -> (f64, bool) {
        // The least root of room + rise * wait - most * wait^2 / 2.
        let (room, rise) = (side * self.value + self.error, side * self.slope);
        let root = match rise * rise + 2.0 * self.most * room {
            square @ 1e-290..1e290 => square.sqrt(),
            0.0 if rise == 0.0 && self.most == 0.0 => 0.0,
            _ => rise.hypot((2.0 * self.most).sqrt() * room.sqrt()),
        };
        let wait = if rise > 0.0 { (root + rise) / self.most } else { 2.0 * room / (root - rise) };
        let is_straight = self.most * wait * wait < 0.5 * self.error;
        let crosses = is_straight && rise < 0.0 && wait <= self.window && self.is_transversal();
        let wait = if crosses { wait } else { SHORT * greater(self.approach(side), wait) };
        ((self.time + wait.min(self.window)).max(self.time.next_up()), crosses)
    }

    /// Another such wait, for a level on its way to 0. It goes by the curvature as it is, less what
    /// the jerk can take of that, and so converges as Halley's steps do. It aims short of 0.
    #[inline(always)]
    fn approach(&self, side: f64) -> f64 {
        let (room, fall) = (side * self.value - CLEAR * self.error, -side * self.slope);
        let longest = 2.0 * room / fall;
        let bend = self.jerk * longest * (1.0 / 3.0) - side * self.curvature;
        match fall * fall + 2.0 * bend * room {
            _ if !(fall > 1e-140 && room > 0.0) => 0.0,
            square @ ..1e290 => 2.0 * room / (fall + greater(square, 0.0).sqrt()),
            _ => 0.0,
        }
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
        let blur = 2.0 * self.error / self.slope.abs() + ROUNDING.0 * (past - self.time);
        let (mut before, mut after) = ((past - blur).next_down().max(self.time), None);
        let mut differs = |time| world.value(&watch.value, member, time) != value;
        // The rounding is mostly far less than its bound, so the search goes out from the tangent's 0.
        let mut guess = self.time - self.value / self.slope;
        let mut stride = (blur / 1024.0).max(guess.next_up() - guess);
        while before < guess && guess < after.unwrap_or(past) {
            if differs(guess) {
                (after, guess) = (Some(guess), guess - stride);
            } else {
                (before, guess) = (guess, guess + stride);
            }
            stride *= 2.0;
        }
        if past == f64::INFINITY || after.is_none() && !differs(past) {
            return past;
        }
        let (time, Self { slope, error, .. }) =
            (bisect(before, after.unwrap_or(past), differs).1, *self);
        let error = error + ROUNDING.1 * (slope * time).abs();
        world.state.tracking(item).next = Crossing { time, slope, error, ..Crossing::NONE };
        time
    }
}
