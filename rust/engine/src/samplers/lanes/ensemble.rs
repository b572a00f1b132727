//! Handing runs to lanes and back. Each run has a world and a sampler of its own, which save, check
//! the limits and take the turn at which its lane pauses. A run that ends gives its lane to the next.

use std::sync::Arc;

use super::row::lanes_of;
use super::steps::{Advance, Entry, Steps};
use super::turns::Turns;
use crate::halt::Outcome;
use crate::recording::save_before;
use crate::samplers::small::{Unrolled, catch_up, follow_counts};
use crate::setup::Setup;
use crate::vectors::Vectors;
use crate::world::World;

/// How a method runs a world beside its lane.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// Starts its sampler for a world that has begun.
    pub start: fn(&mut World) -> Outcome<Box<dyn Turns>>,
    /// What takes over a run that leaves the lanes for good, if that sampler does not.
    pub alone: Option<fn(&mut World) -> Outcome>,
}

/// Lanes are faster than one run at a time if they fire so many events between pauses.
const FEWEST_EVENTS: u64 = 12;
/// The pauses that they are allowed before that is judged.
const FIRST_PAUSES: u64 = 4096;

pub struct EnsembleInLanes<'a> {
    model: Arc<Unrolled>,
    steps: Steps<'a>,
    vectors: Vectors,
    /// The events so far, less those that would have paid for the pauses.
    gain: i64,
}

struct Run<'w, T> {
    label: T,
    world: Box<World<'w>>,
    turns: Box<dyn Turns>,
    sampling: Sampling,
    /// The limit of its lane if nothing were saved, and whether it has yet to enter that.
    limit: f64,
    is_new: bool,
}

/// What becomes of a run that is out of its lane.
enum Next {
    InLane,
    Alone,
    Over,
}

impl<'a> EnsembleInLanes<'a> {
    /// Fewer runs than this are faster one by one.
    pub const FEWEST_RUNS: usize = 6;

    /// `None` unless the model is small.
    pub fn new(setup: &'a Setup, vectors: Vectors) -> Option<Self> {
        let (model, gain) = (Unrolled::of(setup).ok()?, (FIRST_PAUSES * FEWEST_EVENTS) as i64);
        Some(Self { steps: Steps::new(setup, &model), model, vectors, gain })
    }

    pub fn pays(&self) -> bool {
        self.gain > 0
    }

