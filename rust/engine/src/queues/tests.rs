use proptest::prelude::*;

use super::{Heap, IndexedQueue, Queue, Scan, Table, scan};
use crate::random::Random;

const INF: f64 = f64::INFINITY;

fn naive_first(times: &[f64]) -> (f64, u32) {
    (0..).zip(times).fold((INF, 0), |first, (item, &t)| if t < first.0 { (t, item) } else { first })
}

/// Every queue beside a plain array.
struct Queues {
    times: Vec<f64>,
    queues: (Scan, Heap, Table),
}

impl Queues {
    fn new(size: usize) -> Self {
        Self {
            times: vec![INF; size],
            queues: (Scan::new(size), Heap::new(size), Table::new(size)),
        }
    }

    fn set(&mut self, item: u32, time: f64) {
        let (scan, heap, table) = &mut self.queues;
        let old = std::mem::replace(&mut self.times[item as usize], time);
        assert_eq!([scan.time(item), heap.time(item), table.time(item)], [old; 3]);
        scan.set(item, time);
        heap.set(item, time);
        table.set(item, time);
    }

    fn first(&mut self) -> (f64, u32) {
        let (scan, heap, table) = &mut self.queues;
        let expected = naive_first(&self.times);
        assert_eq!([scan.first(), heap.first(), table.first()], [expected; 3]);
        expected
    }

    fn drain(&mut self) {
        while let (time, item) = self.first()
            && time < INF
        {
            self.set(item, INF);
        }
    }
}

fn time() -> impl Strategy<Value = f64> {
    prop_oneof![
        0.0..1.0,
        (-2..3).prop_map(f64::from),
        (-320..308).prop_map(|exponent| libm::exp10(f64::from(exponent))),
        prop::sample::select(vec![INF, -INF, -0.0, f64::MAX, f64::MIN, 5e-324]),
    ]
}

proptest! {
    #[test]
    fn any_changes_agree_with_an_array(
        size in 1..200u32,
        steps in prop::collection::vec((any::<u32>(), time(), 0..8), 0..400),
    ) {
        let mut queues = Queues::new(size as usize);
        for (item, time, action) in steps {
            let item = if action == 0 { queues.first().1 } else { item % size };
            queues.set(item, time);
        }
        queues.drain();
    }

    #[test]
    fn the_portable_scan_agrees_with_an_array(times in prop::collection::vec(time(), 48)) {
        prop_assert_eq!(scan::first_portably(times.as_chunks().0), naive_first(&times));
    }
}

#[test]
fn a_long_run_agrees_with_an_array_as_the_scale_of_time_changes() {
    const SIZE: u32 = 600;
    let waits: [fn(&mut Random) -> f64; 6] = [
        |random| random.exponential(),
        |random| 1e-9 * random.exponential(),
        |random| f64::from(random.below(3)),
        |_| 0.0,
        |random| (20.0 * random.normal()).exp(),
        |random| if random.below(4) == 0 { random.uniform() } else { INF },
    ];
    let mut random = Random::new([1, 2, 3, 4], 0, 0);
    let mut queues = Queues::new(SIZE as usize);
    let mut now = 0.0;
    for wait in waits.iter().chain(&waits) {
        for _ in 0..3000 {
            queues.set(random.below(SIZE), now + wait(&mut random));
            queues.set(random.below(SIZE), now + wait(&mut random));
            let (time, item) = queues.first();
            now = if time < INF { time } else { now };
            queues.set(item, now + wait(&mut random));
        }
    }
    queues.drain();
}

#[test]
fn a_queue_of_no_items_is_empty() {
    assert_eq!(Queues::new(0).first(), (INF, 0));
}
