use super::lanes::{LANES, Pause, Runs};
use super::network::Network;
use crate::lists::Lists;
use crate::random::{Random, fraction, wait};
use crate::setup::{Change, Propensity};
use crate::vectors::Vectors;

const INITIAL: [f64; 3] = [1.0, 30.0, 2.0];
const EVENTS: u64 = 500;

/// 0 -> A, A -> 0, 2 A -> B, B -> 2 A and A + B -> A, over more than one block of rates.
fn network() -> (Vec<Propensity>, Lists<Change>) {
    let rate = |constant, first, second, less| Propensity { constant, less, first, second };
    let rates = vec![
        rate(7.3, 0, 0, 0.0),
        rate(0.11, 1, 0, 0.0),
        rate(0.013, 1, 1, 1.0),
        rate(0.7, 2, 0, 0.0),
        rate(0.003, 1, 2, 0.0),
    ];
    let mut changes = Lists::default();
    for by in [[1.0, 0.0], [-1.0, 0.0], [-2.0, 1.0], [2.0, -1.0], [0.0, -1.0]] {
        changes.push((1..).zip(by).map(|(cell, by)| Change { cell, by }));
    }
    (rates, changes)
}

/// The events of each reaction, and the time and reaction of the next, by the textbook's loop.
fn alone(mut random: Random) -> (Vec<u32>, Pause) {
    let ((rates, changes), mut cells, mut now, mut fired) = (network(), INITIAL, 0.0, vec![0; 5]);
    loop {
        let add = |sum: &mut f64, rate: &Propensity| {
            *sum += rate.at(&cells);
            Some(*sum)
        };
        let sums: Vec<f64> = rates.iter().scan(0.0, add).collect();
        now += wait(random.bits()) / sums[4];
        let target = fraction(random.bits()) * sums[4];
        let reaction = sums.partition_point(|&sum| sum <= target);
        if fired.iter().sum::<u32>() == EVENTS as u32 {
            return (fired, Pause::Held(now, reaction as u32));
        }
        fired[reaction] += 1;
        changes.of(reaction as u32).iter().for_each(|to| cells[to.cell as usize] += to.by);
    }
}

#[test]
fn every_set_of_instructions_gives_each_lane_the_path_of_its_run_alone() {
    let (rates, changes) = network();
    let network = Network::new(&rates, &changes, |_| false);
    let random = |lane: usize| Random::new([1, 2, 3, 4], lane as u64, 0);
    for vectors in Vectors::all() {
        let mut lanes = Runs::new(&network, &rates);
        for lane in 1..LANES {
            lanes.enter(lane, &INITIAL, 0.0, &random(lane), (f64::MAX, EVENTS));
        }
        vectors.run(
            #[inline(always)]
            || lanes.advance(),
        );
        assert_eq!(lanes.pause(0), None, "an empty lane never pauses");
        for lane in 1..LANES {
            let pause = lanes.pause(lane).expect("all lanes have used up their events");
            let fired = lanes.leave(lane).0.collect();
            assert_eq!((fired, pause), alone(random(lane)), "{vectors:?}");
        }
    }
}

#[test]
fn a_wait_is_the_logarithm_of_a_uniform_number() {
    let mut random = Random::new([1, 2, 3, 4], 0, 0);
    let small = (0..64).flat_map(|shift| [u64::MAX >> shift, u64::MAX << shift]);
    for bits in small.chain([0]).chain((0..100_000).map(|_| random.bits())) {
        let exact = -libm::log(fraction(bits) + f64::EPSILON / 2.0);
        assert!(exact > 0.0 && (wait(bits) / exact - 1.0).abs() < 1e-15, "{bits:x}");
    }
}
