//! Bounds that outlast a step of the flow.
//!
//! A rate that reads neither time nor history is enclosed over a box around the step. That bound
//! holds for every later step that stays in the box, at the cost of two comparisons a component.
//! A box that is left before its looseness has cost a candidate is next made wider.

use super::Window;
use crate::eval::{Interval, Key, View, evaluate};
use crate::program::{Program, Varies, input};
use crate::world::{LARGEST_RATE, State, World};

/// In candidates that a box has left in doubt: below the first it may grow, above the second it
/// shrinks, and at the third it ends.
const DOUBT: (f64, f64, f64) = (0.02, 0.2, 1.0);
const GROWTH: f64 = 2.0;

/// The extent of a box in one component.
#[derive(Clone, Copy)]
struct Side {
    component: usize,
    lo: f64,
    hi: f64,
    /// How far it reached beyond the step for which it was made.
    margin: f64,
}

#[derive(Clone, Default)]
struct Envelope {
    /// In the order in which the rate reads them.
    sides: Vec<Side>,
    /// Whether the channel's present bound is the one over this box.
    is_open: bool,
    opened: f64,
    /// The gap between its bounds.
    doubt: f64,
}

/// The box of each channel. Both lists are filled when first needed.
#[derive(Default)]
pub struct Envelopes {
    channels: Vec<Envelope>,
    registers: Vec<Interval>,
}

/// The state over the whole step, with each flowing component widened by its margin.
struct Widened<'a> {
    state: &'a State<'a>,
    sides: &'a mut Vec<Side>,
    read: usize,
    /// How many candidates the last box left in doubt.
    spent: f64,
}

impl<'a> View<'a> for Widened<'a> {
    type Number = Interval;

    fn program(&self) -> &'a Program {
        &self.state.setup.program
    }

    fn cells(&self) -> &'a [f64] {
        &self.state.cells
    }

    fn sparse(&mut self, state: usize, key: Option<Key>) -> Interval {
        Interval::point(self.state.sparse(state, key))
    }

    #[inline]
    fn flow(&mut self, component: usize) -> Interval {
        let Interval { lo, hi, .. } = self.state.trajectory.whole(component);
        let margin = match self.sides.get(self.read) {
            Some(old) if old.component != component => 0.0,
            Some(old) if self.spent > DOUBT.1 => old.margin / GROWTH,
            Some(old) if self.spent < DOUBT.0 && !(old.lo <= lo && hi <= old.hi) => {
                (old.margin * GROWTH).max(hi - lo)
            }
            Some(old) => old.margin,
            None => 0.0,
        };
        let side = Side { component, lo: lo - margin, hi: hi + margin, margin };
        match self.sides.get_mut(self.read) {
            Some(old) => *old = side,
            None => self.sides.push(side),
        }
        self.read += 1;
        Interval::new(side.lo, side.hi)
    }
}

impl World<'_> {
    /// Whether the derived bound of a channel still holds although `key` was touched: the key is
    /// that of the flow, and the new step lies in the channel's box.
    #[inline]
    pub fn bound_outlasts(&self, key: u32, channel: u32) -> bool {
        let Some(motion) = &self.motion else { return false };
        let is_inside = |side: &Side| {
            let range = self.state.trajectory.whole(side.component);
            side.lo <= range.lo && range.hi <= side.hi
        };
        key == self.setup.layout.keys.flow
            && (motion.envelopes.channels.get(channel as usize))
                .is_some_and(|envelope| envelope.is_open && envelope.sides.iter().all(is_inside))
    }
}

/// The bounds of a channel over a box, unless they are too loose or leave its validity in doubt.
#[inline]
pub(super) fn envelop(world: &mut World, channel: u32, now: f64, length: f64) -> Option<Window> {
    let (jump, member) = world.program.jump(channel);
    if jump.varies != (Varies { flow: true, ..Varies::default() }) {
        return None;
    }
    let World { motion, state, setup, .. } = world;
    let Envelopes { channels, registers } = &mut motion.as_mut()?.envelopes;
    if channels.is_empty() {
        channels.resize_with(setup.program.rates() as usize, Envelope::default);
        *registers = setup.intervals();
    }
    let (envelope, rest) = (&mut channels[channel as usize], state.trajectory.end - now);
    let was_open = std::mem::take(&mut envelope.is_open);
    if length < rest {
        return None;
    }
    let spent = if was_open { envelope.doubt * (now - envelope.opened) } else { f64::INFINITY };
    let mut view = Widened { state, sides: &mut envelope.sides, read: 0, spent };
    registers[input::MEMBER] = Interval::point(member.into());
    let range = evaluate(&jump.rate, registers, &mut view);
    let (read, doubt) = (view.read, range.hi - range.lo);
    envelope.sides.truncate(read);
    if range.undefined || !(range.lo >= 0.0 && range.hi < LARGEST_RATE && doubt * rest <= DOUBT.2) {
        return None;
    }
    (envelope.is_open, envelope.opened, envelope.doubt) = (true, now, doubt);
    let end = (now + DOUBT.2 / doubt).max(now.next_up());
    Some(Window { upper: range.hi, lower: range.lo, end, length: length.max(DOUBT.2 / doubt) })
}
