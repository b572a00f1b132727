//! What the event of each channel assigns, worked out ahead: a constant, or a cell plus or from one.

use std::hash::{Hash, Hasher};
use std::iter::repeat_n;

use super::dependents::Dependents;
use super::inputs::{Inputs, cell_read};
use super::patterns::{Patterns, Relative};
use crate::arithmetic::{LARGEST_INTEGER, Op, as_index};
use crate::eval::Evaluator;
use crate::program::{Effect, Place, Process, input};
use crate::setup::Setup;

/// The most cells that an event of the loop assigns to.
pub const MOST_WRITES: usize = 8;

/// `cell` becomes `sign * source + offset`.
#[derive(Clone, Copy, PartialEq)]
pub struct Write {
    offset: f64,
    sign: f64,
    /// The least valid value.
    least: f64,
    source: u32,
    pub cell: u32,
    /// The factors that read the cell, as a place among their patterns.
    pub readers: [u32; 2],
}

/// None is NaN.
impl Eq for Write {}

impl Hash for Write {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.offset as i64, self.source, self.cell, self.readers).hash(hasher);
    }
}

impl Relative for Write {
    fn less(self, key: u32) -> Self {
        Self { source: self.source.wrapping_sub(key), cell: self.cell.wrapping_sub(key), ..self }
    }
}

impl Write {
    const NOTHING: Self =
        Self { offset: 0.0, sign: 0.0, least: 0.0, source: 0, cell: 0, readers: [0; 2] };

    /// The new value in an event of the channel that it is stored for, and whether the loop may assign it.
    #[inline(always)]
    pub fn value(&self, channel: u32, cells: &[f64]) -> (f64, bool) {
        let value = self.sign * cells[self.source.wrapping_add(channel) as usize] + self.offset;
        (value, (self.least <= value) & (value <= LARGEST_INTEGER))
    }
}

/// All channels have equally many writes, so that applying them takes no branch. A short list
/// repeats a write. An event that is left to the world has one that is not valid.
pub struct Transitions {
    pub writes: Patterns<Write>,
    pub width: usize,
    /// For each process that has rates, why some of its events are left to the world.
    pub causes: Vec<Option<&'static str>>,
}

