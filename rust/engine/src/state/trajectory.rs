//! The flowing components over the present step, as functions of time.

use std::cell::Cell;

use super::accuracy::GlobalError;
use crate::arithmetic::Interval;
use crate::ode::Path;

/// The component that holds the time since the start of a path that runs along another variable.
#[derive(Clone, Copy)]
pub struct TimeComponent {
    pub component: usize,
    /// The time that 1 stands for.
    pub unit: f64,
}

#[derive(Clone)]
pub struct Trajectory {
    pub path: Path,
    /// The step runs from `start` to `end`. Without flows it never ends.
    pub start: f64,
    pub end: f64,
    pub error: GlobalError,
    /// The component for the time, if the path has one, and the time at the path's end.
    timer: Option<(TimeComponent, f64)>,
    /// The last time that was looked up in that component, and its place on the path.
    found: Cell<(f64, f64)>,
    /// The number of the step, and the range of each component over the step of some number.
    pub number: u64,
    wholes: Vec<Cell<(u64, f64, f64)>>,
}

impl Default for Trajectory {
    fn default() -> Self {
        Self {
            path: Path::default(),
            start: f64::NEG_INFINITY,
            end: f64::INFINITY,
            error: GlobalError::default(),
            timer: None,
            found: Cell::new((f64::NAN, 0.0)),
            number: 0,
            wholes: Vec::new(),
        }
    }
}

impl Trajectory {
    /// Takes over a step, as far as the time `limit`, and hands back the old path.
    #[inline]
    pub fn follow(&mut self, path: &mut Path, limit: f64, timer: Option<TimeComponent>) {
        self.leave(path.start);
        std::mem::swap(&mut self.path, path);
        let Path { start, end, .. } = self.path;
        let shown =
            |timer: TimeComponent| start + self.path.end_values()[timer.component] * timer.unit;
        let end = timer.map_or(end, shown);
        self.begin(start, end.min(limit));
        self.timer = timer.map(|timer| (timer, end));
        self.found.set((f64::NAN, 0.0));
    }

    /// Becomes a step of no length.
    #[inline]
    pub fn hold(&mut self, time: f64, components: &[f64]) {
        self.leave(time);
        self.path.set_linear(time, time, components, components);
        self.begin(time, time);
        self.timer = None;
    }

    /// Gives a component a new value in a step of no length that nothing has read yet.
    #[inline]
    pub fn assign(&mut self, component: usize, value: f64) {
        self.path.set_constant(component, value);
        self.error.forget(component);
    }

    /// Adds the errors of the present step, which is kept up to a time.
    #[inline]
    fn leave(&mut self, time: f64) {
        if !self.error.damping.is_empty() {
            self.error.add(&self.path, self.place(time));
        }
    }

    #[inline]
    fn begin(&mut self, start: f64, end: f64) {
        (self.start, self.end) = (start, end);
        self.number += 1;
        if self.wholes.len() < self.path.end_values().len() {
            self.wholes.resize(self.path.end_values().len(), Cell::default());
        }
    }

    /// The place of a time on the path.
    #[inline]
    pub fn place(&self, time: f64) -> f64 {
        let Some((timer, last)) = self.timer else { return time };
        if time <= self.start || time >= last {
            return if time <= self.start { self.path.start } else { self.path.end };
        }
        if self.found.get().0 != time {
            let reading = (time - self.start) / timer.unit;
            self.found.set((time, self.path.reach(timer.component, reading)));
        }
        self.found.get().1
    }

    pub fn value(&self, component: usize, time: f64) -> f64 {
        self.path.value(component, self.place(time))
    }

    /// The estimate of the error of a component that has `value` at a time.
    pub fn error_at(&self, component: usize, time: f64, value: f64) -> f64 {
        self.error.at(&self.path, component, self.place(time), value)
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
    #[inline]
    pub fn whole(&self, component: usize) -> Interval {
        let known = &self.wholes[component];
        if known.get().0 != self.number {
            let Interval { lo, hi, .. } = self.enclose(component, self.start, self.end);
            known.set((self.number, lo, hi));
        }
        let (_, lo, hi) = known.get();
        Interval::new(lo, hi)
    }

    pub fn enclose_slope(&self, component: usize, from: f64, to: f64) -> Interval {
        let slope = |component| {
            let (lo, hi) = self.path.enclose_slope(component, self.place(from), self.place(to));
            Interval::new(lo, hi)
        };
        let Some((timer, _)) = self.timer else { return slope(component) };
        slope(component).over(slope(timer.component).times(Interval::point(timer.unit)))
    }

    /// Ends the step at a time, and writes the components there.
    #[inline]
    pub fn cut(&mut self, time: f64, components: &mut [f64]) {
        self.fill(time, components);
        self.hold(time, components);
    }

    pub fn fill(&self, time: f64, components: &mut [f64]) {
        self.path.fill(self.place(time), components);
    }
}
