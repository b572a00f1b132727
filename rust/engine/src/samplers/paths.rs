//! Which path through the engine the events of each process take, in the users' words.

use super::aggregators::FactorTables;
use super::catalogue::Method;
use super::small::Unrolled;
use crate::program::{Process, Rank};
use crate::setup::Setup;

impl Method {
    /// For each process, its path and, if that is not the loop for small models, why not.
    pub fn paths(&self, setup: &Setup) -> Vec<String> {
        let (program, model) = (&setup.program, Unrolled::of(setup));
        let has_factors = self.has_factors.is_some_and(|has_factors| has_factors(setup));
        let factors = has_factors.then(|| FactorTables::of(setup).ok()).flatten();
        let path = |(number, process): (usize, &Process)| {
            let is_looped = |model: &Unrolled| {
                (0..process.size).all(|k| model.looped >> (process.first + k) & 1 == 1)
            };
            let cause = match (&model, process.kind.rank()) {
                (_, Rank::Clock | Rank::Delayed | Rank::Trigger) => "its events are scheduled",
                _ if let Some(path) = self.own_path => return path.into(),
                _ if let Some(tables) = &factors => match tables.path(number) {
                    Ok(path) => return path,
                    Err(cause) => cause,
                },
                (Ok(model), _) if (self.unrolls)(setup) && is_looped(model) => {
                    return "the loop for small models".into();
                }
                (_, Rank::Reaction) if program.has_bare_reactions => {
                    return "the tables of mass action".into();
                }
                (Err(cause), Rank::Jump) if let Err(other) = FactorTables::of(setup) => {
                    &format!("{cause}, and {other}")
                }
                (Err(cause), _) => cause,
                _ if !(self.unrolls)(setup) => "this method has no loop for small models",
                _ if let Some(cause) = process.what_follows() => cause,
                _ => "it does more than add constants to counts, or moves a scheduled event",
            };
            format!("one event at a time, which is slower, because {cause}")
        };
        program.processes.iter().enumerate().map(path).collect()
    }
}
