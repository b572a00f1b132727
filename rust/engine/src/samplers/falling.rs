//! Linear rates as their own bounds: a baseline plus traces that are not negative can only fall.
//!
//! Unlike a bracket, this bound changes with each event that reaches it, but it runs no routine.

use crate::arithmetic::LARGEST_RATE;
use crate::setup::{LinearProcesses, Setup};
use crate::world::World;

/// The channels whose rates fall between events while their traces are not negative.
#[derive(Default)]
pub struct Falling {
    /// By channel; NaN for the others.
    pub baselines: Vec<f64>,
}

impl Falling {
    pub fn new(setup: &Setup) -> Self {
        let mut baselines = Vec::new();
        for rates in LinearProcesses::of(setup).falling() {
            baselines.resize(rates.channels.start as usize, f64::NAN);
            baselines.extend(rates.each().map(|(_, baseline)| baseline));
        }
        Self { baselines }
    }

    /// The rate, if it is valid and can only fall from here.
    #[inline(always)]
    pub fn rate(&self, world: &World, channel: u32, time: f64) -> Option<f64> {
        let mut rate =
            *self.baselines.get(channel as usize).filter(|&&baseline| baseline >= 0.0)?;
        let (jump, member) = world.program.jump(channel);
        for &term in &jump.linear.as_ref()?.terms {
            let slot = member.min(world.program.terms[term as usize].size - 1);
            let trace = world.state.trace(world.setup, term as usize, slot as usize, 0, time);
            if !(trace >= 0.0) {
                return None;
            }
            rate += trace;
        }
        (rate < LARGEST_RATE).then_some(rate)
    }
}
