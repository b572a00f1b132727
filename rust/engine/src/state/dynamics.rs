//! The closed form of `x' = A x + b` for a small lower triangular `A`: values, ranges and motion.

#![expect(clippy::needless_range_loop, reason = "small matrices, in loops that must unroll")]

use super::decay::{Propagator, scaled};
use crate::arithmetic::{Interval, greater, lesser};
use crate::lists::Each;
use crate::program::{MOST_VARIABLES, entry};
use crate::special::{Mode, divided_exp};

/// That of a value, as a share of the terms that add up to it.
pub const ROUNDING: f64 = 16.0 * f64::EPSILON;

pub type Row<T> = [T; MOST_VARIABLES];

/// Up to this many of the fastest time constants, a series is cheaper than the exponentials.
const BRIEF: f64 = 0.5;

/// Calls a function whose first generic argument is the order of a system.
macro_rules! by_order {
    ($order:expr, $($path:ident)::+($($argument:expr),*)) => {
        match $order {
            1 => $($path)::+::<1>($($argument),*),
            2 => $($path)::+::<2>($($argument),*),
            3 => $($path)::+::<3>($($argument),*),
            4 => $($path)::+::<4>($($argument),*),
            5 => $($path)::+::<5>($($argument),*),
            _ => $($path)::+::<{ $crate::program::MOST_VARIABLES }>($($argument),*),
        }
    };
}
pub(super) use by_order;

/// A sum, and that of the magnitudes of its terms.
#[derive(Clone, Copy, Default)]
pub struct Sum(pub f64, pub f64);

impl Sum {
    fn add(&mut self, term: f64) {
        *self = Self(self.0 + term, self.1 + term.abs());
    }

    pub fn range(self) -> Interval {
        let error = if self.0.is_finite() { ROUNDING * self.1 } else { 0.0 };
        Interval::new(self.0 - error, self.0 + error)
    }
}

/// How a variable moves at a time.
pub struct Motion {
    pub value: f64,
    /// The sum of the magnitudes that the value comes from.
    pub size: f64,
    pub slope: f64,
    pub curvature: f64,
    /// The most that the curvature can be, in magnitude, for `window` from then on.
    pub most: f64,
    /// The same for the curvature's own slope.
    pub jerk: f64,
    pub window: f64,
}

/// Where `x' = slope * x + constant` takes `x`.
#[inline(always)]
fn advanced(x: f64, slope: f64, constant: f64, Propagator { fade, gain }: Propagator) -> Sum {
    let mut sum = Sum::default();
    // Growth is measured from the start, so that an unstable rest stays one.
    let terms = if slope > 0.0 {
        [x, scaled(slope * x + constant, gain)]
    } else {
        [scaled(x, fade), scaled(constant, gain)]
    };
    terms.into_iter().for_each(|term| sum.add(term));
    sum
}

pub trait Dynamics: Sized {
    /// A row's entry of `b`.
    fn constant(&self, row: usize) -> f64;

    /// The coefficient of a variable in a row.
    fn weight(&self, row: usize, of: usize) -> f64;

    /// Where the first variables go from these values in some time.
    fn advance(&self, start: &[f64], time: f64) -> Row<Sum> {
        if start.len() > 1
            && let Some(sums) = by_order!(start.len(), by_series(self, start, time))
        {
            return sums;
        }
        let (mut sums, mut modes) = (Row::<Sum>::default(), Row::<Mode>::default());
        for row in 0..start.len() {
            let slope = self.weight(row, row);
            let way = Propagator::new(slope, time);
            sums[row] = advanced(start[row], slope, self.constant(row), way);
            modes[row] = (slope, way.fade);
            if row > 0 {
                let chain = Chain { of: self, time, start, modes: &modes };
                chain.extend(row, &[modes[row]], 1.0, &mut sums[row]);
            }
        }
        sums
    }

    /// Holds the first variables for some time, which may be infinite, from these ranges on.
    ///
    /// A variable lies between the two that have the least and the most of what the others add to
    /// its drift, and those are monotone.
    fn ranges(&self, rows: usize, mut ranges: Row<Interval>, time: f64) -> Row<Interval> {
        for row in 0..if time > 0.0 { rows } else { 0 } {
            let (start, slope) = (ranges[row], self.weight(row, row));
            let input = self.input(row, &ranges[..row]);
            let way = Propagator::new(slope, time);
            let [low, high] = [(start.lo, input.lo), (start.hi, input.hi)]
                .map(|(x, constant)| advanced(x, slope, constant, way).range());
            ranges[row] = start.hull(low).hull(high);
        }
        ranges
    }

    /// A row's constant, plus what its first variables add in these ranges.
    fn input(&self, row: usize, ranges: &[Interval]) -> Interval {
        let terms = ranges.iter().enumerate().filter_map(|(of, range)| {
            let weight = self.weight(row, of);
            (weight != 0.0).then(|| range.times(Interval::point(weight)))
        });
        terms.fold(Interval::point(self.constant(row)), Interval::plus)
    }

