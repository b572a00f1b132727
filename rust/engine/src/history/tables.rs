//! What a term's parameters decide, computed once for a setup.

use super::Link;
use crate::halt::{Invalid, shown};
use crate::program::{Route, Routine, Shape, Term, input};
use crate::setup::Scratch;

#[derive(Debug, Default)]
pub struct Tables {
    /// By link, or one value if they are all the same.
    pub spreads: Vec<f64>,
    /// Of a trace: by slot, or one value if they are all the same.
    pub decays: Vec<f64>,
    /// Of steps: the age at which each piece starts, from 0 on. The last piece has no end.
    pub breaks: Vec<f64>,
}

impl Tables {
    pub fn new(term: &Term, scratch: &mut Scratch) -> Result<Self, Invalid> {
        term.lag.iter().try_for_each(|lag| check_lag(term, lag, scratch))?;
        let spreads = match &term.spread {
            Some(spread) => tabulate(term, spread, scratch, |link| link.number),
            None => vec![1.0],
        };
        let mut tables = Self { spreads, ..Self::default() };
        match &term.shape {
            Shape::Trace { decay, .. } => {
                tables.decays = tabulate(term, decay, scratch, |link| link.slot as usize);
            }
            Shape::Steps { edges, .. } => {
                scratch.run(edges, 0);
                let ages = edges.outputs().iter().map(|&edge| scratch.registers[edge as usize]);
                tables.breaks =
                    ages.chain([0.0]).filter(|&age| !(age < 0.0) && age != f64::INFINITY).collect();
                tables.breaks.sort_by(f64::total_cmp);
                tables.breaks.dedup();
            }
            Shape::Stored { .. } => {}
        }
        match tables.decays.iter().chain(&tables.breaks).find(|value| !value.is_finite()) {
            Some(&value) => Err(Invalid(format!(
                "a decay or an edge in a kernel over the history of '{}' is {}",
                scratch.program.processes[term.source as usize].name,
                shown(value)
            ))),
            None => Ok(tables),
        }
    }

    #[inline]
    pub fn spread(&self, link: usize) -> f64 {
        self.spreads[link.min(self.spreads.len() - 1)]
    }

    #[inline]
    pub fn decay(&self, slot: usize) -> f64 {
        self.decays[slot.min(self.decays.len() - 1)]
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

fn check_lag(term: &Term, lag: &Routine, scratch: &mut Scratch) -> Result<(), Invalid> {
    let mut least: f64 = 0.0;
    each_value(term, lag, scratch, |_, lag| least = least.min(lag));
    if least == 0.0 {
        return Ok(());
    }
    Err(Invalid(format!(
        "the history of '{}' is read with a lag of {}, which lies in the future: \
         in .subs(pp.t, pp.t - d), d must be at least 0",
        scratch.program.processes[term.source as usize].name,
        shown(least)
    )))
}

/// Visits the value of a routine at each link, or once if it is the same for all.
fn each_value(
    term: &Term,
    routine: &Routine,
    scratch: &mut Scratch,
    mut visit: impl FnMut(Link, f64),
) {
    let program = scratch.program;
    if routine.code().is_empty() && routine.outputs()[0] as usize >= input::COUNT {
        return visit(Link { number: 0, target: 0, slot: 0 }, scratch.value(routine, 0));
    }
    let members = match term.route {
        Route::All => 1,
        _ => program.processes[term.source as usize].size,
    };
    for member in 0..members {
        scratch.registers[input::SOURCE] = member.into();
        term.each_link(program, member, |link| {
            link.preset(scratch.registers);
            visit(link, scratch.value(routine, link.target));
        });
    }
}

/// The values of a routine over all links, at the places that `place` gives.
fn tabulate(
    term: &Term,
    routine: &Routine,
    scratch: &mut Scratch,
    place: fn(Link) -> usize,
) -> Vec<f64> {
    let mut values: Vec<f64> = Vec::new();
    each_value(term, routine, scratch, |link, value| {
        // A slot that no link reaches stays empty, so any value serves there.
        if values.len() <= place(link) {
            values.resize(place(link) + 1, value);
        }
        values[place(link)] = value;
    });
    if values.iter().all(|&value| value == values[0]) {
        return vec![values.first().copied().unwrap_or(1.0)];
    }
    values
}
