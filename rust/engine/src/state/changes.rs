//! What a change of parameters or states between two parts of a run makes of its memory.
//!
//! Most of it needs nothing: totals, switches and conditions are worked out anew at the start, and
//! clocks keep only their ages. The caller must refuse a change to what history terms have summed.

use std::collections::BTreeMap;

use super::resuming::{Resumption, channels_of, places, stepped};
use super::timetables::Timed;
use crate::program::{Kind, Process, Program, Rank};
use crate::setup::Setup;

impl Resumption {
    /// Whether `note_changes` can have anything to do.
    pub fn minds_changes(program: &Program) -> bool {
        let is_computed = |process: &Process| matches!(&process.kind, Kind::Trigger { times, .. } if times.computed.is_some());
        program.has_flows() || program.processes_from(Rank::Trigger).iter().any(is_computed)
    }

    /// `earlier` has the values with which the run has ended at `time`, and `setup` the new ones.
    pub fn note_changes(&mut self, earlier: &Setup, setup: &Setup, time: f64) {
        self.forget_errors(earlier, setup);
        self.move_times(earlier, setup, time);
    }

    fn list(&mut self, name: &str) -> Option<&mut Vec<f64>> {
        self.memory.iter_mut().find(|(other, _)| other == name).map(|(_, values)| values)
    }

    /// A trigger is due as often as it now has a time at this instant, less how often it has fired.
    fn move_times(&mut self, earlier: &Setup, setup: &Setup, time: f64) {
        let (program, mut counts) = (&*setup.program, BTreeMap::<u32, i64>::new());
        for (setup, sign) in [(setup, 1), (earlier, -1)] {
            for timed in Timed::all(setup).iter().filter(|x| x.table(program).computed.is_some()) {
                let (at, _) = timed.rows(program);
                let rows =
                    at.partition_point(|&at| at < time)..at.partition_point(|&at| at <= time);
                channels_of(program, timed, rows)
                    .for_each(|channel| *counts.entry(channel).or_default() += sign);
            }
        }
        let Some(due) = self.list("triggers.due") else { return };
        due.retain(|&channel| counts.get_mut(&(channel as u32)).map(|count| *count += 1).is_none());
        for (channel, count) in counts {
            due.extend(std::iter::repeat_n(f64::from(channel), count.max(0) as usize));
        }
    }

    /// A flowing value that is given anew is exact, as one that an event assigns is.
    fn forget_errors(&mut self, earlier: &Setup, setup: &Setup) {
        let (program, is_stepped) = (&*setup.program, stepped(&setup.program));
        let Some(errors) = self.list("flows.errors") else { return };
        let of_stepper = program.flowing().zip((0..is_stepped.len()).filter(|&at| is_stepped[at]));
        let of_systems = program.systems.iter().flat_map(|system| {
            places(system).map(|(row, index, place)| (system.cell(row, index), place))
        });
        for (cell, place) in of_stepper.chain(of_systems) {
            if earlier.cells[cell as usize] != setup.cells[cell as usize] {
                let known = errors.iter_mut().skip(1 + place).step_by(is_stepped.len());
                known.for_each(|value| *value = 0.0);
            }
        }
    }
}
