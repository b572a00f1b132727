//! RSSA's loop over elementary reactions.
//!
//! It draws, rejects and brackets just as `next` and `update` do, so where it stops, for a save or
//! a check of the limits, has no bearing on the path.

use super::{Candidate, Rssa};
use crate::arithmetic::LARGEST_INTEGER;
use crate::events::undo_overflow;
use crate::halt::Outcome;
use crate::recording::count_event;
use crate::selection::Proposals;
use crate::world::World;

/// Why the tight loop has stopped at a candidate.
enum Stop {
    /// It is for `next` to judge.
    Held,
    /// It was rejected, and is to be blamed.
    Rejected,
    /// It was accepted and applied, a count has left its bracket, and it is not yet recorded.
    Escaped,
}

impl<P: Proposals> Rssa<P> {
    pub fn run(&mut self, world: &mut World) -> Outcome {
        let (mut now, limit) =
            (world.state.time, world.horizon().min(world.record.next_save).min(f64::MAX));
        loop {
            let (stop, candidate) = match (self.stoichiometry.width, world.record.log.is_some()) {
                (..=2, false) => self.inner_loop::<2, false>(world, now, limit),
                (3, false) => self.inner_loop::<3, false>(world, now, limit),
                (_, false) => self.inner_loop::<4, false>(world, now, limit),
                (_, true) => self.inner_loop::<4, true>(world, now, limit),
            };
            let Candidate { time, channel, .. } = candidate;
            now = time;
            match stop {
                Stop::Held => {
                    self.held = Some(candidate);
                    return Ok(());
                }
                Stop::Rejected => self.review(world, channel)?,
                Stop::Escaped => {
                    world.state.time = time;
                    let changes = world.setup.layout.changes.of(channel);
                    let cells = &world.state.cells;
                    if changes.iter().any(|change| cells[change.cell as usize] > LARGEST_INTEGER) {
                        return Err(undo_overflow(world, channel));
                    }
                    world.record.add(time, channel);
                    count_event(world)?;
                    changes.iter().try_for_each(|change| self.follow(world, change.cell))?;
                    self.proposals.sum_up();
                }
            }
        }
    }

    /// The tight loop. What it changes at each turn is in local variables.
    #[inline(never)]
    fn inner_loop<const WIDTH: usize, const KEEPS: bool>(
        &mut self,
        world: &mut World,
        mut now: f64,
        limit: f64,
    ) -> (Stop, Candidate) {
        let propensities = &world.setup.propensities[..];
        let stoichiometry = &self.stoichiometry.reactions[..propensities.len()];
        let counts = &mut world.record.counts[..propensities.len()];
        let cells = &mut world.state.cells[..world.setup.cells.len()];
        let high = &self.brackets.high[..cells.len()];
        let (mut random, mut countdown, mut last) =
            (world.random.clone(), self.countdown, world.state.time);
        let allowed = world.limits.checkpoint.saturating_sub(world.record.stats.events + 1);
        let mut left = allowed;
        let outcome = loop {
            let candidate = Self::draw(&mut self.proposals, now, &mut random);
            let Candidate { time, channel, height } = candidate;
            if time > limit {
                break (Stop::Held, candidate);
            }
            now = time;
            let reaction = channel as usize;
            let is_accepted = match propensities.get(reaction) {
                // SAFETY: `cells` is as long as the cells of the propensity's setup.
                Some(propensity) => height < unsafe { propensity.at_unchecked(cells) },
                None if channel == u32::MAX => false,
                None => break (Stop::Held, candidate),
            };
            if !is_accepted {
                countdown -= 1;
                if countdown == 0 {
                    break (Stop::Rejected, candidate);
                }
                continue;
            }
            let changes = &stoichiometry[reaction];
            if left == 0 || !changes.is_elementary {
                break (Stop::Held, candidate);
            }
            // SAFETY: `cells` and `high` are as long as the cells of their setup, and the
            // changes ask only for those.
            if unsafe { changes.apply(WIDTH, cells, |cell| *high.get_unchecked(cell)) } {
                break (Stop::Escaped, candidate);
            }
            counts[reaction] += 1;
            if KEEPS && let Some(log) = &mut world.record.log {
                log.time.push(time);
                log.channel.push(channel);
            }
            (left, last) = (left - 1, time);
        };
        world.record.stats.rejected += u64::from(self.countdown - countdown);
        world.record.stats.events += allowed - left;
        if left < allowed {
            (world.state.time, world.state.last_event) = (last, last);
        }
        (world.random, self.countdown) = (random, countdown);
        outcome
    }
}
