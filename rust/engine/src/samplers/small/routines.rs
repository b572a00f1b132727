//! A small model as a few routines, each of which runs when what it reads has changed.

use std::sync::Arc;

use super::circuit::{Circuit, Reads};
use super::corners::{BoundNodes, Corners};
use super::signals::{Signal, hold_lines};
use crate::arithmetic::{Op, as_index};
use crate::program::{Compiled, Instruction, Place, Program, Rank, Routine, input};
use crate::setup::{Change, Propensity, Setup};

/// A model is small if it has at most so many rates, counts, members of conditions and clocks, and
/// at most so many instructions for each event.
pub const MOST_MEMBERS: u32 = 64;
const MOST_INSTRUCTIONS: usize = 1200;
/// With more rates than this, those that vary with time are faster by their factors.
const MOST_TIMED: u32 = 16;

const UNREADABLE: &str = "a rate or a condition has a bound=, is too long, or reads a kernel, \
    sparse state or an element of state that a count chooses";

/// Rates are summed in blocks of this many, which shortens the chain of additions.
const BLOCK: usize = 4;

/// A costly function of one count, whose values are remembered. It has one output.
pub struct Remembered {
    pub count: u32,
    pub routine: Routine,
}

pub struct Unrolled {
    /// The values of the registers that follow the program's: the counts, and then the constants.
    pub registers: Vec<f64>,
    /// The cell of each count that the loop changes.
    pub species: Vec<u32>,
    /// A bit for each channel that the loop may fire, and what each channel adds to the counts.
    pub looped: u64,
    pub changes: Vec<[f64; 2]>,
    /// The largest of those changes.
    pub step: f64,
    /// The inputs for the constant of each reaction, and for whether each clock is enabled.
    pub constants: Vec<u32>,
    pub enabled: Vec<u32>,
    /// Of parameters and the other cells.
    pub steady: Routine,

    /// Of those and time. Each output's enclosure goes to two inputs.
    pub timed: Routine,
    pub ends: Vec<BoundNodes>,
    /// Those whose knots the windows may span.
    pub signals: Vec<Signal>,
    pub remembered: Vec<Remembered>,
    /// Of all these and the counts. It outputs the following.
    pub counted: Routine,
    /// For each channel, the sum of the upper bounds up to its own, and that up to its lower bound.
    pub sums: Vec<u32>,
    pub squeezes: Vec<u32>,
    pub bounds: Vec<BoundNodes>,
    /// Not 0 if a condition has changed, or a rate or a count is invalid.
    pub alarm: u32,
    /// Computes the rate of each channel at a time.
    pub rates: Routine,
    /// The native code of the whole loop.
    pub compiled: Compiled,
}

/// What a channel adds to counts, if its events do no more than that.
fn changes_of(circuit: &mut Circuit, setup: &Setup, channel: u32) -> Option<Vec<Change>> {
    let (process, member) = setup.program.locate(channel);
    (process.marks.is_empty() && process.terms.is_empty() && process.followers.is_empty())
        .then_some(())?;
    let mut changes = setup.layout.changes.of(channel).to_vec();
    for effect in &process.effects {
        let names = circuit.unroll(&effect.routine, member).filter(|_| effect.along.is_none())?;
        for assignment in &effect.assignments {
            let Place::Element { quantity, index } = assignment.place else { return None };
            let quantity =
                Some(&setup.program.quantities[quantity as usize]).filter(|x| x.is_count)?;
            let index = as_index(circuit.value(names.of(index))?, quantity.size as usize)?;
            let (cell, value) = (quantity.first + index as u32, names.of(assignment.value));
            let by = if assignment.adds {
                circuit.value(value)?
            } else {
                let old = circuit.stored(cell);
                increment(circuit, old, value)?
            };
            let is_first = changes.iter().all(|change| change.cell != cell);
            (by.fract() == 0.0 && (is_first || assignment.adds)).then_some(())?;
            changes.push(Change { cell, by });
        }
    }
    Some(changes)
}

