//! Mass action as tables, which need no interpreter.

use crate::arithmetic::{LARGEST_RATE, as_index};
use crate::eval::Evaluator;
use crate::halt::{Checked, Invalid, shown};
use crate::lists::Lists;
use crate::program::{Kind, Program, Reaction};

/// The rate `constant * x[first] * (x[second] - less)`. A missing reactant is cell 0, which
/// holds 1, so that all orders share one formula.
#[derive(Clone, Copy, Debug)]
pub struct Propensity {
    pub constant: f64,
    pub less: f64,
    pub first: u32,
    pub second: u32,
}

impl Propensity {
    pub fn at(&self, cells: &[f64]) -> f64 {
        self.constant * cells[self.first as usize] * (cells[self.second as usize] - self.less)
    }

    /// The same without checks.
    ///
    /// # Safety
    /// `cells` must be as long as the cells of the setup that this propensity belongs to.
    #[inline(always)]
    pub unsafe fn at_unchecked(&self, cells: &[f64]) -> f64 {
        // SAFETY: `propensities` lets only cells of the setup into the table.
        let count = |cell: u32| unsafe { *cells.get_unchecked(cell as usize) };
        self.constant * count(self.first) * (count(self.second) - self.less)
    }

    /// The different cells that the rate reads.
    pub fn reactants(&self) -> impl Iterator<Item = u32> + use<> {
        let second = if self.second == self.first { 0 } else { self.second };
        [self.first, second].into_iter().filter(|&cell| cell != 0)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    pub cell: u32,
    pub by: f64,
}

/// Calls `visit(reaction, registers)` for each channel of the tables, in order.
fn each_member(
    program: &Program,
    evaluator: &mut Evaluator,
    mut visit: impl FnMut(&Reaction, &[f64]) -> Checked,
) -> Checked {
    for process in &program.processes {
        let Kind::Reaction(reaction) = &process.kind else { break };
        for member in 0..process.size {
            if let Some(routine) = &reaction.members {
                evaluator.run(routine, member);
            }
            visit(reaction, evaluator.registers)?;
        }
    }
    Ok(())
}

/// The cell whose number a register holds, if that is state.
fn species(program: &Program, registers: &[f64], register: u32) -> Option<u32> {
    let cell = as_index(registers[register as usize], program.cells.len())? as u32;
    (cell >= program.first_state && !program.flowing().contains(&cell)).then_some(cell)
}

/// The rate of each reaction. One with a species out of range must have the constant 0, as at
/// the end of a row.
pub fn propensities(evaluator: &mut Evaluator) -> Checked<Vec<Propensity>> {
    let program = evaluator.program;
    let mut table = Vec::with_capacity(program.reactions() as usize);
    each_member(program, evaluator, |reaction, registers| {
        let cell = |&(register, _): &(u32, u32)| species(program, registers, register);
        let constant = registers[reaction.constant as usize];
        let mut sides = reaction.reactants.iter().chain(&reaction.products);
        let never_fires = constant == 0.0 || constant.is_nan() && reaction.written.is_some();
        if !never_fires && sides.any(|side| cell(side).is_none()) {
            return Err(Invalid(format!(
                "an index in reaction {} is out of range, and its constant is {}, not 0",
                program.channel_name(table.len() as u32),
                shown(constant)
            )));
        }
        let mut molecules = (reaction.reactants.iter()).flat_map(|reactant| {
            std::iter::repeat_n(cell(reactant).unwrap_or(0), reactant.1 as usize)
        });
        let (first, second) = (molecules.next().unwrap_or(0), molecules.next().unwrap_or(0));
        let pair = first == second && first != 0;
        let constant = if pair { constant / 2.0 } else { constant };
        // The rate is then 0 without the reactants, and counts as infinite with them.
        let constant = match constant {
            _ if constant.is_finite() || first == 0 || reaction.written.is_some() => constant,
            f64::NEG_INFINITY => -LARGEST_RATE,
            _ => LARGEST_RATE,
        };
        table.push(Propensity { constant, less: pair.into(), first, second });
        Ok(())
    })?;
    Ok(table)
}

/// The net changes of each reaction, without those that cancel.
pub fn changes(program: &Program, evaluator: &mut Evaluator) -> Checked<Lists<Change>> {
    let (mut lists, mut net) = (Lists::default(), Vec::<Change>::new());
    each_member(program, evaluator, |reaction, registers| {
        for (side, sign) in [(&reaction.reactants, -1.0), (&reaction.products, 1.0)] {
            for &(register, coefficient) in side {
                let Some(cell) = species(program, registers, register) else { continue };
                let by = sign * f64::from(coefficient);
                match net.iter_mut().find(|change| change.cell == cell) {
                    Some(change) => change.by += by,
                    None => net.push(Change { cell, by }),
                }
            }
        }
        lists.push(net.drain(..).filter(|change| change.by != 0.0));
        Ok(())
    })?;
    Ok(lists)
}
