//! The links along which an event reaches the slots of a history term, and their weights.

use crate::eval::Evaluator;
use crate::halt::{Checked, Invalid, shown};
use crate::lists::Each;
use crate::program::{Program, Route, Routine, Shape, Term, input};

#[derive(Debug, Default)]
pub struct TermTables {
    /// By link.
    pub spreads: Each<f64>,
    /// Of a trace, by slot.
    pub decays: Each<f64>,
    /// Of steps: the age at which each piece starts, from 0 on. The last piece has no end.
    pub breaks: Vec<f64>,
}

impl TermTables {
    pub fn new(term: &Term, evaluator: &mut Evaluator) -> Checked<Self> {
        term.lag.iter().try_for_each(|lag| check_lag(term, lag, evaluator))?;
        let spreads = match &term.spread {
            Some(spread) => tabulate(term, spread, evaluator, |link| link.number),
            None => Each(vec![1.0]),
        };
        let mut tables = Self { spreads, ..Self::default() };
        match &term.shape {
            Shape::Trace { decay, .. } => {
                tables.decays = tabulate(term, decay, evaluator, |link| link.slot as usize);
            }
            Shape::Steps { edges, .. } => {
                evaluator.run(edges, 0);
                let ages = edges.outputs().iter().map(|&edge| evaluator.registers[edge as usize]);
                tables.breaks =
                    ages.chain([0.0]).filter(|&age| !(age < 0.0) && age != f64::INFINITY).collect();
                tables.breaks.sort_by(f64::total_cmp);
                tables.breaks.dedup();
            }
            Shape::Stored { .. } => {}
        }
        match tables.decays.0.iter().chain(&tables.breaks).find(|value| !value.is_finite()) {
            Some(&value) => Err(Invalid(format!(
                "a decay or an edge in a kernel over the history of '{}' is {}",
                evaluator.program.processes[term.source as usize].name,
                shown(value)
            ))),
            None => Ok(tables),
        }
    }

    /// The ages at which a piece of a step kernel starts and ends.
    pub fn ages(&self, piece: usize) -> (f64, f64) {
        (self.breaks[piece], self.breaks.get(piece + 1).copied().unwrap_or(f64::INFINITY))
    }

    /// An age inside a piece of a step kernel.
    pub fn age_in(&self, piece: usize) -> f64 {
        let start = self.breaks[piece];
        self.breaks.get(piece + 1).map_or(2.0 * start + 1.0, |&end| start.midpoint(end))
    }
}

fn check_lag(term: &Term, lag: &Routine, evaluator: &mut Evaluator) -> Checked {
    let mut least: f64 = 0.0;
    each_value(term, lag, evaluator, &mut |_, lag| least = least.min(lag));
    if least == 0.0 {
        return Ok(());
    }
    Err(Invalid(format!(
        "the history of '{}' is read with a lag of {}, which lies in the future: \
         in .subs(pp.t, pp.t - d), d must be at least 0",
        evaluator.program.processes[term.source as usize].name,
        shown(least)
    )))
}

type Visit<'a> = &'a mut dyn FnMut(Link, f64);

/// Visits the value of a routine at each link, or once if it is the same for all.
fn each_value(term: &Term, routine: &Routine, evaluator: &mut Evaluator, visit: Visit) {
    let program = evaluator.program;
    if routine.is_uniform() {
        return visit(Link { number: 0, target: 0, slot: 0 }, evaluator.value(routine, 0));
    }
    let members = match term.route {
        Route::All => 1,
        _ => program.processes[term.source as usize].size,
    };
    for member in 0..members {
        evaluator.registers[input::SOURCE] = member.into();
        term.each_link(program, member, |link| {
            link.preset(evaluator.registers);
            visit(link, evaluator.value(routine, link.target));
        });
    }
}

/// The values of a routine over all links, at the places that `place` gives.
fn tabulate(
    term: &Term,
    routine: &Routine,
    evaluator: &mut Evaluator,
    place: fn(Link) -> usize,
) -> Each<f64> {
    let mut values: Vec<f64> = Vec::new();
    each_value(term, routine, evaluator, &mut |link, value| {
        // A slot that no link reaches stays empty, so any value serves there.
        if values.len() <= place(link) {
            values.resize(place(link) + 1, value);
        }
        values[place(link)] = value;
    });
    Each::new(if values.is_empty() { vec![1.0] } else { values })
}

impl Term {
    /// The amplitude of an event of `member`, if that is the same along its route.
    #[inline(always)]
    pub fn amplitude_of(&self, evaluator: &mut Evaluator, member: u32) -> f64 {
        if self.amplitude.is_uniform() {
            return evaluator.registers[self.amplitude.outputs()[0] as usize];
        }
        evaluator.registers[input::SOURCE] = member.into();
        evaluator.value(&self.amplitude, member)
    }

    /// Calls `visit(slot, weight, registers)` along the route of an event of `member`, whose
    /// marks are in their registers. The amplitude's further outputs are then in theirs.
    #[inline(always)]
    pub fn each_weight(
        &self,
        tables: &TermTables,
        evaluator: &mut Evaluator,
        member: u32,
        mut visit: impl FnMut(u32, f64, &[f64]),
    ) {
        evaluator.registers[input::SOURCE] = member.into();
        let (program, spread) = (evaluator.program, |link: Link| tables.spreads.of(link.number));
        if self.is_mixed {
            return self.each_link(program, member, |link| {
                link.preset(evaluator.registers);
                let amplitude = evaluator.value(&self.amplitude, link.target);
                visit(link.slot, amplitude * spread(link), evaluator.registers);
            });
        }
        let amplitude = self.amplitude_of(evaluator, member);
        self.each_link(
            program,
            member,
            #[inline(always)]
            |link| {
                visit(link.slot, amplitude * spread(link), evaluator.registers);
            },
        );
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
