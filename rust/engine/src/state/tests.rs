use std::sync::Arc;

use proptest::prelude::*;

use super::crossings::Firings;
use super::history::trace::Trace;
use super::period::Turns;
use super::*;
use crate::lists::Each;
use crate::setup::TermTables;

proptest! {
    #[test]
    fn a_trace_is_the_sum_over_its_events_and_lies_in_its_enclosure(
        order in 0..4u32,
        decay in 0.0..3.0,
        events in prop::collection::vec((0.0..9.0, -1.0..2.0), 1..20),
        ahead in 0.0..5.0,
    ) {
        let tables = &TermTables { decays: Each(vec![decay]), ..TermTables::default() };
        let (mut trace, mut now, mut past) = (Trace::new(1, order, tables, 0.0), 0.0, Vec::new());
        for (wait, weight) in events {
            now += wait;
            let factor = trace.begin(now);
            trace.add(tables, 0, now, weight * factor);
            past.push((now, weight));
        }
        let mut copy = Trace::new(1, order, tables, 0.0);
        copy.import(tables, now, &trace.export(tables, now)).unwrap();
        let range = trace.enclose(tables, 0, order as usize, now, now + ahead);
        for time in (0..=8).map(|k| now + ahead * f64::from(k) / 8.0) {
            let kernel = |age: f64| age.powi(order as i32) * (-decay * age).exp();
            let terms = past.iter().map(|&(at, weight)| weight * kernel(time - at));
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), x: f64| (sum + x, size + x.abs()));
            let values = [&trace, &copy].map(|one| one.value(tables, 0, order as usize, time));
            prop_assert!(values.iter().all(|value| (value - sum).abs() <= 1e-11 * size));
            prop_assert!(range.holds(values[0]), "{values:?} {range:?}");
        }
    }

    #[test]
    fn the_least_age_is_the_first_that_rounds_to_a_time(start in -1e9..1e9, wait in 1e-3..1e3) {
        let (period, time) = (Period { start, ..Period::default() }, start + wait);
        let age = period.least_age(time);
        prop_assert!(period.time_of(age) >= time && period.time_of(age.next_down()) < time);
    }
}

#[test]
fn a_turn_passes_the_lower_clocks_that_were_enabled_before_it() {
    let mut turns = Turns::default();
    turns.take(1.0, 5);
    assert!(turns.has_passed(3, 0, 1.0));
    assert!(
        !turns.has_passed(6, 0, 1.0)
            && !turns.has_passed(3, 1, 1.0)
            && !turns.has_passed(3, 0, 2.0)
    );
}

#[test]
fn a_copy_keeps_its_own_delayed_events_in_the_order_of_time_and_of_scheduling() {
    let program = crate::program::tests::program(Vec::new());
    let mut state = State::new(&Setup::new(Arc::new(program)).unwrap(), 0.0);
    for (channel, time) in (0..).zip([2.0, 1.0, 2.0, 1.0]) {
        state.agenda.push(time, channel, Box::default());
    }
    for mut state in [state.clone(), state] {
        let channels = std::iter::from_fn(|| Some(state.agenda.pending.pop()?.channel));
        assert!(channels.eq([1, 3, 0, 2]));
    }
}

#[test]
fn firings_pile_up_only_if_their_gaps_shrink_without_end() {
    let piles_up = |time: fn(i32) -> f64| {
        let mut firings = Firings::NEW;
        (0..40).any(|k| firings.piles_up(time(k), 1.0))
    };
    assert!(piles_up(|k| 1.0 - 0.5f64.powi(k)));
    assert!(!piles_up(|k| f64::from(k).sqrt()));
}
