//! Bounds that outlast a step of the flow.
//!
//! A rate that reads neither time nor history is enclosed over a box around the step. That bound
//! holds for every later step that stays in the box, at the cost of two comparisons a component.
//! A box that is left before its looseness has cost a candidate is next made wider.

use crate::arithmetic::{Interval, LARGEST_RATE};
use crate::bounds::Window;
use crate::program::Varies;
use crate::state::{Across, Extent};
use crate::world::{Envelope, Side, World};

/// In candidates that a box has left in doubt: below the first it may grow, above the second it
/// shrinks, and at the third it ends.
const DOUBT: (f64, f64, f64) = (0.02, 0.2, 1.0);
const GROWTH: f64 = 2.0;

/// Whether the derived bound of a channel still holds although `key` was touched: the key is that
/// of the flow, and the new step lies in the channel's box.
pub fn bound_outlasts(world: &World, key: u32, channel: u32) -> bool {
    let Some(flow) = &world.scratch.flow else { return false };
    let is_inside =
        |&(component, side): &(usize, Side)| side.holds(world.state.trajectory.whole(component));
    key == world.setup.layout.keys.flow
        && (flow.envelopes.get(channel as usize))
            .is_some_and(|envelope| envelope.is_open && envelope.sides.iter().all(is_inside))
}

/// The bounds of a channel over a box, unless they are too loose or leave its validity in doubt.
pub fn envelop(world: &mut World, channel: u32, now: f64, length: f64) -> Option<Window> {
    let (jump, member) = world.program.jump(channel);
    if jump.varies != (Varies { flow: true, ..Varies::default() }) {
        return None;
    }
    let envelopes = &mut world.scratch.flow.as_mut()?.envelopes;
    envelopes.resize_with(world.program.rates() as usize, Envelope::default);
    let (envelope, rest) = (&mut envelopes[channel as usize], world.state.trajectory.end - now);
    let was_open = std::mem::take(&mut envelope.is_open);
    if length < rest {
        return None;
    }
    let spent = if was_open { envelope.doubt * (now - envelope.opened) } else { f64::INFINITY };
    let (sides, mut read) = (&mut envelope.sides, 0);
    let side = &mut |component: usize, range: Interval| {
        if read == sides.len() {
            sides.push((usize::MAX, Side::default()));
        }
        let margin = match sides[read] {
            (other, _) if other != component => 0.0,
            (_, old) if spent > DOUBT.1 => old.margin / GROWTH,
            (_, old) if spent < DOUBT.0 && !old.holds(range) => {
                (old.margin * GROWTH).max(range.hi - range.lo)
            }
            (_, old) => old.margin,
        };
        (sides[read], read) = ((component, Side::around(range, margin)), read + 1);
        sides[read - 1].1.range()
    };
    let across = &mut Across::new(world.setup, &world.state, (now, now), Extent::Flow(side));
    let range = world.routines.enclose(&jump.rate, member, across, &mut world.registers);
    let doubt = range.hi - range.lo;
    envelope.sides.truncate(read);
    if range.undefined || !(range.lo >= 0.0 && range.hi < LARGEST_RATE && doubt * rest <= DOUBT.2) {
        return None;
    }
    (envelope.is_open, envelope.opened, envelope.doubt) = (true, now, doubt);
    let end = (now + DOUBT.2 / doubt).max(now.next_up());
    Some(Window { upper: range.hi, lower: range.lo, end, length: length.max(DOUBT.2 / doubt) })
}
