//! The views through which routines read the state: at a point, and over a range.

use super::State;
use super::history::Store;
use crate::arithmetic::{Interval, Number};
use crate::eval::{GATHERED_ROUNDING, Key, View};
use crate::ode::SMALLEST;
use crate::program::{Element, Instruction, Program};
use crate::setup::Setup;

/// Takes note of what a routine does at a point.
pub trait Notice {
    /// As [`View::mends_entries`].
    const MENDS_ENTRIES: bool = true;

    fn emit(&mut self, _row: usize, _column: f64, _entry: f64) {}

    fn indexing(&mut self, _instruction: &Instruction, _index: f64) {}
}

impl Notice for () {}

/// The state at one time, for one member.
#[derive(Clone, Copy)]
pub struct At<'a, N = ()> {
    pub setup: &'a Setup,
    pub state: &'a State,
    pub time: f64,
    pub member: u32,
    /// A stepper's trial values of the flowing components, or none to read the trajectory.
    pub components: &'a [f64],
    /// The slopes of the components there, if the routine reads them.
    pub slopes: &'a [f64],
    pub notice: N,
}

impl<'a> At<'a> {
    #[inline(always)]
    pub fn new(setup: &'a Setup, state: &'a State, time: f64, components: &'a [f64]) -> Self {
        Self { setup, state, time, member: 0, components, slopes: &[], notice: () }
    }

    pub fn of(self, member: u32) -> Self {
        Self { member, ..self }
    }

    #[inline(always)]
    pub fn noting<N>(self, notice: N) -> At<'a, N> {
        let Self { setup, state, time, member, components, slopes, .. } = self;
        At { setup, state, time, member, components, slopes, notice }
    }
}

/// The value that a component stands for, if it has a closed form.
#[inline(always)]
fn solved(setup: &Setup, component: usize) -> Option<Element> {
    let program = &setup.program;
    (component >= program.flowing().len())
        .then(|| program.element(program.cell_of_component(component)))
}

/// The methods that both views share.
macro_rules! read_from_state {
    () => {
        fn program(&self) -> &'a Program {
            &self.setup.program
        }

        fn cells(&self) -> &'a [f64] {
            &self.state.cells
        }

        fn decay(&self, term: usize, slot: usize) -> f64 {
            self.setup.terms[term].decays.of(slot)
        }

        fn events(&mut self, term: usize, slot: usize) -> &'a [f64] {
            if let Store::Stored(rows) = &self.state.stores[term] { rows.rows(slot) } else { &[] }
        }

        fn sparse(&mut self, state: usize, key: Option<Key>) -> Self::Number {
            let (stored, default) =
                (&self.state.sparse[state], self.program().sparse[state].default);
            Number::of(key.map_or(f64::NAN, |key| stored.get(&key).copied().unwrap_or(default)))
        }
    };
}

impl<'a, N: Notice> View<'a> for At<'a, N> {
    type Number = f64;

    read_from_state!();

    #[inline(always)]
    fn flow(&mut self, component: usize) -> f64 {
        match self.components.get(component) {
            Some(&value) => value,
            None => match solved(self.setup, component) {
                Some(element) => self.state.solved(element, self.time),
                None => self.state.trajectory.value(component, self.time),
            },
        }
    }

    fn flow_range(&mut self, component: usize) -> Option<Interval> {
        let at = At::new(self.setup, self.state, self.time, self.components);
        Some(Across::near(at, Margin::Tolerance).flow(component))
    }

    fn flow_slope(&mut self, component: usize) -> f64 {
        let Some(Element { system, row, index }) = solved(self.setup, component) else {
            return self.slopes.get(component).copied().unwrap_or(0.0);
        };
        let slope = self.state.solutions[system].enclose_slope(row, index, self.time, self.time);
        slope.lo.midpoint(slope.hi)
    }

    fn trace(&mut self, term: usize, slot: usize, power: usize) -> f64 {
        self.state.trace(self.setup, term, slot, power, self.time)
    }

    fn age(&self, of_event_at: f64) -> f64 {
        self.time - of_event_at
    }

    fn emit(&mut self, row: usize, column: f64, entry: f64) {
        self.notice.emit(row, column, entry);
    }

    fn mends_entries(&self) -> bool {
        N::MENDS_ENTRIES
    }

    fn indexing(&mut self, instruction: &Instruction, index: f64) {
        self.notice.indexing(instruction, index);
    }
}

/// By what each value is widened.
#[derive(Clone, Copy, PartialEq)]
pub enum Margin {
    /// The rounding of each number, time included.
    Rounding,
    /// The estimate of the solver's global error.
    Error,
    /// All that rounding and the solver could plausibly explain.
    Tolerance,
    /// All that time and the flow may bring.
    Forever,
}

/// The rounding of one operation.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// How many times its tolerance for one step the solver may be off, beyond its estimate.
const SOLVER_ERROR: f64 = 10.0;

/// The stages of a step see all of a function whose argument moves by at most so many of its scales.
const SEEN: f64 = 4.0;
/// The kinds of bend, which are also the rows in which their arguments are emitted.
pub const SMOOTH: usize = 0;
pub const KINK: usize = 1;

/// Whether a function that is smooth over `scale`, or has a kink at 0, may do something unseen.
pub fn is_steep(kind: usize, argument: Interval, scale: Interval) -> bool {
    if kind == KINK {
        return argument.lo < 0.0 && argument.hi > 0.0;
    }
    argument.hi - argument.lo > SEEN * scale.magnitude().lo
}

