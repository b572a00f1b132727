//! The cluster form of a linear Hawkes process (Hawkes and Oakes 1974).
//!
//! Immigrants come at the baselines. Each event has a Poisson number of children, and gives each
//! a target by the weights of its links and a delay by its kernel. No rate is ever summed, so an
//! event costs the same whatever its degree and however long the kernels' memory is.
//!
//! Events are born in the order of time, so the world can apply their effects, and a run that is
//! stopped has drawn nothing but the children of its past events.

mod delays;
mod links;
mod offspring;
mod offspring_kernel;
mod offspring_rate;
mod profile;

mod resuming;
mod tables;
mod thinned_parent;

use std::sync::Arc;

use super::sampler::Sampler;
use crate::events::{apply_event, draw_marks};
use crate::halt::{Outcome, Status};
use crate::memory::{Bytes, Claim, LEAST_STEP};
use crate::program::{Shape, Term};
use crate::recording::{claim_copy, count_event};
use crate::setup::Setup;
use crate::world::World;
use offspring::Offspring;
use thinned_parent::Parent;

pub use tables::ClusterTables;

/// With more constant rates than this, an alias table beats the methods that expect changes.
const MANY_RATES: u32 = 32;
const FEW_RATES: u32 = 4;
/// The tables of more rates than this do not stay in the processor's cache.
const CACHED_RATES: u32 = 30_000;
/// The record starts with room for the expected events, up to this many.
const MOST_RESERVED: f64 = (1 << 22) as f64;

/// Why `auto` takes it, if it does.
pub fn reason_for_branching(setup: &Setup) -> Option<&'static str> {
    let influences = &setup.program.cluster.as_ref()?.influences;
    let reason = if influences.iter().any(|influence| influence.source.is_some()) {
        "the rates are linear in their history, and no kernel is negative"
    } else if influences.is_empty() && setup.program.rates() > MANY_RATES {
        "there are many rates, and none ever changes"
    } else {
        return None;
    };
    let tables = ClusterTables::of(setup).ok()?;
    // Thinning a few traces costs less than thinning for each of their events.
    let is_trace = |term: &Term| matches!(term.shape, Shape::Trace { .. });
    let is_slower = tables.has_many_children
        && setup.program.rates() <= FEW_RATES
        && setup.program.terms.iter().all(is_trace);
    (!is_slower).then_some(reason)
}

/// Draws what the past has yet to cause, for a run that ends at its start and may be resumed.
pub fn draw_offspring_of_past(world: &mut World) -> Outcome {
    let mut sampler = Branching::new(world);
    sampler.start(world)?;
    sampler.leave_pending(world)
}

pub struct Branching {
    tables: Arc<ClusterTables>,
    offspring: Offspring,
    /// Of the event that `next` gave.
    parent: i32,
    has_started: bool,
}

impl Sampler for Branching {
    fn new(world: &mut World) -> Self {
        let tables = ClusterTables::of(world.setup).expect("the method accepts the setup");
        world.state.keeps_history = tables.reads_history;
        if let Some(log) = &mut world.record.log {
            let request = world.request;
            let expected = tables.pace * request.span();
            let most =
                MOST_RESERVED.min(request.max_events.min(request.max_memory as u64 / 16) as f64);
            let room = (1.05 * expected + 4.0 * expected.sqrt()).min(most) as usize;
            let room =
                if expected.is_finite() && world.program.watches.is_empty() { room } else { 0 };
            log.parent.get_or_insert_default();
            // It only saves time, so it is done only where it leaves much room.
            let (bytes, mut claim) = (room * (16 + 8 * log.marks.len()), Claim::default());
            if bytes < LEAST_STEP
                || claim.renew(Bytes::of(bytes)).is_ok_and(|left| left.mapped > 8 * bytes)
            {
                log.try_reserve(room);
            }
        }
        Self { offspring: Offspring::new(&tables, world), tables, parent: -1, has_started: false }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        self.offspring.begin(&self.tables, world)?;
        self.has_started = true;
        Ok(())
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let event = self.offspring.next(&self.tables, world, horizon.min(f64::MAX))?;
        Ok(event.map(|event| {
            self.parent = event.parent;
            (event.time, event.channel)
        }))
    }

    fn fire(&mut self, world: &mut World, channel: u32) -> Outcome {
        let (process, events) = (world.program.owner(channel), world.record.stats.events);
        let member = channel - world.program.processes[process].first;
        draw_marks(world, channel)?;
        let event = Parent { time: world.state.time, member, number: events as i32 };
        self.offspring.draw_children(&self.tables, world, process, event)?;
        world.limits.pending_bytes = self.offspring.bytes(world);
        if let Some(parents) = world.record.log.as_mut().and_then(|log| log.parent.as_mut()) {
            if events > i32::MAX as u64 {
                let message =
                    "'branching' can keep 2^31 events: use sim.stream or keep_events=False";
                return Err(world.failure(message.into()));
            }
            parents.resize(events as usize, -1);
            parents.push(self.parent);
        }
        apply_event(world, channel)?;
        count_event(world)
    }

    /// Fires the events of tables in closed form up to the next save, or the one before the next check.
    fn fire_many(&mut self, world: &mut World) -> Outcome {
        if self.tables.is_closed_form { self.fire_closed_form(world) } else { Ok(()) }
    }

    fn has_pending(&self) -> bool {
        !self.offspring.is_empty()
    }

    fn finish(self, world: &mut World, outcome: Outcome) -> Outcome {
        if let Some(log) = &mut world.record.log {
            log.parent.get_or_insert_default().resize(log.time.len(), -1);
        }
        // A run that has failed cannot be resumed.
        let has_failed = outcome.as_ref().is_err_and(|halt| halt.status == Status::Failed);
        if self.has_started && !has_failed {
            self.leave_pending(world).and(outcome)
        } else {
            outcome
        }
    }
}

impl Branching {
    fn leave_pending(&self, world: &mut World) -> Outcome {
        world.limits.pending_bytes = self.offspring.bytes(world);
        claim_copy(world)?;
        world.state.offspring = Some(self.offspring.pending());
        Ok(())
    }

    #[inline(never)]
    fn fire_closed_form(&mut self, world: &mut World) -> Outcome {
        let (program, tables, offspring) = (world.program, &*self.tables, &mut self.offspring);
        let horizon = world.horizon().min(world.record.next_save).min(f64::MAX);
        if let Some(parents) = world.record.log.as_mut().and_then(|log| log.parent.as_mut()) {
            parents.resize(world.record.stats.events as usize, -1);
        }
        let is_large = program.rates() > CACHED_RATES;
        while world.record.stats.events + 1 < world.limits.checkpoint {
            let Some(event) = offspring.next(tables, world, horizon)? else { break };
            if is_large {
                offspring.prefetch(tables, world, event);
            }
            let process = program.owner(event.channel);
            let member = event.channel - program.processes[process].first;
            let parent =
                Parent { time: event.time, member, number: world.record.stats.events as i32 };
            for kernel in tables.kernels_of(process) {
                offspring.draw_closed_form(tables, world, kernel, parent)?;
            }
            world.record.add(event.time, event.channel);
            if let Some(parents) = world.record.log.as_mut().and_then(|log| log.parent.as_mut()) {
                parents.push(event.parent);
            }
            world.record.stats.events += 1;
            (world.state.time, world.state.last_event) = (event.time, event.time);
        }
        Ok(())
    }
}
