//! The list of methods, what each can run, and the choice of `auto`.

use std::sync::LazyLock;

use super::{aggregators, branching, clocks, compensator, stepwise, thinning};
use crate::halt::Outcome;
use crate::setup::Setup;
use crate::world::World;

#[derive(Clone, Copy)]
pub struct Method {
    pub name: &'static str,
    /// What it is, in a few words.
    pub summary: &'static str,
    pub is_exact: bool,
    /// Why it cannot run a setup, as a clause that follows "because".
    pub refusal: fn(&Setup) -> Option<String>,
    /// Runs a world that has begun to its end.
    pub simulate: fn(&mut World) -> Outcome,
}

impl Method {
    /// The form of this method for a setup: with clocks, it has another refusal and another loop.
    pub fn form(&self, setup: &Setup) -> Self {
        if setup.program.clocks().next().is_some() { clocks::form(self) } else { *self }
    }
}

pub static CATALOGUE: LazyLock<Vec<Method>> = LazyLock::new(|| {
    [
        aggregators::METHODS,
        thinning::METHODS,
        compensator::METHODS,
        clocks::METHODS,
        stepwise::METHODS,
        branching::METHODS,
    ]
    .concat()
});

/// The refusal of the methods that need rates which are constant between known times.
pub fn varying_rate(setup: &Setup) -> Option<String> {
    let (process, jump) = setup.program.jumps().find(|(_, jump)| jump.varies.at_all())?;
    let cause = match jump.varies {
        varies if varies.flow => "along a flow",
        varies if varies.history => "with its history",
        _ => "with time",
    };
    Some(format!("the rate of '{}' varies {cause} between events", process.name))
}

/// The method that `auto` takes, and why. It depends on the setup alone.
pub fn choose(setup: &Setup) -> (&'static Method, String) {
    let (name, reason) = branching::choose(setup).unwrap_or_else(|| match varying_rate(setup) {
        _ if setup.program.clocks().next().is_some() => clocks::choose(setup),
        Some(reason) => ("coevolve", reason),
        None => aggregators::choose(setup),
    });
    (CATALOGUE.iter().find(|method| method.name == name).expect("a listed method"), reason)
}
