//! The checks of laws and clocks.

use super::{Verdict, require};
use crate::program::Program;
use crate::program::clock::{Clock, Curve, Distribution, MOST_GUARDS};

impl Program {
    pub(super) fn distribution(&self, from: &Distribution) -> Verdict {
        let Distribution { law, arguments, curve } = from;
        if let Some(Curve { rate, slope, capture, inputs, varies, .. }) = curve.as_deref() {
            let may_vary = !law.has_atoms() || law.is_certain() || law.is_hazard();
            require(may_vary, "a law with atoms has a curve")?;
            require(!varies.flow || self.flows.is_some(), "a hazard reads no flow")?;
            require(capture.outputs().len() == inputs.len(), "a curve lacks an input")?;
            self.has_registers(inputs.iter().copied())?;
            self.routine(capture, 0)?;
            slope.iter().chain([rate]).try_for_each(|routine| self.routine(routine, 1))?;
        }
        let count = arguments.outputs().len();
        require(law.accepts(count), "a law has the wrong number of arguments")?;
        self.routine(arguments, 0)
    }

    pub(super) fn clock_of(&self, clock: &Clock) -> Verdict {
        let guards = clock.guards.len();
        require(guards <= MOST_GUARDS, "a clock has too many guards")?;
        require(clock.guarded.outputs().len() == guards, "a guard lacks its cell")?;
        self.has_registers(clock.guards.iter().map(|guard| guard.bound))?;
        self.fixed_routine(&clock.guarded, 0)?;
        clock.since.iter().try_for_each(|since| self.routine(since, 1))?;
        self.routine(&clock.when, 1)?;
        self.distribution(&clock.law)
    }
}
