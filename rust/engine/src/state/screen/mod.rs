//! Sparing the thresholds of a linear system most of the additions along edges.
//!
//! Time is cut into *slices*. A *sweep* brings all indices to the start of one, by a matrix that
//! many share, and finds the *room* that the flow leaves each before a threshold until its end. An
//! addition is carried back to that start, which takes no exponential for each edge, and takes from
//! the room the most that it can move the watched variable. Only an index without room is *awake*:
//! its thresholds are reviewed, and hear of each addition, as they would without a screen.

#![expect(clippy::needless_range_loop, reason = "small matrices, in loops that must unroll")]

mod blocks;
mod pace;
mod regimes;

use super::dynamics::{AtIndex, Dynamics, Row, by_order};
use crate::arithmetic::lesser;
use crate::lists::Each;
use crate::program::Graph;
use crate::vectors::Vectors;
use blocks::{APART, BROUGHT, Blocks, has_room};
use pace::Pace;
use regimes::Regimes;

pub use pace::Traffic;

#[derive(Clone)]
pub struct Screen {
    order: usize,
    /// The variable that thresholds read.
    watched: usize,
    start: f64,
    pub end: f64,
    pace: Pace,
    regimes: Regimes,
    blocks: Blocks,
    /// The time as of which each index is kept if it is apart, and those with their next regime.
    times: Vec<f64>,
    apart: Vec<(u32, u16)>,
    /// Whether each index has one threshold, with no crossing in doubt or ahead.
    pub is_plain: Vec<bool>,
    /// The events that have added so far.
    events: u64,
}

impl Screen {
    /// It takes over what is `held` of each index. All are awake until its first sweep, which is
    /// due at once.
    pub fn new(
        (order, watched): (usize, usize),
        held: impl Fn(usize) -> (f64, Row<f64>),
        bands: Vec<[f64; 2]>,
        (steepest, time): (f64, f64),
    ) -> Self {
        let (mut blocks, mut times) = (Blocks::new(order, bands), Vec::new());
        for (index, (since, values)) in (0..blocks.size).map(held).enumerate() {
            times.push(since);
            for row in 0..order {
                let place = blocks.place(row, index);
                blocks.values[place] = values[row];
            }
        }
        let apart = (0..blocks.size as u32).map(|index| (index, APART)).collect();
        let is_plain = vec![false; blocks.size];
        let (pace, regimes) = (Pace::new(steepest), Regimes::default());
        Self {
            order,
            watched,
            start: time,
            end: time,
            pace,
            regimes,
            blocks,
            times,
            apart,
            is_plain,
            events: 0,
        }
    }

    pub fn size(&self) -> usize {
        self.blocks.size
    }

    /// The time as of which an index is kept, and its variables then. They mean something only
    /// from the last addition on.
    #[inline(always)]
    pub fn held(&self, index: usize) -> (f64, Row<f64>) {
        let mut values = Row::default();
        for row in 0..self.order {
            values[row] = self.blocks.values[self.blocks.place(row, index)];
        }
        (if self.blocks.numbers[index] == APART { self.times[index] } else { self.start }, values)
    }

    /// Keeps an index as of a time of its own.
    #[inline(never)]
    fn bring(&mut self, coefficients: &[Each<f64>], index: usize, time: f64) {
        let (since, values) = self.held(index);
        if since != time {
            let sums = AtIndex(coefficients, index).advance(&values[..self.order], time - since);
            for row in 0..self.order {
                *self.value(row, index) = sums[row].0;
            }
        }
        self.times[index] = time;
        if std::mem::replace(&mut self.blocks.numbers[index], APART) != APART {
            self.apart.push((index as u32, APART));
        }
    }

    #[inline(always)]
    fn value(&mut self, row: usize, index: usize) -> &mut f64 {
        let place = self.blocks.place(row, index);
        &mut self.blocks.values[place]
    }

    /// Keeps an index as of a time of its own, and returns one of its variables for a change.
    #[inline(always)]
    pub fn restart(
        &mut self,
        coefficients: &[Each<f64>],
        (row, index): (usize, usize),
        time: f64,
    ) -> &mut f64 {
        if self.blocks.numbers[index] != APART || self.times[index] != time {
            self.bring(coefficients, index, time);
        }
        self.value(row, index)
    }

    /// Keeps an index awake for the rest of the slice, with a new band from then on.
    #[inline(always)]
    pub fn wake(&mut self, index: usize, band: [f64; 2]) {
        (self.blocks.rooms[index], self.blocks.bands[index]) = ([f64::NAN; 2], band);
    }

