//! The state of a run, and the views through which routines read it.

use rustc_hash::FxHashMap;

use super::Trajectory;
use crate::eval::{Interval, Key, View, as_index};
use crate::history::Store;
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
        if !flowing.is_empty() {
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
        Across { state: self, from, to, is_forever: false }
    }

    /// The values that rounding and the solver's tolerance leave possible at one time.
    pub fn about(&self, time: f64) -> Across<'_, true> {
        Across { state: self, from: time, to: time, is_forever: false }
    }

    /// The values that are possible from `time` on, if no event comes.
    pub fn forever(&self, time: f64) -> Across<'_, true> {
        Across { state: self, from: time, to: f64::INFINITY, is_forever: true }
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
    fn indexing(&mut self, instruction: &Instruction, index: f64) {
        self.notice.indexing(instruction, index);
    }
}

/// The state over a window of time. If `LOOSE`, each value is widened by its possible error.
pub struct Across<'a, const LOOSE: bool> {
    state: &'a State<'a>,
    pub from: f64,
    pub to: f64,
    is_forever: bool,
}

/// The rounding of one value that a loose view allows for. Sums of history gather the most.
const ROUNDING: f64 = 1e-13;
/// How many times its tolerance for one step the solver's error may be.
const SOLVER_ERROR: f64 = 10.0;

impl<'a, const LOOSE: bool> View<'a> for Across<'a, LOOSE> {
    type Number = Interval;

    read_from_state!();

    #[inline]
    fn switch(&mut self, cell: usize) -> Interval {
        if LOOSE && self.is_forever { Interval::ANY_FINITE } else { self.cell(cell) }
    }

    #[inline]
    fn flow(&mut self, component: usize) -> Interval {
        if LOOSE && self.is_forever {
            return Interval::ANY_FINITE;
        }
        let range = self.state.trajectory.enclose(component, self.from, self.to);
        let Some(flows) = self.program().flows.as_ref().filter(|_| LOOSE) else { return range };
        let size = self.state.trajectory.whole(component).magnitude().hi;
        let error = SOLVER_ERROR * (flows.settings.atol + flows.settings.rtol * size);
        range.plus(Interval::new(-error, error))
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
    fn rounded(&mut self, value: Interval) -> Interval {
        let is_exact = !LOOSE || value.is_point() && value.lo.fract() == 0.0;
        if is_exact { value } else { value.padded(ROUNDING) }
    }
}
