//! The sampler. It saves and checks the limits without leaving its loop, so neither bears on the path.

use std::sync::Arc;

use super::bounds::SAMPLING;
use super::dependents::Dependents;
use super::factors::Factors;
use super::tables::Tables;
use super::transitions::Write;
use crate::arithmetic::lesser;
use crate::halt::Outcome;
use crate::recording::{count_event, move_to};
use crate::samplers::sampler::Sampler;
use crate::setup::MOST_ASSIGNED;
use crate::world::World;

pub struct Factored {
    tables: Arc<Tables>,
    factors: Factors,
    /// The time of the last candidate.
    now: f64,
    /// The rejections until the next is blamed.
    countdown: u32,
    /// What `fire_many` has found to be next.
    held: Option<Option<(f64, u32)>>,
}

impl Factored {
    /// The next accepted candidate, if it comes by the horizon.
    #[inline(always)]
    fn accept(&mut self, tables: &Tables, world: &mut World, horizon: f64) -> Outcome<Option<u32>> {
        loop {
            let (mut now, mut countdown) = (self.now, self.countdown);
            let (candidate, is_accepted) = loop {
                let candidate =
                    self.factors.candidates.next(tables, &mut self.factors.bounds, world);
                let term = &tables.all.terms[candidate.term as usize];
                now += candidate.wait;
                if now > horizon || candidate.is_accepted(term, &world.state.cells) {
                    break (candidate, true);
                }
                countdown -= 1;
                if countdown == 0 {
                    break (candidate, false);
                }
            };
            world.record.stats.rejected += u64::from(self.countdown - countdown);
            (self.now, self.countdown) = (lesser(now, horizon), countdown);
            if is_accepted {
                return Ok(
                    (now <= horizon).then(|| tables.all.terms[candidate.term as usize].channel)
                );
            }
            self.factors.bounds.blame(tables, &world.state.cells, candidate.group, candidate.term);
            self.countdown = SAMPLING;
            world.work()?;
        }
    }

    /// Fires events up to one that is left to the world, unless the rates must be unsplit first.
    /// It is compiled for a `WIDTH` of writes, or with 0 for any.
    #[inline(never)]
    fn fire_up_to<const WIDTH: usize>(
        &mut self,
        tables: &Tables,
        world: &mut World,
        horizon: f64,
    ) -> Outcome {
        let width = if WIDTH > 0 { WIDTH } else { tables.transitions.width.min(MOST_ASSIGNED) };
        let Dependents { factors, summands, .. } = &tables.dependents;
        let (mut cells, mut values) = ([0; MOST_ASSIGNED], [0.0; MOST_ASSIGNED]);
        while !self.factors.must_unsplit {
            let Some(channel) = self.accept(tables, world, horizon)? else {
                self.held = Some(None);
                break;
            };
            let (writes, mut is_valid) = (&tables.transitions.writes.of(channel)[..width], true);
            for (k, Write { assigned, .. }) in writes.iter().enumerate() {
                let source = world.state.cells[assigned.source.wrapping_add(channel) as usize];
                let (value, may_assign) = assigned.value(source);
                (cells[k], values[k]) = (assigned.cell.wrapping_add(channel), value);
                is_valid &= may_assign;
            }
            let (cells, values) = (&cells[..width], &values[..width]);
            move_to(world, self.now)?;
            if !is_valid || !self.factors.try_assign(tables, world, cells, values) {
                self.held = Some(Some((self.now, channel)));
                break;
            }
            world.record.add(self.now, channel);
            cells
                .iter()
                .zip(values)
                .for_each(|(&cell, &value)| self.factors.bracket(tables, cell, value));
            count_event(world)?;
            if !summands.is_empty() {
                for &cell in cells {
                    for sum in tables.dependents.sums(cell) {
                        self.factors.renew(tables, world, sum, factors.of(sum))?;
                    }
                }
            }
            if !factors.is_empty() {
                for (write, &cell) in writes.iter().zip(cells) {
                    self.factors.renew(tables, world, cell, factors.at(write.readers))?;
                }
            }
        }
        Ok(())
    }

    fn unsplit_if_due(&mut self, world: &mut World) -> Outcome {
        if !self.factors.must_unsplit {
            return Ok(());
        }
        (self.tables, self.factors) = (Tables::unsplit(world.setup), Factors::new());
        self.start(world)
    }
}

impl Sampler for Factored {
    const CHOOSES_TOTALS: bool = true;

    fn new(world: &mut World) -> Self {
        Self {
            tables: Tables::of(world.setup).expect("the model has factors"),
            factors: Factors::new(),
            now: world.state.time,
            countdown: SAMPLING,
            held: None,
        }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        self.factors.start(&self.tables, world)?;
        self.unsplit_if_due(world)
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        if let Some(held) = self.held.take() {
            return Ok(held);
        }
        let channel = self.accept(&self.tables.clone(), world, horizon.min(f64::MAX))?;
        Ok(channel.map(|channel| (self.now, channel)))
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        let tables = self.tables.clone();
        self.now = world.state.time;
        for place in 0..world.scratch.touched.len() {
            let key = world.scratch.touched[place];
            if (key as usize) < world.setup.cells.len() {
                self.factors.bracket(&tables, key, world.state.cells[key as usize]);
            }
            self.factors.renew(&tables, world, key, tables.dependents.factors.of(key))?;
        }
        self.unsplit_if_due(world)
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        self.fire_beside_clocks(world, world.horizon())
    }

    fn fire_beside_clocks(&mut self, world: &mut World, horizon: f64) -> Outcome {
        while self.held.is_none() {
            let (tables, horizon) = (self.tables.clone(), horizon.min(f64::MAX));
            match tables.transitions.width {
                1 => self.fire_up_to::<1>(&tables, world, horizon)?,
                2 => self.fire_up_to::<2>(&tables, world, horizon)?,
                _ => self.fire_up_to::<0>(&tables, world, horizon)?,
            }
            self.unsplit_if_due(world)?;
        }
        Ok(())
    }

    fn finish(self, world: &mut World, outcome: Outcome) -> Outcome {
        world.state.cells.truncate(world.setup.cells.len());
        outcome
    }
}
