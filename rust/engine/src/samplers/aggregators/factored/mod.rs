//! RSSA for rates of any form that are constant between events, or are that times functions of time.
//!
//! Each rate is a sum of *terms*, and each term a constant times two *factors*. A factor is a count,
//! or a function of the state that is computed again when what it reads changes. Factors have
//! brackets as counts have in RSSA, so an event changes no bound unless one leaves its bracket.
//!
//! A rate that is linear in a sum over neighbours has a term for each edge, so the sum is never
//! formed. On a large graph the edges out of a node are a *group*, which is proposed as one and
//! then picks an edge, as in Cota and Ferreira (2017). So an event does not cost its node's degree.
//!
//! Factors that have a bound for all of a run need no brackets, and their terms are in *pools*.

mod bounds;
mod candidates;
mod dependents;
mod factors;
mod groups;
mod memo;
mod multiples;
mod patterns;
mod picks;
mod pools;
mod proposer;
mod ranges;
mod sampler;
mod splitting;
mod tables;
mod terms;
mod thinning;
mod transitions;
mod windows;

pub use sampler::Factored;
pub use tables::Tables;
