//! Taking one step of the flow and the compensator, and reading the times of events from it.

use super::field::{Field, Frame};
use super::rates::Rates;
use super::step_check::{check_step, gaps};
use crate::bounds::DISTANT_FUTURE;
use crate::flow::{Equations, cut_step, flow_fault, step_flow, step_flow_until, step_limit};
use crate::halt::{Halt, Outcome};
use crate::ode::{Choice, Failure, Path, Settings, Solver};
use crate::state::TimeComponent;
use crate::world::World;

/// The fictitious rate gives about this many events a step, and so outweighs a real rate that is
/// too small to divide by.
const FICTITIOUS_EVENTS: f64 = 0.03;
/// A step whose component for the time ends below this, where it was scaled to reach 1, kept time too loosely.
const LEAST_TIME: f64 = 0.01;
/// By how many tolerances the integrated rates may miss the evaluated ones after a step.
const STRAY: f64 = 100.0;
/// A step of under this many ulps, with a far greater rate just ahead, is stuck before a jump.
const STUCK_ULPS: f64 = 4096.0;
const FAR_GREATER: f64 = 1e3;
/// The stride over such a jump, in lengths of that step.
const STRIDE: f64 = 16.0;
/// The values from which a gap takes its mass lie within this many ulps.
const GAP_ULPS: f64 = 262_144.0;
/// A run without an end or a flow has died out if it comes to this time, whatever its rates are.
const LAST_TIME: f64 = 1e300;

#[derive(Clone, Copy)]
pub struct Form {
    pub changes_time: bool,
    pub is_full: bool,
}

pub struct Stepper {
    form: Form,
    /// The absolute tolerance is that for the compensator.
    tolerance: Settings,
    solver: Solver,
    /// The number of the flow's components, which the integral follows.
    integral: usize,
    start: Vec<f64>,
    slope: Vec<f64>,
    gradient: Vec<f64>,
    places: Vec<(u32, u32)>,
    spare: Path,
    pub frame: Frame,
    /// Whether the present step takes the total rate as constant.
    is_frozen: bool,
    /// The length of the next step, if it is to be frozen.
    stride: Option<f64>,
    /// The first invalid rate or violated bound in the step.
    pub fault: Option<Box<Halt>>,
}

impl Stepper {
    pub fn new(world: &World, rates: &Rates, form: Form) -> Self {
        let mut settings = world.program.solving();
        if world.program.jumps().any(|(_, jump)| jump.lacks_gradient()) {
            settings.choice = Choice::Tsit5;
        }
        // The added components have the scale 1, which an `atol` meant for the flow may not suit.
        let given = if settings.atol > 0.0 { settings.atol } else { f64::INFINITY };
        let atol = given.min(0.01 * settings.rtol);
        let integral = world.program.flowing().len();
        let size = integral + 1 + if form.is_full { 1 + rates.decays().len() } else { 0 };
        Self {
            form,
            tolerance: Settings { atol, ..settings },
            solver: Solver::new(size, settings).with_atol_from(integral, atol),
            integral,
            start: vec![0.0; size],
            slope: vec![0.0; size],
            gradient: vec![0.0; size],
            places: Vec::new(),
            spare: Path::default(),

            frame: Frame::default(),
            is_frozen: false,
            stride: None,
            fault: None,
        }
    }

