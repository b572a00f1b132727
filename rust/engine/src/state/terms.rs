//! Adding events to the history terms.

use super::State;
use super::decay::Touching;
use super::history::Store;
use super::limits::SlotLimits;
use crate::arithmetic::Interval;
use crate::eval::execute_once;
use crate::program::{Process, Route, Shape};
use crate::queues::{IndexedQueue, Queue};
use crate::setup::{Registers, Setup};

impl State {
    /// Adds an event, whose marks are in their registers, to the terms that sum over its process.
    /// It lists the keys that change, and returns the bytes that stored events have taken.
    pub fn add_to_history(
        &mut self,
        setup: &Setup,
        (process, member, time): (&Process, u32, f64),
        registers: &mut Registers,
        (limits, touched): (&SlotLimits, &mut Vec<u32>),
    ) -> usize {
        let mut bytes = 0;
        for number in process.terms.iter().map(|&number| number as usize) {
            let (term, tables) = (&setup.program.terms[number], &setup.terms[number]);
            let first_key = setup.layout.keys.terms[number];
            match (&mut self.stores[number], &term.shape) {
                (Store::Trace(trace), _) => {
                    if let (Some(shared), Route::Via(graph), false) =
                        (&mut trace.shared, term.route, term.is_mixed)
                    {
                        let graph = &setup.program.graphs[graph as usize];
                        let amplitude = term.amplitude_of(&mut setup.evaluator(registers), member);
                        let touching =
                            Touching { first_key, limits: limits.of(first_key), touched };
                        shared.add_along(
                            (graph, member),
                            (amplitude, &tables.spreads.0),
                            time,
                            touching,
                        );
                        continue;
                    }
                    let factor = trace.begin(time);
                    term.each_weight(
                        tables,
                        &mut setup.evaluator(registers),
                        member,
                        #[inline(always)]
                        |slot, weight, _| {
                            trace.add(tables, slot as usize, time, weight * factor);
                            touched.push(first_key + slot);
                        },
                    );
                }
                (Store::Stored(stored), Shape::Stored { kernel, variables, .. }) => {
                    let (points, intervals) = registers.both(setup);
                    let mut is_spent = |row: &[f64]| {
                        let age = Interval::new(time - row[0], f64::MAX);
                        let values =
                            [age].into_iter().chain(row[1..].iter().map(|&x| Interval::point(x)));
                        for (&at, value) in variables.iter().zip(values) {
                            intervals[at as usize] = value;
                        }
                        execute_once(kernel, intervals, &mut setup.view());
                        let rest = intervals[kernel.outputs()[0] as usize];
                        rest.lo == 0.0 && rest.hi == 0.0
                    };
                    let (before, evaluator) = (stored.bytes(), &mut setup.evaluator(points));
                    term.each_weight(tables, evaluator, member, |slot, weight, registers| {
                        let columns = term.amplitude.outputs()[1..].iter();
                        let row = [time, weight]
                            .into_iter()
                            .chain(columns.map(|&at| registers[at as usize]));
                        stored.push(slot as usize, row, &mut is_spent);
                        touched.push(first_key + slot);
                    });
                    bytes += stored.bytes().saturating_sub(before);
                }
                (Store::Steps(steps), _) => {
                    steps.push(term, &setup.evaluator(registers), time, member);
                    self.enter_piece(setup, (number, 0), registers, |key| touched.push(key));
                }
                (Store::Stored(_), _) => unreachable!("a store has the shape of its term"),
            }
        }
        bytes
    }

    /// Moves the event that is next due into a piece of a step kernel.
    pub fn enter_piece(
        &mut self,
        setup: &Setup,
        (number, piece): (usize, usize),
        registers: &mut [f64],
        mut touch: impl FnMut(u32),
    ) {
        let Store::Steps(steps) = &mut self.stores[number] else { return };
        let (term, tables) = (&setup.program.terms[number], &setup.terms[number]);
        let (first, evaluator) = (setup.layout.keys.terms[number], &mut setup.evaluator(registers));
        let sums = &mut self.cells[first as usize..][..term.size as usize];
        steps.enter((term, tables), evaluator, piece, sums, |slot| touch(first + slot));
        for piece in piece.max(1)..tables.breaks.len().min(piece + 2) {
            let item = self.agenda.piece_starts[number] + piece as u32;
            self.agenda.queue.set(item, steps.due(tables, piece));
        }
    }

    /// Applies the steps that are due of the events that were added late.
    pub fn apply_due_steps(&mut self, setup: &Setup, registers: &mut [f64]) {
        for term in 0..setup.terms.len() {
            let first = self.agenda.piece_starts[term];
            for item in first..self.agenda.piece_starts[term + 1] {
                while self.agenda.queue.time(item) <= self.time {
                    self.enter_piece(setup, (term, (item - first) as usize), registers, |_| {});
                }
            }
        }
    }
}
