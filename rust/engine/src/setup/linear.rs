//! The rates of a linear Hawkes process: a constant baseline plus history terms.

use std::ops::Range;
use std::sync::Arc;

use super::Setup;
use crate::lists::Each;
use crate::program::{Jump, Process, Program, Route, Shape};

/// The rates of all members of a process.
pub struct LinearRates {
    pub channels: Range<u32>,
    /// By member.
    pub baselines: Each<f64>,
    pub terms: Vec<u32>,
    /// Whether they vary, but can only fall between events while their traces are not negative.
    /// Rates with a bound of the user's do not count, since that must be checked.
    pub fall: bool,
}

/// Those of each process that has such rates, in order.
pub struct LinearProcesses(pub Vec<LinearRates>);

impl LinearProcesses {
    pub fn of(setup: &Setup) -> Arc<Self> {
        setup.cache.get(|| {
            let registers = &mut setup.registers.clone();
            let rates = |(process, jump)| LinearRates::new(setup, registers, process, jump);
            Self(setup.program.jumps().filter_map(rates).collect())
        })
    }

    /// The baseline of every channel that has a rate, if all are linear and none is a reaction.
    pub fn all_baselines(&self, program: &Program) -> Option<Vec<f64>> {
        let is_all = program.reactions() == 0 && self.0.len() == program.jumps().count();
        is_all.then(|| {
            self.0.iter().flat_map(LinearRates::each).map(|(_, baseline)| baseline).collect()
        })
    }

    pub fn falling(&self) -> impl Iterator<Item = &LinearRates> {
        self.0.iter().filter(|rates| rates.fall)
    }
}

impl LinearRates {
    fn new(setup: &Setup, registers: &mut [f64], process: &Process, jump: &Jump) -> Option<Self> {
        let linear = jump.linear.as_ref().filter(|linear| !linear.baseline_varies)?;
        let members = if linear.baseline.is_uniform() { 1 } else { process.size.max(1) };
        let falls = |&term: &u32| {
            let (tables, term) = (&setup.terms[term as usize], &setup.program.terms[term as usize]);
            matches!(term.shape, Shape::Trace { order: 0, .. })
                && !matches!(term.route, Route::Edges(_))
                && tables.decays.0.iter().all(|&decay| decay >= 0.0)
        };
        let baseline = |member| setup.evaluator(registers).value(&linear.baseline, member);
        Some(Self {
            channels: process.first..process.first + process.size,
            baselines: Each::new((0..members).map(baseline).collect()),
            terms: linear.terms.clone(),
            fall: jump.bound.is_none() && jump.varies.history && linear.terms.iter().all(falls),
        })
    }

    /// The channel and the baseline of each member.
    pub fn each(&self) -> impl Iterator<Item = (u32, f64)> {
        self.channels.clone().zip((0..).map(|member| self.baselines.of(member)))
    }
}