    /// Gives the trajectory a step from now on.
    pub fn step(&mut self, world: &mut World, rates: &mut Rates, has_changed: bool) -> Outcome {
        let now = world.state.time;
        if self.integral > 0 {
            let trajectory = &world.state.trajectory;
            trajectory.fill(now, &mut self.start[..self.integral]);
        }
        if has_changed || world.state.trajectory.start == now {
            self.solver.restart();
        }
        let general = match rates.evaluate(world, now) {
            Ok(general) if !world.scratch.gaps.take_notice() => general,
            _ => match self.pass_gap(world, rates, now.next_up())? {
                Some(_) => rates.evaluate(world, now)?,
                None => return Ok(()),
            },
        };
        let total = rates.total(general);
        let mut limit = step_limit(world);
        let has_died_out = now > LAST_TIME || now > DISTANT_FUTURE && total == 0.0;
        if has_died_out && limit == f64::INFINITY && self.integral == 0 {
            return self.freeze(world, rates, 0.0, limit);
        }
        if let Some(stride) = self.stride.take() {
            return self.pass_over(world, rates, total, limit.min(now + stride));
        }
        let mut form =
            Form { is_full: self.form.is_full && !rates.general().is_empty(), ..self.form };
        loop {
            // Which value of the changed variable belongs to the limit is not known in advance, so
            // the step that ends there is taken in time, as is the first, which finds the scale.
            let length = self.solver.next_length();
            form.changes_time &= length > 0.0 && now + length < limit;
            self.frame = self.frame_for(form, (now, limit), length, total);
            match self.attempt(world, rates, general, limit) {
                Err(_) if form.is_full => form.is_full = false,
                Err(_) if form.changes_time => form.changes_time = false,
                Err(failure) if failure.component < self.integral => {
                    world.state.trajectory.hold(now, &self.start[..self.integral]);
                    return Err(flow_fault(world, &failure));
                }
                Err(_) => return self.pass_over(world, rates, total, limit.min(now.next_up())),
                Ok(_) if form.changes_time && !self.has_kept_time(world) => {
                    form.changes_time = false;
                }
                Ok(highest) => {
                    let findings = check_step(world, rates.general(), self.tolerance);
                    let (end, mut gap) = (world.state.trajectory.end, f64::INFINITY);
                    if findings.may_be_singular {
                        if self.is_flow_unknown(world) {
                            return self.pass_over(world, rates, total, end);
                        }
                        let Some(start) = self.pass_gap(world, rates, end)? else {
                            return Ok(());
                        };
                        gap = start;
                    }
                    if let Some(time) = (gap < end).then_some(gap).or(findings.pulse) {
                        (limit, form.changes_time) = (time, false);
                    } else if form.is_full && (findings.jumps || !self.has_kept_rates(world, rates))
                    {
                        form.is_full = false;
                    } else {
                        let is_short =
                            end < limit && end - now < STUCK_ULPS * (now.next_up() - now);
                        if is_short && highest > FAR_GREATER * total {
                            self.stride = Some(STRIDE * (end - now));
                        }
                        (self.is_frozen, self.fault) = (false, findings.fault);
                        return Ok(());
                    }
                }
            }
        }
    }

    fn frame_for(&self, form: Form, (start, limit): (f64, f64), length: f64, total: f64) -> Frame {
        let span = if length > 0.0 { length } else { 1.0 }.min(limit - start);
        let floor = (FICTITIOUS_EVENTS / span).min(f64::MAX.sqrt());
        Frame {
            start,
            latest: limit.next_down().max(start),
            changes_time: form.changes_time,
            integrates_general: form.is_full,
            fictitious: if form.changes_time { floor } else { 0.0 },
            pace: total + floor,
            integral_unit: if form.changes_time { length } else { 1.0 },
            rate_unit: total + floor,
        }
    }

    /// Takes a step in the present frame, and returns the greatest total rate that it met.
    fn attempt(
        &mut self,
        world: &mut World,
        rates: &Rates,
        general: f64,
        limit: f64,
    ) -> Result<f64, Failure> {
        let (frame, now, integral) = (self.frame, world.state.time, self.integral);
        if let [_, own, decays @ ..] = &mut self.start[integral..] {
            *own = if frame.integrates_general { general / frame.rate_unit } else { 0.0 };
            decays.fill(0.0);
            for (state, (_, sum)) in decays.iter_mut().zip(rates.decays()) {
                *state = sum / frame.rate_unit;
            }
        }

        let mut field = Field {
            flow: Equations::new(world, &self.start[..integral]),
            rates,
            frame,
            first_slope: &[],
            gradient: &mut self.gradient,
            places: &mut self.places,
            highest: 0.0,
        };
        field.slope_with(now, &self.start, &mut self.slope, Some(general));
        field.first_slope = &self.slope;
        self.solver.set_slope(&self.slope);
        let furthest = if frame.changes_time { f64::INFINITY } else { limit };
        self.solver.step(&mut field, now, &self.start, furthest, &mut self.spare)?;
        let highest = field.highest;
        world.record.stats.ode_steps += 1;
        let timer = TimeComponent { component: integral, unit: frame.integral_unit };
        world.state.trajectory.follow(&mut self.spare, limit, frame.changes_time.then_some(timer));
        Ok(highest)
    }

