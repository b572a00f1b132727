//! The loop that tries steps until one is accepted.

use super::controller::{Controller, first_step};
use super::failure::{Headway, check_ahead, check_start, diagnose};
use super::implicit::Implicit;
use super::rosenbrock;
use super::stiffness::Stiffness;
use super::tolerance::Tolerance;
use super::trial::{Landing, Trial};
use super::tsit5::{self, Tsit5};
use super::{Cause, Choice, Failure, Path, Settings, System};
use crate::arithmetic::{greater, lesser};

/// A step grows by up to this factor to reach the limit, rather than leave a sliver before it.
const STRETCH: f64 = 1.05;
/// A step of fewer ulps of the time than this is judged leniently.
const FEW_ULPS: f64 = 1024.0;
/// Below this `rtol`, the fewer steps of Rodas4 repay their cost.
const RODAS_BELOW: f64 = 1e-4;

/// An adaptive solver for a system of a fixed size.
pub struct Solver {
    choice: Choice,
    tolerance: Tolerance,
    tsit5: Tsit5,
    /// Built when it is first needed.
    implicit: Option<Box<Implicit>>,
    wants_rodas: bool,
    /// The slope at the start of the step.
    slope: Vec<f64>,
    landing: Landing,
    run: Run,
}

/// All that one step passes on to the next, but for the slope.
struct Run {
    controller: Controller,
    stiffness: Stiffness,
    headway: Headway,
    /// Whether the stepper is implicit.
    implicit: bool,
    /// Whether Tsit5 has asked the implicit stepper to take the next step.
    handing_over: bool,
    knows_slope: bool,
    /// The start and the end of the latest step.
    span: (f64, f64),
    steps: u64,
}

impl Run {
    fn new(choice: Choice) -> Self {
        Self {
            controller: Controller::default(),
            stiffness: Stiffness::new(),
            headway: Headway::new(0.0),
            implicit: choice == Choice::Rosenbrock23,
            handing_over: false,
            knows_slope: false,
            span: (0.0, 0.0),
            steps: 0,
        }
    }
}

impl Solver {
    pub fn new(size: usize, settings: Settings) -> Self {
        Self {
            choice: settings.choice,
            tolerance: Tolerance::new(size, settings),
            tsit5: Tsit5::new(size),
            implicit: None,
            wants_rodas: settings.choice == Choice::Auto && settings.rtol < RODAS_BELOW,
            slope: vec![0.0; size],
            landing: Landing::new(size),
            run: Run::new(settings.choice),
        }
    }

    /// Gives the components from `first` on an absolute tolerance of their own.
    pub fn with_atol_from(mut self, first: usize, atol: f64) -> Self {
        self.tolerance.set_absolute(first, atol);
        self
    }

    /// Takes one accepted step from `(t, y)` and writes it to `path`. It ends at or before `limit`,
    /// and exactly there if it gets that far. Unless `(t, y)` is the end of the previous step, call
    /// `restart` first.
    ///
    /// Slopes are taken only before `limit`, so the system may be discontinuous there.
    pub fn step(
        &mut self,
        system: &mut impl System,
        t: f64,
        y: &[f64],
        limit: f64,
        path: &mut Path,
    ) -> Result<(), Failure> {
        assert_eq!(y.len(), self.slope.len(), "the state must have the solver's size");
        if t == f64::MAX {
            // No time lies between here and an infinite limit.
            path.set_linear(t, limit, y, y);
            return Ok(());
        }
        if !self.run.knows_slope {
            system.slope(t, y, &mut self.slope);
        }
        if self.run.steps == 0 {
            check_start(t, y, &self.slope)?;
            let (start, room) = ((t, y, &self.slope[..]), 0.5 * (limit - t));
            let order =
                if self.run.implicit { rosenbrock::ERROR_ORDER } else { tsit5::ERROR_ORDER };
            let h = first_step(system, &self.tolerance, start, (room, order), &mut self.landing);
            (self.run.controller, self.run.headway) = (Controller::starting_at(h), Headway::new(t));
        } else if self.run.headway.is_lost(self.run.steps, t) {
            return Err(diagnose(t, y, &self.slope, &self.landing));
        } else {
            self.review(system, t);
        }

        let h = self.run.controller.h;
        let mut may_switch = self.choice == Choice::Auto;
        loop {
            match self.search(system, t, y, limit, path) {
                // A rate too fast for any explicit step leaves no time to gather evidence.
                Err(failure) if may_switch && failure.cause == Cause::StepVanished => {
                    self.switch(system, h);
                    may_switch = false;
                }
                result => return result,
            }
        }
    }

    /// Declares that the state or the system has changed since the end of the latest step. The step
    /// size and what is known of stiffness are kept.
    pub fn restart(&mut self) {
        self.run.knows_slope = false;
        self.tolerance.restart();
        self.run.headway.excuse();
    }

    /// Gives the slope at the start of the next step, for a caller that has it anyway.
    pub fn set_slope(&mut self, slope: &[f64]) {
        self.slope.copy_from_slice(slope);
        self.run.knows_slope = true;
    }

    /// The most that the next step will try to cover; 0 before the first.
    pub fn next_length(&self) -> f64 {
        self.run.controller.h
    }

    /// Makes the solver as new, for another run of the same system.
    pub fn reset(&mut self) {
        self.run = Run::new(self.choice);
        self.tolerance.reset();
    }

    /// The number of accepted steps.
    pub fn steps(&self) -> u64 {
        self.run.steps
    }

