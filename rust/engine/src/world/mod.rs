//! A run under way, as its parts. What is done with them lies in the layers above.

mod boxes;
mod limits;
mod scratch;
#[cfg(test)]
mod tests;
mod values;

use crate::arithmetic::{Interval, lesser};
use crate::halt::{Halt, Outcome};
use crate::program::{Program, Routine};
use crate::random::Random;
use crate::record::{Record, Request};
use crate::routines::{Bytecode, Routines};
use crate::setup::{Registers, Setup};
use crate::state::{Across, At, Extent, Margin, State};
use limits::Limits;
use scratch::Scratch;

pub use boxes::{Envelope, Side};
pub use limits::{FIRST_STRIDE, Observer, Progress, RoundingBias};
pub use scratch::{Entered, FlowSolver, Noise};
pub use values::{
    cause_of_nan, invalid_rate, law_values, may_be_zero, missed_index, read_outputs, rounded_values,
};

pub struct World<'a> {
    /// The model with its values, which no run changes, and the way to compute with it.
    pub setup: &'a Setup,
    pub program: &'a Program,
    pub routines: &'a dyn Routines,
    pub request: &'a Request,
    pub state: State,
    pub random: Random,
    /// For the candidates of a small model alone, so that drawing them ahead changes no path.
    pub candidates: Random,
    pub registers: Registers,
    pub scratch: Scratch,
    pub record: Record,
    pub limits: Limits<'a>,
}

impl<'a> World<'a> {
    /// A run from the initial state.
    pub fn new(
        setup: &'a Setup,
        request: &'a Request,
        random: Random,
        observer: Observer<'a>,
    ) -> Self {
        Self::from_state(State::new(setup, request.t_start), setup, request, random, observer)
    }

    /// A run from the state in which an earlier one has ended, at `t_start`.
    pub fn from_state(
        state: State,
        setup: &'a Setup,
        request: &'a Request,
        random: Random,
        observer: Observer<'a>,
    ) -> Self {
        let program = &*setup.program;
        let flow = program.flows.as_ref().map(|flows| Box::new(FlowSolver::new(flows)));
        Self {
            setup,
            program,
            routines: &Bytecode,
            request,
            state,
            candidates: random.fork(),
            random,
            registers: Registers::new(setup),
            scratch: Scratch { flow, ..Scratch::default() },
            record: Record::new(program, request),
            limits: Limits::new(observer),
        }
    }

    /// Starts again from other cells of state, in the memory of a run that has ended. The program
    /// must have only cells, and the request keep nothing.
    pub fn restart(&mut self, setup: &'a Setup, cells: &[f64], random: Random) {
        let (parameters, state) = self.state.cells.split_at_mut(self.program.first_state as usize);
        if !std::ptr::eq(setup, self.setup) {
            parameters.copy_from_slice(&setup.cells[..parameters.len()]);
            (self.setup, self.registers) = (setup, Registers::new(setup));
        }
        state.copy_from_slice(cells);
        (self.state.time, self.state.last_event) = (self.request.t_start, self.request.t_start);
        (self.state.offspring, self.scratch.gaps) = Default::default();
        (self.candidates, self.random) = (random.fork(), random);
        self.record.counts.fill(0);
        self.record.stats = Default::default();
        self.limits.restart();
        self.clear_touched();
    }

    /// The latest time at which a sampler may place its next event. What is scheduled wins a tie.
    pub fn horizon(&self) -> f64 {
        let State { agenda, trajectory, .. } = &self.state;
        if self.program.has_only_events && trajectory.end == f64::INFINITY {
            return self.request.t_end;
        }
        let before =
            if agenda.next == f64::INFINITY { agenda.next } else { agenda.next.next_down() };
        lesser(lesser(before, trajectory.end), self.request.t_end)
    }

    /// The length of the run, or of its past if it has no end.
    pub fn span(&self) -> f64 {
        let span = self.request.span();
        if span < f64::INFINITY { span } else { (self.state.time - self.request.t_start).max(1.0) }
    }

    /// Whether the step of the flow is over and the run is not.
    pub fn needs_step(&self) -> bool {
        self.state.trajectory.end <= self.state.time && self.state.time < self.request.t_end
    }

    /// The end of the run in a failure now.
    #[cold]
    pub fn failure(&self, message: String) -> Box<Halt> {
        Halt::failure(self.state.time, message)
    }

    /// Forgets the touched keys, once the sampler has seen them.
    pub fn clear_touched(&mut self) {
        self.scratch.touched.clear();
        (self.scratch.settled, self.scratch.seen_by_clocks) = (0, 0);
    }

    /// Follows each piece of work that is no event, so that Ctrl-C is seen in any loop.
    pub fn work(&mut self) -> Outcome {
        self.limits.work_left -= 1;
        let is_due = self.limits.work_left == 0;
        if is_due { self.limits.poll(&self.record, self.state.time) } else { Ok(()) }
    }

    /// The first output of a routine for one member at one time.
    pub fn value(&mut self, routine: &Routine, member: u32, time: f64) -> f64 {
        let at = &mut At::new(self.setup, &self.state, time, &[]).of(member);
        self.routines.value(routine, at, &mut self.registers)
    }

    /// Holds that output from `from` to `to`.
    pub fn enclose(&mut self, routine: &Routine, member: u32, from: f64, to: f64) -> Interval {
        self.enclose_over(routine, member, (from, to), Extent::Path)
    }

    /// Holds all that a margin leaves possible for it at a time.
    pub fn enclose_near(
        &mut self,
        routine: &Routine,
        member: u32,
        time: f64,
        margin: Margin,
    ) -> Interval {
        let to = if margin == Margin::Forever { f64::INFINITY } else { time };
        self.enclose_over(routine, member, (time, to), Extent::Near(margin, &[]))
    }

    pub fn enclose_over(
        &mut self,
        routine: &Routine,
        member: u32,
        times: (f64, f64),
        extent: Extent,
    ) -> Interval {
        let across = &mut Across::new(self.setup, &self.state, times, extent);
        self.routines.enclose(routine, member, across, &mut self.registers)
    }
}