    /// Adds `amplitude` times the spread of each edge out of a node to a variable of its target.
    /// `spreads` has one for each edge, or one for all.
    pub fn add_along(
        &mut self,
        coefficients: &[Each<f64>],
        (graph, node): (&Graph, u32),
        (row, amplitude, spreads): (usize, f64, &[f64]),
        time: f64,
        mut tell_awake: impl FnMut(u32),
    ) {
        let (edges, at) = (graph.out_edges(node), (coefficients, row, time));
        (self.events, self.pace.additions) = (self.events + 1, self.pace.additions + edges.len());
        let alike = |_| amplitude * spreads[0];
        match graph {
            Graph::Stored(stored) if spreads.len() > 1 => {
                let (targets, spreads) = (&stored.target[edges.clone()], &spreads[edges]);
                self.add(at, targets, |place| amplitude * spreads[place], &mut tell_awake);
            }
            Graph::Stored(stored) => self.add(at, &stored.target[edges], alike, &mut tell_awake),
            Graph::Procedural(_) => {
                graph.each_out(node, |_, target| self.add(at, &[target], alike, &mut tell_awake));
            }
        }
    }

    fn add(
        &mut self,
        (coefficients, row, time): (&[Each<f64>], usize, f64),
        targets: &[u32],
        amount: impl Fn(usize) -> f64 + Copy,
        tell_awake: &mut impl FnMut(u32),
    ) {
        let mut place = 0;
        loop {
            place = by_order!(self.order, Self::add_asleep(self, (targets, place), amount));
            let Some(index) = targets.get(place).map(|&target| target as usize) else { return };
            match self.regimes.all.get_mut(usize::from(self.blocks.numbers[index])) {
                Some(regime) if has_room(self.blocks.rooms[index]) => {
                    regime.carry_back((self.order, row), time - self.start, self.events);
                }
                _ => {
                    *self.restart(coefficients, (row, index), time) += amount(place);
                    (place, self.pace.reviews) = (place + 1, self.pace.reviews + 1);
                    tell_awake(index as u32);
                }
            }
        }
    }

    /// Adds to the targets from a place on, up to one that is apart, is left without room, or whose
    /// regime has yet to meet this event. It calls nothing, so all that it needs stays in registers.
    #[inline(never)]
    fn add_asleep<const ORDER: usize>(
        &mut self,
        (targets, mut place): (&[u32], usize),
        amount: impl Fn(usize) -> f64,
    ) -> usize {
        let Blocks { values, numbers, rooms, .. } = &mut self.blocks;
        let (stride, regimes, event) = (numbers.len(), &self.regimes.all[..], self.events);
        let (rooms, mut rows) = (&mut rooms[..stride], values.chunks_exact_mut(stride));
        let rows: [_; ORDER] =
            std::array::from_fn(|_| &mut rows.next().unwrap_or_default()[..stride]);
        while let Some(index) = targets.get(place).map(|&target| target as usize) {
            let regime = regimes.get(usize::from(numbers[index]));
            let Some(regime) = regime.filter(|regime| regime.event == event) else { break };
            let (amount, room) = (amount(place), &mut rooms[index]);
            let debit = regime.debits[usize::from(amount < 0.0)];
            *room = [room[0] - amount * debit[0], room[1] - amount * debit[1]];
            if !(lesser(room[0], room[1]) >= 0.0) {
                break;
            }
            for k in 0..ORDER {
                rows[k][index] += amount * regime.origin[k];
            }
            place += 1;
        }
        place
    }

    /// Ends a slice and starts the next, and tells of the indices that are awake in that, as
    /// [`Blocks::sweep`] does. It starts none if the screen no longer pays, or the regimes are too many.
    pub fn sweep(
        &mut self,
        coefficients: &[Each<f64>],
        time: f64,
        tell_awake: impl FnMut(u32, bool),
    ) -> Option<()> {
        for (index, number) in &mut self.apart {
            *number = self.regimes.number(&AtIndex(coefficients, *index as usize), self.order)?;
        }
        let end = self.pace.next_end(self.blocks.size, self.regimes.steepest, time)?;
        while let Some((index, number)) = self.apart.pop() {
            self.bring(coefficients, index as usize, time);
            self.blocks.numbers[index as usize] = number | BROUGHT;
        }
        let (shape, lengths) = ((self.order, self.watched), (time - self.start, self.pace.length));
        self.regimes.all.iter_mut().for_each(|regime| regime.prepare(shape, lengths));
        (self.start, self.end) = (time, end);
        let (blocks, tables) = (&mut self.blocks, (&self.regimes.all[..], coefficients));
        Vectors::widest().run(
            #[inline(always)]
            || by_order!(shape.0, Blocks::sweep(blocks, tables, shape.1, tell_awake)),
        );
        Some(())
    }
}
