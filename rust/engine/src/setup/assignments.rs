//! What the event of each channel assigns, worked out ahead: a constant, or a cell plus or from one.
//!
//! The values are those that the effect's routine would give, but for the sign of a 0.

use super::Setup;
use crate::arithmetic::{LARGEST_INTEGER, Op, as_index};
use crate::eval::Evaluator;
use crate::lists::Lists;
use crate::program::{Effect, Inputs, Place, Process, input};

/// The most cells that such an event assigns to.
pub const MOST_ASSIGNED: usize = 8;

/// `cell` becomes `sign * source + offset`.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Assigned {
    pub offset: f64,
    pub sign: f64,
    /// The values that need no further check lie between these.
    pub least: f64,
    pub most: f64,
    pub source: u32,
    pub cell: u32,
}

impl Assigned {
    /// The new value from that of the source, and whether it needs no further check.
    #[inline(always)]
    pub fn value(&self, source: f64) -> (f64, bool) {
        let value = self.sign * source + self.offset;
        (value, (self.least <= value) & (value <= self.most))
    }

    fn constant(offset: f64) -> Self {
        Self { offset, ..Self::default() }
    }

    fn increment(cell: u32, offset: f64) -> Self {
        Self { offset, sign: 1.0, least: 0.0, most: LARGEST_INTEGER, source: cell, cell }
    }
}

/// A register as `sign * source + offset`, in at most `room` operations.
fn affine(inputs: &Inputs, registers: &[f64], register: u32, room: u32) -> Option<Assigned> {
    let Some(at) = inputs.changing.get(&register) else {
        return Some(Assigned::constant(registers[register as usize]));
    };
    let operand = |register| affine(inputs, registers, register, room.checked_sub(1)?);
    let negated = |x: Assigned| Assigned { offset: -x.offset, sign: -x.sign, ..x };
    let (a, b) = match at.op {
        Op::Cell | Op::Load => return Some(Assigned::increment(at.cell_read(registers)?, 0.0)),
        Op::Neg => return operand(at.a).map(negated),
        Op::Mul => {
            let (a, b) = (operand(at.a)?, operand(at.b)?);
            let is_minus_one = |x: &Assigned| x.sign == 0.0 && x.offset == -1.0;
            return [(a, b), (b, a)].into_iter().find(|x| is_minus_one(&x.0)).map(|x| negated(x.1));
        }
        Op::Add => (operand(at.a)?, operand(at.b)?),
        Op::Sub => (operand(at.a)?, negated(operand(at.b)?)),
        _ => return None,
    };
    let (moving, fixed) = if b.sign == 0.0 { (a, b) } else { (b, a) };
    // Only whole numbers may be added in another order.
    let is_exact =
        moving.offset == 0.0 || moving.offset.fract() == 0.0 && fixed.offset.fract() == 0.0;
    (fixed.sign == 0.0 && is_exact)
        .then_some(Assigned { offset: moving.offset + fixed.offset, ..moving })
}

/// Appends the assignments of one effect, each with whether it adds.
fn add_effect(
    evaluator: &mut Evaluator,
    (effect, inputs): &(&Effect, Inputs),
    member: u32,
    all: &mut Vec<(Assigned, bool)>,
) -> Option<()> {
    evaluator.run(&effect.routine, member);
    let (program, registers) = (evaluator.program, &*evaluator.registers);
    for assignment in &effect.assignments {
        let Place::Element { quantity, index } = assignment.place else { return None };
        let (quantity, time) = (&program.quantities[quantity as usize], input::TIME as u32);
        (!inputs.changing.contains_key(&index) && index != time && assignment.value != time)
            .then_some(())?;
        let index = as_index(registers[index as usize], quantity.size as usize)?;
        let (cell, is_count) = (quantity.first + index as u32, quantity.is_count);
        let mut value = affine(inputs, registers, assignment.value, if is_count { 4 } else { 1 })?;
        if assignment.adds {
            value = (value.sign == 0.0).then_some(Assigned::increment(cell, value.offset))?;
        }
        let source = if value.sign == 0.0 { cell } else { value.source };
        let is_whole = value.offset.fract() == 0.0 && program.is_count(source);
        (if is_count { is_whole } else { value.offset.is_finite() }).then_some(())?;
        let least = if is_count { 0.0 } else { -LARGEST_INTEGER };
        match all.iter_mut().find(|(other, _)| other.cell == cell) {
            Some((first, true)) if assignment.adds => first.offset += value.offset,
            Some(_) => return None,
            None => all.push((
                Assigned { least, most: LARGEST_INTEGER, source, cell, ..value },
                assignment.adds,
            )),
        }
    }
    Some(())
}

/// Visits the first members of a process, each with its assignments in the order of their cells, if
/// it has such.
pub fn each_assigned(
    evaluator: &mut Evaluator,
    setup: &Setup,
    (process, members): (&Process, u32),
    mut visit: impl FnMut(Option<&[Assigned]>),
) {
    let inputs = process.effects.iter().map(|effect| {
        Some((
            effect,
            Inputs::of(&effect.routine, &setup.program).filter(|_| effect.along.is_none())?,
        ))
    });
    let effects: Option<Vec<_>> = inputs.collect();
    let effects = effects.filter(|_| process.marks.is_empty() && !setup.program.has_flows());
    let (mut all, mut sorted) = (Vec::new(), Vec::new());
    for member in 0..process.size.min(members) {
        let changes = setup.layout.changes.of(process.first + member).iter();
        all.splice(.., changes.map(|change| (Assigned::increment(change.cell, change.by), true)));
        let is_found = effects.as_ref().is_some_and(|effects| {
            effects.iter().all(|effect| add_effect(evaluator, effect, member, &mut all).is_some())
        });
        sorted.splice(.., all.iter().map(|&(assigned, _)| assigned));
        sorted.sort_unstable_by_key(|assigned| assigned.cell);
        visit((is_found && sorted.len() <= MOST_ASSIGNED).then_some(&sorted));
    }
}

impl Setup {
    /// The assignments of each channel, or none where they must be computed.
    pub fn assigned(&self) -> &Lists<Assigned> {
        self.assigned.get_or_init(|| {
            let mut lists = Lists::default();
            self.evaluate(|evaluator| {
                for process in &self.program.processes {
                    let push = |all: Option<&[_]>| lists.push(all.into_iter().flatten().copied());
                    each_assigned(evaluator, self, (process, u32::MAX), push);
                }
            });
            lists
        })
    }
}
