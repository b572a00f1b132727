//! The checks of flows and watches.

use super::{Verdict, require};
use crate::ode::Settings;
use crate::program::Program;
use crate::program::derived::Role;
use crate::program::flows::Flows;
use crate::program::process::Kind;
use crate::program::systems::{Increment, LinearSystem, MOST_VARIABLES, Spread};

impl Program {
    pub(super) fn cells_of_systems(&self) -> Verdict {
        let mut next = self.flows.as_ref().map(|x| u64::from(x.first_cell) + u64::from(x.size));
        for system in &self.systems {
            let first = u64::from(system.first_cell);
            let end = first + u64::from(system.size) * system.order() as u64;
            let fits = first >= self.first_state.into() && end <= self.cells.len() as u64;
            require(
                fits && next.replace(end).is_none_or(|next| next == first),
                "a system's cells",
            )?;
            require(system.size > 0 && (1..=MOST_VARIABLES).contains(&system.order()), "a system")?;
        }
        Ok(())
    }

    pub(super) fn watches_and_flows(&self) -> Verdict {
        for watch in &self.watches {
            self.has_state(watch.first_cell, watch.size)?;
            self.routine(&watch.value, 1)?;
            require(!watch.varies.flow || self.flows.is_some(), "a watch reads no flow")?;
            if let Some(level) = &watch.level {
                self.routine(&level.motion, 2).and(self.routine(&level.comparison, 1))?;
                let fits = watch.varies.flow && (level.register as usize) < self.registers.len();
                require(fits, "the level of a watch")?;
            }
            if let Some(threshold) = &watch.threshold {
                self.size_of_solved(threshold.first_cell).ok_or("no such linear flow")?;
                self.routine(&threshold.terms, 3)?;
            }
            if let Role::Trigger { process, .. } = watch.role {
                let trigger = self.processes.get(process as usize).ok_or("no such process")?;
                require(trigger.size == watch.size, "a watch and its trigger differ in size")?;
                require(matches!(trigger.kind, Kind::Trigger { .. }), "a watch fires no trigger")?;
            }
        }
        self.flows.iter().try_for_each(|flows| self.equations(flows))?;
        self.systems.iter().try_for_each(|system| self.system(system))?;
        Ok(())
    }

    /// The size of the variable of a linear system that starts at a cell, if one does.
    pub(super) fn size_of_solved(&self, first_cell: u32) -> Option<u32> {
        let element = self.solved().contains(&first_cell).then(|| self.element(first_cell))?;
        (element.index == 0).then(|| self.systems[element.system].size)
    }

    pub(super) fn increment(&self, increment: &Increment, members: u32) -> Verdict {
        let fits = self.any_graph(increment.graph)?.size() == members
            && self.size_of_solved(increment.first_cell) == Some(members);
        require(fits, "an increment does not fit")?;
        if let Spread::Computed(spread) = &increment.spread {
            self.stored_graph(increment.graph).and(self.fixed_routine(spread, 1))?;
        }
        self.has_registers([increment.amplitude])
    }

    fn system(&self, system: &LinearSystem) -> Verdict {
        let all = self.flowing().len() + self.solved().len();
        let fits = |&place: &u32| place as usize + system.size as usize <= all;
        require(system.places.iter().all(fits), "the place of a linear flow")?;
        system.equations.iter().try_for_each(|equation| {
            let (row, columns) = (equation.row as usize, &equation.columns);
            let fits = row < system.order()
                && equation.size <= system.size
                && equation.fixed.outputs().len() == row + 2
                && columns.iter().all(|&column| (column as usize) < row + 2);
            require(fits, "an equation does not fit its system")?;
            self.fixed_routine(&equation.element, 1).and(self.fixed_routine(&equation.fixed, 1))?;
            self.routine(&equation.changing, columns.len())
        })
    }

    fn equations(&self, flows: &Flows) -> Verdict {
        self.has_state(flows.first_cell, flows.size)?;
        let Settings { rtol, atol, max_step, .. } = flows.settings;
        require(max_step > 0.0, "the longest step")?;
        require(rtol > 0.0 && atol >= 0.0 && flows.dt.is_none_or(|dt| dt > 0.0), "tolerances")?;
        flows.blocks.iter().try_for_each(|block| {
            let equations = block.targets.outputs().len();
            self.fixed_routine(&block.targets, 0)?;
            self.routine(&block.forcing, usize::from(!block.forcing.code().is_empty()))?;
            block.bends.iter().flatten().try_for_each(|bends| self.routine(&bends.arguments, 1))?;
            let routines = [&block.drift].into_iter().chain(&block.noise).chain(&block.jacobian);
            routines.into_iter().try_for_each(|routine| self.routine(routine, equations))
        })
    }
}
