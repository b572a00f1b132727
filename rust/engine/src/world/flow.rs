//! Following the flow a step at a time. Samplers look along a step that has been accepted, and
//! it is cut short only by an event that changes what the flow reads or writes.

use super::regions::Region;
use super::watches::Tracking;
use super::{Equations, Registers, World};
use crate::bounds::Envelopes;
use crate::halt::{Halt, Outcome, shown};
use crate::ode::{Cause, Failure, Path, Solver, System};
use crate::program::Flows;

/// Steps from one look at the damping of errors to the next.
const DAMPING_INTERVAL: u64 = 16;
/// A run without an end ignores `max_step` after so many without an event, so that it can die out.
const LONGEST_LULL: f64 = 1e6;

pub struct Motion {
    solver: Solver,
    /// The components where the last step ended or was cut.
    pub components: Vec<f64>,
    spare: Path,
    noise: Option<Noise>,
    scratch: Registers,
    /// The number of the step at which the damping of errors is next looked at.
    damping_due: u64,
    /// Room for a slope of each component.
    slopes: Vec<f64>,
    pub envelopes: Envelopes,
    /// The boxes in which no comparison changes, and in which no drift bends sharply.
    pub(super) thresholds: Region,
    pub(super) bends: [Option<Region>; 2],
    /// The last kink that was found in a drift.
    pub(super) kink: f64,
    /// By member of a watch, as far as one reads the flow.
    pub(super) tracking: Vec<Tracking>,
}

/// The Euler-Maruyama scheme. The Wiener paths are linear between the points of a grid, so a
/// step that an event cuts goes on with the same increment.
struct Noise {
    dt: f64,
    /// The number of the next point of the grid, and its time.
    point: u64,
    until: f64,
    /// The slope of each Wiener path until then.
    slopes: Vec<f64>,
    /// The components at the last point of the grid, or as an event has set them since. The spread
    /// is taken there: later values know part of the increment, and would not give Itô's integral.
    anchor: Vec<f64>,
    drift: Vec<f64>,
    spread: Vec<f64>,
}

impl Motion {
    pub fn new(flows: &Flows) -> Self {
        let zeros = || vec![0.0; flows.size as usize];
        Self {
            solver: Solver::new(flows.size as usize, flows.settings),
            components: zeros(),
            spare: Path::default(),
            scratch: Registers::default(),
            damping_due: 0,
            slopes: zeros(),
            envelopes: Envelopes::default(),
            thresholds: Region::default(),
            bends: [0, 1].map(|kind| Region::for_bends(flows, kind)),
            kink: f64::NAN,
            tracking: Vec::new(),
            noise: flows.dt.map(|dt| Noise {
                dt,
                point: 0,
                until: f64::NEG_INFINITY,
                slopes: zeros(),
                anchor: zeros(),
                drift: zeros(),
                spread: zeros(),
            }),
        }
    }
}

