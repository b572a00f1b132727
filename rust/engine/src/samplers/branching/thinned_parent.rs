//! An event that draws its children one at a time, by thinning over windows of its age.
//!
//! This serves whatever has no small, known mean number of children: a kernel whose integral is
//! large or infinite, one whose shape depends on the marks, and a baseline that varies.

use super::delays::Piece;
use super::offspring_kernel::{OffspringKernel, kernel_name};
use super::offspring_rate::OffspringRate;
use super::profile::{KernelRegisters, Profile};
use crate::arithmetic::LARGEST_RATE;
use crate::bounds::{Ahead, Gap, Rate, Window, value_beside, window};
use crate::halt::{Halt, Outcome, shown};
use crate::setup::Link;
use crate::world::World;

/// After this many windows and candidates without a child, a parent waits for the clock.
const TURNS: usize = 64;

/// An event that may have children. Its marks are in the world's registers.
#[derive(Clone, Copy)]
pub struct Parent {
    pub time: f64,
    pub member: u32,
    /// Its place among the run's events, or -1.
    pub number: i32,
}

#[derive(Clone, Debug)]
pub struct ThinnedParent {
    pub kernel: usize,
    /// The time, the member, the marks and the number of the event.
    pub origin: f64,
    pub member: u32,
    pub marks: Vec<f64>,
    pub number: i32,
    /// The factor of the profile in the total rate of its children.
    pub scale: f64,
    /// Its children are drawn up to `window.from`.
    pub window: Piece,
    /// The length of window to try next.
    pub length: f64,
    /// The channel of the child that is due at that age, if there is one.
    pub child: Option<u32>,
}

/// The time of a child, which follows its parent however short the delay is.
#[inline(always)]
pub fn later(time: f64, delay: f64) -> f64 {
    let sum = time + delay;
    if sum == time { time.next_up() } else { sum }
}

/// Decides a candidate of an envelope, and checks the value that it takes for that.
pub fn accepts(
    world: &mut World,
    kernel: &OffspringKernel,
    registers: &mut KernelRegisters,
    (source, link): (u32, Link),
    (age, step): (f64, Piece),
) -> Outcome<bool> {
    if step.lower == step.upper {
        return Ok(true);
    }
    let height = world.random.uniform() * step.upper;
    if height < step.lower {
        return Ok(true);
    }
    let value = kernel.profile(world.setup, registers).at(source, link, age);
    if !(value.abs() <= step.upper * (1.0 + 1e-9) && value >= -1e-9 * step.upper) {
        return Err(failure(world, kernel, link.target, value));
    }
    world.record.stats.rejected += u64::from(height >= value);
    Ok(height < value)
}

/// A kernel has been found to add this invalid value to the rate of a member.
#[cold]
pub fn failure(world: &World, kernel: &OffspringKernel, member: u32, value: f64) -> Box<Halt> {
    let (program, time) = (world.program, shown(world.state.time));
    let rate = program.channel_name(kernel.first + member);
    let kernel = kernel_name(program, kernel.influence(program));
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
            return world.failure(message);
        }
    };
    let value = shown(value);
    world.failure(format!("the rate of {rate} is {fault} ({value}) at t = {time}, from {kernel}"))
}

impl ThinnedParent {
    /// An event whose children are drawn up to `age`.
    pub fn new(kernel: usize, event: Parent, marks: Vec<f64>, scale: f64, age: f64) -> Self {
        let Parent { time: origin, member, number } = event;
        let window = Piece { from: age, to: age, lower: 0.0, upper: f64::INFINITY };
        Self { kernel, origin, member, marks, number, scale, window, length: 1.0, child: None }
    }

    /// When it next has a child or draws further.
    pub fn turn(&self, now: f64) -> f64 {
        let age = self.window.from;
        if self.child.is_some() { later(self.origin, age) } else { self.origin + age }.max(now)
    }

    /// Draws up to the next child or pause, and says whether anything can follow.
    pub fn advance(
        &mut self,
        world: &mut World,
        kernel: &OffspringKernel,
        registers: &mut KernelRegisters,
    ) -> Outcome<bool> {
        let (program, start) = (world.program, self.window.from);
        for (mark, &value) in program.marks.iter().zip(&self.marks) {
            registers.set(mark.register as usize, value);
        }
        self.child = None;
        for turn in 0..TURNS {
            let age = self.window.from;
            if turn > 0 && self.origin + age > world.request.t_end {
                break;
            }
            if age >= self.window.to {
                let profile = &mut kernel.profile(world.setup, registers);
                let is_spent = self.window.upper == 0.0 && {
                    let rest = profile.over(age, f64::MAX);
                    rest.hi <= 0.0 && !rest.undefined
                };
                if is_spent || age == f64::MAX || profile.has_faded(age) {
                    return Ok(false);
                }
                let rate =
                    &mut OffspringRate { world, profile, scale: self.scale, origin: self.origin };
                if let Err(gap) = self.open_window(rate) {
                    // The fault counts only once the clock has come to it.
                    if age > start || self.origin + age > world.state.time {
                        return Ok(true);
                    }
                    let (influence, variable) =
                        (kernel.influence(program), kernel.variable(program));
                    if let Some(fault) = gap.and_then(|gap| gap.fault(variable)) {
                        let message = format!("{} {fault}", kernel_name(program, influence));
                        return Err(world.failure(message));
                    }
                    let is_singular = rate.checked(age).is_err();
                    if world.state.time < world.request.t_end
                        || is_singular && value_beside(rate, age, -1.0).is_none()
                    {
                        return Err(self.fault(world, kernel, profile));
                    }
                    self.window.from =
                        (world.state.time.next_up() - self.origin).max(age.next_up());
                    return Ok(true);
                }
            }
            let age = age + world.random.exponential() / (self.scale * self.window.upper);
            self.window.from = age.min(self.window.to);
            if age < self.window.to {
                let link = kernel.pick(program, self.member, world.random.bits());
                if accepts(world, kernel, registers, (self.member, link), (age, self.window))? {
                    self.child = Some(kernel.first + link.target);
                    break;
                }
            }
        }
        Ok(true)
    }

    /// Bounds the profile from the present age on, unless it is invalid there, or has a pole
    /// whose gap cannot be passed.
    fn open_window(&mut self, rate: &mut OffspringRate) -> Result<(), Option<Gap>> {
        let from = self.window.from;
        let (to, lower, upper) = match window(rate, from, f64::MAX, self.length)? {
            Ahead::Unbounded(_) => return Err(None),
            Ahead::Gap(gap) => (gap.to, gap.level(), gap.level()),
            Ahead::Window(Window { upper, lower, end, length }) => {
                // A kernel's tail may last over many powers of ten.
                let (end, doubt) = (end.min(f64::MAX), (upper - lower) * (end - from));
                self.length = length.max((end - from) * (0.5 / doubt).sqrt().min(64.0));
                (end, lower, upper)
            }
        };
        self.window =
            Piece { from, to, lower: lower / self.scale, upper: upper / self.scale + 0.0 };
        Ok(())
    }

    /// What is wrong just after the present age.
    #[cold]
    fn fault(&self, world: &World, kernel: &OffspringKernel, profile: &mut Profile) -> Box<Halt> {
        let (age, link) = (self.window.from, kernel.pick(world.program, self.member, 0));
        let values = [age, age.next_up()].map(|age| profile.at(self.member, link, age));
        let value =
            if values.iter().any(|value| value.is_nan()) { f64::NAN } else { f64::INFINITY };
        failure(world, kernel, link.target, value)
    }
}