/// The constant that a node exceeds another by.
fn increment(circuit: &Circuit, old: u32, new: u32) -> Option<f64> {
    match circuit.nodes[new as usize].instruction? {
        _ if old == new => Some(0.0),
        Instruction { op: Op::Add, a, b, .. } => [(a, b), (b, a)]
            .into_iter()
            .find_map(|(x, by)| Some(circuit.value(by)? + increment(circuit, old, x)?)),
        Instruction { op: Op::Sub, a, b, .. } => {
            Some(increment(circuit, old, a)? - circuit.value(b)?)
        }
        _ => None,
    }
}

/// All that the loop's events could change besides rates.
#[derive(Default)]
struct Watched {
    /// Each value, and what the world takes it to be.
    values: Vec<(u32, u32)>,
    enabled: Vec<u32>,
    /// The species that decide a time to come, so that the world must see each of their changes.
    species: u64,
}

impl Watched {
    fn new(circuit: &mut Circuit, program: &Program) -> Option<Self> {
        let mut watched = Self::default();
        for watch in &program.watches {
            for member in 0..watch.size {
                let value = circuit.output(&watch.value, member)?;
                watched.add(circuit.reads(value), value, circuit.stored(watch.first_cell + member));
            }
        }
        for (process, family) in program.clocks() {
            for member in 0..process.size {
                let (when, enabled) = (
                    circuit.output(&family.when, member)?,
                    circuit.input(Reads { given: true, ..Reads::default() }),
                );
                watched.add(circuit.reads(when), when, enabled);
                watched.enabled.push(enabled);
                let curve = family.law.curve.iter().flat_map(|curve| [&curve.capture, &curve.rate]);
                for routine in curve.chain(&family.since).chain([&family.law.arguments]) {
                    let names = circuit.unroll(routine, member)?;
                    routine
                        .outputs()
                        .iter()
                        .for_each(|&at| watched.species |= circuit.reads(names.of(at)).counts);
                }
            }
        }
        Some(watched)
    }

    fn add(&mut self, reads: Reads, value: u32, taken: u32) {
        if reads.time {
            self.species |= reads.counts;
        } else if reads.counts != 0 {
            self.values.push((value, taken));
        }
    }
}

fn rate_of(circuit: &mut Circuit, setup: &Setup, channel: u32, constants: &[u32]) -> Option<u32> {
    let Some(&Propensity { less, first, second, .. }) = setup.propensities.get(channel as usize)
    else {
        let (jump, member) = setup.program.jump(channel);
        return circuit.output(&jump.rate, member).filter(|_| jump.bound.is_none());
    };
    let (first, second, less) =
        (circuit.cell(first)?, circuit.cell(second)?, circuit.constant(less));
    let (scaled, others) = (
        circuit.apply(Op::Mul, constants[channel as usize], first),
        circuit.apply(Op::Sub, second, less),
    );
    Some(circuit.apply(Op::Mul, scaled, others))
}

/// All rates, and the same in the form to be enclosed. Only the signals that are linear are kept.
fn rates_of(
    circuit: &mut Circuit,
    setup: &Setup,
    constants: &[u32],
    signals: &mut Vec<Signal>,
) -> Option<(Vec<u32>, Vec<u32>)> {
    let piece = |Signal { cell, knots, .. }: &Signal| {
        (*cell, circuit.operation(Op::Piece, [input::TIME as u32, knots.start, knots.len() as u32]))
    };
    circuit.computed = signals.iter().map(piece).collect();
    let rates =
        (0..setup.program.rates()).map(|channel| rate_of(circuit, setup, channel, constants));
    let rates: Vec<_> = rates.collect::<Option<_>>()?;
    let ((held, lines), count) = (hold_lines(circuit, &setup.cells, &rates), signals.len());
    signals.retain(|signal| lines.contains(&signal.knots.start));
    if signals.len() == count {
        Some((rates, held))
    } else {
        rates_of(circuit, setup, constants, signals)
    }
}

