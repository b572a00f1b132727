//! The interpreter: one loop for every type of number, which reads the model through a [`View`].

use super::view::{Cells, Register, View, as_key};
use crate::arithmetic::{Interval, Number, Op, defined};
use crate::program::{Graph, Instruction, Loop, Over, Program, Routine, input};

/// Runs a routine and returns its first output.
pub fn evaluate<'a, V: View<'a>>(
    routine: &Routine,
    registers: &mut [V::Number],
    view: &mut V,
) -> V::Number {
    execute(routine, registers, view);
    registers[routine.outputs()[0] as usize]
}

/// Runs a routine, whose outputs are then in their registers.
pub fn execute<'a, V: View<'a>>(routine: &Routine, registers: &mut [V::Number], view: &mut V) {
    perform_all(routine, registers, view);
    mend_overflow(routine, registers, view);
}

/// The same, when the instructions before a place have been performed.
pub fn execute_from<'a, V: View<'a>>(
    routine: &Routine,
    place: usize,
    registers: &mut [V::Number],
    view: &mut V,
) {
    (place..routine.code().len())
        .for_each(|place| _ = execute_one(routine, place, registers, view));
    mend_overflow(routine, registers, view);
}

/// The same as `execute`, but a part that overflows may spoil the outputs.
pub fn execute_once<'a, V: View<'a>>(routine: &Routine, registers: &mut [V::Number], view: &mut V) {
    perform_all(routine, registers, view);
}

/// Runs one instruction of a routine, and returns its value.
pub fn execute_one<'a, V: View<'a>>(
    routine: &Routine,
    place: usize,
    registers: &mut [V::Number],
    view: &mut V,
) -> V::Number {
    assert!(routine.registers() <= registers.len());
    let instruction = &routine.code()[place];
    // SAFETY: the instruction is the routine's, whose registers have been counted.
    unsafe { perform(instruction, routine, registers, view) };
    registers[instruction.out as usize]
}

#[inline(always)]
fn perform_all<'a, V: View<'a>>(routine: &Routine, registers: &mut [V::Number], view: &mut V) {
    assert!(routine.registers() <= registers.len());
    for instruction in routine.code() {
        // SAFETY: the instruction is the routine's, whose registers have been counted.
        unsafe { perform(instruction, routine, registers, view) };
    }
}

#[inline(always)]
fn mend_overflow<'a, V: View<'a>>(routine: &Routine, registers: &mut [V::Number], view: &mut V) {
    if routine.results().iter().any(|&result| registers[result as usize].is_suspect()) {
        Register::execute_extended(routine, registers, view);
    }
}

/// # Safety
/// `instruction` must be one of the routine's, and there must be `routine.registers()` registers.
#[inline(always)]
unsafe fn perform<'a, V: View<'a>>(
    instruction: &Instruction,
    routine: &Routine,
    registers: &mut [V::Number],
    view: &mut V,
) {
    let Instruction { op, out, a, b, c } = *instruction;
    let get = |register: u32| {
        debug_assert!((register as usize) < registers.len());
        // SAFETY: below, only an opcode's `register_operands` come here, and
        // `routine.registers()` exceeds them all.
        unsafe { *registers.get_unchecked(register as usize) }
    };
    // In this order the two matches become one jump.
    let value = match op {
        Op::MulAdd => get(a).times(get(b)).plus(get(c)),
        Op::Select => get(a).select(get(b), get(c)),
        Op::And => get(a).and(get(b)),
        Op::Cell => view.cell(a as usize),
        Op::Load | Op::Pick => element(instruction, get(a), view, V::cell),
        Op::Switch => element(instruction, get(a), view, V::switch),
        Op::Flow | Op::Solved => element(instruction, get(a), view, V::flow),
        Op::Emit => {
            let (column, mut entry) = (get(a), get(b));
            if view.mends_entries() && entry.is_suspect() {
                Register::execute_extended(routine, registers, view);
                entry = registers[b as usize];
            }
            view.emit(c as usize, column, entry);
            Number::of(0.0)
        }
        _ => match Register::function(op, || get(a), || get(b)) {
            Some(value) => value,
            None => uncommon(instruction, routine, registers, view),
        },
    };
    let value = view.rounded(value);
    // SAFETY: `routine.registers()` also exceeds every `out`.
    unsafe { *registers.get_unchecked_mut(out as usize) = value };
}

#[inline(always)]
fn element<'a, V: View<'a>>(
    instruction: &Instruction,
    index: V::Number,
    view: &mut V,
    read: impl Fn(&mut V, usize) -> V::Number,
) -> V::Number {
    view.indexing(instruction, index);
    let (first, size) = (instruction.b as usize, instruction.c as usize);
    // A quantity that is no array is read at the index 0.
    if size == 1 && index.is_zero() {
        return read(view, first);
    }
    index.gather(size, |index| read(view, first + index))
}

