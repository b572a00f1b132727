//! An event that bears its children one at a time, by thinning over windows of its age.
//!
//! This serves whatever has no small, known litter: a kernel whose integral is large or infinite,
//! one whose shape depends on the marks, and a baseline that varies.

use super::brood::Brood;
use super::delays::Step;
use super::offspring::Parent;
use super::plan::name;
use super::profile::{Probe, Profile};
use crate::bounds::hunt;
use crate::eval::Interval;
use crate::halt::{Halt, Outcome, shown};
use crate::history::Link;
use crate::world::{LARGEST_RATE, World};

/// A window is shortened if its bounds leave more candidates than this in doubt.
const WASTE: f64 = 1.0;
/// After this many windows and candidates without a child, a mother waits for the clock.
const TURNS: usize = 64;
/// How often a window is halved in search of a value that is not a number.
const DEPTH: u32 = 30;

#[derive(Clone, Debug)]
pub struct Mother {
    pub brood: usize,
    /// The time, the member, the marks and the number of the event.
    pub origin: f64,
    pub member: u32,
    pub marks: Vec<f64>,
    pub number: i32,
    /// The factor of the profile in the total rate of its children.
    pub scale: f64,
    /// Its children are drawn up to `window.from`.
    pub window: Step,
    /// The length of window to try next.
    pub length: f64,
    /// The channel of the child that is due at that age, if there is one.
    pub child: Option<u32>,
}

fn is_invalid(range: Interval) -> bool {
    range == Interval::ANYTHING || range.lo >= LARGEST_RATE
}

/// Decides a candidate of an envelope, and checks the value that it takes for that.
#[inline]
pub fn accepts(
    world: &mut World,
    brood: &Brood,
    probe: &mut Probe,
    (source, link): (u32, Link),
    (age, step): (f64, Step),
) -> Outcome<bool> {
    if step.lower == step.upper {
        return Ok(true);
    }
    let height = world.random.uniform() * step.upper;
    if height < step.lower {
        return Ok(true);
    }
    let value = brood.profile(world.setup, probe).at(source, link, age);
    if !(value.abs() <= step.upper * (1.0 + 1e-9) && value >= -1e-9 * step.upper) {
        return Err(failure(world, brood, link.target, value));
    }
    world.record.stats.rejected += u64::from(height >= value);
    Ok(height < value)
}

/// A kernel has been found to add this invalid value to the rate of a member.
#[cold]
pub fn failure(world: &World, brood: &Brood, member: u32, value: f64) -> Box<Halt> {
    let (program, time) = (world.program, shown(world.time));
    let (kernel, rate) =
        (name(program, brood.influence(program)), program.channel_name(brood.first + member));
    let fault = match value {
        LARGEST_RATE.. => "infinite",
        _ if value.is_nan() => "not a number",
        _ => {
            let side = if value < 0.0 { "negative" } else { "beyond its derived bound" };
            let message = format!(
                "{kernel} is {side} ({}) in the rate of {rate} at t = {time}, so 'branching' \
                 cannot go on: use method='coevolve'",
                shown(value)
            );
            return Halt::failure(world.time, message);
        }
    };
    let value = shown(value);
    Halt::failure(
        world.time,
        format!("the rate of {rate} is {fault} ({value}) at t = {time}, from {kernel}"),
    )
}

impl Mother {
    /// An event whose children are drawn up to `age`.
    pub fn new(brood: usize, event: Parent, marks: Vec<f64>, scale: f64, age: f64) -> Self {
        let Parent { time: origin, member, number } = event;
        let window = Step { from: age, to: age, lower: 0.0, upper: f64::INFINITY };
        Self { brood, origin, member, marks, number, scale, window, length: 1.0, child: None }
    }

    /// When it next bears a child or draws further.
    pub fn turn(&self, now: f64) -> f64 {
        (self.origin + self.window.from).max(now)
    }

