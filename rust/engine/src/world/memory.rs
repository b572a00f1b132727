//! Adding events to the history terms.

use super::World;
use crate::eval::{Cells, Interval, evaluate};
use crate::history::Store;
use crate::program::{Process, Shape};
use crate::setup::Scratch;

impl World<'_> {
    /// Feeds the events that were given as history to the terms.
    pub(super) fn recall(&mut self) {
        let past = &self.request.history;
        for (event, (&time, &channel)) in past.time.iter().zip(&past.channel).enumerate() {
            for (mark, values) in self.program.marks.iter().zip(&past.marks) {
                self.registers[mark.register as usize] = values[event];
            }
            let (process, member) = self.program.locate(channel);
            self.remember(process, member, time);
            self.touched.clear();
        }
        self.age_steps();
        self.touched.clear();
    }

    /// Adds an event, whose marks are in their registers, to the terms that sum over its process.
    #[inline]
    pub fn remember(&mut self, process: &Process, member: u32, time: f64) {
        for &number in &process.terms {
            let (program, number) = (self.program, number as usize);
            let (term, tables) = (&program.terms[number], &self.setup.terms[number]);
            let (first_key, touched) = (self.setup.layout.keys.terms[number], &mut self.touched);
            let scratch =
                &mut Scratch { program, cells: &self.setup.cells, registers: &mut self.registers };
            match (&mut self.state.stores[number], &term.shape) {
                (Store::Trace(trace), _) => {
                    let factor = trace.begin(tables, time);
                    term.each_weight(tables, scratch, member, |slot, weight, _| {
                        trace.add(tables, slot as usize, time, weight * factor);
                        touched.push(first_key + slot);
                    });
                }
                (Store::Stored(stored), Shape::Stored { kernel, variables }) => {
                    if self.intervals.is_empty() {
                        self.intervals
                            .extend(self.setup.registers.iter().map(|&x| Interval::point(x)));
                    }
                    let mut spent = |row: &[f64]| {
                        let age = Interval::new(time - row[0], f64::MAX);
                        let columns = row[1..].iter().map(|&column| Interval::point(column));
                        for (&register, value) in
                            variables.iter().zip([age].into_iter().chain(columns))
                        {
                            self.intervals[register as usize] = value;
                        }
                        let rest = evaluate(
                            kernel,
                            &mut self.intervals,
                            &mut Cells::new(program, &self.setup.cells),
                        );
                        rest.lo == 0.0 && rest.hi == 0.0
                    };
                    term.each_weight(tables, scratch, member, |slot, weight, registers| {
                        let columns =
                            term.amplitude.outputs()[1..].iter().map(|&at| registers[at as usize]);
                        stored.push(
                            slot as usize,
                            [time, weight].into_iter().chain(columns),
                            &mut spent,
                        );
                        touched.push(first_key + slot);
                    });
                }
                (Store::Steps(steps), _) => {
                    steps.push(term, scratch, time, member);
                    self.enter_piece(number, 0);
                }
                (Store::Stored(_), _) => unreachable!("a store has the shape of its term"),
            }
        }
    }
}
