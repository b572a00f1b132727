//! Boxes around the flow. What holds over a box holds for every step that stays inside.
//!
//! A [`Region`] spares a test at each step, and grows until the test fails. An [`Envelope`] spares a
//! rate's bound, and grows only as far as that costs no candidates.

use crate::arithmetic::Interval;
use crate::program::Flows;
use crate::setup::Setup;
use crate::state::{Across, Extent, State};

/// A box must last so many steps to repay its test. If not, the next is put off ever longer, up
/// to the second number of steps.
const WORTHWHILE: (u64, u64) = (4, 256);
/// A side that a step has left grows to at least so many such steps, and by this factor. All sides
/// shrink by the last after a test that failed.
const MARGINS: (f64, f64, f64) = (4.0, 2.0, 4.0);

#[derive(Default)]
pub struct Region {
    /// The components that the test reads.
    components: Vec<u32>,
    /// The side of each component, and the number of the step for which it was made.
    sides: Vec<(Side, u64)>,
    is_open: bool,
    /// Whether its test reads what an event that cuts a step may have changed.
    pub reads_state: bool,
    /// The numbers of steps: that in which it was opened, the last that is known to lie inside, and
    /// the first in which to try again.
    opened: u64,
    checked: u64,
    retry: u64,
    delay: u64,
}

/// The extent of a box in one component.
#[derive(Clone, Copy, Default)]
pub struct Side {
    lo: f64,
    hi: f64,
    /// How far it reaches beyond the step for which it was made.
    pub margin: f64,
}

impl Side {
    pub fn around(range: Interval, margin: f64) -> Self {
        Self { lo: range.lo - margin, hi: range.hi + margin, margin }
    }

    pub fn range(self) -> Interval {
        Interval::new(self.lo, self.hi)
    }

    pub fn holds(self, range: Interval) -> bool {
        self.lo <= range.lo && range.hi <= self.hi
    }
}

/// The box over which a channel's rate was last bounded.
#[derive(Clone, Default)]
pub struct Envelope {
    /// Each component and its side, in the order in which the rate reads them.
    pub sides: Vec<(usize, Side)>,
    /// Whether the channel's present bound is the one over this box.
    pub is_open: bool,
    pub opened: f64,
    /// The gap between its bounds.
    pub doubt: f64,
}

/// What must hold over a box.
pub trait BoxTest: FnOnce(&mut Across) -> bool {}
impl<F: FnOnce(&mut Across) -> bool> BoxTest for F {}

impl Region {
    /// The box for one kind of bend, if a drift has any.
    pub fn for_bends(flows: &Flows, kind: usize) -> Option<Self> {
        let all = flows.blocks.iter().filter_map(|block| block.bends[kind].as_ref());
        let reads_state = all.map(|bends| bends.reads_state).max()?;
        Some(Self { reads_state, ..Self::default() })
    }

    /// Ends the box in the step of this number.
    pub fn close(&mut self, step: u64) {
        if std::mem::take(&mut self.is_open) && step - self.opened >= WORTHWHILE.0 {
            self.delay = 0;
        }
        self.retry = self.retry.max(step + self.delay);
    }

    /// The same, and the next step is tested on its own.
    pub fn suspend(&mut self, step: u64) {
        self.close(step);
        self.retry = self.retry.max(step + 3);
    }

    /// Whether the present step lies in a box over which `test` holds.
    pub fn holds(&mut self, setup: &Setup, state: &State, test: impl BoxTest) -> bool {
        let (trajectory, step) = (&state.trajectory, state.trajectory.number);
        if self.is_open {
            let is_inside = |&component: &u32| {
                self.sides[component as usize].0.holds(trajectory.whole(component as usize))
            };
            if self.checked == step || self.components.iter().all(is_inside) {
                self.checked = step;
                return true;
            }
            self.close(step);
        }
        step >= self.retry && trajectory.start < trajectory.end && self.open(setup, state, test)
    }

    /// Makes a box as the test reads its sides. It holds for all times.
    #[inline(never)]
    fn open(&mut self, setup: &Setup, state: &State, test: impl BoxTest) -> bool {
        let step = state.trajectory.number;
        self.components.clear();
        self.sides.resize(setup.program.flowing().len(), Default::default());
        let side = &mut |component: usize, range: Interval| {
            let (side, made) = &mut self.sides[component];
            if std::mem::replace(made, step) != step {
                let grown = (MARGINS.0 * (range.hi - range.lo)).max(MARGINS.1 * side.margin);
                *side = Side::around(range, if side.holds(range) { side.margin } else { grown });
                self.components.push(component as u32);
            }
            side.range()
        };
        self.is_open =
            test(&mut Across::new(setup, state, (f64::NAN, f64::NAN), Extent::Flow(side)));
        self.delay = (2 * self.delay).clamp(1, WORTHWHILE.1);
        (self.opened, self.checked) = (step, step);
        if !self.is_open {
            for &component in &self.components {
                let (side, _) = &mut self.sides[component as usize];
                *side = Side { lo: f64::MIN, hi: f64::MAX, margin: side.margin / MARGINS.2 };
            }
            self.close(step);
        }
        self.is_open
    }
}
