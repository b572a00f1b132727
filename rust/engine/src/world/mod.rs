//! The model in motion: all that happens in a run whichever sampler chooses the events.
//!
//! A sampler says when a channel with a rate fires. The world applies that event, keeps history
//! terms and sums up to date, follows the flow, fires what is scheduled, and records the result.
//! It lists the keys that changed in `touched`, from which the sampler updates itself.

mod accuracy;
mod agenda;
mod crossings;
mod delays;
mod effects;
mod equations;
mod flow;
mod gaps;
mod limits;
mod pile_up;
mod pulses;
mod rates;
mod regions;
mod resuming;
mod search;
mod state;
mod terms;
mod totals;
mod trajectory;
mod watches;

pub use agenda::Backlog;
pub use equations::{Equations, Registers};
pub use gaps::Approach;
pub use limits::{MOST_TIES, Observer};
pub use pulses::is_smooth;
pub use rates::LARGEST_RATE;
pub use resuming::{Memory, Resumption};
pub use state::{Across, At, Margin, Notice, State};
pub use trajectory::{Dial, Trajectory};

use crate::clocks::Clocks;
use crate::eval::{Interval, evaluate};
use crate::halt::Outcome;
use crate::program::{Program, Routine, input};
use crate::random::Random;
use crate::record::Record;
use crate::run::Request;
use crate::samplers::branching::Progeny;
use crate::setup::{Setup, Upkeep};

pub struct World<'a> {
    pub setup: &'a Setup,
    pub program: &'a Program,
    pub request: &'a Request,
    /// The time of the last change. Samplers look ahead of it, as far as the horizon.
    pub time: f64,
    pub state: State<'a>,
    pub registers: Vec<f64>,
    pub random: Random,
    /// The keys that have changed since the sampler was last updated. They may repeat.
    pub touched: Vec<u32>,
    pub record: Record,
    /// Whether an event is all that can change anything: no flows, watches, totals or agenda.
    pub is_quiet: bool,
    /// Whether a reaction in the tables does no more than change its cells.
    pub is_plain: bool,
    /// Whether events feed the history terms. A sampler turns it off if nothing will read them.
    pub keeps_history: bool,
    /// The next time at which the state is saved.
    pub next_save: f64,
    pub last_event: f64,
    pub limits: limits::Limits<'a>,
    pub agenda: agenda::Agenda,
    pub clocks: Clocks,
    pub gaps: gaps::Gaps,
    /// What `branching` takes over from the run that this one resumes, and then what it leaves.
    pub unborn: Option<Progeny>,
    pub motion: Option<Box<flow::Motion>>,
    /// Without flows, filled when first needed.
    intervals: Vec<Interval>,
    upkeep: &'a Upkeep,
    /// How many of the touched keys the world itself has dealt with.
    settled: usize,
    totals: Vec<totals::Sums>,
    writes: Vec<effects::Write>,
    arguments: Vec<f64>,
    ranges: Vec<Interval>,
}

impl<'a> World<'a> {
    pub fn new(
        setup: &'a Setup,
        request: &'a Request,
        random: Random,
        observer: Observer<'a>,
    ) -> Self {
        let (program, upkeep) = (&*setup.program, setup.upkeep());
        let agenda = agenda::Agenda::new(setup, request.t_start);
        let is_fed = |source: u32| program.processes[source as usize].kind.rank() == 0;
        let is_quiet = agenda.is_unused() && program.totals.is_empty() && program.flows.is_none();
        Self {
            setup,
            program,
            request,
            time: request.t_start,
            state: State::new(setup, request.t_start),
            registers: setup.registers.clone(),
            random,
            touched: Vec::new(),
            record: Record::new(program, request),
            is_quiet,
            is_plain: setup.layout.picked.is_empty()
                && !agenda.has_delays
                && !program.terms.iter().any(|term| is_fed(term.source)),
            keeps_history: true,
            next_save: request.save_time(0),
            last_event: request.t_start,
            limits: limits::Limits::new(observer),
            agenda,
            clocks: Clocks::default(),
            gaps: gaps::Gaps::default(),
            unborn: None,
            motion: program.flows.as_ref().map(|flows| Box::new(flow::Motion::new(flows))),
            intervals: if program.flows.is_some() { setup.intervals() } else { Vec::new() },
            upkeep,
            settled: 0,
            totals: Vec::new(),
            writes: Vec::new(),
            arguments: Vec::new(),
            ranges: Vec::new(),
        }
    }

    /// Takes in the given history, and does all that is due at the start.
    pub fn begin(&mut self) -> Outcome {
        if let Some(from) = &self.request.resumes {
            self.resume(from)?;
        } else {
            self.recall()?;
            self.start_totals();
            self.start_watches(None, &[])?;
            self.start_clocks()?;
        }
        self.check_limits()?;
        self.settle()
    }

    /// The latest time at which a sampler may place its next event. What is scheduled wins a tie.
    #[inline]
    pub fn horizon(&self) -> f64 {
        if self.is_quiet && self.state.trajectory.end == f64::INFINITY {
            return self.request.t_end;
        }
        let scheduled = self.agenda.next;
        let before = if scheduled == f64::INFINITY { scheduled } else { scheduled.next_down() };
        before.min(self.state.trajectory.end).min(self.request.t_end)
    }

    /// Moves on to `time`, saving the state at the earlier times that were asked for.
    #[inline]
    pub fn move_to(&mut self, time: f64) -> Outcome {
        if self.next_save < time {
            self.save_before(time)?;
        }
        self.time = time;
        Ok(())
    }

    /// Forgets the touched keys, once the sampler has seen them.
    #[inline]
    pub fn clear_touched(&mut self) {
        self.touched.clear();
        self.settled = 0;
        self.clocks.forget_keys();
    }

    /// The first output of a routine for one member at one time.
    #[inline]
    pub fn value(&mut self, routine: &Routine, member: u32, time: f64) -> f64 {
        self.registers[input::TIME] = time;
        self.registers[input::MEMBER] = member.into();
        evaluate(routine, &mut self.registers, &mut self.state.at(time))
    }

    /// Holds that output from `from` to `to`.
    #[inline]
    pub fn enclose(&mut self, routine: &Routine, member: u32, from: f64, to: f64) -> Interval {
        self.enclose_in(routine, member, |state| state.across(from, to))
    }

    #[inline]
    pub fn enclose_in<const LOOSE: bool>(
        &mut self,
        routine: &Routine,
        member: u32,
        view: impl for<'s> FnOnce(&'s State<'s>) -> Across<'s, LOOSE>,
    ) -> Interval {
        if self.intervals.is_empty() {
            self.intervals = self.setup.intervals();
        }
        let mut view = view(&self.state);
        self.intervals[input::TIME] = view.times();
        self.intervals[input::MEMBER] = Interval::point(member.into());
        evaluate(routine, &mut self.intervals, &mut view)
    }

    /// The registers as the last enclosure left them.
    pub fn intervals(&self) -> &[Interval] {
        &self.intervals
    }
}
