//! The checks of processes and their effects.

use super::{Verdict, require};
use crate::program::Program;
use crate::program::process::{Assignment, Kind, Place, Process, Reaction};
use crate::program::timetable::{Contacts, Timetable};

impl Program {
    pub(super) fn process(&self, process: &Process) -> Verdict {
        for draw in &process.marks {
            require((draw.mark as usize) < self.marks.len(), "no such mark")?;
            self.distribution(&draw.from)?;
        }
        for effect in &process.effects {
            if let Some(graph) = effect.along {
                require(self.any_graph(graph)?.size() == process.size, "members are not nodes")?;
            }
            self.routine(&effect.routine, 0)?;
            effect.assignments.iter().try_for_each(|assignment| self.assignment(assignment))?;
            effect.increments.iter().try_for_each(|one| self.increment(one, process.size))?;
        }
        match &process.kind {
            Kind::Reaction(Reaction { members, constant, reactants, products, written }) => {
                written.iter().try_for_each(|rate| self.routine(rate, 1))?;
                members.iter().try_for_each(|routine| self.fixed_routine(routine, 0))?;
                let order: u64 = reactants.iter().map(|&(_, order)| u64::from(order)).sum();
                require(order <= 2, "a reaction in the tables has an order above 2")?;
                let species = reactants.iter().chain(products).map(|&(register, _)| register);
                self.has_registers(species.chain([*constant]))
            }
            Kind::Jump(jump) => self.rate(jump, process.size),
            Kind::Clock(clock) => self.clock_of(clock),
            Kind::Delayed { after, delay, priority, provided, via, pending } => {
                let mut routines = priority.iter().chain(provided).chain(pending);
                routines.try_for_each(|routine| self.routine(routine, 1))?;
                let cause = self.processes.get(*after as usize).ok_or("no such process")?;
                let fits = match via.map(|via| self.stored_graph(via.graph)).transpose()? {
                    Some(via) => via.size() == cause.size && via.edges() == process.size as usize,
                    None => cause.size == process.size,
                };
                require(fits, "a delay and its cause differ in size")?;
                self.distribution(delay)
            }
            Kind::Trigger { times, condition } => {
                condition.iter().try_for_each(|&first| self.has_state(first, process.size))?;
                self.timetable(times, process.size)
            }
        }
    }

    fn timetable(&self, times: &Timetable, size: u32) -> Verdict {
        let Timetable { at, computed, by_member, members, marks } = times;
        require(at.is_sorted(), "a trigger's times are unsorted")?;
        computed.iter().try_for_each(|routine| self.fixed_routine(routine, 0))?;
        require(computed.is_none() || at.is_empty() && marks.is_empty(), "two kinds of times")?;
        let fits = members.len() == if *by_member { at.len() } else { 0 }
            && members.iter().all(|&member| member < size)
            && marks.iter().all(|(_, values)| values.len() == members.len());
        require(fits, "the columns of a timetable do not fit")?;
        self.has_registers(marks.iter().map(|&(register, _)| register))
    }

    pub(super) fn first_values_and_contacts(&self) -> Verdict {
        for first in &self.first_values {
            let quantity =
                self.quantities.get(first.quantity as usize).ok_or("no such quantity")?;
            self.has_state(quantity.first, quantity.size).and(self.distribution(&first.from))?;
        }
        self.contacts.iter().try_for_each(|Contacts { first_cell, size, at, edges }| {
            let is_sorted = at.is_sorted() && !at.first().is_some_and(|at| at.is_nan());
            require(is_sorted && at.len() == edges.len(), "the times of contacts")?;
            require(edges.iter().all(|edge| edge < size), "no such edge")?;
            self.has_state(*first_cell, *size)
        })
    }

    fn assignment(&self, assignment: &Assignment) -> Verdict {
        self.has_registers([assignment.value])?;
        match assignment.place {
            Place::Element { quantity, index } => {
                let quantity = self.quantities.get(quantity as usize).ok_or("no such quantity")?;
                self.has_state(quantity.first, quantity.size)?;
                self.has_registers([index])
            }
            Place::Sparse { state, key } => {
                require((state as usize) < self.sparse.len(), "no such sparse state")?;
                self.has_registers(key)
            }
        }
    }
}
