//! Telling that a run without an end has died out.

use crate::arithmetic::Number;
use crate::events::compute_other_totals;
use crate::halt::Outcome;
use crate::program::{Role, Shape, Source};
use crate::recording::save_finals;
use crate::state::Margin;
use crate::world::World;

/// A run without an end whose flow has come this far with no event has died out.
const LAST_TIME_OF_FLOW: f64 = 1e100;

/// Tells when a run without an end has died out, although flows or switches would go on for ever.
pub struct AbsorptionCheck {
    /// The number of events at the last turn without one, and how many such turns have followed.
    events: u64,
    turns: u64,
    /// Whether outputs can change between events in a way that cannot be traced back.
    outputs_drift: bool,
}

impl AbsorptionCheck {
    pub fn new(world: &World) -> Self {
        let program = world.program;
        let steps = program.terms.iter().any(|term| matches!(term.shape, Shape::Steps { .. }));
        let computes = || {
            program.outputs.iter().any(|output| matches!(output.source, Source::Computed { .. }))
        };
        let outputs_drift = program.has_flows() || steps && computes();
        Self { events: u64::MAX, turns: 0, outputs_drift }
    }

    pub fn is_final(&mut self, world: &mut World, has_pending: bool) -> Outcome<bool> {
        if world.request.t_end < f64::INFINITY {
            return Ok(false);
        }
        if self.events != world.record.stats.events {
            (self.events, self.turns) = (world.record.stats.events, 0);
            if self.outputs_drift {
                save_finals(world, world.state.last_event)?;
            }
        }
        self.turns += 1;
        let is_due = self.turns >= 16
            && self.turns.is_power_of_two()
            && world.record.next_save == f64::INFINITY;
        let is_past_last = world.program.has_flows() && world.state.time > LAST_TIME_OF_FLOW;
        Ok(is_past_last || is_due && !has_pending && has_died_out(world))
    }

    /// Drops the final outputs if they were taken before the last event.
    pub fn end(&self, world: &mut World) -> Outcome {
        if self.events != world.record.stats.events {
            world.record.finals.clear();
        }
        Ok(())
    }
}

/// Whether no event can come any more, whatever time and the flow do.
fn has_died_out(world: &mut World) -> bool {
    let (program, time) = (world.program, world.state.time);
    if !world.state.agenda.is_spent()
        || clocks_may_wake(world)
        || world.setup.propensities.iter().any(|rate| rate.at(&world.state.cells) != 0.0)
    {
        return false;
    }
    compute_other_totals(world);
    let mut possible = |routine, member| world.enclose_near(routine, member, time, Margin::Forever);
    let is_silent = program.jumps().all(|(process, jump)| {
        (0..process.size)
            .map(|member| possible(&jump.rate, member))
            .all(|rate| rate.lo == 0.0 && rate.hi == 0.0)
    });
    let mut conditions = program.watches.iter().filter(|watch| watch.role != Role::Switch);
    is_silent
        && conditions
            .all(|watch| (0..watch.size).all(|member| possible(&watch.value, member).is_point()))
}

/// Whether time or a flow may yet enable a clock, or change its hazard, without an event.
fn clocks_may_wake(world: &mut World) -> bool {
    let (program, time) = (world.program, world.state.time);
    program.clocks().filter(|(_, family)| family.is_timed).any(|(process, family)| {
        (0..process.size).any(|member| {
            world.enclose_near(&family.when, member, time, Margin::Forever).single() != Some(0.0)
        })
    })
}
