//! All that the future of a path depends on. It holds nothing of a sampler, so any method can go on
//! from a copy, and a stored run is this value written out.

mod accuracy;
mod agenda;
mod changes;
mod clocks;
mod crossings;
mod decay;
mod dynamics;
mod enabling;
mod history;
mod limits;
mod parameters;
mod period;
mod resuming;
mod screen;
mod solution;
mod terms;
#[cfg(test)]
mod tests;
mod timetables;
mod trajectory;
mod views;

use rustc_hash::FxHashMap;

use crate::eval::Key;
use crate::program::{Element, Program, Role};
use crate::selection::RunningSum;
use crate::setup::Setup;
use accuracy::GlobalError;
use agenda::Agenda;
use clocks::Clocks;
use solution::Solution;
use timetables::set_contacts;
use trajectory::Trajectory;

pub use agenda::Pending;
pub use clocks::{ENABLED, LISTED, UNMET};
pub use crossings::{Crossing, Doubt, Tracking};
pub use decay::{SharedDecay, Touching};
pub use history::Store;
pub use limits::SlotLimits;
pub use period::Period;
pub use resuming::{Memory, Resumption};
pub use trajectory::TimeComponent;
pub use views::{Across, At, Extent, KINK, Margin, Notice, SMOOTH};

/// The children that past events have yet to have under `branching`, however late.
///
/// No other method can use them, and `branching` cannot go on from the history terms that another
/// method has left: a run is continued by the method that began it.
#[derive(Clone, Debug, Default)]
pub struct PendingOffspring {
    /// The children that are drawn, in no order.
    pub time: Vec<f64>,
    pub channel: Vec<u32>,
    /// A row for each event or baseline that draws its children one at a time and may have more:
    /// the kernel's number, the event's time and member, the kernel's factor, the age up to which
    /// children are drawn, and the program's marks.
    pub parents: Vec<f64>,
}

/// The summands of a total, and its sums.
#[derive(Clone, Default)]
pub struct Sums {
    pub summands: Vec<f64>,
    pub sums: Vec<RunningSum>,
    /// Whether all summands have been small integers, so that the cells hold the sums with no error.
    pub is_exact: bool,
}

#[derive(Clone)]
pub struct State {
    /// The time of the last change. Samplers look ahead of it, as far as the horizon.
    pub time: f64,
    pub last_event: f64,
    /// Whether its first values and the delays that are under way at the start have been drawn.
    pub has_begun: bool,
    /// The cells that flow hold their initial values; the trajectory and the solutions have the
    /// present ones.
    pub cells: Vec<f64>,
    pub sparse: Vec<FxHashMap<Key, f64>>,
    pub totals: Vec<Sums>,
    pub stores: Vec<Store>,
    /// Whether events feed the stores. A sampler turns it off if nothing will read them.
    pub keeps_history: bool,
    pub offspring: Option<PendingOffspring>,
    pub trajectory: Trajectory,
    /// By linear system.
    pub solutions: Vec<Solution>,
    /// By member of a watch, as far as one reads the flow.
    pub crossings: Vec<Tracking>,
    pub clocks: Clocks,
    pub agenda: Agenda,
}

impl State {
    /// The initial state of a setup, with no past.
    pub fn new(setup: &Setup, time: f64) -> Self {
        Self::with_cells(setup, time, setup.cells.clone())
    }

    /// The same with other first values.
    pub fn with_cells(setup: &Setup, time: f64, mut cells: Vec<f64>) -> Self {
        let (program, agenda) = (&*setup.program, Agenda::new(setup, time));
        for (contacts, &passed) in program.contacts.iter().zip(&agenda.contacts) {
            set_contacts(contacts, passed, &mut cells);
        }
        let terms = program.terms.iter().zip(&setup.terms);
        let (flowing, mut trajectory) = (program.flowing(), Trajectory::default());
        if let Some(flows) = program.flows.as_ref().filter(|_| !flowing.is_empty()) {
            trajectory.error = GlobalError::new(flowing.len(), flows.settings);
            trajectory.hold(time, &cells[flowing.start as usize..flowing.end as usize]);
        }
        for watch in &program.watches {
            // Taking it to have held before keeps a condition from firing at the start.
            let has_held = matches!(watch.role, Role::Trigger { at_start: false, .. });
            cells[watch.first_cell as usize..][..watch.size as usize].fill(has_held.into());
        }
        let systems = program.systems.iter().zip(&setup.systems);
        Self {
            solutions: systems
                .map(|(of, tables)| Solution::new(of, tables, time, &cells))
                .collect(),
            time,
            last_event: time,
            has_begun: false,
            cells,
            sparse: vec![FxHashMap::default(); program.sparse.len()],
            totals: Vec::new(),
            stores: terms.map(|(term, tables)| Store::new(program, term, tables, time)).collect(),
            keeps_history: true,
            offspring: None,
            trajectory,
            crossings: Vec::new(),
            clocks: Clocks::default(),
            agenda,
        }
    }

    /// Brings it to the time at which its run has ended, and drops the rest of the present step.
    pub fn end_at(&mut self, program: &Program, time: f64) {
        self.time = time;
        match program.flowing().len() {
            0 => self.trajectory = Trajectory::default(),
            size => self.trajectory.cut(time, &mut vec![0.0; size]),
        }
    }

    #[inline(always)]
    pub fn trace(&self, setup: &Setup, term: usize, slot: usize, power: usize, time: f64) -> f64 {
        match &self.stores[term] {
            Store::Trace(trace) => trace.value(&setup.terms[term], slot, power, time),
            _ => f64::NAN,
        }
    }

    #[inline(always)]
    pub fn solved(&self, Element { system, row, index }: Element, time: f64) -> f64 {
        self.solutions[system].value(row, index, time)
    }

    pub fn tracking(&mut self, item: u32) -> &mut Tracking {
        if self.crossings.len() <= item as usize {
            self.crossings.resize(item as usize + 1, Tracking::NEW);
        }
        &mut self.crossings[item as usize]
    }
}
