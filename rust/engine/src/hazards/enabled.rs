//! What samplers ask of an enabled clock: a draw of its next event, and its cumulative hazard.

use super::curve::{Fault, HazardCurve, OLDEST};
use super::integral::Reach;
use super::thinning::Due;
use crate::halt::{Halt, Outcome, shown};
use crate::laws::Law;
use crate::program::Clock;
use crate::state::Period;
use crate::world::{World, law_values, read_outputs};

/// An enabled clock at one time. Its methods take the *values* that were read with it: the
/// arguments of its law, and then what its curve has captured.
#[derive(Clone, Copy)]
pub struct EnabledClock<'a> {
    pub clock: u32,
    pub family: &'a Clock,
    member: u32,
    pub period: Period,
    pub now: f64,
    /// It has survived all of its hazard below this age.
    pub age: f64,
}

/// Reads an enabled clock at a time between now and the horizon.
pub fn read_clock<'a>(
    world: &mut World<'a>,
    clock: u32,
    now: f64,
    values: &mut Vec<f64>,
) -> Outcome<EnabledClock<'a>> {
    let (family, member) = world.program.clock(clock);
    let period = world.state.clocks.period(clock, family);
    let age = world.state.clocks.age(clock, family, &period, now);
    let reading = EnabledClock { clock, family, member, period, now, age };
    match law_values(world, &family.law, member, now, true, values) {
        Ok(()) => Ok(reading),
        Err(cause) => match &family.law.curve {
            // A rate that varies is judged as a hazard, which may have poles and rounding.
            Some(curve) if family.law.law.is_memoryless() => {
                read_outputs(world, &curve.capture, member, now, values);
                Ok(reading)
            }
            _ => Err(reading.failure(world, now, &cause)),
        },
    }
}

/// Draws the wait of an enabled clock without a reading, if its age is 0 and its law is steady. It
/// also says whether that law is continuous.
#[inline(always)]
pub fn fresh_wait(world: &mut World, clock: u32) -> Option<(f64, bool)> {
    let process = world.program.owner(world.program.rates() + clock);
    let law = world.setup.steady_laws[process].wait.as_ref()?;
    let is_fresh = world.state.clocks.starts[clock as usize] == world.state.time;
    is_fresh.then(|| (law.sample(&mut world.random), !law.has_atoms))
}

/// A clock now, in its present period or else in one that has lasted until now.
pub fn enabled_clock<'a>(world: &World<'a>, clock: u32, past: Option<Period>) -> EnabledClock<'a> {
    let ((family, member), now) = (world.program.clock(clock), world.state.time);
    let period = past.unwrap_or_else(|| world.state.clocks.period(clock, family));
    let age = world.state.clocks.age(clock, family, &period, now);
    EnabledClock { clock, family, member, period, now, age }
}

