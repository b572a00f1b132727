//! The state of a run, and the views through which routines read it.

use rustc_hash::FxHashMap;

use super::Trajectory;
use super::accuracy::GlobalError;
use super::pulses::is_steep;
use crate::eval::{GATHERED_ROUNDING, Interval, Key, View, as_index};
use crate::history::Store;
use crate::ode::SMALLEST;
use crate::program::{Instruction, Program};
use crate::setup::Setup;

pub struct State<'a> {
    pub setup: &'a Setup,
    /// The cells that flow hold their initial values; the trajectory has the present ones.
    pub cells: Vec<f64>,
    pub sparse: Vec<FxHashMap<Key, f64>>,
    pub stores: Vec<Store>,
    pub trajectory: Trajectory,
}

impl<'a> State<'a> {
    pub fn new(setup: &'a Setup, time: f64) -> Self {
        let program = &*setup.program;
        let terms = program.terms.iter().zip(&setup.terms);
        let flowing = program.flowing();
        let mut trajectory = Trajectory::default();
        if let Some(flows) = program.flows.as_ref().filter(|_| !flowing.is_empty()) {
            trajectory.error = GlobalError::new(flowing.len(), flows.settings);
            trajectory.hold(time, &setup.cells[flowing.start as usize..flowing.end as usize]);
        }
        Self {
            setup,
            cells: setup.cells.clone(),
            sparse: vec![FxHashMap::default(); program.sparse.len()],
            stores: terms.map(|(term, tables)| Store::new(program, term, tables)).collect(),
            trajectory,
        }
    }

    #[inline]
    pub fn at(&self, time: f64) -> At<'_, ()> {
        At { state: self, time, components: &[], notice: () }
    }

    #[inline]
    pub fn across(&self, from: f64, to: f64) -> Across<'_, false> {
        Across { state: self, from, to, components: &[], margin: Margin::Rounding, is_steep: false }
    }

    /// The values that a margin leaves possible at one time. `components` are a stepper's trial
    /// values, or none to read the trajectory.
    pub fn near<'s>(
        &'s self,
        time: f64,
        components: &'s [f64],
        margin: Margin,
    ) -> Across<'s, true> {
        Across { state: self, from: time, to: time, components, margin, is_steep: false }
    }

    /// The values that rounding and the solver's tolerance leave possible at one time.
    pub fn about(&self, time: f64) -> Across<'_, true> {
        self.near(time, &[], Margin::Tolerance)
    }

    /// The values that are possible from `time` on, if no event comes.
    pub fn forever(&self, time: f64) -> Across<'_, true> {
        Across { to: f64::INFINITY, ..self.near(time, &[], Margin::Forever) }
    }

    #[inline(always)]
    pub fn trace(&self, term: usize, slot: usize, power: usize, time: f64) -> f64 {
        match &self.stores[term] {
            Store::Trace(trace) => trace.value(&self.setup.terms[term], slot, power, time),
            _ => f64::NAN,
        }
    }

    fn events(&self, term: usize, slot: usize) -> &[f64] {
        match &self.stores[term] {
            Store::Stored(stored) => stored.rows(slot),
            _ => &[],
        }
    }

    pub fn sparse(&self, state: usize, key: Option<Key>) -> f64 {
        let default = self.setup.program.sparse[state].default;
        key.map_or(f64::NAN, |key| self.sparse[state].get(&key).copied().unwrap_or(default))
    }
}

/// Takes note of what a routine does at a point.
pub trait Notice {
    /// As [`View::mends_entries`].
    const MENDS_ENTRIES: bool = true;

    #[inline(always)]
    fn emit(&mut self, _row: usize, _column: f64, _entry: f64) {}

    #[inline(always)]
    fn indexing(&mut self, _instruction: &Instruction, _index: f64) {}
}

impl Notice for () {}

/// Keeps the first read at an index that is out of range.
#[derive(Default)]
pub struct Miss(pub Option<(Instruction, f64)>);

impl Notice for Miss {
    fn indexing(&mut self, instruction: &Instruction, index: f64) {
        if as_index(index, instruction.c as usize).is_none() {
            self.0.get_or_insert((*instruction, index));
        }
    }
}

/// The state at one time.
pub struct At<'a, N> {
    pub state: &'a State<'a>,
    pub time: f64,
    /// A stepper's trial values of the flowing components, or none to read the trajectory.
    pub components: &'a [f64],
    pub notice: N,
}

