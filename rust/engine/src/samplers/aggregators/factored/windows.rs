//! The functions of time alone that terms are multiplied by. Each is enclosed once for a window, for
//! all members and events, and is evaluated only for a candidate that falls between its bounds.

use super::bounds::Bounds;
use super::tables::Tables;
use super::terms::LARGEST_FACTOR;
use crate::arithmetic::{Interval, greater, lesser};
use crate::bounds::first_window;
use crate::halt::{Halt, Outcome, shown};
use crate::queues::Queue;
use crate::world::World;

/// The candidates in doubt that a window is worth, and those for each bound that it renews.
const WINDOW_COST: f64 = 8.0;
const GROUP_COST: f64 = 0.5;
/// An enclosure may reach below 0 by this share of its upper end, for its rounding.
const ROUNDING: f64 = 1e-9;
/// An upper bound is kept while the function's new one is at least this share of it.
const LEAST_FILL: f64 = 0.9;

pub struct Windows {
    /// The lower bound of each function, by its number.
    lowers: Vec<f64>,
    start: f64,
    pub end: f64,
    /// The length to try next.
    length: f64,
    doubts: f64,
    cost: f64,
}

impl Windows {
    pub fn new(tables: &Tables) -> Self {
        let groups = tables.timed_groups.items().len() as f64;
        let lowers = vec![0.0; 1 + tables.all.timed.len()];
        let end = if tables.is_timed() { f64::NEG_INFINITY } else { f64::INFINITY };
        let cost = WINDOW_COST + GROUP_COST * groups;
        Self { lowers, start: 0.0, end, length: f64::INFINITY, doubts: 0.0, cost }
    }

    /// Ends the window, as what a function reads has changed.
    pub fn close(&mut self, now: f64) {
        self.end = lesser(self.end, now);
    }

    /// Opens a window at `now`, and tells each time that an upper bound changes. It says
    /// whether there is a window in which all are finite and not negative.
    pub fn open(
        &mut self,
        tables: &Tables,
        world: &mut World,
        now: f64,
        bounds: &mut Bounds,
        mut tell: impl FnMut(),
    ) -> bool {
        if self.doubts < self.cost / 2.0 {
            self.length = greater(self.length, 2.0 * (now - self.start));
        }
        let limit = world.state.agenda.queue.first().0.min(world.request.t_end).min(f64::MAX);
        let is_valid = |range: &Interval| {
            !range.undefined && range.hi < LARGEST_FACTOR && range.lo >= -ROUNDING * range.hi
        };
        let end = first_window((now, limit), &mut self.length, |end| {
            let is_enclosed = tables.all.timed.iter().zip(1..).all(|(&factor, number)| {
                let found =
                    world.enclose(&world.program.factors[factor as usize].value, 0, now, end);
                let upper = bounds.heights[number as usize];
                self.lowers[number as usize] = found.lo;
                if is_valid(&found) && !(LEAST_FILL * upper..=upper).contains(&found.hi) {
                    bounds.set_height(tables, number, found.hi);
                    tell();
                }
                is_valid(&found)
            });
            if is_enclosed { Ok(()) } else { Err((end - now).min(world.span()) / 8.0) }
        });
        end.inspect(|&end| (self.start, self.end, self.doubts) = (now, end, 0.0)).is_some()
    }

    /// Whether a candidate at a `share` of a function's upper bound is an event.
    #[inline(always)]
    pub fn accepts(
        &mut self,
        tables: &Tables,
        world: &mut World,
        (number, upper): (u16, f64),
        share: f64,
        time: f64,
    ) -> Outcome<bool> {
        let lower = self.lowers[number as usize];
        if share * upper < lower {
            return Ok(true);
        }
        let factor = &world.program.factors[tables.all.timed[number as usize - 1] as usize];
        let value = world.value(&factor.value, 0, time);
        self.doubts += 1.0;
        if self.doubts >= 2.0 * self.cost {
            (self.end, self.length) = (time, (time - self.start) / 2.0);
        }
        let slack = 1e-12 * upper;
        if (lower - slack..=upper + slack).contains(&value) {
            return Ok(share * upper < value);
        }
        let [value, at, lower, upper] = [value, time, lower, upper].map(shown);
        let message = format!(
            "a function of time in a rate is {value} at t = {at}, outside its bounds of {lower} and \
             {upper}: they were derived, so the fault is pointproc's; method='coevolve' avoids them"
        );
        Err(Halt::failure(time, message))
    }
}
