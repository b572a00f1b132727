//! Showing a view to a routine that runs on another type of number.

use super::view::{Key, Register, View};
use crate::arithmetic::{Interval, Lanes, Number};
use crate::program::Program;

/// It passes on nothing that is emitted.
pub struct Converted<'v, 'a, N, M> {
    pub view: &'v mut dyn View<'a, Number = N>,
    pub convert: &'v dyn Fn(N) -> M,
    /// What becomes of the converted value of a flowing component, and of each result.
    pub flowing: fn(M, usize, &mut dyn View<Number = N>) -> M,
    pub rounded: fn(M, &mut dyn View<Number = N>) -> M,
}

impl<'a, N: Register, M: Register> View<'a> for Converted<'_, 'a, N, M> {
    type Number = M;

    fn program(&self) -> &'a Program {
        self.view.program()
    }

    fn cells(&self) -> &'a [f64] {
        self.view.cells()
    }

    fn cell(&mut self, cell: usize) -> M {
        (self.convert)(self.view.cell(cell))
    }

    fn switch(&mut self, cell: usize) -> M {
        (self.convert)(self.view.switch(cell))
    }

    fn flow(&mut self, component: usize) -> M {
        let value = (self.convert)(self.view.flow(component));
        (self.flowing)(value, component, self.view)
    }

    fn flow_slope(&mut self, component: usize) -> M {
        (self.convert)(self.view.flow_slope(component))
    }

    fn trace(&mut self, term: usize, slot: usize, power: usize) -> M {
        (self.convert)(self.view.trace(term, slot, power))
    }

    fn decay(&self, term: usize, slot: usize) -> f64 {
        self.view.decay(term, slot)
    }

    fn events(&mut self, term: usize, slot: usize) -> &'a [f64] {
        self.view.events(term, slot)
    }

    fn age(&self, of_event_at: f64) -> M {
        (self.convert)(self.view.age(of_event_at))
    }

    fn sparse(&mut self, state: usize, key: Option<Key>) -> M {
        (self.convert)(self.view.sparse(state, key))
    }

    fn rounded(&mut self, value: M) -> M {
        (self.rounded)(value, self.view)
    }
}

/// Shows a view of doubles to every lane. It serves routines that are
/// [straight](crate::program::Routine::is_straight) and emit nothing.
pub struct Broadcast<V>(pub V);

impl<'a, V: View<'a, Number = f64>> View<'a> for Broadcast<V> {
    type Number = Lanes;

    fn program(&self) -> &'a Program {
        self.0.program()
    }

    fn cells(&self) -> &'a [f64] {
        self.0.cells()
    }

    fn flow(&mut self, component: usize) -> Lanes {
        Lanes::of(self.0.flow(component))
    }

    fn flow_range(&mut self, component: usize) -> Option<Interval> {
        self.0.flow_range(component)
    }

    fn trace(&mut self, term: usize, slot: usize, power: usize) -> Lanes {
        Lanes::of(self.0.trace(term, slot, power))
    }
}
