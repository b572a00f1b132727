//! A log-likelihood and its gradient, as they are added up.

use super::scoring::Chain;
use crate::arithmetic::as_index;
use crate::halt::shown;
use crate::program::Routine;
use crate::state::At;
use crate::world::World;

#[derive(Default)]
pub struct Score {
    pub value: f64,
    /// By the cell of each parameter. Both are empty if no gradient is wanted.
    pub gradient: Vec<f64>,
    /// The sum of the squares of the events' terms in the gradient: a scale for each parameter.
    pub information: Vec<f64>,
    /// Why the events cannot have happened, if they cannot.
    pub impossible: Option<String>,
    slopes: Vec<f64>,
}

impl Score {
    pub fn new(cells: usize) -> Self {
        Self { gradient: vec![0.0; cells], information: vec![0.0; cells], ..Self::default() }
    }

    pub fn of(value: f64) -> Self {
        Self { value, ..Self::default() }
    }

    /// Adds `weight` times the derivatives that a routine emits for a member at a time.
    pub fn emit(
        &mut self,
        world: &mut World,
        routine: &Routine,
        (member, time): (u32, f64),
        weight: f64,
        is_event: bool,
    ) {
        let at = At::new(world.setup, &world.state, time, &[]);
        world.routines.gradient(
            routine,
            at.of(member),
            &mut world.registers,
            &mut |cell, entry| {
                // An element out of range belongs to a branch that is not taken.
                let Some(cell) = as_index(cell, self.gradient.len()) else { return };
                let term = weight * entry;
                self.gradient[cell] += term;
                self.information[cell] += if is_event { term * term } else { 0.0 };
            },
        );
    }

    /// Adds a term's derivatives, given `fill`, which adds up those by the arguments of a law.
    pub fn emit_through(
        &mut self,
        world: &mut World,
        chain: &Chain,
        at: (u32, f64),
        is_event: bool,
        fill: impl FnOnce(&mut [f64]),
    ) {
        self.slopes.clear();
        self.slopes.resize(chain.inputs.len(), 0.0);
        fill(&mut self.slopes);
        chain.inputs.iter().zip(&self.slopes).for_each(|(&at, &slope)| world.registers[at] = slope);
        self.emit(world, chain.emitter.of(world.program), at, 1.0, is_event);
    }

    /// Notes the first thing that has no chance under the model.
    #[cold]
    pub fn rule_out(&mut self, world: &World, channel: u32, time: f64, what: &str) {
        let name = world.program.channel_name(channel);
        self.impossible.get_or_insert_with(|| format!("at t = {}, {name} {what}", shown(time)));
    }
}
