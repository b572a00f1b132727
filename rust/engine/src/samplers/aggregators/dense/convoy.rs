//! The runs of an ensemble in lanes. Each has a world of its own, which saves, checks the limits
//! and fires any event at which its lane pauses. A run that ends gives its lane to the next.

use std::sync::Arc;

use super::direct;
use super::lanes::{LANES, Lanes, Pause};
use super::network::Network;
use super::vectors::Vectors;
use crate::halt::Outcome;
use crate::random::Random;
use crate::record::Record;
use crate::run::Request;
use crate::samplers::Method;
use crate::setup::Setup;
use crate::world::World;

/// Fewer runs than this are faster one by one.
const FEWEST_RUNS: usize = 8;

pub struct Convoy<'a> {
    setup: &'a Setup,
    network: Arc<Network>,
}

impl<'a> Convoy<'a> {
    /// The runs that fill the lanes.
    pub const WIDTH: usize = LANES;

    /// Lanes serve the direct method on a dense network where nothing else happens, if no single
    /// event is asked for.
    pub fn new(setup: &'a Setup, method: &Method, request: &Request) -> Option<Self> {
        let size = setup.program.rates();
        let has_only_rates = size > 0 && size == setup.program.channels();
        if method.name != "direct" || !has_only_rates || request.keep_events || request.saves_events
        {
            return None;
        }
        let observer = &mut |_| true;
        let world = World::new(setup, request, Random::new([0; 4], 0, 0), observer);
        Some(Self { setup, network: Network::of(&world).filter(|_| world.is_quiet)? })
    }

    /// Runs new worlds, each as `direct` would, and hands their labels and records to `done`.
    pub fn run<'w, T>(
        &self,
        mut worlds: impl Iterator<Item = (T, World<'w>)>,
        mut done: impl FnMut(T, Record),
    ) {
        let (mut lanes, vectors) =
            (Lanes::new(&self.network, &self.setup.propensities), Vectors::widest());
        let mut seats: [Option<(T, World)>; LANES] = Default::default();
        let mut end = |seat: &mut Option<(T, World)>, outcome| {
            if let Some((label, world)) = seat.take() {
                done(label, world.finish(outcome));
            }
        };
        loop {
            for (lane, seat) in seats.iter_mut().enumerate() {
                while seat.is_none()
                    && let Some(next) = worlds.next()
                {
                    let (_, world) = seat.insert(next);
                    match world.begin() {
                        Ok(()) => self.enter(&mut lanes, lane, world),
                        halted => end(seat, halted),
                    }
                }
            }
            let taken = seats.iter().flatten().count();
            if taken < FEWEST_RUNS {
                break;
            }
            let mut has_vacancy = false;
            while !has_vacancy {
                vectors.run(
                    #[inline(always)]
                    || lanes.advance(),
                );
                for (lane, seat) in seats.iter_mut().enumerate() {
                    let (Some(pause), Some((_, world))) = (lanes.pause(lane), &mut *seat) else {
                        continue;
                    };
                    self.leave(&mut lanes, lane, world);
                    match attend(world, pause) {
                        None => self.enter(&mut lanes, lane, world),
                        Some(outcome) => {
                            end(seat, outcome);
                            has_vacancy = true;
                        }
                    }
                }
            }
        }
        for (lane, seat) in seats.iter_mut().enumerate() {
            if let Some((_, world)) = seat {
                self.leave(&mut lanes, lane, world);
                let outcome = direct(world);
                end(seat, outcome);
            }
        }
    }

    fn enter(&self, lanes: &mut Lanes, lane: usize, world: &World) {
        let leeway = self.network.leeway(world);
        lanes.enter(lane, &world.state.cells, world.time, &world.random, leeway);
    }

    fn leave(&self, lanes: &mut Lanes, lane: usize, world: &mut World) {
        let (fired, time, random) = lanes.leave(lane);
        self.network.catch_up(world, fired, time);
        world.random = random;
    }
}

/// Does what a lane could not, and gives the run's outcome if that was its end.
fn attend(world: &mut World, pause: Pause) -> Option<Outcome> {
    match pause {
        Pause::Irregular => Some(direct(world)),
        Pause::Held(time, _) if time > world.request.t_end.min(f64::MAX) => Some(Ok(())),
        Pause::Held(time, reaction) => {
            let outcome = world.move_to(time).and_then(|()| world.fire(reaction));
            world.clear_touched();
            outcome.is_err().then_some(outcome)
        }
    }
}
