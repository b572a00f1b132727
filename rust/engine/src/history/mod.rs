//! History terms: sums of a kernel over past events, updated along each event's route.

mod steps;
mod stored;
mod tables;
mod trace;

pub use steps::Steps;
pub use stored::Stored;
pub use tables::Tables;
pub use trace::{HIGHEST_ORDER, Trace};

use crate::program::{Program, Route, Shape, Term, input};
use crate::setup::Scratch;

/// What a run keeps of one term.
#[derive(Clone)]
pub enum Store {
    Trace(Trace),
    Steps(Steps),
    Stored(Stored),
}

impl Store {
    pub fn new(program: &Program, term: &Term, tables: &Tables) -> Self {
        match &term.shape {
            Shape::Trace { order, .. } => Self::Trace(Trace::new(term.size, *order, tables)),
            Shape::Steps { .. } => Self::Steps(Steps::new(program, term, tables)),
            Shape::Stored { variables, .. } => {
                Self::Stored(Stored::new(term.size, variables.len()))
            }
        }
    }

    /// Its content as of `time`, which is no earlier than its last event, in terms of the model:
    ///
    /// - a trace: for each slot, the sum for each power of the age;
    /// - steps: for each slot, what the events past the kernel's last edge add for good; then for
    ///   each other event, in order, its time, its member and its process's marks;
    /// - stored events: for each, its slot, its time, its weight and its further columns.
    pub fn export(&self, tables: &Tables, time: f64) -> Vec<f64> {
        match self {
            Self::Trace(trace) => trace.export(tables, time),
            Self::Steps(steps) => steps.export(),
            Self::Stored(stored) => stored.export(),
        }
    }

    pub fn steps(&mut self) -> Option<&mut Steps> {
        if let Self::Steps(steps) = self { Some(steps) } else { None }
    }

    /// The bytes of the past events that it holds.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Trace(_) => 0,
            Self::Steps(steps) => steps.bytes(),
            Self::Stored(stored) => stored.bytes(),
        }
    }
}

/// One step of an event's route.
#[derive(Clone, Copy)]
pub struct Link {
    /// Indexes the table of the spread: the edge if there is one, else the slot.
    pub number: usize,
    pub target: u32,
    pub slot: u32,
}

impl Link {
    /// Sets the registers that say where an event goes.
    #[inline]
    pub fn preset(self, registers: &mut [f64]) {
        registers[input::MEMBER] = self.target.into();
        registers[input::EDGE] = self.number as f64;
    }
}

impl Term {
    /// Visits the links along which an event of `member` acts.
    #[inline(always)]
    pub fn each_link(&self, program: &Program, member: u32, mut visit: impl FnMut(Link)) {
        let direct = |slot: u32| Link { number: slot as usize, target: slot, slot };
        match self.route {
            Route::Own => visit(direct(member)),
            Route::All => (0..self.size).map(direct).for_each(visit),
            Route::Via(graph) => program.graphs[graph as usize].each_out(
                member,
                #[inline(always)]
                |number, target| visit(Link { number, target, slot: target }),
            ),
            Route::Edges(graph) => program.graphs[graph as usize]
                .each_out(member, |number, target| {
                    visit(Link { number, target, slot: number as u32 })
                }),
        }
    }

    /// Calls `visit(slot, weight, registers)` along the route of an event of `member`, whose
    /// marks are in their registers. The amplitude's further outputs are then in theirs.
    #[inline(always)]
    pub fn each_weight(
        &self,
        tables: &Tables,
        scratch: &mut Scratch,
        member: u32,
        mut visit: impl FnMut(u32, f64, &[f64]),
    ) {
        scratch.registers[input::SOURCE] = member.into();
        let (program, spread) = (scratch.program, |link: Link| tables.spread(link.number));
        if self.is_mixed {
            return self.each_link(program, member, |link| {
                link.preset(scratch.registers);
                let amplitude = scratch.value(&self.amplitude, link.target);
                visit(link.slot, amplitude * spread(link), scratch.registers);
            });
        }
        let amplitude = scratch.value(&self.amplitude, member);
        self.each_link(
            program,
            member,
            #[inline(always)]
            |link| {
                visit(link.slot, amplitude * spread(link), scratch.registers);
            },
        );
    }
}