/// The opcodes that are kept out of the main loop, so that it stays small.
#[inline(never)]
fn uncommon<'a, V: View<'a>>(
    instruction: &Instruction,
    routine: &Routine,
    registers: &mut [V::Number],
    view: &mut V,
) -> V::Number {
    let Instruction { op, a, b, c, .. } = *instruction;
    let (a, b, c, program) = (a as usize, b as usize, c as usize, view.program());
    let of_edge = |read: fn(&Graph, usize) -> f64| {
        let graph = &program.graphs[b];
        registers[a].gather(graph.edges(), |edge| Number::of(read(graph, edge)))
    };
    match op {
        Op::Source => of_edge(|graph, edge| graph.source(edge).into()),
        Op::Target => of_edge(|graph, edge| graph.target(edge).into()),
        Op::Weight => of_edge(Graph::weight),
        Op::Address => element(instruction, registers[a], view, |_, cell| Number::of(cell as f64)),
        Op::Member => element(instruction, registers[a], view, |_, k| Number::of((k - b) as f64)),
        Op::FlowSlope | Op::SolvedSlope => element(instruction, registers[a], view, V::flow_slope),
        Op::Piece => {
            let knots = &view.cells()[b..b + c];
            let piece = |x: f64| knots_up_to(knots, x) as f64;
            registers[a].unary(|x| defined(x, x, piece(x)), |x| x.stepped(piece))
        }
        Op::Trace => {
            registers[a].gather(program.terms[b].size as usize, |slot| view.trace(b, slot, c))
        }
        Op::TraceSlope => registers[a].gather(program.terms[b].size as usize, |slot| {
            let scaled = |x: V::Number, by| x.times(Number::of(by));
            let fall = scaled(view.trace(b, slot, c), -view.decay(b, slot));
            if c == 0 { fall } else { fall.plus(scaled(view.trace(b, slot, c - 1), c as f64)) }
        }),
        Op::Sparse => {
            let key =
                routine.keys()[b].map(|at| registers[at as usize].single().unwrap_or(f64::NAN));
            view.sparse(a, as_key(key))
        }
        Op::Loop => sum(&routine.loops()[a], registers, view),
        _ => unreachable!("{op:?} belongs to the main loop"),
    }
}

/// How many sorted knots are at most `x`. Most are evenly spaced, so it looks there first.
fn knots_up_to(knots: &[f64], x: f64) -> usize {
    if let [first, .., last] = *knots {
        let guess = ((x - first) / (last - first) * (knots.len() - 1) as f64 + 0.5) as usize;
        if let Some(&[before, near, after]) =
            knots.get(guess.wrapping_sub(1)..guess.saturating_add(2))
            && before <= x
            && x < after
        {
            return guess + usize::from(near <= x);
        }
    }
    knots.partition_point(|&knot| knot <= x)
}

fn sum<'a, V: View<'a>>(sum: &Loop, registers: &mut [V::Number], view: &mut V) -> V::Number {
    let (program, variable) = (view.program(), sum.variables[0] as usize);
    let [first, last] = sum.arguments.map(|register| registers[register as usize]);
    let summand = |registers: &mut [V::Number], view: &mut V| {
        execute_once(&sum.body, registers, view);
        registers[sum.body.outputs()[0] as usize]
    };
    let mut over_integers = |integers: &mut dyn Iterator<Item = f64>| {
        integers.fold(Number::of(0.0), |total: V::Number, integer| {
            registers[variable] = Number::of(integer);
            total.plus(summand(registers, view))
        })
    };
    match sum.over {
        Over::Range => {
            let ends =
                first.single().zip(last.single()).and_then(|(a, b)| as_key([a, b, 0.0, 0.0]));
            // As in SymPy, a range that runs backwards sums minus what lies between its ends.
            match ends {
                Some([a, b, ..]) if b + 1 >= a => over_integers(&mut (a..=b).map(|k| k as f64)),
                Some([a, b, ..]) => over_integers(&mut (b + 1..a).map(|k| k as f64))
                    .unary(|x| -x, Interval::negated),
                None => Number::of(f64::NAN),
            }
        }
        Over::InEdges(graph) => {
            let graph = &program.graphs[graph as usize];
            first.gather(graph.size() as usize, |node| {
                over_integers(&mut graph.in_edges(node as u32).iter().map(|&edge| edge.into()))
            })
        }
        Over::Events(term) => first.gather(program.terms[term as usize].size as usize, |slot| {
            let rows = view.events(term as usize, slot).chunks_exact(sum.variables.len());
            rows.fold(Number::of(0.0), |total: V::Number, row| {
                registers[variable] = view.age(row[0]);
                for (&register, &column) in sum.variables[1..].iter().zip(&row[1..]) {
                    registers[register as usize] = Number::of(column);
                }
                total.plus(summand(registers, view))
            })
        }),
    }
}

/// Runs routines that read nothing but cells.
pub struct Evaluator<'a> {
    pub program: &'a Program,
    pub cells: &'a [f64],
    pub registers: &'a mut [f64],
}

impl Evaluator<'_> {
    pub fn run(&mut self, routine: &Routine, member: u32) {
        self.registers[input::MEMBER] = member.into();
        execute(routine, self.registers, &mut Cells::new(self.program, self.cells));
    }

    /// Runs a routine and returns its first output.
    pub fn value(&mut self, routine: &Routine, member: u32) -> f64 {
        self.run(routine, member);
        self.registers[routine.outputs()[0] as usize]
    }
}
