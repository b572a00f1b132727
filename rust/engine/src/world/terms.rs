//! Adding events to the history terms, and carrying the terms from one run to the next.

use super::World;
use crate::eval::{Cells, Interval, as_index, execute_plainly};
use crate::halt::{Halt, Outcome};
use crate::history::Store;
use crate::program::{Process, Shape};
use crate::setup::Scratch;

impl World<'_> {
    /// Feeds the events that were given as history to the terms.
    pub(super) fn recall(&mut self) -> Outcome {
        let past = &self.request.history;
        for (event, (&time, &channel)) in past.time.iter().zip(&past.channel).enumerate() {
            for (mark, values) in self.program.marks.iter().zip(&past.marks) {
                self.registers[mark.register as usize] = values[event];
            }
            let (process, member) = self.program.locate(channel);
            self.remember(process, member, time);
            self.touched.clear();
            self.check_memory()?;
        }
        self.catch_up();
        Ok(())
    }

    /// Applies the steps that are due of the events that were remembered late.
    pub fn catch_up(&mut self) {
        self.age_steps();
        self.touched.clear();
    }

    /// The content of each history term as of `time`, the end of the run, as [`Store::export`]
    /// lays it out. It is empty if the sampler has had no need to keep the terms.
    pub fn export_history(&self, time: f64) -> Vec<Vec<f64>> {
        let stores = self.state.stores.iter().zip(&self.setup.terms).filter(|_| self.keeps_history);
        stores.map(|(store, tables)| store.export(tables, time)).collect()
    }

    /// Fills the empty terms with what `export_history` gave as of the present time. It takes the
    /// place of the given history, so it must come first in a run, before anything reads a term.
    pub fn import_history(&mut self, terms: &[Vec<f64>]) -> Outcome {
        let fits = (terms.is_empty() || terms.len() == self.program.terms.len())
            && terms.iter().enumerate().all(|(term, numbers)| self.import(term, numbers).is_some());
        if !fits {
            let message = "the history terms do not come from a run of this model";
            return Err(Halt::failure(self.time, message.into()));
        }
        self.catch_up();
        Ok(())
    }

    fn import(&mut self, number: usize, numbers: &[f64]) -> Option<()> {
        let (program, setup) = (self.program, self.setup);
        let (term, first) = (&program.terms[number], setup.layout.keys.terms[number] as usize);
        let rows = match &mut self.state.stores[number] {
            Store::Trace(trace) => return trace.import(&setup.terms[number], self.time, numbers),
            Store::Stored(stored) => return stored.import(numbers),
            Store::Steps(steps) => {
                steps.import(numbers, &mut self.state.cells[first..][..term.size as usize])?
            }
        };
        let mut latest = f64::MIN;
        for row in rows.chunks(term.row_length(program)) {
            as_index(row[1], program.processes[term.source as usize].size as usize)?;
            let scratch =
                &mut Scratch { program, cells: &setup.cells, registers: &mut self.registers };
            let (time, member) = term.load_row(scratch, |column| row[column]);
            latest = (latest..=self.time).contains(&time).then_some(time)?;
            self.state.stores[number].steps()?.push(term, scratch, time, member);
            self.enter_piece(number, 0);
            self.touched.clear();
        }
        Some(())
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
                    term.each_weight(
                        tables,
                        scratch,
                        member,
                        #[inline(always)]
                        |slot, weight, _| {
                            trace.add(tables, slot as usize, time, weight * factor);
                            touched.push(first_key + slot);
                        },
                    );
                }
                (Store::Stored(stored), Shape::Stored { kernel, variables }) => {
                    if self.intervals.is_empty() {
                        self.intervals = self.setup.intervals();
                    }
                    let mut spent = |row: &[f64]| {
                        let age = Interval::new(time - row[0], f64::MAX);
                        let columns = row[1..].iter().map(|&column| Interval::point(column));
                        for (&register, value) in
                            variables.iter().zip([age].into_iter().chain(columns))
                        {
                            self.intervals[register as usize] = value;
                        }
                        execute_plainly(
                            kernel,
                            &mut self.intervals,
                            &mut Cells::new(program, &self.setup.cells),
                        );
                        let rest = self.intervals[kernel.outputs()[0] as usize];
                        rest.lo == 0.0 && rest.hi == 0.0
                    };
                    let before = stored.bytes();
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
                    self.limits.took(stored.bytes().saturating_sub(before));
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
