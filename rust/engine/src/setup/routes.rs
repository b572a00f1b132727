//! The links along which an event reaches the slots of a history term.

use crate::program::{Program, Route, Term, input};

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
}
