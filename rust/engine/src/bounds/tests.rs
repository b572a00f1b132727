use proptest::prelude::*;

use super::*;
use crate::arithmetic::{Interval, Number, Op};

/// `level + sin(frequency x) + |x - 1|^-power`, with no last term at the power 0.
#[derive(Clone, Copy)]
struct Wave {
    level: f64,
    frequency: f64,
    power: f64,
}

fn apply<N: Number>(op: Op, a: N, b: f64) -> N {
    op.apply(|| a, || N::of(b)).unwrap()
}

impl Wave {
    fn of<N: Number>(self, x: N) -> N {
        let wave = apply(Op::Sin, apply(Op::Mul, x, self.frequency), 0.0).plus(N::of(self.level));
        let pole = apply(Op::Pow, apply(Op::Abs, apply(Op::Sub, x, 1.0), 0.0), -self.power);
        if self.power == 0.0 { wave } else { wave.plus(pole) }
    }
}

impl Function for Wave {
    fn at(&mut self, x: f64) -> f64 {
        self.of(x)
    }

    fn over(&mut self, from: f64, to: f64) -> Interval {
        self.of(Interval::new(from, to))
    }

    fn slope(&mut self, from: f64, to: f64) -> Option<Interval> {
        let cosine = apply(Op::Cos, apply(Op::Mul, Interval::new(from, to), self.frequency), 0.0);
        (self.power == 0.0).then(|| apply(Op::Mul, cosine, self.frequency))
    }

    fn span(&self) -> f64 {
        10.0
    }
}

impl Rate for Wave {
    type Fault = ();

    fn checked(&mut self, x: f64) -> Result<f64, ()> {
        Some(self.at(x)).filter(|&rate| rate >= 0.0).ok_or(())
    }

    fn approach(&mut self, range: Interval, window: (f64, f64)) -> Result<Option<Approach>, ()> {
        let approach = |gap: Gap| {
            if gap.from > window.0 { Approach::Before(gap.from) } else { Approach::Inside(gap) }
        };
        Ok(next_gap(self, range, window, 10.0).map(approach))
    }
}

impl Integrand for Wave {
    fn is_shortest(&self, from: f64, to: f64) -> bool {
        to <= from.next_up()
    }
}

proptest! {
    #[test]
    fn windows_hold_the_rate_and_waste_few_candidates(
        level in 1.0..3.0,
        frequency in 0.1..30.0,
        power in prop_oneof![Just(0.0), 0.1..0.9],
    ) {
        let (wave, mut now, mut length) = (&mut Wave { level, frequency, power }, 0.0, 10.0);
        let mut gaps = 0;
        while now < 10.0 {
            let (from, ahead) = (now, window(wave, now, 10.0, length).unwrap());
            let Ahead::Window(window) = ahead else {
                let Ahead::Gap(gap) = ahead else { panic!("no bound at {now}") };
                (now, gaps) = (gap.to, gaps + 1);
                continue;
            };
            (now, length) = (window.end.min(10.0), window.length);
            prop_assert!((window.upper - window.lower) * (now - from) <= 1.0);
            for x in (0..32).map(|k| from + (now - from) * f64::from(k) / 32.0) {
                prop_assert!((window.lower..=window.upper).contains(&wave.at(x)), "{x} {window:?}");
            }
        }
        prop_assert_eq!(gaps, if power == 0.0 { 0 } else { 2 });
    }

    #[test]
    fn the_slope_narrows_a_range_and_loses_no_value(from in -1.0..2.0f64, width in 1e-6..0.5) {
        let (x, one) = (Interval::new(from, from + width), Interval::point(1.0));
        let (loose, slope) = (x.times(one.minus(x)), one.minus(x.plus(x)));
        let range = narrowed(loose, slope, (x.lo, x.hi), |x| Interval::point(x * (1.0 - x)));
        prop_assert!(loose.lo <= range.lo && range.hi <= loose.hi);
        prop_assert!(range.hi <= 0.25 + width * width);
        for x in (0..=16).map(|k| from + width * f64::from(k) / 16.0) {
            prop_assert!(range.holds(x * (1.0 - x)));
        }
    }

    #[test]
    fn the_pieces_add_up_to_the_integral(level in 0.0..3.0, frequency in 0.1..300.0f64) {
        let (wave, mut pieces) = (&mut Wave { level, frequency, power: 0.0 }, Quadrature::new(0.0, 10.0, 10.0));
        let total: f64 = std::iter::from_fn(|| pieces.next(wave)?.integral).sum();
        let exact = 10.0 * level + (1.0 - (10.0 * frequency).cos()) / frequency;
        prop_assert!((total - exact).abs() < 1e-10, "{total} and {exact}");
    }

    #[test]
    fn a_gap_has_the_mass_of_its_pole(power in 0.1..0.95) {
        let wave = &mut Wave { level: 0.0, frequency: 0.0, power };
        let range = wave.over(0.5, 2.0);
        let gap = next_gap(wave, range, (0.5, 2.0), 10.0).unwrap();
        let exact = (1.0 - gap.from).powf(1.0 - power) / (1.0 - power);
        prop_assert!(gap.to == 1.0 && (gap.mass / exact - 1.0).abs() < 1e-6, "{gap:?} {exact}");
    }
}

#[test]
fn a_window_ends_where_a_rate_dips_below_zero() {
    let wave = &mut Wave { level: 1.0 - 1e-8, frequency: 1.0, power: 0.0 };
    let Ok(Ahead::Window(window)) = window(wave, 4.0, 10.0, 1.0) else { panic!("no window") };
    let root = std::f64::consts::PI + wave.level.asin();
    assert!((window.end - root).abs() < 1e-8 && wave.checked(window.end).is_err(), "{window:?}");
}

#[test]
fn a_pole_that_cannot_be_integrated_is_a_fault() {
    let wave = &mut Wave { level: 0.0, frequency: 0.0, power: 1.0 };
    let range = wave.over(0.5, 2.0);
    let fault = next_gap(wave, range, (0.5, 2.0), 10.0).and_then(|gap| gap.fault("t"));
    assert!(fault.is_some_and(|fault| fault.contains("infinite (inf) at t = 1,")));
}
