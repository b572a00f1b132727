//! The sampler, which changes to another form of its tables when one fails or wastes candidates.

use std::sync::Arc;

use super::tables::Tables;
use super::terms::Form;
use super::thinning::{Next, Thinner};
use crate::events::keep_totals;
use crate::halt::Outcome;
use crate::recording::move_to;
use crate::samplers::sampler::Sampler;
use crate::world::World;

/// Pools are tried again after so many events for each term, and each time after twice as many.
const PATIENCE: u64 = 16;

/// `G` is thinning for any model. It takes over for good where a rate that varies with time has a
/// factor that is not valid.
pub struct Factored<G> {
    general: Option<G>,
    tables: Arc<Tables>,
    thinner: Thinner,
    patience: u64,
    /// What `fire_many` has found to be next.
    held: Option<Next>,
}

impl<G: Sampler> Factored<G> {
    #[inline(always)]
    fn reform_if_due(&mut self, world: &mut World) -> Outcome {
        self.thinner.factors.due.take().map_or(Ok(()), |form| self.reform(world, form))
    }

    #[cold]
    fn reform(&mut self, world: &mut World, form: Form) -> Outcome {
        let now = self.thinner.now;
        world.state.cells.truncate(world.setup.cells.len());
        if form == Form::Whole && self.tables.is_timed() {
            move_to(world, now)?;
            keep_totals(world, |_| true);
            return self.general.insert(G::new(world)).start(world);
        }
        self.tables = Tables::in_form(world.setup, form);
        self.thinner = Thinner::new(&self.tables, now);
        if form == Form::Bracketed {
            let events = self.patience.saturating_mul(self.tables.all.terms.len() as u64);
            self.thinner.retry = world.record.stats.events.saturating_add(events);
            self.patience = self.patience.saturating_mul(2);
        }
        self.start(world)
    }
}

impl<G: Sampler> Sampler for Factored<G> {
    const CHOOSES_TOTALS: bool = true;
    const FIRES_BESIDE_CLOCKS: bool = true;

    fn new(world: &mut World) -> Self {
        let tables = Tables::of(world.setup).expect("the model has factors");
        let thinner = Thinner::new(&tables, world.state.time);
        Self { general: None, tables, thinner, patience: PATIENCE, held: None }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        self.thinner.factors.start(&self.tables, world)?;
        self.reform_if_due(world)
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Next> {
        if let Some(held) = self.held.take() {
            return Ok(held);
        }
        while self.general.is_none() {
            let channel = match self.tables.has_pools() {
                true => self.thinner.accept::<true>(&self.tables, world, horizon.min(f64::MAX))?,
                false => {
                    self.thinner.accept::<false>(&self.tables, world, horizon.min(f64::MAX))?
                }
            };
            if self.thinner.factors.due.is_none() {
                return Ok(channel.map(|channel| (self.thinner.now, channel)));
            }
            self.reform_if_due(world)?;
        }
        self.general.as_mut().map_or(Ok(None), |general| general.next(world, horizon))
    }

    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        if let Some(general) = &mut self.general {
            return general.update(world, fired);
        }
        let (tables, Thinner { factors, windows, now, .. }) = (&*self.tables, &mut self.thinner);
        *now = world.state.time;
        for place in 0..world.scratch.touched.len() {
            let key = world.scratch.touched[place];
            if tables.timed_keys.contains(&key) {
                windows.close(*now);
            }
            if (key as usize) < world.setup.cells.len() {
                let value = world.state.cells[key as usize];
                if !tables.all.range_of(key).is_none_or(|range| range.holds(value)) {
                    return self.reform(world, Form::Bracketed);
                }
                factors.follow::<true>(tables, world, key, value);
            }
            factors.renew::<true>(tables, world, key, tables.dependents.factors.of(key))?;
        }
        self.reform_if_due(world)
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        self.fire_beside_clocks(world, world.horizon())
    }

    fn fire_beside_clocks(&mut self, world: &mut World, horizon: f64) -> Outcome {
        while self.held.is_none() && self.general.is_none() {
            let fire_up_to = match (self.tables.has_pools(), self.tables.transitions.width) {
                (true, 1) => Thinner::fire_up_to::<true, 1>,
                (true, 2) => Thinner::fire_up_to::<true, 2>,
                (true, _) => Thinner::fire_up_to::<true, 0>,
                (false, 1) => Thinner::fire_up_to::<false, 1>,
                (false, 2) => Thinner::fire_up_to::<false, 2>,
                (false, _) => Thinner::fire_up_to::<false, 0>,
            };
            self.held = fire_up_to(&mut self.thinner, &self.tables, world, horizon.min(f64::MAX))?;
            self.reform_if_due(world)?;
        }
        Ok(())
    }

    fn finish(self, world: &mut World, outcome: Outcome) -> Outcome {
        world.state.cells.truncate(world.setup.cells.len());
        outcome
    }
}
