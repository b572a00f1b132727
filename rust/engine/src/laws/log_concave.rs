//! Draws from counts whose log-probabilities are concave, at a cost that no argument changes.

use crate::random::Random;

/// Draws by rejection (Devroye 1987) under a hat that is flat for about a standard deviation to
/// each side of the mode. Beyond, it follows the chord from the mode, which concavity keeps above.
pub fn draw(
    log_mass: impl Fn(f64) -> f64,
    (least, most): (f64, f64),
    (mode, variance): (f64, f64),
    random: &mut Random,
) -> f64 {
    let (top, reach) = (log_mass(mode), (1.4 * variance.sqrt()).ceil().max(2.0));
    // For each side: the first count of its tail, the hat's log there, and the fall of that by step.
    let tails = [-reach, reach].map(|step| {
        let start = mode + step;
        let drop = if (least..=most).contains(&start) { log_mass(start) - top } else { f64::MIN };
        (start, drop, -drop / reach)
    });
    let [below, above] = tails.map(|(_, drop, fall)| drop.exp() / -(-fall).exp_m1());
    let first = (mode - reach + 1.0).max(least);
    let width = (mode + reach - 1.0).min(most) - first + 1.0;
    loop {
        let place = random.uniform() * (width + below + above);
        let (count, hat) = if place < width {
            (first + place.floor(), 0.0)
        } else {
            let is_above = place - width >= below;
            let (start, drop, fall) = tails[usize::from(is_above)];
            let steps = (random.exponential() / fall).floor();
            (if is_above { start + steps } else { start - steps }, drop - steps * fall)
        };
        if count == mode
            || (least..=most).contains(&count)
                && hat - random.exponential() <= log_mass(count) - top
        {
            return count;
        }
    }
}
