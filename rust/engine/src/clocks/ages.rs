//! Carrying the clocks from the end of one run to the start of the next.

use super::plan::Plan;
use super::{ENABLED, Spell, is_plain};
use crate::halt::Invalid;
use crate::laws::Law;
use crate::world::World;

/// The state of a model's clocks at one time. It holds no drawn time, so any method can go on from
/// it, and each clock then has its law conditional on having survived to its age.
///
/// The arrays have an entry for each clock that is enabled or that remembers an earlier spell.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ages {
    /// Increasing. The channel of a clock is `Program::rates` more.
    pub clock: Vec<u32>,
    pub is_enabled: Vec<bool>,
    /// An enabled clock has the age `base + (t - start)`. A paused one will go on from `base`.
    pub start: Vec<f64>,
    pub base: Vec<f64>,
    /// The atoms below this age are spent, also if they fall at the present time.
    pub floor: Vec<f64>,
}

impl World<'_> {
    /// The clocks at `time`, at which the run has ended in any way but a failure: its `t_end` if it
    /// has finished, and else the time of its halt. This costs one pass over a byte for each clock,
    /// and over the spells of the families that have atoms or that resume.
    ///
    /// A run that halts just after an event has not yet looked at the conditions again. That is
    /// left to the run that imports the clocks, which does it at the same instant.
    pub fn export_clocks(&self, time: f64) -> Ages {
        let (clocks, mut ages) = (&self.clocks, Ages::default());
        for (process, family) in self.program.clocks().filter(|_| clocks.plan.is_some()) {
            let mut add = |clock: u32| {
                let (mut spell, is_enabled) =
                    (clocks.spell(clock, family), clocks.is_enabled(clock));
                if is_enabled
                    && matches!(family.law.law, Law::Atoms | Law::Empirical)
                    && clocks.turns.has_passed(clock, spell.turn, time)
                {
                    spell.floor = clocks.age(clock, family, &spell, time).max(spell.floor);
                }
                if is_enabled || spell.base != 0.0 || spell.floor != 0.0 {
                    ages.clock.push(clock);
                    ages.is_enabled.push(is_enabled);
                    ages.start.push(spell.start);
                    ages.base.push(spell.base);
                    ages.floor.push(spell.floor);
                }
            };
            let first = process.first - self.program.rates();
            if is_plain(family) {
                let flags = &clocks.flags[first as usize..][..process.size as usize];
                super::each_flagged(flags, |flags| flags & ENABLED != 0, |k| add(first + k));
            } else {
                (first..first + process.size).for_each(add);
            }
        }
        ages
    }

    /// Takes the place of `start_clocks` in a run that starts at the time of the export.
    ///
    /// The cells must already hold the state that goes with the clocks. The `settle` that must
    /// follow, before any sampler starts, looks at every condition.
    pub fn import_clocks(&mut self, ages: &Ages) -> Result<(), Invalid> {
        let Ages { clock, is_enabled, start, base, floor } = ages;
        let is_valid = [is_enabled.len(), start.len(), base.len(), floor.len()] == [clock.len(); 4]
            && clock.iter().all(|&clock| clock < self.program.clock_count())
            && start.iter().all(|start| start.is_finite())
            && base.iter().chain(floor).all(|age| (0.0..f64::INFINITY).contains(age));
        if !is_valid {
            return Err(Invalid("the clocks of the run do not fit the model".into()));
        }
        if self.program.clock_count() == 0 {
            return Ok(());
        }
        let (clocks, plan) = (&mut self.clocks, self.setup.plans.get(|| Plan::new(self.setup)));
        clocks.open(self.program, plan.flags_in(&self.state.cells), plan);
        for (k, &clock) in clock.iter().enumerate() {
            let spell = Spell { start: start[k], base: base[k], floor: floor[k], turn: 0 };
            clocks.set_spell(clock, self.program.clock(clock).0, spell);
            if is_enabled[k] {
                clocks.flags[clock as usize] |= ENABLED;
                clocks.doubtful.push(clock);
                clocks.list(clock);
            }
        }
        Ok(())
    }
}