/// The outermost functions of one count that call the mathematics library.
fn costly_functions(circuit: &Circuit, roots: &[u32]) -> Vec<u32> {
    use crate::arithmetic::Op::*;
    let is_cheap = |op| {
        matches!(
            op,
            Add | Sub
                | Mul
                | Div
                | Neg
                | Abs
                | Square
                | Min
                | Max
                | Less
                | LessEqual
                | Equal
                | And
                | Select
                | Load
                | Member
        )
    };
    let is_of_one_count =
        |node| circuit.reads(node).counts.is_power_of_two() && !circuit.reads(node).time;
    let mut functions = circuit.outermost(roots, is_of_one_count);
    functions
        .retain(|&node| !circuit.below(&[node], is_of_one_count).iter().all(|at| is_cheap(at.op)));
    functions
}

/// A node that is 0 just if all of some are finite and not negative, and all pairs are equal.
fn alarm(circuit: &mut Circuit, positive: &[u32], equal: &[(u32, u32)]) -> u32 {
    let mut pairs = equal.to_vec();
    pairs.extend(positive.iter().map(|&node| (circuit.apply(Op::Abs, node, node), node)));
    pairs.sort_by_key(|&(node, other)| (!circuit.reads(node).is_steady(), node, other));
    pairs.dedup();
    pairs.into_iter().fold(circuit.constant(0.0), |sum, (a, b)| {
        let difference = circuit.apply(Op::Sub, a, b);
        let size = circuit.apply(Op::Abs, difference, difference);
        circuit.apply(Op::Add, sum, size)
    })
}

/// For each channel, the sum up to its upper bound and that up to its lower one.
fn sums(circuit: &mut Circuit, bounds: &[BoundNodes]) -> (Vec<u32>, Vec<u32>) {
    let (mut total, mut sums) = (circuit.constant(0.0), Vec::new());
    for block in bounds.chunks(BLOCK) {
        let (before, mut partial) = (total, circuit.constant(0.0));
        for ends in block {
            let partials = ends.map(|end| circuit.apply(Op::Add, partial, end));
            let [lower, upper] = partials.map(|partial| circuit.apply(Op::Add, before, partial));
            (partial, total) = (partials[1], upper);
            sums.push((upper, lower));
        }
    }
    sums.into_iter().unzip()
}

