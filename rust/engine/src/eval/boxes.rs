//! Enclosures over a box of several variables.

use super::execute::execute;
use super::view::Cells;
use crate::arithmetic::Interval;
use crate::bounds::narrowed;
use crate::program::{Program, Routine};

/// How often a box is halved where the function is not known to be monotone.
const DEPTH: u32 = 6;

struct Function<'a> {
    program: &'a Program,
    routine: &'a Routine,
    inputs: Vec<usize>,
    registers: Vec<Interval>,
}

/// Encloses the first output of a routine over a box, given as `(register, low, high)`. Its
/// further outputs, if it has any, are its slopes along those registers.
pub fn enclose_box(program: &Program, routine: &Routine, sides: &[(usize, f64, f64)]) -> Interval {
    let mut registers: Vec<_> = program.registers.iter().map(|&x| Interval::point(x)).collect();
    execute(&program.prologue, &mut registers, &mut Cells::new(program, &program.cells));
    let (inputs, sides): (_, Vec<_>) =
        sides.iter().map(|&(input, low, high)| (input, Interval::new(low, high))).unzip();
    Function { program, routine, inputs, registers }.enclose(&sides, DEPTH).padded(1e-14)
}

fn with_side(sides: &[Interval], k: usize, side: Interval) -> Vec<Interval> {
    let mut sides = sides.to_vec();
    sides[k] = side;
    sides
}

impl Function<'_> {
    fn outputs(&mut self, sides: &[Interval]) -> Vec<Interval> {
        self.inputs.iter().zip(sides).for_each(|(&input, &side)| self.registers[input] = side);
        let view = &mut Cells::new(self.program, &self.program.cells);
        execute(self.routine, &mut self.registers, view);
        self.routine.outputs().iter().map(|&output| self.registers[output as usize]).collect()
    }

    fn enclose(&mut self, sides: &[Interval], depth: u32) -> Interval {
        let outputs = self.outputs(sides);
        let (mut range, is_smooth) = (outputs[0], !outputs[0].undefined && !outputs[0].jumps);
        // The least and the greatest value lie on the faces to which monotone variables point.
        let (mut faces, mut open) = ([sides.to_vec(), sides.to_vec()], Vec::new());
        for (k, side) in sides.iter().enumerate().filter(|(_, x)| x.is_bounded() && !x.is_point()) {
            let slope = outputs.get(1 + k).copied().unwrap_or(Interval::ANYTHING);
            if is_smooth && !slope.undefined && (slope.lo >= 0.0 || slope.hi <= 0.0) {
                let rises = usize::from(slope.lo >= 0.0);
                faces[1 - rises][k] = Interval::point(side.lo);
                faces[rises][k] = Interval::point(side.hi);
            } else {
                let at = |value| self.outputs(&with_side(sides, k, Interval::point(value)))[0];
                range = narrowed(range, slope, (side.lo, side.hi), at);
                open.push(k);
            }
        }
        let [least, most] = faces.map(|face| self.outputs(&face)[0]);
        range = range.within(least.lo, most.hi.max(least.lo));
        let Some(&k) = open.get(depth as usize % open.len().max(1)).filter(|_| depth > 0) else {
            return range;
        };
        let Interval { lo, hi, .. } = sides[k];
        let halves = [Interval::new(lo, lo.midpoint(hi)), Interval::new(lo.midpoint(hi), hi)];
        let [left, right] = halves.map(|half| self.enclose(&with_side(sides, k, half), depth - 1));
        left.hull(right).within(range.lo, range.hi)
    }
}
