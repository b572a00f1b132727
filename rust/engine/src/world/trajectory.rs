//! The flowing components over the present step, as functions of time.

use std::cell::Cell;

use crate::eval::Interval;
use crate::ode::Path;

pub struct Trajectory {
    pub path: Path,
    /// The step runs from `start` to `end`. Without flows it never ends.
    pub start: f64,
    pub end: f64,
    /// The component that holds the time, if the path runs along another variable.
    pub clock: Option<usize>,
    /// The last time that was looked up on the clock, and its place on the path.
    found: Cell<(f64, f64)>,
}

impl Default for Trajectory {
    fn default() -> Self {
        let (start, end) = (f64::NEG_INFINITY, f64::INFINITY);
        Self { path: Path::default(), start, end, clock: None, found: Cell::new((f64::NAN, 0.0)) }
    }
}

impl Trajectory {
    /// Takes over a step that covers the times `start..=end`, and hands back the old path.
    #[inline]
    pub fn follow(&mut self, path: &mut Path, start: f64, end: f64, clock: Option<usize>) {
        std::mem::swap(&mut self.path, path);
        (self.start, self.end, self.clock) = (start, end, clock);
        self.found.set((f64::NAN, 0.0));
    }

    /// Becomes a step of no length.
    #[inline]
    pub fn hold(&mut self, time: f64, components: &[f64]) {
        self.path.set_linear(time, time, components, components);
        (self.start, self.end, self.clock) = (time, time, None);
    }

    /// The place of a time on the path.
    #[inline]
    pub fn place(&self, time: f64) -> f64 {
        let Some(clock) = self.clock else { return time };
        if self.found.get().0 != time {
            self.found.set((time, self.path.reach(clock, time)));
        }
        self.found.get().1
    }

    #[inline]
    pub fn value(&self, component: usize, time: f64) -> f64 {
        self.path.value(component, self.place(time))
    }

    #[inline]
    pub fn enclose(&self, component: usize, from: f64, to: f64) -> Interval {
        if from == to {
            return Interval::point(self.value(component, from));
        }
        let (lo, hi) = self.path.enclose(component, self.place(from), self.place(to));
        Interval::new(lo, hi)
    }

    /// The range over the whole step.
    pub fn whole(&self, component: usize) -> Interval {
        self.enclose(component, self.start, self.end)
    }

    pub fn enclose_slope(&self, component: usize, from: f64, to: f64) -> Interval {
        let slope = |component| {
            let (lo, hi) = self.path.enclose_slope(component, self.place(from), self.place(to));
            Interval::new(lo, hi)
        };
        self.clock.map_or_else(|| slope(component), |clock| slope(component).over(slope(clock)))
    }
}