impl Unrolled {
    /// An error is a clause that says why the model is not small, or the loop could fire nothing.
    pub fn of(setup: &Setup) -> Result<Arc<Self>, &'static str> {
        Result::clone(&setup.layout.cache.get(|| Self::new(setup).map(Arc::new)))
    }

    pub fn is_timed(&self) -> bool {
        !self.ends.is_empty()
    }

    fn new(setup: &Setup) -> Result<Self, &'static str> {
        let (program, channels) = (&*setup.program, 0..setup.program.rates());
        let watches = program.watches.iter().map(|watch| watch.size).sum();
        let members = channels.end.max(program.clock_count()).max(watches);
        (!program.has_flows()).then_some(()).ok_or("the model has a flow")?;
        (members <= MOST_MEMBERS)
            .then_some(())
            .ok_or("the model has over 64 rates, clocks or conditions")?;
        let mut varying = program.jumps().filter(|(_, jump)| jump.varies.at_all()).peekable();
        let is_timed = varying.peek().is_some();
        if is_timed
            && channels.end > MOST_TIMED
            && varying.all(|(_, jump)| !jump.products.is_empty())
        {
            return Err("the model has over 16 rates, which split into factors");
        }
        let circuit = &mut Circuit::new(setup, &[]);
        let effects: Vec<_> =
            channels.clone().map(|channel| changes_of(circuit, setup, channel)).collect();
        let mut species: Vec<_> =
            effects.iter().flatten().flatten().map(|change| change.cell).collect();
        species.sort_unstable();
        species.dedup();
        (species.len() <= MOST_MEMBERS as usize)
            .then_some(())
            .ok_or("the events change over 64 counts")?;

        let circuit = &mut Circuit::new(setup, &species);
        let constants: Vec<_> =
            setup.propensities.iter().map(|_| circuit.input(Reads::default())).collect();
        let mut signals = Signal::all(setup);
        let (rates, held) = rates_of(circuit, setup, &constants, &mut signals).ok_or(UNREADABLE)?;
        let watched = Watched::new(circuit, program).ok_or(UNREADABLE)?;
        // Then the loop saves little, and entering it again after each scheduled event costs more.
        let mut ranks = program.processes.iter().map(|process| process.kind.rank());
        if ranks.any(|rank| matches!(rank, Rank::Clock | Rank::Delayed))
            && rates.iter().all(|&rate| circuit.reads(rate).is_steady())
        {
            return Err("the model has clocks or delays, and no simple event changes a rate");
        }
        let (mut corners, width) = (Corners::default(), species.len().next_multiple_of(2));
        let bounds = held.iter().map(|&rate| corners.of(circuit, rate)).collect::<Option<Vec<_>>>();
        let bounds =
            bounds.ok_or("a rate has a function of both counts and time that is not monotone")?;

        // Mass action is valid if its constant is, and takes no count below 0.
        let mut positive: Vec<_> = bounds[constants.len()..].iter().map(|ends| ends[0]).collect();
        positive.extend(constants.iter().chain(&corners.conditions));
        let (mut looped, mut changes) = (0, vec![0.0; width * rates.len()]);
        for (channel, effect) in effects.iter().enumerate() {
            let mut touched = 0;
            for &Change { cell, by } in effect.iter().flatten() {
                let place = species.partition_point(|&other| other < cell);
                (changes[channel * width + place], touched) =
                    (changes[channel * width + place] + by, touched | 1 << place);
                positive
                    .extend(circuit.cell(cell).filter(|_| by < 0.0 && channel >= constants.len()));
            }
            looped |= u64::from(effect.is_some() && touched & watched.species == 0) << channel;
        }
        let (alarm, (sums, squeezes)) =
            (alarm(circuit, &positive, &watched.values), sums(circuit, &bounds));

        let values = watched.values.iter().map(|&(value, _)| value);
        let remembered =
            costly_functions(circuit, &rates.iter().copied().chain(values).collect::<Vec<_>>());
        let is_moving = |node| !circuit.reads(node).is_steady();
        let routine = |outputs: Vec<u32>| {
            let code =
                circuit.below(&outputs, |node| is_moving(node) && !remembered.contains(&node));
            Routine::without_results(code, outputs)
        };
        let ends = bounds.iter().filter(|ends| ends[0] != ends[1]).flatten().copied();
        let outputs: Vec<_> =
            [&sums[..], &squeezes, &[alarm]].concat().into_iter().chain(ends).collect();
        let steady = circuit.outermost(&[&outputs[..], &rates].concat(), |node| !is_moving(node));
        let (timed, ends): (Vec<_>, _) = corners.enclosed.into_iter().unzip();
        let (first_count, counted) = (setup.registers.len(), routine(outputs));
        (looped != 0).then_some(()).ok_or("every event does more than add constants to counts")?;
        (counted.code().len() <= MOST_INSTRUCTIONS)
            .then_some(())
            .ok_or("the rates are too long")?;
        Ok(Self {
            registers: circuit.nodes[first_count..]
                .iter()
                .map(|node| node.value.unwrap_or(0.0))
                .collect(),
            species: species.clone(),
            looped,
            step: changes.iter().fold(0.0, |most, by| by.abs().max(most)),
            changes: changes.as_chunks().0.to_vec(),
            constants,
            enabled: watched.enabled,
            steady: Routine::new(circuit.below(&steady, |_| true), steady),
            timed: Routine::new(circuit.below(&timed, is_moving), timed),
            ends,
            signals,
            remembered: (remembered.iter())
                .map(|&node| Remembered {
                    count: first_count as u32 + circuit.reads(node).counts.ilog2(),
                    routine: Routine::new(circuit.below(&[node], is_moving), vec![node]),
                })
                .collect(),
            counted,
            sums,
            squeezes,
            bounds,
            alarm,
            rates: routine(rates),
            compiled: Compiled::default(),
        })
    }
}
