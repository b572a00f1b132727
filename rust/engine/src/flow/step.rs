//! Following the flow a step at a time. Samplers look along a step that has been accepted, and
//! it is cut short only by an event that changes what the flow reads or writes.

use super::equations::Equations;
use super::pulses::hidden_pulse;
use crate::halt::{Halt, Outcome, shown};
use crate::ode::{Cause, Failure, System};
use crate::state::At;
use crate::world::{FlowSolver, Noise, World};

/// Steps from one look at the damping of errors to the next.
const DAMPING_INTERVAL: u64 = 16;
/// A run without an end ignores `max_step` after so many without an event, so that it can die out.
const LONGEST_WAIT: f64 = 1e6;

/// Ends the step now, and gives new values to some components.
pub fn cut_step(world: &mut World, changes: impl IntoIterator<Item = (usize, f64)>) {
    let (Some(flow), trajectory) = (&mut world.scratch.flow, &mut world.state.trajectory) else {
        return;
    };
    trajectory.cut(world.state.time, &mut flow.components);
    for (component, value) in changes {
        trajectory.assign(component, value);
        flow.components[component] = value;
        if let Some(noise) = &mut flow.noise {
            noise.anchor[component] = value;
        }
    }
    for region in flow.bends.iter_mut().flatten().filter(|region| region.reads_state) {
        region.close(trajectory.number);
    }
    flow.solver.restart();
    world.scratch.touched.push(world.setup.layout.keys.flow);
}

/// The latest end of the next step: nothing that is scheduled may fall inside it.
pub fn step_limit(world: &World) -> f64 {
    let (limit, most) =
        (world.state.agenda.next.min(world.request.t_end), world.program.solving().max_step);
    if limit == f64::INFINITY && world.state.time - world.state.last_event > LONGEST_WAIT * most {
        return limit;
    }
    limit.min((world.state.time + most).max(world.state.time.next_up()))
}

/// Takes the next step of the flow.
pub fn step_flow(world: &mut World) -> Outcome {
    step_flow_until(world, step_limit(world))
}

/// The same, to `limit` at most.
pub fn step_flow_until(world: &mut World, mut limit: f64) -> Outcome {
    while let Some(mut flow) = world.scratch.flow.take() {
        let trajectory = &world.state.trajectory;
        trajectory.fill(world.state.time, &mut flow.components);
        let is_noisy = flow.noise.is_some();
        let stepped = if is_noisy {
            step_with_noise(world, &mut flow, limit)
        } else {
            let (time, FlowSolver { solver, components, spare, .. }) =
                (world.state.time, &mut *flow);
            solver.step(&mut Equations::new(world, components), time, components, limit, spare)
        };
        let flow = world.scratch.flow.insert(flow);
        if let Err(failure) = stepped {
            return Err(flow_fault(world, &failure));
        }
        world.state.trajectory.follow(&mut flow.spare, limit, None);
        world.record.stats.ode_steps += 1;
        let end = world.state.trajectory.end;
        let Some(pulse) = (!is_noisy).then(|| hidden_pulse(world, world.state.time, end)).flatten()
        else {
            break;
        };
        limit = pulse;
        world.scratch.flow.iter_mut().for_each(|flow| flow.solver.restart());
    }
    Ok(())
}

/// The drift of a component at other values of the components than the trajectory's.
pub fn drift_at(world: &mut World, component: usize, time: f64, y: &[f64]) -> f64 {
    let slopes = &mut vec![0.0; y.len()];
    Equations::new(world, y).slope(time, y, slopes);
    slopes[component]
}

/// Now and then, takes the damping of each component's error from the Jacobian.
pub fn refresh_damping(world: &mut World) {
    let (Some(flow), trajectory) = (&mut world.scratch.flow, &mut world.state.trajectory) else {
        return;
    };
    if trajectory.number < flow.damping_due {
        return;
    }
    flow.damping_due = trajectory.number + DAMPING_INTERVAL;
    let FlowSolver { components, slopes, .. } = &mut **flow;
    trajectory.fill(world.state.time, components);
    let mut damping = std::mem::take(&mut trajectory.error.damping);
    damping.fill(0.0);
    let at = At::new(world.setup, &world.state, world.state.time, components);
    world.routines.jacobian(at, &mut world.registers, slopes, &mut |row, column, entry| {
        if row == column {
            damping[row as usize] += entry;
        }
    });
    for entry in &mut damping {
        *entry = if entry.is_finite() { (-*entry).max(0.0) } else { 0.0 };
    }
    world.state.trajectory.error.damping = damping;
}

fn step_with_noise(
    world: &mut World,
    FlowSolver { components, spare, noise, .. }: &mut FlowSolver,
    limit: f64,
) -> Result<(), Failure> {
    let Some(noise) = noise else { return Ok(()) };
    let (time, Noise { dt, point, until, slopes, anchor, drift, spread }) =
        (world.state.time, noise);
    if *until <= time {
        *point += 1;
        *until = (world.request.t_start + *point as f64 * *dt).min(world.request.t_end);
        if *until <= time {
            let value = components[0];
            return Err(Failure { component: 0, time, value, cause: Cause::StepVanished });
        }
        let scale = (*until - time).sqrt().recip();
        slopes.fill_with(|| scale * world.random.normal());
        anchor.copy_from_slice(components);
    }
    let end = until.min(limit);
    let at = &mut At::new(world.setup, &world.state, time, components);
    world.routines.drift(at, &mut world.registers, drift);
    world.routines.noise(&mut At { components: anchor, ..*at }, &mut world.registers, spread);
    for (component, next) in drift.iter_mut().enumerate() {
        let (value, slope) = (components[component], *next + spread[component] * slopes[component]);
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
pub fn flow_fault(world: &World, failure: &Failure) -> Box<Halt> {
    let cell = world.program.cell_of_component(failure.component);
    flow_failure(world, cell, failure.value, failure.cause)
}

#[cold]
pub fn flow_failure(world: &World, cell: u32, value: f64, cause: Cause) -> Box<Halt> {
    let fault = match cause {
        Cause::NotFinite => "its drift or noise is NaN or infinite",
        Cause::BlowUp => "it blows up",
        Cause::StepVanished => "the step has shrunk to nothing, as it does at a blow-up or a NaN",
    };
    let (name, time, value) =
        (world.program.cell_name(cell), shown(world.state.time), shown(value));
    world.failure(format!(
        "the flow of {name} cannot go on from t = {time}, at the value {value}: {fault}"
    ))
}
