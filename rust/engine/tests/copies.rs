//! A copy of the state in which a run has ended can go on under the same law.

mod ready;

use pointproc_engine::Request;
use pointproc_engine::program::Compiling;
use pointproc_engine::run::{run, simulate};
use pointproc_engine::world::World;
use ready::{MODELS, methods, random, setup};

#[test]
fn copies_of_a_state_go_on_alike_and_leave_it_as_it_was() {
    for (model, t_end) in MODELS {
        let (setup, first) = (&setup(model, Compiling::WhenHot), Request::until(t_end / 4.0));
        let second = Request { t_start: first.t_end, ..Request::until(t_end / 2.0) };
        for method in methods(setup) {
            let observer = &mut |_| true;
            let mut world = World::new(setup, &first, random(0), observer);
            simulate(&mut world, method);
            let go_on = |seed| {
                let (state, observer) = (world.state.clone(), &mut |_| true);
                let mut copy = World::from_state(state, setup, &second, random(seed), observer);
                simulate(&mut copy, method);
                assert!(copy.record.failure.is_none(), "{model} under {}", method.name);
                (copy.record.log.unwrap().time, copy.record.finals)
            };
            let (one, other, again) = (go_on(1), go_on(2), go_on(1));
            assert!(one == again && one.0 != other.0, "{model} under {}", method.name);
            assert!(one.0[0] >= first.t_end);
        }
    }
}

#[test]
fn a_run_in_two_parts_has_as_many_events_as_a_whole_one() {
    const RUNS: u64 = 200;
    for (model, t_end) in MODELS {
        let (setup, whole) = (&setup(model, Compiling::WhenHot), Request::until(t_end / 4.0));
        let first = Request::until(whole.t_end / 2.0);
        let second = Request { t_start: first.t_end, ..whole.clone() };
        let (method, _) = pointproc_engine::samplers::choose(setup);
        let differences = (0..RUNS).map(|k| {
            let [a, b, c] = &mut [|_| true; 3];
            let mut world = World::new(setup, &first, random(3 * k), a);
            simulate(&mut world, method);
            let mut copy =
                World::from_state(world.state.clone(), setup, &second, random(3 * k + 1), b);
            simulate(&mut copy, method);
            let parts = world.record.stats.events + copy.record.stats.events;
            parts as f64 - run(setup, method, &whole, random(3 * k + 2), c).stats.events as f64
        });
        let (sum, squares) =
            differences.fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
        assert!(sum.abs() < 4.5 * f64::sqrt(squares), "{model}: {sum} and {squares}");
    }
}
