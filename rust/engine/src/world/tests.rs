use std::sync::Arc;

use super::*;
use crate::halt::Status;
use crate::memory::LEAST_STEP;

fn with_world(observer: Observer, test: impl FnOnce(&mut World)) {
    let mut program = crate::program::tests::program(Vec::new());
    program.has_only_events = true;
    let (setup, request) = (Setup::new(Arc::new(program)).unwrap(), Request::until(10.0));
    let random = Random::new([0; 4], 0, 0);
    test(&mut World::new(&setup, &request, random, &mut |progress| observer(progress)));
}

#[test]
fn work_that_is_no_event_can_be_interrupted() {
    let mut polls = 0;
    with_world(
        &mut |progress| {
            polls += 1;
            assert_eq!(progress.time, 3.0);
            polls < 3
        },
        |world| {
            world.state.time = 3.0;
            let halt = (0..100_000).try_for_each(|_| world.work()).unwrap_err();
            assert_eq!((halt.status, halt.time), (Status::Interrupted, 3.0));
        },
    );
    assert_eq!(polls, 3);
}

#[test]
fn an_event_that_takes_much_memory_brings_the_check_forward() {
    with_world(&mut |_| true, |world| {
        world.limits.checkpoint = 1000;
        world.limits.took(LEAST_STEP);
        assert_eq!(world.limits.checkpoint, 1000);
        world.limits.took(1);
        assert_eq!(world.limits.checkpoint, 0);
    });
}

#[test]
fn the_horizon_is_the_first_of_the_end_the_step_and_just_before_what_is_scheduled() {
    with_world(&mut |_| true, |world| {
        assert_eq!(world.horizon(), 10.0);
        world.state.trajectory.end = 4.0;
        assert_eq!(world.horizon(), 4.0);
        world.state.agenda.next = 4.0;
        assert_eq!(world.horizon(), 4f64.next_down());
    });
}

#[test]
fn the_record_counts_events_and_fills_in_the_marks_that_they_lack() {
    with_world(&mut |_| true, |World { record, request, .. }| {
        record.counts = vec![0; 2];
        record.log.as_mut().unwrap().marks.push(Vec::new());
        [1, 0, 1].into_iter().for_each(|channel| record.add(0.5, channel));
        record.fill_marks();
        assert_eq!((&record.counts[..], record.bytes(request)), (&[1, 2][..], 3 * 20));
        assert!(record.log.as_ref().unwrap().marks[0].iter().map(|x| x.is_nan()).eq([true; 3]));
    });
}
