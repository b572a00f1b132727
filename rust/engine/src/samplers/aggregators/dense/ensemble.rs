//! The runs of an ensemble in lanes. Each has a world of its own, which saves, checks the limits
//! and fires any event at which its lane pauses. A run that ends gives its lane to the next.

use std::sync::Arc;

use super::direct::drive_direct;
use super::lanes::{LANES, Pause, Runs};
use super::network::Network;
use crate::events::{begin, fire};
use crate::halt::Outcome;
use crate::record::{Record, Request};
use crate::recording::{finish, into_record, move_to};
use crate::setup::Setup;
use crate::vectors::Vectors;
use crate::world::World;

/// Fewer runs than this are faster one by one.
const FEWEST_RUNS: usize = 8;

pub struct EnsembleInLanes<'a> {
    setup: &'a Setup,
    network: Arc<Network>,
}

impl<'a> EnsembleInLanes<'a> {
    /// The runs that fill the lanes.
    pub const WIDTH: usize = LANES;

    /// Lanes serve the direct method on a dense network where nothing else happens, if no single
    /// event is asked for.
    pub fn new(setup: &'a Setup, request: &Request) -> Option<Self> {
        let size = setup.program.rates();
        let has_only_rates = size > 0 && size == setup.program.channels();
        if !has_only_rates || request.keep_events || request.saves_events {
            return None;
        }
        let network = Network::of(setup).filter(|_| setup.program.has_only_events)?;
        Some(Self { setup, network })
    }

    /// Runs new worlds, each as `direct` would, and hands their labels and records to `done`.
    pub fn run<'w, T>(
        &self,
        mut worlds: impl Iterator<Item = (T, World<'w>)>,
        mut done: impl FnMut(T, Record),
    ) {
        let (mut lanes, vectors) =
            (Runs::new(&self.network, &self.setup.propensities), Vectors::widest());
        let mut runs: [Option<(T, World)>; LANES] = Default::default();
        let mut end = |run: &mut Option<(T, World)>, outcome| {
            if let Some((label, mut world)) = run.take() {
                finish(&mut world, outcome);
                done(label, into_record(world));
            }
        };
        loop {
            for (lane, run) in runs.iter_mut().enumerate() {
                while run.is_none()
                    && let Some(next) = worlds.next()
                {
                    let (_, world) = run.insert(next);
                    match begin(world) {
                        Ok(()) => self.enter(&mut lanes, lane, world),
                        halted => end(run, halted),
                    }
                }
            }
            let taken = runs.iter().flatten().count();
            if taken < FEWEST_RUNS {
                break;
            }
            let mut has_vacancy = false;
            while !has_vacancy {
                vectors.run(
                    #[inline(always)]
                    || lanes.advance(),
                );
                for (lane, run) in runs.iter_mut().enumerate() {
                    let (Some(pause), Some((_, world))) = (lanes.pause(lane), &mut *run) else {
                        continue;
                    };
                    self.leave(&mut lanes, lane, world);
                    match fire_held(world, pause) {
                        None => self.enter(&mut lanes, lane, world),
                        Some(outcome) => {
                            end(run, outcome);
                            has_vacancy = true;
                        }
                    }
                }
            }
        }
        for (lane, run) in runs.iter_mut().enumerate() {
            if let Some((_, world)) = run {
                self.leave(&mut lanes, lane, world);
                let outcome = drive_direct(world);
                end(run, outcome);
            }
        }
    }

    fn enter(&self, lanes: &mut Runs, lane: usize, world: &World) {
        let allowance = self.network.allowance(world);
        lanes.enter(lane, &world.state.cells, world.state.time, &world.random, allowance);
    }

    fn leave(&self, lanes: &mut Runs, lane: usize, world: &mut World) {
        let (fired, time, random) = lanes.leave(lane);
        self.network.catch_up(world, fired, time);
        world.random = random;
    }
}

/// Does what a lane could not, and gives the run's outcome if that was its end.
fn fire_held(world: &mut World, pause: Pause) -> Option<Outcome> {
    match pause {
        Pause::Irregular => Some(drive_direct(world)),
        Pause::Held(time, _) if time > world.request.t_end.min(f64::MAX) => Some(Ok(())),
        Pause::Held(time, reaction) => {
            let outcome = move_to(world, time).and_then(|()| fire(world, reaction));
            world.clear_touched();
            outcome.is_err().then_some(outcome)
        }
    }
}
