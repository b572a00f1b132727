//! The classic methods, for rates that are constant between events or step at known times.

mod choice;
mod dense;
mod first_reaction;
mod plain;
mod pool;
mod race;
mod rejection;
mod rssa;
mod sorting;
mod steady;
mod subvolumes;
mod tau_leap;

pub use choice::choose;
pub use dense::Convoy;
pub use first_reaction::FirstReaction;
pub use pool::{List, Pool, Selection};
pub use race::{FAST, Race};
pub use steady::Steady;

use super::Method;
use super::catalogue::varying_rate;
use crate::halt::Outcome;
use crate::queues::{Heap, Table};
use crate::random::Random;
use crate::run::drive;
use crate::selection::{Composition, Urn};
use crate::setup::Setup;
use crate::world::World;
use rejection::Rejection;
use rssa::Rssa;
use sorting::Sorting;
use subvolumes::Subvolumes;

const fn exact(
    name: &'static str,
    summary: &'static str,
    simulate: fn(&mut World) -> Outcome,
) -> Method {
    Method { name, summary, is_exact: true, refusal: varying_rate, simulate }
}

pub const METHODS: &[Method] = &[
    exact("direct", "one wait at the total rate, then a linear search", dense::direct),
    exact(
        "sorting_direct",
        "the direct method, with frequent channels moving to the front",
        drive::<Steady<Pool<Sorting>>>,
    ),
    exact(
        "rdirect",
        "the direct method, choosing by rejection under the largest rate",
        drive::<Steady<Pool<Rejection>>>,
    ),
    exact(
        "direct_cr",
        "the direct method, choosing by composition and rejection",
        drive::<Steady<Pool<Composition>>>,
    ),
    exact(
        "rssa",
        "rejection under bounds that hold while counts stay in brackets",
        drive::<Rssa<List>>,
    ),
    exact("rssa_cr", "RSSA, choosing by composition and rejection", drive::<Rssa<Composition>>),
    exact("rssa_table", "RSSA, choosing by one look-up in a table", drive::<Rssa<Urn>>),
    exact("frm", "a new wait for every channel at each event", drive::<Steady<FirstReaction>>),
    exact("nrm", "each channel's next time in a heap", drive::<Steady<Race<Heap>>>),
    exact("ccnrm", "each channel's next time in a table of bins", drive::<Steady<Race<Table>>>),
    exact("nsm", "each subvolume's next time in a heap", drive::<Steady<Subvolumes>>),
    Method {
        name: "tau_leap",
        summary: "many reactions in each step, at rates held fixed",
        is_exact: false,
        refusal: tau_leap::refusal,
        simulate: drive::<tau_leap::TauLeap>,
    },
];

/// Poisson processes whose rates change now and then: the exact rates, or bounds on them.
pub trait Aggregator: Sized {
    /// All rates are 0 at first.
    fn new(size: usize) -> Self;

    /// The same for the channels of a setup that have rates, whose structure it may use.
    fn of(setup: &Setup) -> Self {
        Self::new(setup.program.rates() as usize)
    }

    /// The rate of a channel changes at `now`.
    fn set(&mut self, channel: u32, rate: f64, now: f64, random: &mut Random);

    /// The time of the next event. It stands until a `set` or a `take`.
    fn peek(&mut self, now: f64, random: &mut Random) -> f64;

    /// The channel of the event that `peek` gave, which has then passed.
    fn take(&mut self, random: &mut Random) -> u32;
}
