//! A bracket for each cell, and the bounds of rates that hold while all cells stay in theirs.
//!
//! Mass action rises with its counts, and costs no more to evaluate than to compare with a lower
//! bound. So a count that only mass action reads has the bracket `[0, high]`. A count that bytecode
//! reads has one around its value, and every other cell has just its value.

use std::sync::Arc;

use crate::arithmetic::{Interval, LARGEST_INTEGER, LARGEST_RATE, is_valid_rate};
use crate::samplers::aggregators::stoichiometry::is_read_by_code;
use crate::setup::{Propensity, Setup};
use crate::state::Extent;
use crate::world::World;

/// A count of at least this takes some events to leave its bracket.
pub const AMPLE: f64 = 10.0;
/// A bracket for bytecode reaches this fraction of its count to either side.
const REACH: f64 = 0.1;
/// An enclosure is of use if its lower end is at least this fraction of its upper.
const LEAST_TIGHTNESS: f64 = 0.25;

/// The upper end of a bracket for mass action. It leaves room for drift and for fluctuation, and
/// is the count itself at 0 and 1, so that a rate of 0 can have a bound of 0.
pub fn headroom(count: f64) -> f64 {
    (count + (0.02 * count + 0.75 * count.sqrt()) as i64 as f64).min(LARGEST_INTEGER)
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Point,
    Around,
    Below,
    /// No rate reads the count by name, so it need only be kept from overflowing.
    Open,
}

/// The form of each cell's bracket.
pub struct Forms(Vec<Form>);

impl Forms {
    pub fn new(setup: &Setup) -> Self {
        let mut forms = vec![Form::Point; setup.cells.len()];
        for counts in setup.program.quantities.iter().filter(|quantity| quantity.is_count) {
            for cell in counts.first..counts.first + counts.size {
                forms[cell as usize] = match setup.readers().of(cell) {
                    _ if counts.is_picked => Form::Point,
                    _ if is_read_by_code(setup, cell) => Form::Around,
                    [] => Form::Open,
                    _ => Form::Below,
                };
            }
        }
        Self(forms)
    }
}

pub struct Brackets {
    low: Vec<f64>,
    /// As long as the cells.
    pub high: Vec<f64>,
    forms: Arc<Forms>,
}

impl Brackets {
    pub fn new(world: &World) -> Self {
        let (setup, size) = (world.setup, world.state.cells.len());

        let forms = setup.layout.cache.get(|| Forms::new(setup));
        Self { low: vec![0.0; size], high: vec![0.0; size], forms }
    }

    pub fn holds(&self, cell: usize, value: f64) -> bool {
        self.low[cell] <= value && value <= self.high[cell]
    }

    /// Lays a cell's bracket around its value.
    pub fn lay(&mut self, cell: usize, value: f64) {
        (self.low[cell], self.high[cell]) = match self.forms.0[cell] {
            Form::Below => (0.0, headroom(value)),
            Form::Open => (0.0, LARGEST_INTEGER),
            Form::Point => (value, value),
            Form::Around => {
                let reach = (REACH * value).floor();
                (value - reach, (value + reach).min(LARGEST_INTEGER))
            }
        };
    }

    /// The bound of a reaction, if every rate that its brackets allow is valid.
    pub fn bound(&self, propensity: &Propensity) -> Option<f64> {
        Some(propensity.at(&self.high)).filter(|&bound| is_valid_rate(bound))
    }

    /// The bounds of a rate in bytecode, if they are close and every rate between them is valid.
    pub fn enclose(&self, world: &mut World, channel: u32) -> Option<(f64, f64)> {
        let (jump, member) = world.program.jump(channel);
        if jump.bound.is_some() {
            return None;
        }
        let (low, high, now) = (&self.low, &self.high, world.state.time);
        let side = &|k: usize, _| Interval::new(low[k], high[k]).flagged(false, low[k] < high[k]);
        let Interval { lo, hi, undefined, .. } =
            world.enclose_over(&jump.rate, member, (now, now), Extent::Cells(side));
        let is_of_use = !undefined && lo >= 0.0 && lo >= LEAST_TIGHTNESS * hi && hi < LARGEST_RATE;
        is_of_use.then_some((lo, hi))
    }
}