    /// That of the last of the first `ROWS` variables, with a window of at most `longest`.
    ///
    /// The second derivatives follow the system without its constants. So each is at most its
    /// present size, plus what the others can add, times its own growth.
    fn motion<const ROWS: usize>(&self, sums: &Row<Sum>, longest: f64) -> Motion {
        let (row, own) = (ROWS - 1, |k| self.weight(k, k));
        let mut growth = 0.0;
        for k in 0..ROWS {
            growth = greater(growth, own(k));
        }
        let window = if growth * longest > 1.0 { 1.0 / growth } else { longest };
        let [mut slopes, mut curvatures, mut most] = [Row::<f64>::default(); 3];
        for k in 0..ROWS {
            let (mut slope, mut curvature, mut input) = (self.constant(k), 0.0, 0.0);
            for of in 0..k {
                let weight = self.weight(k, of);
                slope += weight * sums[of].0;
                curvature += weight * slopes[of];
                input += weight.abs() * most[of];
            }
            slopes[k] = slope + own(k) * sums[k].0;
            curvatures[k] = curvature + own(k) * slopes[k];
            most[k] = match own(k) {
                0.0 => curvatures[k].abs() + input * window,
                ..0.0 => greater(
                    curvatures[k].abs(),
                    lesser(input / -own(k), curvatures[k].abs() + input * window),
                ),
                _ => (curvatures[k].abs() + input * window) * std::f64::consts::E,
            };
        }
        let mut jerk = 0.0;
        for of in 0..ROWS {
            jerk += self.weight(row, of).abs() * most[of];
        }
        let (Sum(value, terms), slope, curvature) = (sums[row], slopes[row], curvatures[row]);
        Motion {
            value,
            size: greater(terms, value.abs()),
            slope,
            curvature,
            most: most[row],
            jerk,
            window,
        }
    }
}

/// Where Taylor's series takes the first variables in a brief time, to rounding.
#[inline(always)]
fn by_series<const ROWS: usize>(of: &impl Dynamics, start: &[f64], time: f64) -> Option<Row<Sum>> {
    /// The terms that one variable needs, as its exponent is halved again and again from `BRIEF`.
    const TERMS: [usize; 16] = [14, 12, 10, 9, 8, 7, 7, 6, 6, 5, 5, 5, 4, 4, 4, 4];
    const INVERSE_FACTORIALS: [f64; 24] = {
        let (mut all, mut factorial, mut k) = ([1.0; 24], 1.0, 1);
        while k < all.len() {
            factorial *= k as f64;
            (all[k], k) = (1.0 / factorial, k + 1);
        }
        all
    };
    let (mut weights, mut steps, mut sums) =
        ([[0.0; ROWS]; ROWS], [0.0; ROWS], Row::<Sum>::default());
    let mut exponent = 0.0;
    for row in 0..ROWS {
        steps[row] = time * of.constant(row);
        sums[row].1 = start[row].abs() + steps[row].abs();
        for source in 0..row + 1 {
            weights[row][source] = time * of.weight(row, source);
            steps[row] += weights[row][source] * start[source];
            sums[row].1 += weights[row][source].abs() * sums[source].1;
        }
        exponent = greater(exponent, weights[row][row].abs());
    }
    if !(exponent <= BRIEF && sums[ROWS - 1].1 < f64::INFINITY) {
        return None;
    }
    let halvings = ((BRIEF.to_bits() - exponent.to_bits()) >> 52) as usize;
    // Horner's scheme takes two terms at a time, which halves the chain of dependent operations.
    let (mut squared, mut bends, mut change) = ([[-0.0; ROWS]; ROWS], [-0.0; ROWS], [0.0; ROWS]);
    for row in 0..ROWS {
        for through in 0..row + 1 {
            bends[row] += weights[row][through] * steps[through];
            for source in 0..through + 1 {
                squared[row][source] += weights[row][through] * weights[through][source];
            }
        }
    }
    let pairs = INVERSE_FACTORIALS[1..].as_chunks().0;
    for [odd, even] in pairs[..(TERMS[halvings.min(15)] + ROWS) / 2].iter().rev() {
        for row in (0..ROWS).rev() {
            let mut sum = odd * steps[row] + even * bends[row];
            for source in 0..row + 1 {
                sum += squared[row][source] * change[source];
            }
            change[row] = sum;
        }
    }
    for row in 0..ROWS {
        sums[row].0 = start[row] + change[row];
    }
    Some(sums)
}

/// The coefficients of a system, by entry, at one index.
pub struct AtIndex<'a>(pub &'a [Each<f64>], pub usize);

impl Dynamics for AtIndex<'_> {
    fn constant(&self, row: usize) -> f64 {
        self.0[entry(row, 0)].of(self.1)
    }

    fn weight(&self, row: usize, of: usize) -> f64 {
        self.0[entry(row, 1 + of)].of(self.1)
    }
}

/// What the variables of an index pass on to a later one, along each chain of drifts that read them.
struct Chain<'a, D> {
    of: &'a D,
    time: f64,
    start: &'a [f64],
    modes: &'a Row<Mode>,
}

/// Sorted modes with one more.
#[inline(always)]
fn with(modes: &[Mode], more: Mode) -> [Mode; MOST_VARIABLES + 1] {
    let mut all = [more; MOST_VARIABLES + 1];
    for (k, &mode) in modes.iter().enumerate() {
        all[k + usize::from(mode.0 > more.0)] = mode;
    }
    all
}

impl<D: Dynamics> Chain<'_, D> {
    /// Adds what comes through a row, which is reached by a chain of these modes and this weight.
    fn extend(&self, row: usize, modes: &[Mode], weight: f64, sum: &mut Sum) {
        for source in 0..row {
            let weight = weight * self.of.weight(row, source);
            if weight == 0.0 {
                continue;
            }
            let longer = &with(modes, self.modes[source])[..=modes.len()];
            let (value, constant) = (self.start[source], self.of.constant(source));
            if value != 0.0 {
                sum.add(weight * value * divided_exp(longer, self.time));
            }
            if constant != 0.0 {
                let all = &with(longer, (0.0, 1.0))[..=longer.len()];
                sum.add(weight * constant * divided_exp(all, self.time));
            }
            self.extend(source, longer, weight, sum);
        }
    }
}
