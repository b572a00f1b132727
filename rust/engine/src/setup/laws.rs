//! The laws that never change, and so are checked once.

use crate::laws::Law;
use crate::program::{Distribution, Kind, Process, Program};
use crate::random::Random;
use crate::selection::{AliasCell, append_alias, draw_alias};

/// A valid law in closed form, whose arguments are the same for all members and events.
pub struct SteadyLaw {
    law: Law,
    arguments: Box<[f64]>,
    /// Its values by their weights, if it is categorical.
    alias: Vec<AliasCell>,
    pub has_atoms: bool,
}

/// Those of one process.
pub struct SteadyLaws {
    /// Of a delay, or of each period of a clock from the age 0.
    pub wait: Option<SteadyLaw>,
    pub marks: Box<[Option<SteadyLaw>]>,
}

impl SteadyLaw {
    fn new(
        from: &Distribution,
        (program, registers): (&Program, &[f64]),
        is_wait: bool,
    ) -> Option<Self> {
        let Distribution { law, arguments, curve } = from;
        let reads_mark = program.marks.iter().any(|x| arguments.outputs().contains(&x.register));
        (arguments.is_uniform() && !reads_mark && curve.is_none()).then_some(())?;
        let arguments: Box<[_]> =
            arguments.outputs().iter().map(|&k| registers[k as usize]).collect();
        law.check(&arguments, is_wait).ok()?;
        let mut alias = Vec::new();
        if law.is_categorical() {
            let weighted: Vec<_> = arguments.iter().copied().zip(0..).collect();
            append_alias(&mut alias, &weighted, &mut Default::default());
        }
        Some(Self { law: law.clone(), arguments, alias, has_atoms: is_wait && law.has_atoms() })
    }

    #[inline(always)]
    pub fn sample(&self, random: &mut Random) -> f64 {
        if self.alias.is_empty() {
            self.law.sample(&self.arguments, random)
        } else {
            draw_alias(&self.alias, random.bits()).into()
        }
    }
}

impl SteadyLaws {
    pub fn new(process: &Process, of: (&Program, &[f64])) -> Self {
        let wait = match &process.kind {
            Kind::Delayed { delay, .. } => Some(&**delay),
            Kind::Clock(family) if family.needs_only_start() => Some(&family.law),
            _ => None,
        };
        let marks = process.marks.iter().map(|draw| SteadyLaw::new(&draw.from, of, false));
        Self { wait: wait.and_then(|from| SteadyLaw::new(from, of, true)), marks: marks.collect() }
    }
}
