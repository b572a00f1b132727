//! What a sampler is, and the loop in which it takes turns with the rest of a run.

use super::absorption::AbsorptionCheck;
use crate::events::{fire, keep_totals, settle};
use crate::flow::step_flow;
use crate::halt::Outcome;
use crate::recording::move_to;
use crate::world::World;

pub trait Sampler: Sized {
    /// Whether it asks for the totals that its rates read. If not, all are kept for it.
    const CHOOSES_TOTALS: bool = false;

    /// Whether it has a `fire_beside_clocks`.
    const FIRES_BESIDE_CLOCKS: bool = false;

    fn new(world: &mut World) -> Self;

    /// Evaluates all rates, once the world has begun and taken its first step.
    fn start(&mut self, _world: &mut World) -> Outcome {
        Ok(())
    }

    /// The time and the channel of the next event, if it comes at or before `horizon`. The state
    /// stays as it is until then, but for what varies with time.
    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>>;

    /// Fires the event that `next` gave, once the world has moved to its time.
    fn fire(&mut self, world: &mut World, channel: u32) -> Outcome {
        fire(world, channel)
    }

    /// The world has moved on and touched some keys: by the event that `next` gave, if `fired`, and
    /// by whatever was scheduled.
    fn update(&mut self, _world: &mut World, _fired: Option<u32>) -> Outcome {
        Ok(())
    }

    /// May fire any number of events in a loop of its own, with the path that `next`,
    /// `fire` and `update` would give, and must leave no key touched.
    fn fire_many(&mut self, _world: &mut World) -> Outcome {
        Ok(())
    }

    /// The same up to a horizon, for a sampler that sees when an event concerns a clock.
    fn fire_beside_clocks(&mut self, _world: &mut World, _horizon: f64) -> Outcome {
        Ok(())
    }

    /// Gives the trajectory its next step.
    fn step(&mut self, world: &mut World) -> Outcome {
        step_flow(world)
    }

    /// Whether it holds an event that will come although every rate is 0.
    fn has_pending(&self) -> bool {
        false
    }

    /// Hands to the state what it has kept to itself, however the run has ended.
    fn finish(self, _world: &mut World, outcome: Outcome) -> Outcome {
        outcome
    }
}

/// Lets a sampler choose the events of a world that has begun, until its end.
pub fn drive<S: Sampler>(world: &mut World) -> Outcome {
    let mut sampler: S = new_sampler(world);
    let outcome = start_turns(world, &mut sampler)
        .and_then(|mut absorption| take_turns(world, &mut sampler, &mut absorption));
    sampler.finish(world, outcome)
}

pub fn new_sampler<S: Sampler>(world: &mut World) -> S {
    keep_totals(world, |_| !S::CHOOSES_TOTALS);
    S::new(world)
}

pub fn start_turns(world: &mut World, sampler: &mut impl Sampler) -> Outcome<AbsorptionCheck> {
    step(world, sampler)?;
    sampler.start(world)?;
    Ok(AbsorptionCheck::new(world))
}

pub fn take_turns(
    world: &mut World,
    sampler: &mut impl Sampler,
    absorption: &mut AbsorptionCheck,
) -> Outcome {
    loop {
        world.clear_touched();
        sampler.fire_many(world)?;
        if !take_turn(world, sampler, absorption)? {
            return Ok(());
        }
    }
}

/// Fires the next event or moves to the horizon, and says whether the run goes on.
#[inline(always)]
pub fn take_turn(
    world: &mut World,
    sampler: &mut impl Sampler,
    absorption: &mut AbsorptionCheck,
) -> Outcome<bool> {
    let horizon = world.horizon();
    let fired = sampler.next(world, horizon)?;
    if let Some((time, channel)) = fired {
        move_to(world, time)?;
        sampler.fire(world, channel)?;
    } else {
        let next = world.state.agenda.next.min(world.state.trajectory.end);
        let is_over =
            horizon >= world.request.t_end && world.state.agenda.next > world.request.t_end;
        if is_over || next == f64::INFINITY || absorption.is_final(world, sampler.has_pending())? {
            return absorption.end(world).map(|()| false);
        }
        move_to(world, next)?;
    }
    if !world.program.has_only_events {
        settle(world)?;
    }
    step(world, sampler)?;
    sampler.update(world, fired.map(|(_, channel)| channel))?;
    Ok(true)
}

fn step(world: &mut World, sampler: &mut impl Sampler) -> Outcome {
    if !world.needs_step() {
        return Ok(());
    }
    sampler.step(world)?;
    world.scratch.touched.push(world.setup.layout.keys.flow);
    world.work()?;
    settle(world)
}
