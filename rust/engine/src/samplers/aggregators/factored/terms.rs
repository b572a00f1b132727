//! The terms of all rates, and the factors that they read.

use super::pools::Pools;
use super::ranges::Presumed;
use crate::arithmetic::Interval;
use crate::program::{Kind, Program, Routine};

/// Constants and factors of a split rate stay below this, so that no bound overflows.
pub const LARGEST_FACTOR: f64 = 1e70;

/// While its group is proposed, it has the rate `constant * own * (shared - less)`.
#[derive(Clone, Copy, Default)]
pub struct Term {
    pub constant: f64,
    pub own: u32,
    /// For a pool, the complement of its number.
    pub channel: u32,
}

/// Terms that lie side by side, and have one shared factor.
#[derive(Clone, Copy, Default)]
pub struct Group {
    pub first: u32,
    pub size: u32,
    pub shared: u32,
    pub less: u16,
    /// The number of its function of time, from 1 on, or 0.
    pub timed: u16,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Formula {
    /// The whole rate of this process.
    Rate(u32),
    /// This factor of the program.
    Factor(u32),
}

/// A family of factors, whose cells follow the setup's.
#[derive(Clone, Copy)]
pub struct Family {
    pub formula: Formula,
    pub first: u32,
    pub size: u32,
    /// Whether its routine reads only cells, and its value has no `bound=` to be checked against.
    pub is_plain: bool,
    /// Whether it is computed only for a candidate, so that its cells are not kept.
    pub is_lazy: bool,
}

impl Formula {
    #[inline(always)]
    pub fn routine(self, program: &Program) -> &Routine {
        match self {
            Self::Factor(number) => &program.factors[number as usize].value,
            Self::Rate(number) => match &program.processes[number as usize].kind {
                Kind::Jump(jump) => &jump.rate,
                _ => unreachable!("only a jump is taken whole"),
            },
        }
    }
}

impl Family {
    /// All that decides its values and their validity.
    pub fn routines<'p>(&self, program: &'p Program) -> Vec<&'p Routine> {
        let bound = match self.formula {
            Formula::Rate(number) => {
                program.jump(program.processes[number as usize].first).0.bound.as_ref()
            }
            Formula::Factor(_) => None,
        };
        bound.into_iter().chain([self.formula.routine(program)]).collect()
    }
}

#[derive(Default)]
pub struct Terms {
    /// The last of each stands for a proposal to reject.
    pub terms: Vec<Term>,
    pub groups: Vec<Group>,
    pub families: Vec<Family>,
    /// The setup's cells, and then the first values of the factors that rates are split into, and
    /// last a cell for each pool.
    pub cells: Vec<f64>,
    /// The program's factors that are functions of time.
    pub timed: Vec<u32>,
    /// Processes, each with a clause on how it is sampled.
    pub notes: Vec<(usize, &'static str)>,
    pub pools: Pools,
    /// The ranges on which the bounds of the pools rest.
    pub presumed: Vec<Presumed>,
    /// The candidates that pools may waste for each event.
    pub allowance: f64,
}

/// The ways to sample the rates. Each takes over where the one before it fails.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Pooled,
    /// All factors have brackets.
    Bracketed,
    /// No rate is split.
    Whole,
}

impl Terms {
    /// The range that a cell must keep to for the bounds of the pools to hold.
    #[inline(always)]
    pub fn range_of(&self, cell: u32) -> Option<Interval> {
        self.presumed.iter().find(|one| one.cells.contains(&cell)).map(|one| one.range)
    }
}