impl<'a> EnabledClock<'a> {
    pub fn law(&self) -> &'a Law {
        &self.family.law.law
    }

    pub fn arguments<'v>(&self, values: &'v [f64]) -> &'v [f64] {
        self.family.law.arguments_among(values)
    }

    /// The time at which it reaches an age that is ahead.
    pub fn time_of(&self, age: f64) -> f64 {
        self.period.time_of(age).max(self.now)
    }

    #[cold]
    fn failure(&self, world: &World, time: f64, cause: &str) -> Box<Halt> {
        let name = world.program.channel_name(world.program.rates() + self.clock);
        let message =
            format!("the clock {name} has an invalid law at t = {}: {cause}", shown(time));
        Halt::failure(time, message)
    }

    /// A fault is an error only once its time has come, as another event may come first.
    #[cold]
    pub fn deferred(&self, world: &World, fault: &Fault) -> Outcome<Due> {
        if self.time_of(fault.age) > self.now {
            return Ok(Due::Review(fault.age));
        }
        Err(self.failure(world, self.now, &fault.cause))
    }

    /// The last time for which its hazard is known.
    fn limit(&self, world: &World) -> f64 {
        let follows_flow = self.family.law.curve.as_ref().is_some_and(|curve| curve.varies.flow);
        let end = if follows_flow { world.state.trajectory.end } else { f64::INFINITY };
        end.min(world.request.t_end).max(self.now)
    }

    fn curve<'w>(&self, world: &'w mut World<'a>, values: &[f64]) -> HazardCurve<'w, 'a> {
        let (law, known) = (&self.family.law, (self.now, self.limit(world)));
        let captured = &values[law.arguments.outputs().len()..];
        HazardCurve::new(world, (law, self.member), captured, self.period, known)
    }

    /// The first atom at or after an age, and its probability. The last value of a law that has
    /// one is overdue, and not lost, if the clock finds itself older.
    pub fn next_atom(&self, values: &[f64], age: f64) -> Option<(f64, f64)> {
        let (law, arguments) = (self.law(), self.arguments(values));
        match law.last(arguments) {
            Some(last) if last.is_atom && self.period.floor > last.age => None,
            Some(last) if self.age > last.age || self.age == last.age && !last.is_atom => {
                Some((self.age, 1.0))
            }
            _ => law.next_atom(arguments, age),
        }
    }

    /// When it fires, unless that is left to chance.
    fn certain(&self, values: &[f64]) -> Option<Due> {
        let law = self.law();
        let last = law.last(self.arguments(values))?;
        match self.next_atom(values, self.age) {
            Some((age, 1.0)) if age <= self.age || !law.has_density() => Some(Due::Fires(age)),
            None if last.is_atom => Some(Due::NEVER),
            _ => None,
        }
    }

    /// Draws what is next, by the fastest exact way that the law has.
    pub fn draw(&self, world: &mut World<'a>, values: &mut Vec<f64>) -> Outcome<Due> {
        if self.family.law.curve.is_some() {
            return self.draw_by_thinning(world, values);
        }
        if self.age <= 0.0 && self.period.floor == 0.0 {
            return Ok(Due::Fires(self.law().sample(self.arguments(values), &mut world.random)));
        }
        let level = world.random.exponential();
        self.invert(world, values, level)
    }

    fn draw_by_thinning(&self, world: &mut World<'a>, values: &mut Vec<f64>) -> Outcome<Due> {
        if self.law().is_certain() && self.period.floor > 0.0 {
            return Ok(Due::NEVER);
        }
        let (limit, mut age) = (self.limit(world), self.age.max(0.0));
        loop {
            let atom = self.law().next_atom_age(self.arguments(values), age);
            let atom = atom.filter(|&at| self.time_of(at) <= limit);
            let until = atom.unwrap_or_else(|| self.period.age_at(limit).min(OLDEST).next_up());
            match self.curve(world, values).thin(age, until) {
                Err(fault) => return self.deferred(world, &fault),
                Ok(Due::Review(end)) if end >= until && atom.is_none() => return Ok(Due::NEVER),
                Ok(Due::Review(end)) if end >= until => age = until.next_up(),
                Ok(due) => return Ok(due),
            }
            // The probability of an atom is read when it is reached.
            let (law, time) = (&self.family.law, self.time_of(until));
            if let Err(cause) = law_values(world, law, self.member, time, true, values) {
                return self.deferred(world, &Fault { age: until, cause });
            }
            let chance = self.next_atom(values, until).filter(|&(at, _)| at == until);
            if chance.is_some_and(|(_, chance)| world.random.uniform() < chance) {
                return Ok(Due::Fires(until));
            }
        }
    }

    /// What is next if it fires once it has used up `level` more of cumulative hazard.
    pub fn invert(&self, world: &mut World<'a>, values: &[f64], level: f64) -> Outcome<Due> {
        let (law, arguments, age) = (self.law(), self.arguments(values), self.age.max(0.0));
        if let Some(due) = self.certain(values) {
            Ok(due)
        } else if law.is_memoryless() {
            Ok(Due::Fires(age + law.invert(arguments, level)))
        } else if law.is_hazard() {
            match self.spend(world, values, level)? {
                Reach::End(_) => Ok(Due::NEVER),
                Reach::Level(age) => Ok(Due::Fires(age)),
                Reach::Fault(fault) => self.deferred(world, &fault),
            }
        } else {
            let used = if age > 0.0 { law.cumulative_before(arguments, age) } else { 0.0 };
            let target = (used + level).max(used.next_up());
            // So far in a tail that the level is lost to rounding, the hazard is as good as flat.
            let flat = || age + level / law.hazard(arguments, age);
            let reached = if used < 1e9 { law.invert(arguments, target) } else { flat() };
            Ok(Due::Fires(reached.max(age)))
        }
    }

    /// Goes through the hazard and the atoms of a `Hazard`, as far as `level` or the end of the run.
    /// Atoms that round to that time are included.
    fn spend(&self, world: &mut World<'a>, values: &[f64], level: f64) -> Outcome<Reach> {
        let until = self.period.age_at(world.request.t_end).min(OLDEST);
        let (mut age, mut left) = (self.age.max(0.0), level);
        loop {
            let is_within = |&(at, _): &(f64, f64)| self.time_of(at) <= world.request.t_end;
            let atom = self.next_atom(values, age).filter(is_within);
            let end = atom.map_or(until, |(at, _)| at);
            match self.smooth(world, values, (age, end), left)? {
                Reach::End(used) => left -= used,
                stop => return Ok(stop),
            }
            let Some((at, chance)) = atom else { return Ok(Reach::End(level - left)) };
            (age, left) = (at.next_up(), left + (-chance).ln_1p());
            if left <= 0.0 {
                return Ok(Reach::Level(at));
            }
        }
    }

    /// The cumulative hazard from its age up to a later one, without an atom at that.
    pub fn used(&self, world: &mut World<'a>, values: &[f64], later: f64) -> Outcome<f64> {
        let (law, arguments) = (self.law(), self.arguments(values));
        if later <= self.age || self.certain(values).is_some() {
            return Ok(0.0);
        }
        if law.has_atoms() && !law.is_hazard() {
            let [before, after] =
                [self.age, later].map(|age| law.cumulative_before(arguments, age));
            return Ok(after - before);
        }
        let mut used = match self.smooth(world, values, (self.age, later), f64::INFINITY)? {
            Reach::End(used) => used,
            _ => f64::INFINITY,
        };
        if law.is_hazard() {
            let passed =
                arguments[1..].chunks(2).filter(|atom| (self.age..later).contains(&atom[0]));
            used += passed.map(|atom| -(-atom[1]).ln_1p()).sum::<f64>();
        }
        Ok(used)
    }

    /// Integrates the hazard without its atoms between two ages. For a `Hazard` it stops at `level`.
    pub fn smooth(
        &self,
        world: &mut World<'a>,
        values: &[f64],
        (from, to): (f64, f64),
        level: f64,
    ) -> Outcome<Reach> {
        let (law, arguments, from) = (self.law(), self.arguments(values), from.max(0.0));
        if self.family.law.curve.is_some() {
            return self.curve(world, values).integrate(from, to, level);
        }
        Ok(Reach::End(match law.constant_hazard(arguments) {
            _ if to <= from => 0.0,
            Some(0.0) => 0.0,
            Some(rate) if law.is_hazard() && rate * (to - from) >= level => {
                return Ok(Reach::Level((from + level / rate).min(to)));
            }
            Some(rate) => rate * (to - from),
            None => law.integral(arguments, (from, to)),
        }))
    }

    /// The hazard at an age, without its atoms.
    pub fn hazard(&self, world: &mut World<'a>, values: &[f64], age: f64) -> f64 {
        match self.family.law.curve {
            Some(_) if age >= 0.0 => self.curve(world, values).raw(age).max(0.0),
            _ => self.law().hazard(self.arguments(values), age),
        }
    }
}
