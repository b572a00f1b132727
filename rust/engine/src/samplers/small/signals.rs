//! Windows that span many knots of a linear signal.
//!
//! The world switches a signal to its next piece at each knot. Where only rates read that piece, the loop
//! computes it from the time instead, and the knots are not scheduled.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::circuit::Circuit;
use crate::arithmetic::Op;
use crate::eval::Evaluator;
use crate::program::{Instruction, Role, input};
use crate::setup::Setup;
use crate::world::World;

const TIME: u32 = input::TIME as u32;
/// A window spans at most so many knots of a signal.
const MOST_KNOTS: usize = 32;
/// With more events than this for a knot, a window within one piece is the cheaper one. That is judged at
/// so many knots.
const MOST_EVENTS: f64 = 8.0;
const SAMPLES: usize = 16;

/// The switch of a signal's piece.
#[derive(Clone)]
pub struct Signal {
    pub cell: u32,
    /// The cells of its knots.
    pub knots: Range<u32>,
    pub item: u32,
}

impl Signal {
    /// Those that are read at the time itself, and by rates alone, and have few events for a knot.
    pub fn all(setup: &Setup) -> Vec<Self> {
        let (program, derived) = (&*setup.program, setup.derived_readers());
        let watches = program.watches.iter().zip(&derived.watch_starts);
        let signals = watches.filter_map(|(watch, &item)| {
            let &[Instruction { op: Op::Piece, a: TIME, b, c, out }] = watch.value.code() else {
                return None;
            };
            let is_piece =
                (watch.role, watch.size, watch.value.outputs()[0]) == (Role::Switch, 1, out);
            (is_piece && b + c <= program.first_state && !derived.reads(watch.first_cell))
                .then_some(Self { cell: watch.first_cell, knots: b..b + c, item })
        });
        signals.filter(|signal| program.clock_count() == 0 && signal.is_dense(setup)).collect()
    }

    /// By the values that the model declares, as all setups of a layout must agree in it.
    fn is_dense(&self, setup: &Setup) -> bool {
        let Ok(Setup { program, mut cells, mut registers, propensities, .. }) =
            Setup::new(setup.program.clone())
        else {
            return false;
        };
        let (pieces, mut events) = (self.knots.len().saturating_sub(1), 0.0);
        for piece in (0..SAMPLES).map(|k| k * pieces / SAMPLES).filter(|_| pieces >= SAMPLES) {
            let [from, to] = [piece, piece + 1].map(|k| self.knots(&cells)[k]);
            (cells[self.cell as usize], registers[input::TIME]) = ((piece + 1) as f64, from);
            let mut total: f64 = propensities.iter().map(|rate| rate.at(&cells)).sum();
            let evaluator =
                &mut Evaluator { program: &program, cells: &cells, registers: &mut registers };
            for (process, jump) in program.jumps() {
                total += (0..process.size).map(|k| evaluator.value(&jump.rate, k)).sum::<f64>();
            }
            events += total * (to - from);
        }
        pieces >= SAMPLES && events <= MOST_EVENTS * SAMPLES as f64
    }

    fn knots<'c>(&self, cells: &'c [f64]) -> &'c [f64] {
        &cells[self.knots.start as usize..self.knots.end as usize]
    }

    /// The knots after a time that a window may span, and the time at which it must end.
    pub fn ahead<'c>(&self, cells: &'c [f64], now: f64) -> (&'c [f64], f64) {
        let knots = self.knots(cells);
        let later = &knots[knots.partition_point(|&knot| knot <= now)..];
        later.get(MOST_KNOTS).map_or((later, f64::INFINITY), |&end| (&later[..MOST_KNOTS], end))
    }

    /// Gives the world the piece of a time.
    pub fn set_piece(&self, world: &mut World, time: f64) {
        let piece = self.knots(&world.state.cells).partition_point(|&knot| knot <= time);
        world.state.cells[self.cell as usize] = piece as f64;
    }
}

/// Both orders of the operands of a node, if it is this operation.
fn operands(circuit: &Circuit, node: u32, op: Op) -> impl Iterator<Item = (u32, u32)> + use<> {
    let found = circuit.nodes[node as usize].instruction.filter(|at| at.op == op);
    found.into_iter().flat_map(|at| [(at.a, at.b), (at.b, at.a)])
}

/// If a node joins the values at the knots of a signal by straight lines: the load of the value at the
/// start of its piece, and the first cell of the knots.
fn as_line(circuit: &Circuit, cells: &[f64], node: u32) -> Option<(Instruction, u32)> {
    let of = |node: u32, op| circuit.nodes[node as usize].instruction.filter(|at| at.op == op);
    let line = |value, (slope, span)| {
        let span = of(span, Op::Sub).filter(|span| span.a == TIME)?;
        let loads = [of(value, Op::Load)?, of(slope, Op::Load)?, of(span.b, Op::Load)?];
        let piece = of(loads[0].a, Op::Piece).filter(|piece| piece.a == TIME)?;
        loads.iter().all(|load| load.a == piece.out && load.c == piece.c + 1).then_some(())?;
        let [values, slopes, starts] =
            loads.map(|load| &cells[load.b as usize..][..load.c as usize]);
        let is_joined = |k: usize| {
            let reached = values[k] + slopes[k] * (starts[k + 1] - starts[k]);
            (reached - values[k + 1]).abs() <= 1e-14 * (values[k].abs() + values[k + 1].abs())
        };
        let (last, knots) = (piece.c as usize, &cells[piece.b as usize..][..piece.c as usize]);
        (starts[1..] == *knots && [slopes[0], slopes[last]] == [0.0; 2] && (0..last).all(is_joined))
            .then_some((loads[0], piece.b))
    };
    let mut sums = operands(circuit, node, Op::Add);
    sums.find_map(|(value, rise)| operands(circuit, rise, Op::Mul).find_map(|x| line(value, x)))
}

/// The roots with each such line held between the values at the ends of its piece. That changes no more
/// than its rounding, and makes its enclosure over many pieces tight. It also gives the first cell of the
/// knots of each line.
pub fn hold_lines(circuit: &mut Circuit, cells: &[f64], roots: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let (mut new, mut knots) = (FxHashMap::default(), Vec::new());
    for at in circuit.below(roots, |node| circuit.reads(node).time) {
        let mut operands = [at.a, at.b, at.c];
        for operand in &mut operands[..at.op.register_operands()] {
            *operand = new.get(operand).copied().unwrap_or(*operand);
        }
        let mut node = circuit.operation(at.op, operands);
        if let Some((start, first)) = as_line(circuit, cells, node) {
            let [one, last] = [1, start.c - 1].map(|k| circuit.constant(k.into()));
            let next = circuit.apply(Op::Add, start.a, one);
            let next = circuit.apply(Op::Min, next, last);
            let end = circuit.operation(Op::Load, [next, start.b, start.c]);
            let [low, high] = [Op::Min, Op::Max].map(|op| circuit.apply(op, start.out, end));
            node = circuit.apply(Op::Min, node, high);
            node = circuit.apply(Op::Max, node, low);
            knots.push(first);
        }
        new.insert(at.out, node);
    }
    (roots.iter().map(|root| *new.get(root).unwrap_or(root)).collect(), knots)
}
