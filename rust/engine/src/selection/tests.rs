use proptest::prelude::*;

use super::*;
use crate::random::Random;

fn random() -> Random {
    Random::new([1, 2, 3, 4], 0, 0)
}

/// A tree and a table, each after the same changes.
fn after(size: usize, changes: impl Iterator<Item = (u32, f64)>) -> (SumTree, Composition) {
    let (mut tree, mut table) = (SumTree::new(size), Composition::new(size));
    for (index, weight) in changes {
        tree.set(index, weight);
        table.set(index, weight);
    }
    (tree, table)
}

fn alias(weights: &[f64]) -> Vec<AliasCell> {
    let (mut cells, mut scratch) = (Vec::new(), AliasScratch::default());
    append_alias(&mut cells, &[(1.0, u32::MAX), (3.0, u32::MAX)], &mut scratch);
    append_alias(&mut cells, &weights.iter().copied().zip(0..).collect::<Vec<_>>(), &mut scratch);
    cells.split_off(2)
}

/// Each count must be within 4.5 standard errors, and so 0 for a weight of 0.
fn assert_in_proportion(weights: &[f64], mut pick: impl FnMut(&mut Random) -> u32) {
    const DRAWS: u32 = 200_000;
    let (mut counts, mut random) = (vec![0.0; weights.len()], random());
    for _ in 0..DRAWS {
        counts[pick(&mut random) as usize] += 1.0;
    }
    for (count, weight) in counts.iter().zip(weights) {
        let p = weight / weights.iter().sum::<f64>();
        let mean = f64::from(DRAWS) * p;
        assert!((count - mean).abs() <= 4.5 * (mean * (1.0 - p)).sqrt(), "{counts:?} {weights:?}");
    }
}

#[test]
fn picks_are_in_proportion_at_every_scale_after_a_huge_weight_has_gone() {
    for scale in [1.0, 0.37, 1e300, 1e-300, f64::MIN_POSITIVE / 8.0, 5e-324] {
        let weights = [0., 4., 7., 7., 0., 1., 16., 31., 2., 5., 0.].map(|weight| weight * scale);
        let changes = [(4, 1e18)].into_iter().chain((0..11).zip(weights).rev());
        let (mut tree, mut table) = after(weights.len(), changes);
        let cells = alias(&weights);
        assert_in_proportion(&weights, |random| tree.pick(random));
        assert_in_proportion(&weights, |random| table.pick(random));
        assert_in_proportion(&weights, |random| draw_alias(&cells, random.bits()));
        assert_in_proportion(&weights, |random| pick(&weights, random) as u32);
    }
}

#[test]
fn a_running_sum_knows_of_the_residue_of_a_huge_term() {
    let mut total = RunningSum::default();
    total.change(0.0, 3.0);
    total.change(0.0, 1e18);
    assert!(!total.is_stale());
    total.change(1e18, 0.0);
    assert!(total.is_stale());
    total.reset(3.0);
    assert!(!total.is_stale() && total.value() == 3.0);
    total.change(0.0, f64::INFINITY);
    assert!(total.is_stale());
}

#[test]
fn a_search_gives_each_boundary_to_the_next_positive_weight() {
    let weights = [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0];
    assert_eq!([0.0, 0.5, 1.0, 2.0, 3.0].map(|target| search(&weights, target)), [1, 1, 3, 5, 5]);
}

fn weight() -> impl Strategy<Value = f64> {
    prop_oneof![
        0.0..4.0,
        (-323.0..300.0).prop_map(libm::exp10),
        prop::sample::select(vec![0.0, -0.0, 1.0, 1e18, 5e-324, f64::MIN_POSITIVE]),
    ]
}

proptest! {
    #[test]
    fn totals_and_picks_follow_any_changes(
        size in 1..40u32,
        changes in prop::collection::vec((any::<u32>(), weight()), 0..150),
    ) {
        let mut weights = vec![0.0; size as usize];
        let (mut tree, mut table) = after(weights.len(), std::iter::empty());
        let (mut running, mut random) = (RunningSum::default(), random());
        for (index, weight) in changes.into_iter().chain((0..size).map(|index| (index, 0.0))) {
            let index = index % size;
            running.change(std::mem::replace(&mut weights[index as usize], weight), weight);
            tree.set(index, weight);
            table.set(index, weight);
            prop_assert_eq!([tree.weight(index), table.weight(index)], [weight; 2]);

            let exact: f64 = weights.iter().sum();
            if running.is_stale() {
                running.reset(exact);
            }
            prop_assert!((running.value() - exact).abs() <= 1e-11 * exact);
            for total in [tree.total(), table.total(), sum(&weights)] {
                prop_assert!((total - exact).abs() <= 1e-12 * exact, "{total:e} for {exact:e}");
            }
            if exact > 0.0 {
                let drawn = draw_alias(&alias(&weights), random.bits());
                let searched = pick(&weights, &mut random) as u32;
                for index in [tree.pick(&mut random), table.pick(&mut random), drawn, searched] {
                    prop_assert!(weights[index as usize] / exact > 1e-15);
                }
            }
        }
    }
}

#[test]
fn an_urn_proposes_each_weight_at_its_rate_while_one_comes_and_goes() {
    const TURNS: u32 = 400_000;
    let mut weights = [0.0, 4.0, 7.0, 0.01, 16.0, 0.0, 1.0];
    let (mut urn, mut random) = (Urn::with_size(weights.len()), random());
    (0..).zip(weights).for_each(|(index, weight)| urn.set_bound(index, weight));
    let (mut counts, mut means) = ([0.0; 7], [0.0; 7]);
    for turn in 0..TURNS {
        weights[0] = [0.0, 30.0, 3.0, 500.0][(turn / 700 % 4) as usize];
        urn.set_bound(0, weights[0]);
        urn.sum_up();
        means.iter_mut().zip(weights).for_each(|(mean, weight)| *mean += weight / urn.rate());
        match urn.propose(&mut random) {
            (index, height) if weights.get(index as usize).is_some_and(|&top| height < top) => {
                counts[index as usize] += 1.0;
            }
            _ => urn.charge(1),
        }
    }
    for (count, mean) in counts.iter().zip(means) {
        assert!(f64::abs(count - mean) <= 4.5 * mean.sqrt(), "{counts:?} {means:?}");
    }
    assert!(counts.iter().sum::<f64>() > 0.5 * f64::from(TURNS), "{counts:?}");
}
