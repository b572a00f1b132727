//! The registers of one thread, for each type of number.

use std::ops::{Deref, DerefMut};

use super::Setup;
use crate::arithmetic::{Interval, Lanes, Number};

/// It is indexed as its points. The others are filled when first needed.
pub struct Registers {
    points: Vec<f64>,
    intervals: Vec<Interval>,
    lanes: Vec<Lanes>,
}

fn filled<'a, N: Number>(registers: &'a mut Vec<N>, setup: &Setup) -> &'a mut [N] {
    if registers.is_empty() {
        registers.extend(setup.registers.iter().map(|&value| N::of(value)));
    }
    registers
}

impl Registers {
    pub fn new(setup: &Setup) -> Self {
        Self { points: setup.registers.clone(), intervals: Vec::new(), lanes: Vec::new() }
    }

    pub fn intervals(&mut self, setup: &Setup) -> &mut [Interval] {
        filled(&mut self.intervals, setup)
    }

    /// The points and the intervals.
    pub fn both(&mut self, setup: &Setup) -> (&mut [f64], &mut [Interval]) {
        (&mut self.points, filled(&mut self.intervals, setup))
    }

    pub fn lanes(&mut self, setup: &Setup) -> &mut [Lanes] {
        filled(&mut self.lanes, setup)
    }

    /// The intervals as the last enclosure has left them.
    pub fn enclosed(&self) -> &[Interval] {
        &self.intervals
    }

    /// Gives an input one value, as a point and as an interval.
    pub fn set(&mut self, setup: &Setup, register: usize, value: f64) {
        (self.points[register], self.intervals(setup)[register]) = (value, Interval::point(value));
    }
}

impl Deref for Registers {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.points
    }
}

impl DerefMut for Registers {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.points
    }
}
