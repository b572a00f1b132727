//! Why a method cannot run a setup, as clauses that follow "because".

use crate::ode::Choice;
use crate::setup::Setup;

/// The refusal of the methods that need rates which are constant between known times.
pub fn varying_rate(setup: &Setup) -> Option<String> {
    let (process, jump) = setup.program.jumps().find(|(_, jump)| jump.varies.at_all())?;
    let cause = match jump.varies {
        varies if varies.flow || varies.solved => "along a flow",
        varies if varies.history => "with its history",
        _ => "with time",
    };
    Some(format!("the rate of '{}' varies {cause} between events", process.name))
}

pub fn has_clock(setup: &Setup) -> Option<String> {
    let (process, _) = setup.program.clocks().next()?;
    Some(format!("'{}' is a clock, and this method has no form for clocks", process.name))
}

/// The refusal of the methods that integrate each hazard as a function of its age alone.
pub fn unintegrable(setup: &Setup) -> Option<String> {
    varying_rate(setup).or_else(|| {
        let (process, _) = (setup.program.clocks())
            .find(|(_, clock)| clock.law.curve.as_ref().is_some_and(|curve| curve.is_live))?;
        Some(format!("the law of '{}' varies between events with more than its age", process.name))
    })
}

/// The refusal of the methods that integrate the rates with the flow.
pub fn unsolvable(setup: &Setup) -> Option<String> {
    let program = &setup.program;
    let (process, _) = program.jumps().find(|(_, jump)| jump.varies.at_all())?;
    if program.flows.as_ref().is_some_and(|flows| flows.dt.is_some()) {
        return Some(format!(
            "it integrates the rate of '{}' together with the flow, and a flow with noise is no \
             ordinary differential equation",
            process.name
        ));
    }
    let (process, _) = program.jumps().find(|(_, jump)| jump.lacks_gradient())?;
    (program.solving().choice == Choice::Rosenbrock23).then(|| {
        format!(
            "ode='rosenbrock23' needs the derivatives of the rate of '{}', which has none or \
             indexes a flowing array by state",
            process.name
        )
    })
}

pub fn missing_slope(setup: &Setup) -> Option<String> {
    let mut jumps = setup.program.jumps();
    let (process, _) = jumps.find(|(_, jump)| jump.varies.at_all() && jump.slope.is_none())?;
    Some(format!("it needs the derivative of the rate of '{}', which has none", process.name))
}

pub fn has_bound(setup: &Setup) -> Option<String> {
    let (process, _) = setup.program.jumps().find(|(_, jump)| jump.bound.is_some())?;
    Some(format!("'{}' has a bound=, which it would never check", process.name))
}

pub fn has_flow(setup: &Setup) -> Option<String> {
    setup.program.has_flows().then(|| "a leap cannot follow a flow".into())
}
