//! The totals whose summands are constants times cells, which need no routine to be kept.

use super::patterns::{Patterns, Relative};
use super::terms::LARGEST_FACTOR;
use crate::arithmetic::Op;
use crate::eval::Evaluator;
use crate::events::change_summands;
use crate::lists::Lists;
use crate::program::Inputs;
use crate::world::World;

#[derive(Clone, Copy, Default, Eq, Hash, PartialEq)]
struct Multiple {
    /// The bits of the constant.
    weight: u64,
    sum: u32,
    /// Its number in the total, less that of its cell's first.
    number: u32,
}

impl Relative for Multiple {
    fn less(self, key: u32) -> Self {
        Self { sum: self.sum.wrapping_sub(key), ..self }
    }
}

pub struct Multiples {
    pub total: usize,
    /// By the cell that they read.
    summands: Patterns<Multiple>,
    firsts: Vec<u32>,
}

/// A register as a constant times a cell.
fn as_multiple(inputs: &Inputs, registers: &[f64], mut register: u32) -> Option<(f64, u32)> {
    let mut weight = 1f64;
    for _ in 0..inputs.changing.len() {
        let at = inputs.changing.get(&register)?;
        let fixed = |k: u32| (!inputs.changing.contains_key(&k)).then(|| registers[k as usize]);
        (weight, register) = match at.op {
            Op::Cell | Op::Load => return Some((weight, at.cell_read(registers)?)),
            Op::Neg => (-weight, at.a),
            Op::Mul if let Some(by) = fixed(at.a) => (weight * by, at.b),
            Op::Mul => (weight * fixed(at.b)?, at.a),
            Op::Div => (weight / fixed(at.b)?, at.a),
            _ => return None,
        };
        (weight == 0.0 || (1.0 / LARGEST_FACTOR..LARGEST_FACTOR).contains(&weight.abs()))
            .then_some(())?;
    }
    None
}

impl Multiples {
    pub fn new(evaluator: &mut Evaluator, number: usize) -> Option<Self> {
        let (program, cells) = (evaluator.program, evaluator.cells.len());
        let total = &program.totals[number];
        let (inputs, output) = (Inputs::of(&total.summand, program)?, total.summand.outputs()[0]);
        let summand = |k| {
            evaluator.run(&total.summand, k);
            let (weight, cell) = as_multiple(&inputs, evaluator.registers, output)?;
            let sum = program.cell_of_sum(total, k);
            Some((cell, Multiple { weight: weight.to_bits(), sum, number: k }))
        };
        let all: Vec<_> = (0..total.summands).map(summand).collect::<Option<_>>()?;
        let lists = Lists::grouped(cells, || all.iter().copied());
        let first = |cell| lists.of(cell).first().map_or(0, |summand| summand.number);
        let summands = Patterns::new((0..cells as u32).map(|cell| {
            lists.of(cell).iter().map(move |&x| Multiple { number: x.number - first(cell), ..x })
        }));
        Some(Self { total: number, summands, firsts: (0..cells as u32).map(first).collect() })
    }

    /// The cells of the sums that read a cell.
    #[inline(always)]
    pub fn sums(&self, cell: u32) -> impl Iterator<Item = u32> {
        self.summands.of(cell).iter().map(move |summand| summand.sum.wrapping_add(cell))
    }

    /// Follows a new value of a cell.
    #[inline(always)]
    pub fn follow(&self, world: &mut World, cell: u32) {
        let (value, first) = (world.state.cells[cell as usize], self.firsts[cell as usize]);
        let changes = self.summands.of(cell).iter().map(|summand| {
            let new = f64::from_bits(summand.weight) * value;
            (first + summand.number, summand.sum.wrapping_add(cell), new)
        });
        change_summands(world, self.total, changes);
    }
}