    /// Draws up to the next child or pause, and says whether anything can follow.
    pub fn advance(
        &mut self,
        world: &mut World,
        brood: &Brood,
        probe: &mut Probe,
    ) -> Outcome<bool> {
        let (program, start) = (world.program, self.window.from);
        for (mark, &value) in program.marks.iter().zip(&self.marks) {
            probe.set(mark.register as usize, value);
        }
        self.child = None;
        for turn in 0..TURNS {
            let age = self.window.from;
            if turn > 0 && self.origin + age > world.request.t_end {
                break;
            }
            if age >= self.window.to {
                let profile = &mut brood.profile(world.setup, probe);
                let is_spent = self.window.upper == 0.0 && profile.over(age, f64::MAX).hi <= 0.0;
                if is_spent || age == f64::MAX || profile.has_faded(age) {
                    return Ok(false);
                }
                if !self.open_window(profile) {
                    // The fault counts only once the clock has come to it.
                    if age > start || self.origin + age > world.time {
                        return Ok(true);
                    }
                    if world.time < world.request.t_end || is_invalid(profile.over(age, age)) {
                        return Err(self.fault(world, brood, probe));
                    }
                    self.window.from = (world.time.next_up() - self.origin).max(age.next_up());
                    return Ok(true);
                }
            }
            let age = age + world.random.exponential() / (self.scale * self.window.upper);
            self.window.from = age.min(self.window.to);
            if age < self.window.to {
                let link = brood.pick(program, self.member, world.random.bits());
                if accepts(world, brood, probe, (self.member, link), (age, self.window))? {
                    self.child = Some(brood.first + link.target);
                    break;
                }
            }
        }
        Ok(true)
    }

    /// Bounds the profile from the present age on, unless it is invalid there.
    fn open_window(&mut self, profile: &mut Profile) -> bool {
        let from = self.window.from;
        loop {
            let to = (from + self.length).max(from.next_up()).min(f64::MAX);
            let (span, is_shortest) = (to - from, to <= from.next_up());
            let doubt =
                |range: Interval| self.scale * (range.hi - range.lo.max(0.0)).max(0.0) * span;
            let mut range = profile.over(from, to);
            if doubt(range) > WASTE {
                range = profile.closely_over(from, to);
            }
            let is_finite = self.scale * range.hi < LARGEST_RATE;
            let is_tight = is_finite && (doubt(range) <= WASTE || is_shortest);
            if is_tight && !(range.undefined && hides_fault(profile, from, to)) {
                self.length = span * (0.5 * WASTE / doubt(range)).sqrt().clamp(1.25, 64.0);
                let lower = if range.undefined { 0.0 } else { range.lo.max(0.0) };
                self.window = Step { from, to, lower, upper: range.hi.max(0.0) + 0.0 };
                return true;
            }
            if is_shortest {
                return false;
            }
            let share = if is_finite { 0.7 * (WASTE / doubt(range)).sqrt() } else { 0.0 };
            self.length = span * share.clamp(0.0625, 0.5);
        }
    }

    /// What is wrong just after the present age.
    #[cold]
    fn fault(&self, world: &mut World, brood: &Brood, probe: &mut Probe) -> Box<Halt> {
        let link = brood.pick(world.program, self.member, 0);
        let (age, mut profile) = (self.window.from, brood.profile(world.setup, probe));
        let values = [age, age.next_up()].map(|age| profile.at(self.member, link, age));
        let value =
            if values.iter().any(|value| value.is_nan()) { f64::NAN } else { f64::INFINITY };
        failure(world, brood, link.target, value)
    }
}

/// Whether the profile is found to be invalid somewhere in a window.
fn hides_fault(profile: &mut Profile, from: f64, to: f64) -> bool {
    let suspicion = |profile: &mut Profile, from, to| f64::from(profile.over(from, to).undefined);
    let guilty =
        |profile: &mut Profile, age| is_invalid(profile.over(age, age)) && !profile.has_faded(age);
    guilty(profile, to)
        || guilty(profile, from)
        || hunt(profile, from, to, DEPTH, suspicion, guilty).is_some()
}
