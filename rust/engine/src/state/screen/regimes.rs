//! The different matrices `A` among the indices of a linear system, and what each does in a slice.

use rustc_hash::FxHashMap;

use crate::arithmetic::{Interval, greater, lesser};
use crate::program::{MOST_VARIABLES, entry};
use crate::state::dynamics::{Dynamics, Row};

/// More would not stay in the cache.
const MOST_REGIMES: usize = 4096;

/// A value below this is dropped, as it would soon be subnormal and slow.
const NEGLIGIBLE: f64 = 1e-300;

type Matrix = Row<Row<f64>>;

/// `x' = A x`, with a constant of 1 in at most one row.
struct Forced<'a>(&'a Matrix, Option<usize>);

impl Dynamics for Forced<'_> {
    fn constant(&self, row: usize) -> f64 {
        f64::from(self.1 == Some(row))
    }

    fn weight(&self, row: usize, of: usize) -> f64 {
        self.0[row][of]
    }
}

fn unit(row: usize) -> Row<f64> {
    std::array::from_fn(|k| f64::from(k == row))
}

#[derive(Clone, Default)]
pub struct Regime {
    weights: Matrix,
    /// By column. In some time `x` becomes `x + gains * x'`.
    gains: Matrix,
    /// The range, over a slice, of the gains of the watched variable.
    reach: Row<[f64; 2]>,
    /// The same, with 0, of its response to a unit that is added to each variable.
    response: Row<[f64; 2]>,
    /// The time for which the gains hold, and the length of that slice.
    lengths: (f64, f64),
    /// What a unit that an event adds amounts to as of the slice's start.
    pub origin: Row<f64>,
    /// What it takes of the room below and above, for a positive amount and for a negative one.
    pub debits: [[f64; 2]; 2],
    /// The number of that event.
    pub event: u64,
}

impl Regime {
    /// Prepares for the end of one slice and the start of the next.
    pub fn prepare(&mut self, (order, watched): (usize, usize), lengths: (f64, f64)) {
        let old = std::mem::replace(&mut self.lengths, lengths);
        for column in 0..order {
            let (forced, free) = (Forced(&self.weights, Some(column)), Forced(&self.weights, None));
            if old.0 != lengths.0 {
                let zeros = &Row::default()[..order];
                self.gains[column] = forced.advance(zeros, lengths.0).map(|sum| sum.0);
            }
            if old.1 != lengths.1 {
                let range = |of: Forced, start: Row<f64>| {
                    let range = of.ranges(order, start.map(Interval::point), lengths.1)[watched];
                    [lesser(range.lo, 0.0), greater(range.hi, 0.0)]
                };
                self.reach[column] = range(forced, Row::default());
                self.response[column] = range(free, unit(column));
            }
        }
    }

    #[inline(always)]
    fn slopes<const ORDER: usize>(&self, x: [f64; ORDER], mut b: [f64; ORDER]) -> [f64; ORDER] {
        for row in 0..ORDER {
            for of in 0..row + 1 {
                b[row] += self.weights[row][of] * x[of];
            }
        }
        b
    }

    /// Where the slice that ends takes some values, given the constants of their drifts.
    #[inline(always)]
    pub fn advanced<const ORDER: usize>(
        &self,
        mut x: [f64; ORDER],
        b: [f64; ORDER],
    ) -> [f64; ORDER] {
        let slopes = self.slopes(x, b);
        for row in 0..ORDER {
            let mut change = -0.0;
            for of in 0..row + 1 {
                change += self.gains[of][row] * slopes[of];
            }
            x[row] += change;
            x[row] = if x[row].abs() < NEGLIGIBLE { 0.0 } else { x[row] };
        }
        x
    }

    /// The least and the most by which the next slice moves the watched variable from such values.
    #[inline(always)]
    pub fn reach<const ORDER: usize>(&self, x: [f64; ORDER], b: [f64; ORDER]) -> [f64; 2] {
        let (slopes, mut reach) = (self.slopes(x, b), [-0.0; 2]);
        for of in 0..ORDER {
            let (a, b) = (slopes[of] * self.reach[of][0], slopes[of] * self.reach[of][1]);
            reach = [reach[0] + lesser(a, b), reach[1] + greater(a, b)];
        }
        reach
    }

    /// Prepares for an event that adds to a variable, some time after the slice's start.
    pub fn carry_back(&mut self, (order, row): (usize, usize), time: f64, event: u64) {
        let sums = Forced(&self.weights, None).advance(&unit(row)[..order], -time);
        (self.origin, self.event) = (std::array::from_fn(|k| sums[k].0), event);
        let [least, most] = self.response[row];
        self.debits = [[-least, most], [-most, least]];
    }
}

#[derive(Clone, Default)]
pub struct Regimes {
    pub all: Vec<Regime>,
    /// The largest magnitude on their diagonals.
    pub steepest: f64,
    numbers: FxHashMap<Box<[u64]>, u16>,
}

impl Regimes {
    /// The number of a matrix, unless there are too many.
    pub fn number(&mut self, of: &impl Dynamics, order: usize) -> Option<u16> {
        let (mut key, mut place) = ([0; entry(MOST_VARIABLES, 0)], 0);
        for row in 0..order {
            for column in 0..row + 1 {
                key[place + column] = of.weight(row, column).to_bits();
            }
            place += row + 1;
        }
        let key = &key[..place];
        if let Some(&number) = self.numbers.get(key) {
            return Some(number);
        } else if self.all.len() == MOST_REGIMES {
            return None;
        }
        let (mut regime, number) = (Regime::default(), self.all.len() as u16);
        for row in 0..order {
            (0..=row).for_each(|column| regime.weights[row][column] = of.weight(row, column));
            self.steepest = greater(self.steepest, of.weight(row, row).abs());
        }
        self.all.push(regime);
        self.numbers.insert(key.into(), number);
        Some(number)
    }
}