    /// Learns from how much of the latest step the caller kept, given that the next starts at `t`.
    fn review(&mut self, system: &mut impl System, t: f64) {
        let run = &mut self.run;
        let (start, end) = run.span;
        let used = if start < t && t < end { t - start } else { end - start };
        run.controller.cut(used);
        let automatic = self.choice == Choice::Auto;
        if run.handing_over || (automatic && run.implicit && run.stiffness.after_progress(used)) {
            self.switch(system, self.run.controller.h);
        }
    }

    /// Changes to the other stepper, with a step of at most `h`.
    #[cold]
    fn switch(&mut self, system: &mut impl System, mut h: f64) {
        let run = &mut self.run;
        if run.implicit {
            h = h.min(run.stiffness.begin_explicit());
        } else {
            let stepper = build(&mut self.implicit, system, self.slope.len(), self.wants_rodas);
            run.stiffness.begin_implicit(stepper.cost());
        }
        (run.implicit, run.handing_over) = (!run.implicit, false);
        run.controller = Controller::starting_at(h);
    }

    /// Tries ever shorter steps with the current stepper until one is accepted.
    fn search(
        &mut self,
        system: &mut impl System,
        t: f64,
        y: &[f64],
        limit: f64,
        path: &mut Path,
    ) -> Result<(), Failure> {
        let (mut order, soonest) = (tsit5::ERROR_ORDER, t.next_up());
        let mut furthest = lesser(limit, f64::MAX);
        for attempts in 1.. {
            let wanted = self.run.controller.h;
            let end = greater(t + wanted, soonest);
            let end =
                if t + STRETCH * wanted >= furthest { furthest } else { lesser(end, furthest) };
            let latest = if end == limit { greater(end.next_down(), t) } else { end };
            let trial = Trial { t, h: end - t, latest, y, slope: &self.slope };
            if self.run.implicit {
                let stepper = build(&mut self.implicit, system, y.len(), self.wants_rodas);
                if attempts == 1 {
                    stepper.prepare(system, t, y);
                    order = stepper.error_order();
                }
                stepper.attempt(system, &trial, &mut self.landing);
            } else {
                self.tsit5.attempt(system, &trial, &mut self.landing);
            }

            // Rounding makes errors that shrink too slowly for a second trial to pass.
            if attempts == 3 || attempts == 1 && self.tolerance.is_due() {
                let implicit = self.implicit.as_ref().filter(|_| self.run.implicit);
                self.tolerance.review(system, &trial, |diagonal| {
                    implicit.inspect(|stepper| stepper.jacobian.add_diagonal(diagonal));
                });
            }
            let mut mean_square = self.tolerance.measure(&trial, &mut self.landing);
            if mean_square > 1.0 {
                self.tolerance.note_onsets(&trial, &self.landing, attempts == 1);
                if trial.h < FEW_ULPS * (soonest - t) {
                    mean_square = self.tolerance.measure_leniently(&mut self.landing);
                }
            }
            if mean_square <= 1.0 {
                let shortened = end == limit && trial.h < wanted;
                if shortened {
                    self.run.headway.excuse();
                }
                self.run.controller.accept(trial.h, mean_square, order, shortened);
                self.finish((t, end), y, attempts, path);
                break;
            }
            if !mean_square.is_finite() {
                check_start(t, y, &self.slope)?;
                check_ahead(system, &trial, &mut self.landing)?;
            }
            if end <= soonest {
                return Err(diagnose(t, y, &self.slope, &self.landing));
            }
            self.run.controller.reject(trial.h, mean_square, order);
            // A step of a few ulps could round back to the one that failed.
            furthest = end.next_down();
        }
        Ok(())
    }

    /// Writes the accepted attempt to `path` and prepares the next step.
    fn finish(&mut self, (t, end): (f64, f64), y: &[f64], attempts: u32, path: &mut Path) {
        let Self { run, landing, tsit5, .. } = self;
        let trial = Trial { t, h: end - t, latest: end, y, slope: &self.slope };
        let implicit = self.implicit.as_ref().filter(|_| run.implicit);
        let share = implicit.map_or(tsit5::ERROR_SHARE, |stepper| stepper.error_share());
        path.accuracy.errors.resize(y.len(), 0.0);
        std::mem::swap(&mut path.accuracy.errors, &mut landing.error);
        (path.accuracy.lasting, path.accuracy.possible_length) = (share, run.controller.h);
        let polynomials = path.renew(t, end, &landing.y);
        let automatic = self.choice == Choice::Auto;
        match &mut self.implicit {
            Some(stepper) if run.implicit => {
                stepper.interpolate(&trial, polynomials);
                if automatic {
                    let rate = || stepper.jacobian.fastest_rate();
                    run.stiffness.after_implicit(attempts, rate);
                }
            }
            _ => {
                tsit5.interpolate(&trial, landing, polynomials);
                let rate = || tsit5.fastest_rate(landing);
                run.handing_over = automatic && run.stiffness.after_explicit(trial.h, rate);
            }
        }
        std::mem::swap(&mut self.slope, &mut landing.slope);
        (run.knows_slope, run.span) = (true, (t, end));
        run.steps += 1;
    }
}

/// The implicit steppers, built on first use.
fn build<'a>(
    slot: &'a mut Option<Box<Implicit>>,
    system: &mut impl System,
    size: usize,
    wants_rodas: bool,
) -> &'a mut Implicit {
    slot.get_or_insert_with(|| Box::new(Implicit::new(size, system, wants_rodas)))
}