/// The states that an enclosure covers.
pub enum Extent<'e> {
    /// Those on the path.
    Path,
    /// Those within a margin of the path, or of a stepper's trial values if there are any.
    Near(Margin, &'e [f64]),
    /// A box with a side for each cell, given the cell's number and value.
    Cells(&'e dyn Fn(usize, f64) -> Interval),
    /// A box with a side for each flowing component, given its number and its range over the step.
    Flow(&'e mut dyn FnMut(usize, Interval) -> Interval),
}

/// The state over a window of time.
pub struct Across<'a, 'e> {
    pub setup: &'a Setup,
    state: &'a State,
    from: f64,
    to: f64,
    extent: Extent<'e>,
    /// Whether an argument that was emitted with its scale moves far on that scale.
    pub is_steep: bool,
}

impl<'a> Across<'a, 'a> {
    /// The values that a margin leaves possible at a point.
    pub fn near(At { setup, state, time, components, .. }: At<'a>, margin: Margin) -> Self {
        Self::new(setup, state, (time, time), Extent::Near(margin, components))
    }
}

impl<'a, 'e> Across<'a, 'e> {
    pub fn new(setup: &'a Setup, state: &'a State, times: (f64, f64), extent: Extent<'e>) -> Self {
        Self { setup, state, from: times.0, to: times.1, extent, is_steep: false }
    }

    fn has(&self, margin: Margin) -> bool {
        matches!(self.extent, Extent::Near(own, _) if own == margin)
    }

    /// Whether it widens cells or results.
    pub fn widens(&self) -> bool {
        matches!(self.extent, Extent::Near(..) | Extent::Cells(_))
    }

    pub fn times(&self) -> Interval {
        let times = Interval::new(self.from, self.to);
        if self.has(Margin::Rounding) { times.padded(f64::EPSILON) } else { times }
    }

    #[inline(never)]
    fn flow_within(&self, component: usize, margin: Margin, trial: Option<f64>) -> Interval {
        let (settings, trajectory) = (self.setup.program.solving(), &self.state.trajectory);
        let value = trial.unwrap_or_else(|| trajectory.value(component, self.from));
        let size = || trajectory.whole(component).magnitude().hi;
        let estimate = || trajectory.error_at(component, self.from, value);
        let error = match margin {
            Margin::Rounding => ROUNDING * trial.map_or_else(size, f64::abs),
            Margin::Error => estimate(),
            Margin::Tolerance => {
                estimate() + SOLVER_ERROR * (settings.atol.max(SMALLEST) + settings.rtol * size())
            }
            Margin::Forever => return Interval::ANY_FINITE,
        };
        Interval::new(value - error, value + error)
    }
}

impl<'a> View<'a> for Across<'a, '_> {
    type Number = Interval;

    read_from_state!();

    #[inline(always)]
    fn cell(&mut self, cell: usize) -> Interval {
        let value = self.state.cells[cell];
        if let Extent::Cells(side) = self.extent {
            side(cell, value)
        } else {
            Interval::point(value)
        }
    }

    fn switch(&mut self, cell: usize) -> Interval {
        if self.has(Margin::Forever) { Interval::ANY_FINITE } else { self.cell(cell) }
    }

    fn flow(&mut self, component: usize) -> Interval {
        if let Some(Element { system, row, index }) = solved(self.setup, component) {
            let solution = &self.state.solutions[system];
            return match self.extent {
                Extent::Near(..) if self.from == self.to => {
                    solution.enclose_rounded(row, index, self.from)
                }
                Extent::Near(..) => Interval::ANY_FINITE,
                _ => solution.enclose(row, index, self.from, self.to),
            };
        }
        let (trajectory, times) = (&self.state.trajectory, (self.from, self.to));
        match &mut self.extent {
            &mut Extent::Near(margin, trial) => {
                self.flow_within(component, margin, trial.get(component).copied())
            }
            Extent::Flow(side) => side(component, trajectory.whole(component)),
            _ if times == (trajectory.start, trajectory.end) => trajectory.whole(component),
            _ => trajectory.enclose(component, self.from, self.to),
        }
    }

    fn flow_slope(&mut self, component: usize) -> Interval {
        let Some(Element { system, row, index }) = solved(self.setup, component) else {
            return self.state.trajectory.enclose_slope(component, self.from, self.to);
        };
        self.state.solutions[system].enclose_slope(row, index, self.from, self.to)
    }

    fn trace(&mut self, term: usize, slot: usize, power: usize) -> Interval {
        let Store::Trace(trace) = &self.state.stores[term] else { return Interval::ANYTHING };
        trace.enclose(&self.setup.terms[term], slot, power, self.from, self.to)
    }

    fn age(&self, of_event_at: f64) -> Interval {
        Interval::new(self.from - of_event_at, self.to - of_event_at)
    }

    #[inline(always)]
    fn emit(&mut self, row: usize, argument: Interval, scale: Interval) {
        let is_unknown = argument.undefined && matches!(self.extent, Extent::Flow(_));
        self.is_steep |= is_unknown || is_steep(row, argument, scale);
    }

    #[inline(always)]
    fn rounded(&mut self, value: Interval) -> Interval {
        let Extent::Near(margin, _) = self.extent else { return value };
        match margin {
            _ if value.is_point() && (value.lo.fract() == 0.0 || margin == Margin::Error) => value,
            Margin::Rounding | Margin::Error => value.padded(ROUNDING),
            Margin::Tolerance | Margin::Forever => value.padded(GATHERED_ROUNDING),
        }
    }
}
