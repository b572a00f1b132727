//! One run.

use crate::events::begin;
use crate::halt::{Outcome, Status};
use crate::random::Random;
use crate::record::{Record, Request};
use crate::recording::{BYTES_PER_KEY, finish, into_record};
use crate::samplers::{CATALOGUE, Method, choose};
use crate::setup::Setup;
use crate::state::Resumption;
use crate::world::{Observer, World};

/// A number of a run's memory is copied, and then put into a list that may have doubled.
const BYTES_PER_NUMBER: usize = 32;
/// The most that a run keeps for each of these.
const BYTES_PER_REACTION: usize = 112;
const BYTES_PER_SLOT: usize = 32;
const BYTES_PER_FLOW: usize = 400;
const BYTES_PER_SOLVED: usize = 96;

/// About what a run takes for the memory that it goes on from.
pub fn bytes_of_past(from: &Resumption) -> usize {
    let numbers: usize = from.memory.iter().map(|(_, values)| values.len()).sum();
    let keys: usize = from.sparse.iter().map(Vec::len).sum();
    BYTES_PER_NUMBER * numbers + 2 * BYTES_PER_KEY * keys
}

impl Request {
    /// About what a run takes before its first check: its world, its sampler and its past.
    pub fn bytes_to_start(&self, setup: &Setup, method: &Method) -> usize {
        let (past, program) = (self.resumes.as_ref().map_or(0, bytes_of_past), &setup.program);
        let slots: usize = program.terms.iter().map(|term| term.size as usize).sum();
        past + method.bytes_to_start(setup)
            + BYTES_PER_REACTION * program.reactions() as usize
            + BYTES_PER_SLOT * slots
            + BYTES_PER_FLOW * program.flowing().len()
            + BYTES_PER_SOLVED * program.solved().len()
            + 16 * setup.cells.len()
    }
}

/// The method that `auto` takes. `branching` remembers unborn events where the others remember
/// history, so a run that is resumed keeps to the side on which it began.
pub fn choose_after(setup: &Setup, request: &Request) -> &'static Method {
    let (method, mut memory) = (choose(setup).0, request.resumes.iter().flat_map(|x| &x.memory));
    let name = if memory.clone().any(|(name, _)| name == "unborn.time") {
        "branching"
    } else if method.name == "branching" && memory.any(|(name, _)| name == "history.0") {
        "coevolve"
    } else {
        return method;
    };
    CATALOGUE.iter().find(|method| method.name == name).expect("a listed method")
}

/// Simulates one run from the initial state. The method must accept the setup, and the request
/// must have been checked.
pub fn run<'a>(
    setup: &'a Setup,
    method: &Method,
    request: &'a Request,
    random: Random,
    observer: Observer<'a>,
) -> Record {
    let mut world = World::new(setup, request, random, observer);
    simulate(&mut world, method);
    into_record(world)
}

/// Takes a new world to its end. Another world may then start from its state, or from a copy.
pub fn simulate(world: &mut World, method: &Method) {
    let outcome = begin_for(world, method).and_then(|()| method.simulate(world));
    finish(world, outcome);
}

/// Does what is due at the start. If the run ends there, its state is complete.
pub fn begin_for(world: &mut World, method: &Method) -> Outcome {
    match begin(world) {
        Err(halt) if halt.status != Status::Failed => (method.end_at_start)(world).and(Err(halt)),
        outcome => outcome,
    }
}