    /// Takes worlds that have begun to their ends, and hands each to `done` with its label and its
    /// outcome. They must share this layout. It takes no more of them once lanes do not pay.
    pub fn run<'w, T>(
        &mut self,
        mut worlds: impl Iterator<Item = (T, Box<World<'w>>, Sampling)>,
        mut done: impl FnMut(T, Box<World<'w>>, Outcome),
    ) {
        let width = self.vectors.most_lanes();
        let mut runs: Vec<Option<Run<T>>> = (0..width).map(|_| None).collect();
        let mut vacant = u64::MAX >> (64 - width);
        loop {
            while vacant != 0
                && self.pays()
                && let Some((label, mut world, sampling)) = worlds.next()
            {
                let lane = vacant.trailing_zeros() as usize;
                let turns = match (sampling.start)(&mut world) {
                    Ok(turns) => turns,
                    Err(halt) => {
                        done(label, world, Err(halt));
                        continue;
                    }
                };
                let run = Run { label, world, turns, sampling, limit: 0.0, is_new: true };
                let next = self.enter(lane, runs[lane].insert(run));
                vacant ^= u64::from(!conclude(&mut runs[lane], Ok(next), &mut done)) << lane;
            }
            let taken = width - vacant.count_ones() as usize;
            if taken < Self::FEWEST_RUNS || !self.pays() {
                break;
            }
            // The last runs close up, so that fewer vectors hold them.
            let lanes = taken.next_power_of_two().max(8);
            if let Some(lane) = (lanes..width).find(|&lane| vacant >> lane & 1 == 0) {
                let free = vacant.trailing_zeros() as usize;
                runs.swap(lane, free);
                let run = runs[free].as_mut().expect("the lane was taken");
                run.is_new = true;
                let next = self.interrupt(lane, run).map(|()| self.enter(free, run));
                vacant ^=
                    1 << lane | u64::from(!conclude(&mut runs[free], next, &mut done)) << free;
                continue;
            }
            let cells =
                |lane: usize| runs[lane].as_ref().map_or(&[][..], |run| &run.world.state.cells);
            let paused = self.vectors.run_on(lanes, Advance(&mut self.steps, &cells));
            for lane in lanes_of(paused.lanes) {
                let run = runs[lane].as_mut().expect("only a lane with a run pauses");
                let next = self.pass_pause(lane, run, paused.are_irregular);
                vacant |= u64::from(conclude(&mut runs[lane], next, &mut done)) << lane;
            }
        }
        for (lane, place) in runs.iter_mut().enumerate() {
            if let Some(run) = place {
                let next = self.interrupt(lane, run).map(|()| Next::Alone);
                conclude(place, next, &mut done);
            }
        }
    }

    fn enter<T>(&mut self, lane: usize, run: &mut Run<T>) -> Next {
        let world = &mut *run.world;
        world.clear_touched();
        let Some((candidates, horizon)) = run.turns.candidates(world) else { return Next::Alone };
        let (now, events) = (candidates.now, self.model.allowance(world));
        let (registers, end) = candidates.hand_over(&self.model, world);
        run.limit = horizon.min(end).min(f64::MAX);
        let (limit, is_new_run) = (run.limit.min(world.record.next_save), run.is_new);
        let random = &world.candidates;
        self.steps.enter(lane, Entry { registers, random, now, limit, events, is_new_run });
        run.is_new = false;
        Next::InLane
    }

    /// Brings a run's world and sampler to where its lane has come.
    fn leave<T>(&mut self, lane: usize, run: &mut Run<T>) -> Outcome {
        let world = &mut *run.world;
        let events = self.steps.leave(lane, &mut world.record.counts);
        self.gain += events as i64;
        if events == 0 {
            return Ok(());
        }
        let (counts, now, random) = self.steps.state(lane);
        world.record.stats.events += events;
        (world.state.time, world.state.last_event, world.candidates) = (now, now, random);
        follow_counts(&self.model, world, counts);
        catch_up(world)?;
        world.state.clocks.pass(now);
        run.turns.candidates(world).into_iter().for_each(|(candidates, _)| candidates.now = now);
        Ok(())
    }

    /// The same for a lane that has not paused, whose routine has yet to see its last event.
    fn interrupt<T>(&mut self, lane: usize, run: &mut Run<T>) -> Outcome {
        self.steps.take_back_event(lane);
        self.leave(lane, run)
    }

    /// Does what a lane could not.
    fn pass_pause<T>(
        &mut self,
        lane: usize,
        run: &mut Run<T>,
        is_irregular: bool,
    ) -> Outcome<Next> {
        self.gain -= FEWEST_EVENTS as i64;
        if !is_irregular {
            self.steps.take_back_draws(lane);
        } else if !self.steps.take_back_event(lane) && run.sampling.alone.is_some() {
            return self.leave(lane, run).map(|()| Next::Alone);
        }
        self.leave(lane, run)?;
        let (world, next) = (&mut *run.world, self.steps.next[lane]);
        if !is_irregular && world.record.next_save < next && next <= run.limit {
            save_before(world, next)?;
            let limit = run.limit.min(world.record.next_save);
            self.steps.allow(lane, limit, self.model.allowance(world));
            return Ok(Next::InLane);
        }
        Ok(if run.turns.take_one(world)? { self.enter(lane, run) } else { Next::Over })
    }
}

/// Takes a run to its end unless it is in its lane again, and says whether the lane is now vacant.
fn conclude<'w, T>(
    place: &mut Option<Run<'w, T>>,
    next: Outcome<Next>,
    done: &mut impl FnMut(T, Box<World<'w>>, Outcome),
) -> bool {
    let Some(mut run) = place.take_if(|_| !matches!(next, Ok(Next::InLane))) else { return false };
    let world = &mut *run.world;
    let outcome = next.and_then(|next| match next {
        Next::Alone if let Some(simulate) = run.sampling.alone => simulate(world),
        Next::Alone => {
            run.turns.candidates(world).into_iter().for_each(|(all, _)| all.draw_ahead());
            run.turns.take_all(world)
        }
        _ => Ok(()),
    });
    let outcome = run.turns.finish(world, outcome);
    done(run.label, run.world, outcome);
    true
}