    fn has_kept_time(&self, world: &World) -> bool {
        let trajectory = &world.state.trajectory;
        trajectory.end > trajectory.start
            && trajectory.path.end_values()[self.integral] > LEAST_TIME
    }

    /// Whether the integrated general rates end where the rates themselves do. A step from the
    /// crest of a pulse may see no slope at any stage.
    fn has_kept_rates(&self, world: &mut World, rates: &Rates) -> bool {
        let trajectory = &world.state.trajectory;
        let time = trajectory.end.min(self.frame.latest);
        let integrated = trajectory.value(self.integral + 1, time) * self.frame.rate_unit;
        let program = world.program;
        let jumps = rates.general().iter().map(|&channel| program.jump(channel));
        let evaluated: f64 =
            jumps.map(|(jump, member)| world.value(&jump.rate, member, time)).sum();
        let Settings { rtol, atol, .. } = self.tolerance;
        (integrated - evaluated).abs() <= STRAY * (rtol * evaluated + atol * self.frame.pace)
    }

    /// Whether the step is too short to show a rate beyond a gap, which may be its flow's doing.
    fn is_flow_unknown(&self, world: &World) -> bool {
        let now = world.state.time;
        self.integral > 0 && world.state.trajectory.end - now <= GAP_ULPS * (now.next_up() - now)
    }

    /// Steps through a gap at a constant total rate, if a rate is in one now. Otherwise it returns
    /// the start of the next gap up to `to`, which is infinite if there is none.
    #[cold]
    fn pass_gap(&mut self, world: &mut World, rates: &mut Rates, to: f64) -> Outcome<Option<f64>> {
        if self.is_flow_unknown(world) {
            cut_step(world, []);
            step_flow(world)?;
        }
        let (end, start) = gaps(world, rates.general(), to)?;
        if end == f64::INFINITY {
            return Ok(Some(start));
        }
        let general = rates.evaluate(world, world.state.time)?;
        let limit = end.min(start).min(step_limit(world));
        self.freeze(world, rates, rates.total(general), limit).map(|()| None)
    }

    /// Passes a place at which the solver is stuck.
    #[cold]
    fn pass_over(&mut self, world: &mut World, rates: &mut Rates, total: f64, to: f64) -> Outcome {
        let start = self.pass_gap(world, rates, to)?;
        start.map_or(Ok(()), |start| self.freeze(world, rates, total, to.min(start)))
    }

    /// Steps to `limit` at a constant total rate. No tolerance can be met across a huge jump of
    /// a rate, so that is passed in a stride too short to matter.
    #[cold]
    fn freeze(&mut self, world: &mut World, rates: &Rates, total: f64, limit: f64) -> Outcome {
        let (now, components) = (world.state.time, &self.start[..self.integral]);
        world.state.trajectory.hold(now, components);
        if self.integral > 0 {
            cut_step(world, []);
            step_flow_until(world, limit)?;
        } else {
            world.state.trajectory.end = limit;
        }
        self.solver.reset();
        self.frame = Frame { start: now, pace: total, ..Frame::default() };
        self.is_frozen = true;
        self.fault = (limit < f64::INFINITY)
            .then(|| check_step(world, rates.general(), self.tolerance).fault)
            .flatten();
        Ok(())
    }

    /// When the compensator, with the fictitious rate, has grown by `level` since the start of the
    /// step. Infinite if it does not in this step.
    pub fn time_at(&self, world: &World, level: f64) -> f64 {
        let (frame, path) = (&self.frame, &world.state.trajectory.path);
        let place = frame.start + level / frame.pace;
        if self.is_frozen {
            place
        } else if frame.changes_time && place <= path.end {
            frame.start + path.value(self.integral, place) * frame.integral_unit
        } else if !frame.changes_time
            && level / frame.integral_unit <= path.end_values()[self.integral]
        {
            path.reach(self.integral, level / frame.integral_unit)
        } else {
            f64::INFINITY
        }
    }
}