/// A register as `sign * source + offset`, in at most `room` operations.
fn affine(inputs: &Inputs, registers: &[f64], register: u32, room: u32) -> Option<Write> {
    let Some(at) = inputs.changing.get(&register) else {
        return Some(Write { offset: registers[register as usize], ..Write::NOTHING });
    };
    let operand = |register| affine(inputs, registers, register, room.checked_sub(1)?);
    let negated = |x: Write| Write { offset: -x.offset, sign: -x.sign, ..x };
    let (a, b) = match at.op {
        Op::Cell | Op::Load => {
            return Some(Write { sign: 1.0, source: cell_read(at, registers)?, ..Write::NOTHING });
        }
        Op::Neg => return operand(at.a).map(negated),
        Op::Mul => {
            let (a, b) = (operand(at.a)?, operand(at.b)?);
            let is_minus_one = |x: &Write| x.sign == 0.0 && x.offset == -1.0;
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
        .then_some(Write { offset: moving.offset + fixed.offset, ..moving })
}

/// Appends the writes of one effect, each with whether it adds.
fn add_writes(
    evaluator: &mut Evaluator,
    (effect, inputs): (&Effect, &Inputs),
    member: u32,
    writes: &mut Vec<(Write, bool)>,
) -> Option<()> {
    evaluator.run(&effect.routine, member);
    let (program, registers) = (evaluator.program, &*evaluator.registers);
    for assignment in &effect.assignments {
        let Place::Element { quantity, index } = assignment.place else { return None };
        let quantity = &program.quantities[quantity as usize];
        let is_fixed = !inputs.changing.contains_key(&index);
        let index =
            as_index(registers[index as usize], quantity.size as usize).filter(|_| is_fixed)?;
        let (cell, is_count) = (quantity.first + index as u32, quantity.is_count);
        let least = if is_count { 0.0 } else { -LARGEST_INTEGER };
        let value = affine(inputs, registers, assignment.value, if is_count { 4 } else { 1 })?;
        let mut write = Write { cell, least, ..value };
        if assignment.adds {
            write = (write.sign == 0.0).then_some(Write { sign: 1.0, source: cell, ..write })?;
        }
        let source = program.quantities.get(program.quantity_of(write.source))?;
        let reads_count = source.is_count && write.source.wrapping_sub(source.first) < source.size;
        let is_whole = write.offset.fract() == 0.0 && (write.sign == 0.0 || reads_count);
        (if is_count { is_whole } else { write.offset.is_finite() }).then_some(())?;
        match writes.iter_mut().find(|(other, _)| other.cell == cell) {
            Some((first, true)) if assignment.adds => first.offset += write.offset,
            Some(_) => return None,
            None => writes.push((write, assignment.adds)),
        }
    }
    Some(())
}

/// The inputs of each effect, if the events of a process do nothing but assign.
fn effects_of<'p>(
    setup: &Setup,
    process: &'p Process,
) -> Result<Vec<(&'p Effect, Inputs)>, &'static str> {
    process.what_follows().map_or(Ok(()), Err)?;
    let inputs = |effect: &'p Effect| {
        let inputs = Inputs::of(&effect.routine, &setup.program).filter(|_| effect.along.is_none());
        let is_time = |register| register == input::TIME as u32;
        let assigns_time = effect.assignments.iter().any(|assignment| {
            is_time(assignment.value)
                || matches!(assignment.place, Place::Element { index, .. } if is_time(index))
        });
        Some((effect, inputs.filter(|_| !assigns_time)?))
    };
    process.effects.iter().map(inputs).collect::<Option<_>>().ok_or(TOO_GENERAL)
}

const TOO_GENERAL: &str = "it does more than set, copy, negate or add constants to a few elements";
const WATCHED: &str = "a condition, a clock or a changing index reads what it changes";

impl Transitions {
    pub fn new(setup: &Setup, dependents: &Dependents) -> Self {
        let (program, mut registers) = (&*setup.program, setup.registers.clone());
        let evaluator = &mut setup.evaluator(&mut registers);
        let (mut all, mut sizes, mut causes, mut writes) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for process in program.processes.iter().take_while(|x| x.first < program.rates()) {
            let (effects, mut cause) = (effects_of(setup, process), None);
            for member in 0..process.size {
                writes.clear();
                writes.extend(setup.layout.changes.of(process.first + member).iter().map(
                    |change| {
                        let (offset, cell) = (change.by, change.cell);
                        (Write { offset, sign: 1.0, source: cell, cell, ..Write::NOTHING }, true)
                    },
                ));
                let found = effects.as_ref().map_err(|&cause| cause).and_then(|effects| {
                    let mut effects = effects.iter().map(|(effect, inputs)| (*effect, inputs));
                    let found =
                        effects.try_for_each(|x| add_writes(evaluator, x, member, &mut writes));
                    found.filter(|()| writes.len() <= MOST_WRITES).ok_or(TOO_GENERAL)?;
                    let is_watched = |x: &(Write, _)| dependents.is_watched[x.0.cell as usize];
                    if writes.iter().any(is_watched) { Err(WATCHED) } else { Ok(()) }
                });
                if let Err(found) = found {
                    cause = Some(found);
                    writes.splice(.., [(Write { offset: -1.0, ..Write::NOTHING }, false)]);
                }
                sizes.push(writes.len());
                all.extend(writes.iter().map(|&(write, _)| Write {
                    readers: dependents.factors.place(write.cell),
                    source: if write.sign == 0.0 { write.cell } else { write.source },
                    ..write
                }));
            }
            causes.push(cause);
        }
        let (width, mut rest) = (sizes.iter().copied().max().unwrap_or(0), &all[..]);
        let writes = Patterns::new(sizes.into_iter().map(|size| {
            let own = rest.split_off(..size).unwrap_or_default();
            let filler = own.first().copied().unwrap_or(Write { offset: 1.0, ..Write::NOTHING });
            own.iter().copied().chain(repeat_n(Write { readers: [0; 2], ..filler }, width - size))
        }));
        Self { writes, width, causes }
    }
}
