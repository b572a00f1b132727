//! Rates as sums of products, each of a constant and two factors that change apart from each other.

use serde::Deserialize;

use super::routine::Routine;

/// Of a sum over a range, through all members.
pub const MOST_TERMS: u32 = 1 << 22;

/// One term of a member's rate, or one for each summand of a sum.
#[derive(Debug, Deserialize)]
pub struct Product {
    pub over: Option<Summed>,
    /// Of the member, and the edge or the number of the summand. It outputs the constant, and the
    /// member of each factor.
    pub places: Routine,
    /// The member's own and the shared one. Where there is none, its output is a count's cell, or 0.
    pub factors: [Option<u32>; 2],
    /// A third factor of one member, which is a function of time.
    pub timed: Option<u32>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub enum Summed {
    /// The edges of this graph into the member.
    InEdges(u32),
    /// So many integers from 0 on.
    Range(u32),
}

/// A family of functions of the cells.
#[derive(Debug, Deserialize)]
pub struct Factor {
    pub size: u32,
    pub value: Routine,
}
