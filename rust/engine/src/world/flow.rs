//! Following the flow a step at a time. Samplers look along a step that has been accepted, and
//! it is cut short only by an event that changes what the flow reads or writes.

use super::watches::Pace;
use super::{Equations, World};
use crate::bounds::Envelopes;
use crate::eval::Lanes;
use crate::halt::{Halt, Outcome, shown};
use crate::ode::{Cause, Failure, Path, Solver};
use crate::program::Flows;

pub struct Motion {
    solver: Solver,
    /// The components where the last step ended or was cut.
    pub components: Vec<f64>,
    spare: Path,
    noise: Option<Noise>,
    lanes: Vec<Lanes>,
    pub envelopes: Envelopes,
    /// By member of a watch, as far as one reads the flow.
    pub(super) paces: Vec<Pace>,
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
            lanes: Vec::new(),
            envelopes: Envelopes::default(),
            paces: Vec::new(),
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
        for (component, value) in changes {
            motion.components[component] = value;
            if let Some(noise) = &mut motion.noise {
                noise.anchor[component] = value;
            }
        }
        trajectory.hold(self.time, &motion.components);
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
        self.agenda.next.min(self.request.t_end)
    }

    /// Takes the next step of the flow.
    #[inline]
    pub fn step_flow(&mut self) -> Outcome {
        self.step_flow_until(self.step_limit())
    }

    /// The same, to `limit` at most.
    pub fn step_flow_until(&mut self, limit: f64) -> Outcome {
        let Some(mut motion) = self.motion.take() else { return Ok(()) };
        self.state
            .trajectory
            .path
            .fill(self.state.trajectory.place(self.time), &mut motion.components);
        let stepped = if motion.noise.is_some() {
            self.step_with_noise(&mut motion, limit)
        } else {
            self.solve(&mut motion, limit)
        };
        if stepped.is_ok() {
            self.state.trajectory.follow(&mut motion.spare, limit, None);
        }
        self.motion = Some(motion);
        stepped.map_err(|failure| self.flow_fault(&failure))
    }

    fn solve(
        &mut self,
        Motion { solver, components, spare, lanes, .. }: &mut Motion,
        mut limit: f64,
    ) -> Result<(), Failure> {
        loop {
            let start = (self.time, &components[..]);
            let equations =
                &mut Equations { state: &self.state, registers: &mut self.registers, lanes, start };
            solver.step(equations, self.time, components, limit, spare)?;
            self.record.stats.ode_steps += 1;
            match self.hidden_pulse(self.time, spare.end) {
                Some(time) => limit = time,
                None => return Ok(()),
            }
            solver.restart();
        }
    }

    fn step_with_noise(
        &mut self,
        Motion { components, spare, noise, lanes, .. }: &mut Motion,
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
            lanes,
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
        self.record.stats.ode_steps += 1;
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
