//! Saving the state. It draws no random number and cuts no step, so it never changes a path.

use crate::halt::{Halt, Outcome, Status, shown};
use crate::memory::LEAST_STEP;
use crate::program::{Output, Source};
use crate::record::Record;
use crate::world::World;

/// The allocator maps a list afresh from this size on, so shrinking it costs the next run nothing.
const MOST_SPARE: usize = 32 << 20;

impl World<'_> {
    /// Appends the values of an output at a time between now and the horizon.
    fn output(&mut self, output: &Output, time: f64, values: &mut Vec<f64>) -> Outcome {
        let flowing = self.program.flowing();
        match &output.source {
            Source::Cells(first) if flowing.contains(first) => {
                let components = (first - flowing.start..).take(output.size as usize);
                values.extend(components.map(|at| self.state.trajectory.value(at as usize, time)));
            }
            Source::Cells(first) => {
                values.extend_from_slice(
                    &self.state.cells[*first as usize..][..output.size as usize],
                );
            }
            Source::Counts(first) => {
                let counts = &self.state.cells[*first as usize..][..output.size as usize];
                values.extend(counts.iter().map(|&count| f64::from_bits(count as i64 as u64)));
            }
            Source::Computed { name, value } => {
                let start = values.len();
                values.extend((0..output.size).map(|member| self.value(value, member, time)));
                // A ratio such as 0 / 0 is a fair thing to observe. An index out of range is not.
                for member in (0..output.size).filter(|&k| values[start + k as usize].is_nan()) {
                    let cause = self.missed_index(value, member, time);
                    if !cause.is_empty() {
                        let message =
                            format!("the observable '{name}' fails at t = {}{cause}", shown(time));
                        return Err(Halt::failure(time, message));
                    }
                }
            }
        }
        Ok(())
    }

    /// Saves the rows that are due before `time`.
    pub fn save_before(&mut self, time: f64) -> Outcome {
        while self.next_save < time {
            self.reserve_row()?;
            let (at, mut rows) = (self.next_save, std::mem::take(&mut self.record.rows));
            let start = rows.len();
            let mut outputs =
                self.request.outputs.iter().map(|&k| &self.program.outputs[k as usize]);
            let saved = outputs.try_for_each(|output| self.output(output, at, &mut rows));
            rows.truncate(if saved.is_ok() { rows.len() } else { start });
            self.record.rows = rows;
            self.next_save = f64::INFINITY;
            saved?;
            self.record.times.push(at);
            self.record.unsaved = self.record.unsaved.saturating_sub(1);
            self.next_save = match self.record.unsaved {
                0 => self.request.save_time(self.record.times.len()),
                _ => at,
            };
        }
        Ok(())
    }

    /// Sees to it that a row can be saved without an allocation that could fail.
    #[inline]
    fn reserve_row(&mut self) -> Outcome {
        let Record { times, rows, .. } = &self.record;
        let saved = times.len();
        if 8 * (saved + rows.len()) < LEAST_STEP {
            return Ok(());
        }
        let width = rows.len() / saved;
        if saved < times.capacity() && rows.len() + width <= rows.capacity() {
            return Ok(());
        }
        let left = self.request.save_at.len().checked_sub(saved).unwrap_or(usize::MAX);
        self.reserve((saved, 8 * (1 + width)), (1, left), |record, more| {
            record.times.try_reserve_exact(more).is_ok()
                && record.rows.try_reserve_exact(more * width).is_ok()
        })
    }

    /// Asks for a row at the time of the event that has just been fired.
    pub fn save_event(&mut self) {
        self.record.unsaved += 1;
        self.next_save = self.time;
    }

    /// Takes all outputs at a time as the final ones.
    pub fn save_finals(&mut self, time: f64) -> Outcome {
        let mut finals = std::mem::take(&mut self.record.finals);
        finals.clear();
        let outcomes =
            self.program.outputs.iter().map(|output| self.output(output, time, &mut finals));
        let outcome = outcomes.fold(Ok(()), Result::and);
        self.record.finals = finals;
        outcome
    }

    /// Closes the record of a run that has ended in this way.
    pub fn finish(mut self, outcome: Outcome) -> Record {
        let has_died_out = outcome.is_ok() && self.request.t_end == f64::INFINITY;
        let mut end = outcome.err().map_or_else(
            || Halt {
                status: Status::Finished,
                time: self.request.t_end,
                message: String::new(),
                part: None,
            },
            |halt| *halt,
        );
        let is_whole = end.status != Status::Failed;
        let mut saved = self.save_before(if is_whole { end.time.next_up() } else { end.time });
        if has_died_out {
            end.time = self.last_event;
        }
        if !has_died_out || self.record.finals.is_empty() {
            saved = saved.and(self.save_finals(end.time));
        }
        if let (Err(halt), true) = (saved, is_whole) {
            end = *halt;
        }
        if (self.program.remembers() || self.program.flows.is_some())
            && end.status != Status::Failed
        {
            match self.claim_copy() {
                Ok(()) => self.record.memory = self.memory(end.time),
                Err(halt) => end = Halt { time: end.time, ..*halt },
            }
        }
        if end.status != Status::Failed {
            self.record.warning = self.coarseness(end.time);
        }
        let mut record = self.record;
        record.fill_marks();
        record.shrink(MOST_SPARE);
        record.sparse =
            self.state.sparse.into_iter().map(|stored| stored.into_iter().unzip()).collect();
        (record.status, record.t_end) = (end.status, end.time);
        record.failure = (end.status == Status::Failed).then(|| Box::new(end));
        record
    }
}
