//! Searching a window for a point that its enclosure cannot rule out.

/// How many of the pieces of highest priority are halved again at each depth.
const BEAM: usize = 4;

/// A place in `from..=to` for which `is_solution` holds, if halving the window `depth` times leads to
/// one. `priority` is positive for a piece that may hold such a place, and larger if that is likelier.
/// If it finds nothing, it says whether it had more pieces than it could follow.
pub fn branch_and_bound<C>(
    context: &mut C,
    (from, to): (f64, f64),
    depth: u32,
    priority: impl Fn(&mut C, f64, f64) -> f64,
    is_solution: impl Fn(&mut C, f64) -> bool,
) -> Result<f64, bool> {
    let mut has_dropped = false;
    let (mut pieces, mut count) = ([(0.0, from, to); 2 * BEAM], 1);
    for _ in 0..depth {
        has_dropped |= count > BEAM;
        let parents = pieces;
        let parents = &parents[..std::mem::take(&mut count).min(BEAM)];
        for &(_, from, to) in parents {
            let middle = from.midpoint(to);
            if !(from < middle && middle < to) {
                continue;
            }
            if is_solution(context, middle) {
                return Ok(middle);
            }
            for (from, to) in [(from, middle), (middle, to)] {
                pieces[count] = (priority(context, from, to), from, to);
                count += usize::from(pieces[count].0 > 0.0);
            }
        }
        pieces[..count].sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
    }
    Err(has_dropped)
}

/// Two close places, of which only the second is a solution. `from` must be none. The search goes
/// to a `depth`, and the way from there back to `from` is halved `halvings` times.
pub fn find_edge<C>(
    context: &mut C,
    (from, to): (f64, f64),
    (depth, halvings): (u32, u32),
    priority: impl Fn(&mut C, f64, f64) -> f64,
    is_solution: impl Fn(&mut C, f64) -> bool,
) -> Option<(f64, f64)> {
    let found = is_solution(context, to).then_some(to);
    let found =
        found.or_else(|| branch_and_bound(context, (from, to), depth, priority, &is_solution).ok());
    let (mut before, mut solution) = (from, found?);
    for _ in 0..halvings {
        let middle = before.midpoint(solution);
        *(if is_solution(context, middle) { &mut solution } else { &mut before }) = middle;
    }
    Some((before, solution))
}
