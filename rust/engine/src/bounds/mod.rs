//! Bounds that hold: enclosures of a rate over a window of time, whose length adapts.

mod hunt;
mod window;

pub use hunt::hunt;
pub use window::{Window, enclose_rate, window};

use crate::eval::{Cells, Interval, execute};
use crate::program::{Program, Routine};

/// Narrows the range of a continuous function of one variable by the range of its slope: to its
/// ends if it is monotone, and else to the mean-value form about the middle.
pub fn narrowed(
    range: Interval,
    slope: Interval,
    (from, to): (f64, f64),
    mut at: impl FnMut(f64) -> Interval,
) -> Interval {
    if range.undefined || range.jumps || slope.undefined || !(to - from).is_finite() {
        return range;
    }
    let narrow = if slope.lo >= 0.0 || slope.hi <= 0.0 {
        at(from).hull(at(to))
    } else {
        let middle = from.midpoint(to);
        at(middle).plus(slope.times(Interval::new(from - middle, to - middle)))
    };
    // Computed values follow the slope only up to their rounding.
    let noise = 1e-13 * narrow.magnitude().hi;
    let narrow = narrow.plus(Interval::new(-noise, noise));
    if narrow.undefined { range } else { narrow.within(range.lo, range.hi) }
}

/// Encloses the first output of a routine over a box, given as `(register, low, high)`. Its
/// further outputs are its slopes along those registers.
pub fn enclose_box(program: &Program, routine: &Routine, sides: &[(usize, f64, f64)]) -> Interval {
    let mut registers: Vec<_> =
        program.registers.iter().map(|&value| Interval::point(value)).collect();
    execute(&program.prologue, &mut registers, &mut Cells::new(program, &program.cells));
    let mut over = |sides: &[Interval], places: &[(usize, f64, f64)]| {
        places.iter().zip(sides).for_each(|(&(register, ..), &side)| registers[register] = side);
        execute(routine, &mut registers, &mut Cells::new(program, &program.cells));
        routine.outputs().iter().map(|&register| registers[register as usize]).collect::<Vec<_>>()
    };
    let whole: Vec<_> = sides.iter().map(|&(_, low, high)| Interval::new(low, high)).collect();
    let outputs = over(&whole, sides);
    // The least and the greatest value lie on the faces to which the monotone variables point.
    let mut faces = [whole.clone(), whole.clone()];
    let mut range = outputs[0];
    let is_smooth = !range.undefined && !range.jumps;
    for (k, (&slope, side)) in outputs[1..].iter().zip(&whole).enumerate() {
        range = narrowed(range, slope, (side.lo, side.hi), |value| {
            let mut face = whole.clone();
            face[k] = Interval::point(value);
            over(&face, sides)[0]
        });
        if is_smooth
            && side.is_bounded()
            && !slope.undefined
            && (slope.lo >= 0.0 || slope.hi <= 0.0)
        {
            let rises = usize::from(slope.lo >= 0.0);
            (faces[1 - rises][k], faces[rises][k]) =
                (Interval::point(side.lo), Interval::point(side.hi));
        }
    }
    let [least, most] = faces.map(|face| over(&face, sides)[0]);
    Interval { lo: least.lo.max(range.lo), hi: most.hi.min(range.hi), ..range }.padded(1e-14)
}