/// The methods that both views share.
macro_rules! read_from_state {
    () => {
        #[inline(always)]
        fn program(&self) -> &'a Program {
            &self.state.setup.program
        }

        #[inline(always)]
        fn cells(&self) -> &'a [f64] {
            &self.state.cells
        }

        fn decay(&self, term: usize, slot: usize) -> f64 {
            self.state.setup.terms[term].decay(slot)
        }

        fn events(&mut self, term: usize, slot: usize) -> &'a [f64] {
            self.state.events(term, slot)
        }

        fn sparse(&mut self, state: usize, key: Option<Key>) -> Self::Number {
            crate::eval::Number::of(self.state.sparse(state, key))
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
            None => self.state.trajectory.value(component, self.time),
        }
    }

    fn flow_range(&mut self, component: usize) -> Option<Interval> {
        Some(self.state.near(self.time, self.components, Margin::Tolerance).loose_flow(component))
    }

    #[inline]
    fn trace(&mut self, term: usize, slot: usize, power: usize) -> f64 {
        self.state.trace(term, slot, power, self.time)
    }

    #[inline]
    fn age(&self, of_event_at: f64) -> f64 {
        self.time - of_event_at
    }

    #[inline(always)]
    fn emit(&mut self, row: usize, column: f64, entry: f64) {
        self.notice.emit(row, column, entry);
    }

    #[inline(always)]
    fn mends_entries(&self) -> bool {
        N::MENDS_ENTRIES
    }

    #[inline(always)]
    fn indexing(&mut self, instruction: &Instruction, index: f64) {
        self.notice.indexing(instruction, index);
    }
}

/// By what a loose view widens each value.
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

/// The state over a window of time. If `LOOSE`, each value is widened by its margin.
pub struct Across<'a, const LOOSE: bool> {
    state: &'a State<'a>,
    from: f64,
    to: f64,
    components: &'a [f64],
    margin: Margin,
    /// Whether an argument that was emitted with its scale moves far on that scale.
    pub is_steep: bool,
}

/// The rounding of one operation.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// How many times its tolerance for one step the solver may be off, beyond its estimate.
const SOLVER_ERROR: f64 = 10.0;

impl<const LOOSE: bool> Across<'_, LOOSE> {
    #[inline]
    pub fn times(&self) -> Interval {
        let times = Interval::new(self.from, self.to);
        if LOOSE && self.margin == Margin::Rounding { times.padded(f64::EPSILON) } else { times }
    }

    fn loose_flow(&self, component: usize) -> Interval {
        let (Some(flows), trajectory) = (&self.state.setup.program.flows, &self.state.trajectory)
        else {
            return Interval::ANYTHING;
        };
        let trial = self.components.get(component).copied();
        let value = trial.unwrap_or_else(|| trajectory.value(component, self.from));
        let size = || trajectory.whole(component).magnitude().hi;
        let estimate = || trajectory.error_at(component, self.from, value);
        let error = match self.margin {
            Margin::Rounding => ROUNDING * trial.map_or_else(size, f64::abs),
            Margin::Error => estimate(),
            Margin::Tolerance => {
                estimate()
                    + SOLVER_ERROR
                        * (flows.settings.atol.max(SMALLEST) + flows.settings.rtol * size())
            }
            Margin::Forever => return Interval::ANY_FINITE,
        };
        Interval::new(value - error, value + error)
    }
}

impl<'a, const LOOSE: bool> View<'a> for Across<'a, LOOSE> {
    type Number = Interval;

    read_from_state!();

    #[inline]
    fn switch(&mut self, cell: usize) -> Interval {
        if LOOSE && self.margin == Margin::Forever { Interval::ANY_FINITE } else { self.cell(cell) }
    }

    #[inline]
    fn flow(&mut self, component: usize) -> Interval {
        if LOOSE {
            return self.loose_flow(component);
        }
        let trajectory = &self.state.trajectory;
        if (self.from, self.to) == (trajectory.start, trajectory.end) {
            return trajectory.whole(component);
        }
        trajectory.enclose(component, self.from, self.to)
    }

    fn flow_slope(&mut self, component: usize) -> Interval {
        self.state.trajectory.enclose_slope(component, self.from, self.to)
    }

    fn trace(&mut self, term: usize, slot: usize, power: usize) -> Interval {
        let Store::Trace(trace) = &self.state.stores[term] else { return Interval::ANYTHING };
        trace.enclose(&self.state.setup.terms[term], slot, power, self.from, self.to)
    }

    #[inline]
    fn age(&self, of_event_at: f64) -> Interval {
        Interval::new(self.from - of_event_at, self.to - of_event_at)
    }

    #[inline(always)]
    fn emit(&mut self, row: usize, argument: Interval, scale: Interval) {
        self.is_steep |= is_steep(row, argument, scale);
    }

    #[inline(always)]
    fn rounded(&mut self, value: Interval) -> Interval {
        let is_exact =
            value.is_point() && (value.lo.fract() == 0.0 || self.margin == Margin::Error);
        match self.margin {
            _ if !LOOSE || is_exact => value,
            Margin::Rounding | Margin::Error => value.padded(ROUNDING),
            Margin::Tolerance | Margin::Forever => value.padded(GATHERED_ROUNDING),
        }
    }
}
