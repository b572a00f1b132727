//! How far a run has come in the times of triggers and contacts.

use std::sync::Arc;

use crate::program::{Contacts, Kind, Process, Program, Rank, Timetable};
use crate::setup::Setup;

/// Times that parameters decide, in order, and the member of each.
#[derive(Clone, Default)]
struct Computed {
    at: Vec<f64>,
    members: Vec<u32>,
}

impl Computed {
    fn new(setup: &Setup, process: &Process, times: &Timetable) -> Self {
        let Some(routine) = &times.computed else { return Self::default() };
        let mut rows = Vec::new();
        setup.evaluate(|evaluator| {
            for member in 0..if times.by_member { process.size } else { 1 } {
                evaluator.run(routine, member);
                let values = routine.outputs().iter().map(|&at| evaluator.registers[at as usize]);
                // Without a sign, a NaN is sorted last and 0 in one place.
                rows.extend(
                    values.map(|at| (if at.is_nan() { f64::NAN } else { at + 0.0 }, member)),
                );
            }
        });
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (at, members) = rows.into_iter().unzip();
        Self { at, members }
    }
}

/// A trigger that has times.
#[derive(Clone)]
pub struct Timed {
    pub process: usize,
    /// How many of its times have passed.
    pub passed: usize,
    computed: Option<Arc<Computed>>,
}

impl Timed {
    /// Those of a setup, in the order of their processes, before any time has passed.
    pub fn all(setup: &Setup) -> Vec<Self> {
        let program = &*setup.program;
        let triggers = program.processes_from(Rank::Trigger);
        let numbered = (program.processes.len() - triggers.len()..).zip(triggers);
        let tables = numbered.filter_map(|(number, process)| match &process.kind {
            Kind::Trigger { times, .. } if !times.is_empty() && process.size > 0 => {
                Some((number, process, times))
            }
            _ => None,
        });
        let is_computed = tables.clone().any(|(.., times)| times.computed.is_some());
        let timed = tables.map(|(number, process, times)| Self {
            process: number,
            passed: 0,
            computed: times.computed.as_ref().map(|_| Computed::new(setup, process, times).into()),
        });
        if is_computed {
            setup.cache.get(|| timed.collect::<Vec<_>>()).to_vec()
        } else {
            timed.collect()
        }
    }

    #[inline]
    pub fn table<'a>(&self, program: &'a Program) -> &'a Timetable {
        match &program.processes[self.process].kind {
            Kind::Trigger { times, .. } => times,
            _ => unreachable!("process {} is not a trigger", self.process),
        }
    }

    /// All its times, and the member of each if it has one.
    #[inline]
    pub fn rows<'a>(&'a self, program: &'a Program) -> (&'a [f64], &'a [u32]) {
        let table = self.table(program);
        self.computed.as_ref().map_or((&table.at, &table.members), |rows| (&rows.at, &rows.members))
    }

    /// Makes a member's row at the last time that has passed the next one again, if it has one.
    pub fn take_back(&mut self, program: &Program, time: f64, member: u32) -> Option<()> {
        let (at, members) = self.rows(program);
        let mut rows = (0..self.passed).rev().take_while(|&row| at[row] == time);
        let row = rows.find(|&row| members[row] == member)?;
        if row + 1 < self.passed {
            Arc::make_mut(self.computed.as_mut()?).members[row..self.passed].rotate_left(1);
        }
        self.passed -= 1;
        Some(())
    }

    #[inline]
    pub fn next(&self, program: &Program) -> f64 {
        self.rows(program).0.get(self.passed).copied().unwrap_or(f64::INFINITY)
    }
}

/// Sets the cells of a graph's contacts as they are after some of their changes.
pub fn set_contacts(contacts: &Contacts, passed: usize, cells: &mut [f64]) {
    let active = &mut cells[contacts.first_cell as usize..][..contacts.size as usize];
    active.fill(0.0);
    for &edge in &contacts.edges[..passed] {
        active[edge as usize] = 1.0 - active[edge as usize];
    }
}
