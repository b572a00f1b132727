//! Boxes around the flow that spare a test at each step: that no comparison changes, or that no
//! drift bends sharply. A test that holds over a box holds for every step that stays inside.

use super::pulses::is_steep;
use super::{State, World};
use crate::eval::{Interval, Key, Number, View, execute_plainly};
use crate::program::{Flows, Program, Routine, input};

/// A box must last so many steps to repay its test. If not, the next is put off ever longer, up
/// to the second number of steps.
const WORTHWHILE: (u64, u64) = (4, 256);
/// A side that a step has left grows to at least so many such steps, and by this factor. All sides
/// shrink by the last after a test that failed.
const MARGINS: (f64, f64, f64) = (4.0, 2.0, 4.0);

#[derive(Default)]
pub struct Region {
    /// The components that the test reads, and the extent of each component.
    components: Vec<u32>,
    sides: Vec<Side>,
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

#[derive(Clone, Copy, Default)]
struct Side {
    lo: f64,
    hi: f64,
    /// How far it reaches beyond the step for which it was made, and that step's number.
    margin: f64,
    made: u64,
}

/// The state over a box, which is made as the routines read it.
struct Inside<'a> {
    state: &'a State<'a>,
    region: &'a mut Region,
    is_steep: bool,
}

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
    #[inline]
    fn holds(&mut self, state: &State, test: impl FnOnce(&mut Inside) -> bool) -> bool {
        let (trajectory, step) = (&state.trajectory, state.trajectory.number);
        if self.is_open {
            let is_inside = |&component: &u32| {
                let (side, range) =
                    (&self.sides[component as usize], trajectory.whole(component as usize));
                side.lo <= range.lo && range.hi <= side.hi
            };
            if self.checked == step || self.components.iter().all(is_inside) {
                self.checked = step;
                return true;
            }
            self.close(step);
        }
        step >= self.retry && trajectory.start < trajectory.end && self.open(state, test)
    }

    #[inline(never)]
    fn open(&mut self, state: &State, test: impl FnOnce(&mut Inside) -> bool) -> bool {
        let step = state.trajectory.number;
        self.components.clear();
        self.sides.resize(state.setup.program.flowing().len(), Side::default());
        self.is_open = test(&mut Inside { state, region: self, is_steep: false });
        self.delay = (2 * self.delay).clamp(1, WORTHWHILE.1);
        (self.opened, self.checked) = (step, step);
        if !self.is_open {
            for &component in &self.components {
                let side = &mut self.sides[component as usize];
                (side.lo, side.hi, side.margin) = (f64::MIN, f64::MAX, side.margin / MARGINS.2);
            }
            self.close(step);
        }
        self.is_open
    }
}

impl Inside<'_> {
    fn run(&mut self, routine: &Routine, member: u32, registers: &mut [Interval]) {
        registers[input::TIME] = Interval::ANYTHING;
        registers[input::MEMBER] = Interval::point(member.into());
        execute_plainly(routine, registers, self);
    }
}

impl<'a> View<'a> for Inside<'a> {
    type Number = Interval;

    fn program(&self) -> &'a Program {
        &self.state.setup.program
    }

    fn cells(&self) -> &'a [f64] {
        &self.state.cells
    }

    fn sparse(&mut self, state: usize, key: Option<Key>) -> Interval {
        Interval::point(self.state.sparse(state, key))
    }

    fn flow(&mut self, component: usize) -> Interval {
        let (trajectory, side) = (&self.state.trajectory, &mut self.region.sides[component]);
        if side.made != trajectory.number {
            let Interval { lo, hi, .. } = trajectory.whole(component);
            let has_left = lo < side.lo || side.hi < hi;
            let grown = (MARGINS.0 * (hi - lo)).max(MARGINS.1 * side.margin);
            let margin = if has_left { grown } else { side.margin };
            *side = Side { lo: lo - margin, hi: hi + margin, margin, made: trajectory.number };
            self.region.components.push(component as u32);
        }
        Interval::new(side.lo, side.hi)
    }

    fn emit(&mut self, row: usize, argument: Interval, scale: Interval) {
        self.is_steep |= argument.undefined || is_steep(row, argument, scale);
    }
}

impl World<'_> {
    /// Whether no watch that follows the flow alone changes in the present step.
    #[inline]
    pub(super) fn is_far_from_thresholds(&mut self) -> bool {
        let (Some(motion), state) = (&mut self.motion, &self.state) else { return false };
        let registers = &mut self.intervals;
        motion.thresholds.holds(state, |inside| {
            let mut watches = state.setup.program.watches.iter().filter(|w| w.follows_flow_alone());
            watches.all(|watch| {
                (0..watch.size).all(|member| {
                    inside.run(&watch.value, member, registers);
                    let range = registers[watch.value.outputs()[0] as usize];
                    range.single() == Some(state.cells[(watch.first_cell + member) as usize])
                })
            })
        })
    }

    /// Whether no drift has a sharp bend of one kind in the present step.
    #[inline]
    pub(super) fn is_far_from_bends(&mut self, kind: usize) -> bool {
        let (Some(motion), state) = (&mut self.motion, &self.state) else { return false };
        let (Some(region), registers) = (&mut motion.bends[kind], &mut self.intervals) else {
            return true;
        };
        region.holds(state, |inside| {
            let mut blocks = state.setup.program.flows.iter().flat_map(|flows| &flows.blocks);
            blocks.all(|block| {
                block.bends[kind].iter().all(|bends| {
                    (0..block.size).all(|member| {
                        inside.run(&bends.arguments, member, registers);
                        !inside.is_steep && !bends.varies.history
                    })
                })
            })
        })
    }
}
