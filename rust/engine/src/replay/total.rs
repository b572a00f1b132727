//! The sum of all compensators. Rates that are constant between changes add to it as one.

use super::compensators::Compensators;
use super::scoring::Scorings;
use crate::halt::Outcome;
use crate::program::Program;
use crate::selection::{Selection, SumTree};

pub struct Total {
    /// The channels that must be read each time, in order.
    moving: Vec<u32>,
    /// The rates of the others, and the integral of their sum up to `time`.
    steady: SumTree,
    integral: f64,
    time: f64,
}

impl Total {
    /// It must then be told that all the channels have changed.
    pub fn new(program: &Program, scorings: &Scorings, channels: &[u32], time: f64) -> Self {
        let moves = |&channel: &u32| {
            let varies = scorings.of(program, channel).is_some_and(|own| own.0.screen.is_some());
            varies || channel >= program.rates()
        };
        let moving = channels.iter().copied().filter(moves).collect();
        Self { moving, steady: SumTree::new(program.rates() as usize), integral: 0.0, time }
    }

    /// Takes the new rates of the channels that have just changed.
    pub fn update(&mut self, compensators: &mut Compensators, changed: &[u32]) -> Outcome {
        let time = compensators.run.world.state.time;
        self.integral += self.steady.sum() * (time - std::mem::replace(&mut self.time, time));
        for &channel in changed.iter().filter(|at| self.moving.binary_search(at).is_err()) {
            self.steady.set(channel, compensators.intensity(channel, time)?);
        }
        Ok(())
    }

    pub fn at(&self, compensators: &mut Compensators, time: f64) -> Outcome<f64> {
        let steady = self.integral + self.steady.sum() * (time - self.time);
        self.moving
            .iter()
            .try_fold(steady, |sum, &at| Ok(sum + compensators.compensator(at, time)?))
    }
}
