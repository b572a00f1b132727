//! Searching a window for a point that its enclosure only suspects.

/// How many of the most suspect pieces are halved again at each depth.
const SUSPECTS: usize = 4;

/// A time in `from..=to` that is `guilty`, if halving the window `depth` times leads to one.
/// `suspicion` is positive for a piece that may hold such a time, and larger if that is likelier.
pub fn hunt<C>(
    context: &mut C,
    from: f64,
    to: f64,
    depth: u32,
    suspicion: impl Fn(&mut C, f64, f64) -> f64,
    guilty: impl Fn(&mut C, f64) -> bool,
) -> Option<f64> {
    hunt_or_report(context, (from, to), depth, suspicion, guilty).ok()
}

/// The same. If it finds nothing, it says whether it had more suspects than it could follow.
pub fn hunt_or_report<C>(
    context: &mut C,
    (from, to): (f64, f64),
    depth: u32,
    suspicion: impl Fn(&mut C, f64, f64) -> f64,
    guilty: impl Fn(&mut C, f64) -> bool,
) -> Result<f64, bool> {
    let mut has_dropped = false;
    let (mut pieces, mut count) = ([(0.0, from, to); 2 * SUSPECTS], 1);
    for _ in 0..depth {
        has_dropped |= count > SUSPECTS;
        let parents = pieces;
        let parents = &parents[..std::mem::take(&mut count).min(SUSPECTS)];
        for &(_, from, to) in parents {
            let middle = from.midpoint(to);
            if !(from < middle && middle < to) {
                continue;
            }
            if guilty(context, middle) {
                return Ok(middle);
            }
            for (from, to) in [(from, middle), (middle, to)] {
                pieces[count] = (suspicion(context, from, to), from, to);
                count += usize::from(pieces[count].0 > 0.0);
            }
        }
        pieces[..count].sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
    }
    Err(has_dropped)
}
