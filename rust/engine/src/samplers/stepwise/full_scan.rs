//! Algorithm 5 of Mascart et al.: all intensities are summed afresh for each event, piece by piece
//! as far as the inversion goes.

use super::intensities::{Intensities, cross};
use crate::arithmetic::lesser;
use crate::events::fire;
use crate::halt::Outcome;
use crate::recording::move_to;
use crate::samplers::sampler::Sampler;
use crate::selection::{pick_from, sum};
use crate::world::World;

pub struct FullScan<I> {
    intensities: I,
    rates: Vec<f64>,
    /// Unread, since every channel is visited anyway.
    changed: Vec<u32>,
}

impl<I: Intensities> Sampler for FullScan<I> {
    fn new(world: &mut World) -> Self {
        let rates = vec![0.0; world.program.rates() as usize];
        Self { intensities: I::new(world), rates, changed: Vec::new() }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        self.update(world, None)
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let (horizon, mut area) = (horizon.min(f64::MAX), world.random.exponential());
        loop {
            let (now, mut until) = (world.state.time, f64::INFINITY);
            for (channel, rate) in (0..).zip(&mut self.rates) {
                let piece = self.intensities.piece(world, channel, now)?;
                (*rate, until) = (piece.0, lesser(until, piece.1));
            }
            let total = sum(&self.rates);
            match cross(&mut area, total, now, until) {
                Some(time) if time <= horizon => {
                    let channel = pick_from(&self.rates, total, &mut world.random);
                    return Ok(Some((time, channel as u32)));
                }
                None if until <= horizon => move_to(world, until)?,
                _ => return Ok(None),
            }
            world.work()?;
        }
    }

    fn fire(&mut self, world: &mut World, channel: u32) -> Outcome {
        self.intensities.add_event(world, channel, &mut self.changed);
        fire(world, channel)
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        self.intensities.update(world, &mut self.changed);
        self.changed.clear();
        Ok(())
    }

    fn finish(self, world: &mut World, outcome: Outcome) -> Outcome {
        self.intensities.restore_history(world);
        outcome
    }

    fn has_pending(&self) -> bool {
        self.intensities.has_changes()
    }
}
