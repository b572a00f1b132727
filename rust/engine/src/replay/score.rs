//! A log-likelihood and its gradient, as they are added up.

use crate::eval::{as_index, execute};
use crate::halt::shown;
use crate::program::{Routine, input};
use crate::world::{At, Notice, World};

#[derive(Default)]
pub struct Score {
    pub value: f64,
    /// By the cell of each parameter. Both are empty if no gradient is wanted.
    pub gradient: Vec<f64>,
    /// The sum of the squares of the events' terms in the gradient: a scale for each parameter.
    pub information: Vec<f64>,
    /// Why the events cannot have happened, if they cannot.
    pub impossible: Option<String>,
}

struct Sink<'s> {
    score: &'s mut Score,
    weight: f64,
    is_event: bool,
}

impl Notice for Sink<'_> {
    #[inline]
    fn emit(&mut self, _: usize, cell: f64, entry: f64) {
        // An element out of range belongs to a branch that is not taken.
        let Some(cell) = as_index(cell, self.score.gradient.len()) else { return };
        let term = self.weight * entry;
        self.score.gradient[cell] += term;
        if self.is_event {
            self.score.information[cell] += term * term;
        }
    }
}

impl Score {
    pub fn new(cells: usize) -> Self {
        Self { gradient: vec![0.0; cells], information: vec![0.0; cells], ..Self::default() }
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
        world.registers[input::TIME] = time;
        world.registers[input::MEMBER] = member.into();
        let notice = Sink { score: self, weight, is_event };
        let mut view = At { state: &world.state, time, components: &[], notice };
        execute(routine, &mut world.registers, &mut view);
    }

    /// Notes the first thing that has no chance under the model.
    #[cold]
    pub fn rule_out(&mut self, world: &World, channel: u32, time: f64, what: &str) {
        let name = world.program.channel_name(channel);
        self.impossible.get_or_insert_with(|| format!("at t = {}, {name} {what}", shown(time)));
    }
}
