//! The events to replay, in the arrays that the caller has them in.

use std::ops::Range;

use crate::halt::{Checked, Invalid};
use crate::program::Program;
use crate::record::Log;

pub struct Events<'a> {
    pub time: &'a [f64],
    /// An index into `channels`.
    pub process: &'a [i32],
    pub member: &'a [i32],
    /// The first channel and the number of members of each process.
    pub channels: &'a [(u32, u32)],
    /// For each mark of the program.
    pub marks: Vec<&'a [f64]>,
}

impl Events<'_> {
    /// Checks what a replay relies on. The Python side words these faults for users.
    pub fn check(&self, program: &Program) -> Checked {
        let count = self.time.len();
        let size = |process: i32| self.channels.get(process as usize).map_or(0, |span| span.1);
        // Folds with no early exit, which the compiler can turn into vector code.
        let members = self.process.iter().zip(self.member);
        let pairs = self.time.iter().zip(self.time.iter().skip(1));
        let is_valid = pairs.fold(true, |all, (earlier, later)| all & (earlier <= later))
            && self.time.first().into_iter().chain(self.time.last()).all(|time| time.is_finite())
            && [self.process.len(), self.member.len()] == [count; 2]
            && self.marks.len() == program.marks.len()
            && self.marks.iter().all(|values| values.len() == count)
            && self.channels.iter().all(|span| span.0.saturating_add(span.1) <= program.channels())
            && members.fold(true, |all, (&code, &member)| all & ((member as u32) < size(code)));
        if is_valid { Ok(()) } else { Err(Invalid("the events do not fit the program".into())) }
    }

    pub fn channel(&self, event: usize) -> u32 {
        self.channels[self.process[event] as usize].0 + self.member[event] as u32
    }

    /// How many events there are up to a time.
    pub fn until(&self, time: f64) -> usize {
        self.time.partition_point(|&at| at <= time)
    }

    /// The events from `first` on that are at `time`.
    pub fn at(&self, time: f64, first: usize) -> Range<usize> {
        first..first + self.time[first..].iter().take_while(|&&at| at == time).count()
    }

    /// Puts an event's marks in their registers.
    pub fn load_marks(&self, event: usize, program: &Program, registers: &mut [f64]) {
        program.load_marks(self.marks.iter().map(|values| values[event]), registers);
    }

    /// The chosen events as the history of a run.
    pub fn log(&self, chosen: &[usize]) -> Log {
        let picked = |values: &[f64]| chosen.iter().map(|&event| values[event]).collect();
        Log {
            time: picked(self.time),
            channel: chosen.iter().map(|&event| self.channel(event)).collect(),
            marks: self.marks.iter().map(|values| picked(values)).collect(),
            ..Log::default()
        }
    }
}
