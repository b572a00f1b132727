//! Finding why no step can be taken, and which component is at fault.

use super::System;
use super::trial::{Landing, Trial};
use super::vectors::greatest;

/// Why no step could be taken from `time`, where the component at fault has the state `value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Failure {
    pub component: usize,
    pub time: f64,
    pub value: f64,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The state or its slope is NaN or infinite at the start of the step.
    NotFinite,
    /// The component overflows, or grows faster than time can be resolved.
    BlowUp,
    /// Even a step to the next representable time misses the tolerance or meets a NaN; or the
    /// steps have become too short ever to get anywhere.
    StepVanished,
}

/// Fails if the state or the slope is not finite. A bad state is blamed first, since it spoils the
/// slopes of other components.
#[cold]
pub(super) fn check_start(time: f64, y: &[f64], slope: &[f64]) -> Result<(), Failure> {
    first_not_finite(y).or_else(|| first_not_finite(slope)).map_or(Ok(()), |component| {
        Err(Failure { component, time, value: y[component], cause: Cause::NotFinite })
    })
}

/// After a trial that was not finite, fails if the least moves of time and state along the flow
/// meet a slope that is not finite. At such an edge, steps too short to change the state would be
/// accepted without end. Moving one ulp at a time lets a flow come to rest on the edge itself.
#[cold]
pub(super) fn check_ahead(
    system: &mut impl System,
    trial: &Trial,
    ahead: &mut Landing,
) -> Result<(), Failure> {
    // The next trial is ten times shorter, so it can stall only if this one moved a few ulps.
    const ULPS: u32 = 16;
    let may_stall = |(y, slope): (&f64, &f64)| {
        *slope != 0.0 && (trial.h * slope).abs() < f64::from(ULPS) * f64::EPSILON * y.abs()
    };
    let moves = if trial.y.iter().zip(trial.slope).any(may_stall) { ULPS } else { 1 };
    let soonest = trial.t.next_up();
    ahead.y.copy_from_slice(trial.y);
    ahead.slope.copy_from_slice(trial.slope);
    for _ in 0..moves {
        for (y, &slope) in ahead.y.iter_mut().zip(&ahead.slope) {
            let euler = *y + (soonest - trial.t) * slope;
            if slope != 0.0 {
                *y = if slope > 0.0 { euler.max(y.next_up()) } else { euler.min(y.next_down()) };
            }
        }
        system.slope(soonest.min(trial.latest), &ahead.y, &mut ahead.slope);
        if let Some(component) = first_not_finite(&ahead.slope) {
            return Err(blame(trial.t, trial.y, trial.slope, component));
        }
    }
    Ok(())
}

/// Detects a crawl, as of a state that chatters across a pole of its slope. Each step is accepted,
/// but a million in a row cover so little that doubling the run's length would take 10^10.
pub(super) struct Headway {
    origin: f64,
    /// The time at the latest check, unless the caller has intervened since.
    mark: Option<f64>,
}

impl Headway {
    pub fn new(origin: f64) -> Self {
        Self { origin, mark: None }
    }

    /// The steps were not the solver's choice alone.
    pub fn excuse(&mut self) {
        self.mark = None;
    }

    pub fn is_lost(&mut self, steps: u64, t: f64) -> bool {
        steps.is_multiple_of(1 << 20)
            && self.mark.replace(t).is_some_and(|mark| t - mark < 1e-4 * (t - self.origin))
    }
}

/// The failure when the step has vanished, judged by the errors of its last trial.
#[cold]
pub(super) fn diagnose(time: f64, y: &[f64], slope: &[f64], landing: &Landing) -> Failure {
    blame(time, y, slope, greatest(y.len(), |i| landing.ratios[i].abs()))
}

/// Blames a component that blows up if there is one, and else `suspect`.
fn blame(time: f64, y: &[f64], slope: &[f64], suspect: usize) -> Failure {
    // The rate of growth of a large component; infinite if its square is about to overflow.
    let growth = |i: usize| match slope[i] * y[i].signum() {
        outwards if outwards > 0.0 && y[i].abs() > 1e150 => f64::INFINITY,
        outwards if y[i].abs() > 1.0 => outwards / y[i].abs(),
        _ => 0.0,
    };
    // Towards a pole, steps fail once the time left is between ten and a million ulps.
    let fastest = greatest(y.len(), growth);
    let blows_up = growth(fastest) * (time.next_up() - time) > 1e-7;
    let (component, cause) =
        if blows_up { (fastest, Cause::BlowUp) } else { (suspect, Cause::StepVanished) };
    Failure { component, time, value: y[component], cause }
}

fn first_not_finite(values: &[f64]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}