impl World<'_> {
    /// Ends the step now, and gives new values to some components.
    pub fn cut_step(&mut self, changes: impl IntoIterator<Item = (usize, f64)>) {
        let (Some(motion), trajectory) = (&mut self.motion, &mut self.state.trajectory) else {
            return;
        };
        trajectory.path.fill(trajectory.place(self.time), &mut motion.components);
        trajectory.hold(self.time, &motion.components);
        for (component, value) in changes {
            trajectory.assign(component, value);
            motion.components[component] = value;
            if let Some(noise) = &mut motion.noise {
                noise.anchor[component] = value;
            }
        }
        for region in motion.bends.iter_mut().flatten().filter(|region| region.reads_state) {
            region.close(trajectory.number);
        }
        motion.solver.restart();
        self.touched.push(self.setup.layout.keys.flow);
    }

    /// Whether the step is over and the run is not.
    #[inline]
    pub fn needs_step(&self) -> bool {
        self.state.trajectory.end <= self.time && self.time < self.request.t_end
    }

    /// The latest end of the next step: nothing that is scheduled may fall inside it.
    pub fn step_limit(&self) -> f64 {
        let (limit, most) =
            (self.agenda.next.min(self.request.t_end), self.program.solving().max_step);
        if limit == f64::INFINITY && self.time - self.last_event > LONGEST_LULL * most {
            return limit;
        }
        limit.min((self.time + most).max(self.time.next_up()))
    }

    /// Takes the next step of the flow.
    #[inline]
    pub fn step_flow(&mut self) -> Outcome {
        self.step_flow_until(self.step_limit())
    }

    /// The same, to `limit` at most.
    pub fn step_flow_until(&mut self, mut limit: f64) -> Outcome {
        while let Some(mut motion) = self.motion.take() {
            let trajectory = &self.state.trajectory;
            trajectory.path.fill(trajectory.place(self.time), &mut motion.components);
            let is_noisy = motion.noise.is_some();
            let stepped = if is_noisy {
                self.step_with_noise(&mut motion, limit)
            } else {
                let Motion { solver, components, spare, scratch, .. } = &mut *motion;
                let (state, registers) = (&self.state, &mut self.registers);
                let start = (self.time, &components[..]);
                let equations = &mut Equations { state, registers, scratch, start };
                solver.step(equations, self.time, components, limit, spare)
            };
            let motion = self.motion.insert(motion);
            if let Err(failure) = stepped {
                return Err(self.flow_fault(&failure));
            }
            self.state.trajectory.follow(&mut motion.spare, limit, None);
            self.record.stats.ode_steps += 1;
            let end = self.state.trajectory.end;
            let Some(pulse) = (!is_noisy).then(|| self.hidden_pulse(self.time, end)).flatten()
            else {
                break;
            };
            limit = pulse;
            self.motion.iter_mut().for_each(|motion| motion.solver.restart());
        }
        Ok(())
    }

    /// The drifts at other values of the components than the trajectory's.
    pub(super) fn drift_at(&mut self, time: f64, y: &[f64]) -> &[f64] {
        let Some(Motion { scratch, slopes, .. }) = self.motion.as_deref_mut() else { return &[] };
        let (state, registers) = (&self.state, &mut self.registers);
        Equations { state, registers, scratch, start: (time, y) }.slope(time, y, slopes);
        slopes
    }

    /// Now and then, takes the damping of each component's error from the Jacobian.
    #[inline]
    pub(super) fn refresh_damping(&mut self) {
        let (Some(motion), trajectory) = (&mut self.motion, &mut self.state.trajectory) else {
            return;
        };
        if trajectory.number < motion.damping_due {
            return;
        }
        motion.damping_due = trajectory.number + DAMPING_INTERVAL;
        let Motion { components, scratch, slopes, .. } = &mut **motion;
        trajectory.path.fill(trajectory.place(self.time), components);
        let mut damping = std::mem::take(&mut trajectory.error.damping);
        let (state, registers, start) =
            (&self.state, &mut self.registers, (self.time, &components[..]));
        Equations { state, registers, scratch, start }.diagonal(&mut damping, slopes);
        for entry in &mut damping {
            *entry = if entry.is_finite() { (-*entry).max(0.0) } else { 0.0 };
        }
        self.state.trajectory.error.damping = damping;
    }

    fn step_with_noise(
        &mut self,
        Motion { components, spare, noise, scratch, .. }: &mut Motion,
        limit: f64,
    ) -> Result<(), Failure> {
        let Some(noise) = noise else { return Ok(()) };
        let (time, Noise { dt, point, until, slopes, anchor, drift, spread }) = (self.time, noise);
        if *until <= time {
            *point += 1;
            *until = (self.request.t_start + *point as f64 * *dt).min(self.request.t_end);
            if *until <= time {
                return Err(Failure {
                    component: 0,
                    time,
                    value: components[0],
                    cause: Cause::StepVanished,
                });
            }
            let scale = (*until - time).sqrt().recip();
            slopes.fill_with(|| scale * self.random.normal());
            anchor.copy_from_slice(components);
        }
        let end = until.min(limit);
        let equations = &mut Equations {
            state: &self.state,
            registers: &mut self.registers,
            scratch,
            start: (time, components),
        };
        equations.evaluate(time, components, drift, |block| Some(&block.drift));
        equations.evaluate(time, anchor, spread, |block| block.noise.as_ref());
        for (component, next) in drift.iter_mut().enumerate() {
            let (value, slope) =
                (components[component], *next + spread[component] * slopes[component]);
            *next = value + slope * (end - time);
            if !next.is_finite() {
                let cause = if slope.is_nan() { Cause::NotFinite } else { Cause::BlowUp };
                return Err(Failure { component, time, value, cause });
            }
        }
        spare.set_linear(time, end, components, drift);
        Ok(())
    }

    #[cold]
    pub fn flow_fault(&self, failure: &Failure) -> Box<Halt> {
        let name = self.program.cell_name(self.program.flowing().start + failure.component as u32);
        let fault = match failure.cause {
            Cause::NotFinite => "its drift or noise is NaN or infinite",
            Cause::BlowUp => "it blows up",
            Cause::StepVanished => {
                "the step has shrunk to nothing, as it does at a blow-up or a NaN"
            }
        };
        let (time, value) = (shown(self.time), shown(failure.value));
        Halt::failure(
            self.time,
            format!(
                "the flow of {name} cannot go on from t = {time}, at the value {value}: {fault}"
            ),
        )
    }
}
