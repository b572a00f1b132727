//! The sampler. It saves and checks the limits without leaving its loop, so neither bears on the path.

use std::sync::Arc;

use super::bounds::SAMPLING;
use super::candidates::Candidate;
use super::dependents::Dependents;
use super::factors::Factors;
use super::tables::Tables;
use super::transitions::Write;
use super::windows::Windows;
use crate::arithmetic::lesser;
use crate::events::keep_totals;
use crate::halt::Outcome;
use crate::recording::{count_event, move_to};
use crate::samplers::sampler::Sampler;
use crate::setup::MOST_ASSIGNED;
use crate::world::World;

/// `G` is thinning for any model. It takes over for good where a rate that varies with time has a
/// factor that is not valid.
pub struct Factored<G> {
    general: Option<G>,
    tables: Arc<Tables>,
    factors: Factors,
    windows: Windows,
    /// The time of the last candidate.
    now: f64,
    /// The rejections until the next is blamed.
    countdown: u32,
    /// What `fire_many` has found to be next.
    held: Option<Option<(f64, u32)>>,
}

impl<G: Sampler> Factored<G> {
    /// The next event, if it comes by the horizon and no factor is found to be invalid.
    #[inline(always)]
    fn accept(&mut self, tables: &Tables, world: &mut World, horizon: f64) -> Outcome<Option<u32>> {
        let channel = |candidate: Candidate| tables.all.terms[candidate.term as usize].channel;
        if !tables.is_timed() {
            return Ok(self.thin(tables, world, horizon)?.map(channel));
        }
        while self.now < self.windows.end || self.open_window(tables, world)? {
            let Some(candidate) = self.thin(tables, world, lesser(horizon, self.windows.end))?
            else {
                if self.now >= horizon {
                    return Ok(None);
                }
                continue;
            };
            let rate =
                candidate.rate(&tables.all.terms[candidate.term as usize], &world.state.cells);
            let share = candidate.height / rate;
            if self.windows.accepts(tables, world, candidate.timed, share, self.now)? {
                return Ok(Some(channel(candidate)));
            }
            world.record.stats.rejected += 1;
            world.work()?;
        }
        self.factors.must_unsplit = true;
        Ok(None)
    }

    #[inline(never)]
    fn open_window(&mut self, tables: &Tables, world: &mut World) -> Outcome<bool> {
        world.work()?;
        let Factors { bounds, candidates, .. } = &mut self.factors;
        Ok(self.windows.open(tables, world, self.now, |number, height| {
            bounds.set_height(tables, number, height);
            candidates.discard();
        }))
    }

    /// The next candidate that is below its term's rate at the upper bound of its function of time.
    #[inline(always)]
    fn thin(
        &mut self,
        tables: &Tables,
        world: &mut World,
        horizon: f64,
    ) -> Outcome<Option<Candidate>> {
        loop {
            let (mut now, mut countdown) = (self.now, self.countdown);
            let (candidate, is_accepted) = loop {
                let candidate =
                    self.factors.candidates.next(tables, &mut self.factors.bounds, world);
                let term = &tables.all.terms[candidate.term as usize];
                now += candidate.wait;
                if now > horizon || candidate.height < candidate.rate(term, &world.state.cells) {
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
                return Ok((now <= horizon).then_some(*candidate));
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
                self.held = (!self.factors.must_unsplit).then_some(None);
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
        if self.tables.is_timed() {
            move_to(world, self.now)?;
            world.state.cells.truncate(world.setup.cells.len());
            keep_totals(world, |_| true);
            return self.general.insert(G::new(world)).start(world);
        }
        (self.tables, self.factors) = (Tables::unsplit(world.setup), Factors::new());
        self.start(world)
    }
}

impl<G: Sampler> Sampler for Factored<G> {
    const CHOOSES_TOTALS: bool = true;

    fn new(world: &mut World) -> Self {
        let tables = Tables::of(world.setup).expect("the model has factors");
        Self {
            general: None,
            windows: Windows::new(&tables),
            tables,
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
        if self.general.is_none() {
            let channel = self.accept(&self.tables.clone(), world, horizon.min(f64::MAX))?;
            if !self.factors.must_unsplit {
                return Ok(channel.map(|channel| (self.now, channel)));
            }
            self.unsplit_if_due(world)?;
        }
        self.general.as_mut().map_or(Ok(None), |general| general.next(world, horizon))
    }

    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        if let Some(general) = &mut self.general {
            return general.update(world, fired);
        }
        let tables = self.tables.clone();
        self.now = world.state.time;
        for place in 0..world.scratch.touched.len() {
            let key = world.scratch.touched[place];
            if tables.timed_keys.contains(&key) {
                self.windows.close(self.now);
            }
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
        while self.held.is_none() && self.general.is_none() {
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
