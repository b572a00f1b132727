use proptest::prelude::*;

use super::verify::verify;
use super::*;
use crate::arithmetic::Op;

fn reading(cell: u32, out: u32) -> Routine {
    Routine::new(vec![Instruction { op: Op::Cell, out, a: cell, b: 0, c: 0 }], vec![out])
}

fn process(size: u32, kind: Kind) -> Process {
    let (marks, effects, terms, followers) = Default::default();
    Process {
        name: "p".into(),
        size,
        is_family: true,
        marks,
        effects,
        kind,
        shape: Vec::new(),
        first: 0,
        terms,
        followers,
        increments: 0..0,
    }
}

fn jumps(size: u32, rate: Routine) -> Process {
    let (varies, slope, gradient, bound, linear) = Default::default();
    process(
        size,
        Kind::Jump(Box::new(Jump {
            rate,
            varies,
            slope,
            gradient,
            bound,
            linear,
            drive: None,
            products: Vec::new(),
        })),
    )
}

fn trigger(at: Vec<f64>) -> Process {
    let times = Box::new(Timetable { at: Blob(at), ..Timetable::default() });
    process(1, Kind::Trigger { times, condition: None })
}

/// It has two cells and six registers.
pub fn program(processes: Vec<Process>) -> Program {
    let (registers, cells) = (Blob(vec![0.0; 6]), Blob(vec![1.0, 3.0]));
    Program { registers, cells, first_state: 1, processes, ..Program::default() }
}

#[test]
fn the_verifier_names_what_does_not_exist() {
    for (processes, verdict) in [
        (vec![jumps(1, reading(1, 5)), trigger(vec![1.0, 2.0])], Ok(())),
        (vec![jumps(1, reading(2, 5))], Err("no such cell")),
        (vec![jumps(1, reading(1, 6))], Err("no such register")),
        (vec![jumps(1, Routine::default())], Err("a routine lacks an output")),
        (vec![trigger(vec![]), jumps(1, reading(1, 5))], Err("unsorted kinds")),
        (vec![trigger(vec![2.0, 1.0])], Err("a trigger's times are unsorted")),
    ] {
        assert_eq!(verify(&program(processes)), verdict);
    }
}

proptest! {
    #[test]
    fn channels_run_through_the_members_in_order(sizes in prop::collection::vec(0..4u32, 1..9)) {
        let families = sizes.iter().map(|&size| jumps(size, reading(1, 5)));
        let mut program = program(families.chain([trigger(vec![1.0])]).collect());
        program.link();
        let members = sizes.iter().enumerate().flat_map(|(k, &size)| (0..size).map(move |m| (k, m)));
        for (channel, expected) in (0..).zip(members) {
            prop_assert_eq!((program.owner(channel), program.locate(channel).1), expected);
        }
        let rates: u32 = sizes.iter().sum();
        prop_assert_eq!((program.rates(), program.channels()), (rates, rates + 1));
        prop_assert!(!program.has_only_events);
    }

    #[test]
    fn a_procedural_node_has_different_other_targets(size in 2..300u32, node: u32, seed: u64) {
        let (graph, node) = (Procedural { size, degree: size - 1, seed }, node % size);
        let mut targets: Vec<_> = (0..size - 1).map(|k| graph.target(node, k)).collect();
        targets.sort_unstable();
        prop_assert!(targets.into_iter().eq((0..size).filter(|&other| other != node)));
    }

    #[test]
    fn stray_bytes_are_refused(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
        prop_assert!(Program::load(&bytes).unwrap_err().0.starts_with("the program is malformed"));
    }
}
