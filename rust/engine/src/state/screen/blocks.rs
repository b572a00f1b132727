//! The indices of a screen, laid out for vector instructions, and their sweep.

use super::regimes::Regime;
use crate::lists::Each;
use crate::program::entry;

/// So many indices are swept together, all at once as far as they share a regime.
const BLOCK: usize = 64;
/// The regime of an index that is kept as of a time of its own.
pub const APART: u16 = u16::MAX;
/// The flag of one that has just been brought to the end of a slice on its own.
pub const BROUGHT: u16 = 1 << 15;

type Block<T> = [T; BLOCK];

/// Each list has room for whole blocks.
#[derive(Clone)]
pub struct Blocks {
    pub size: usize,
    /// By variable and then by index.
    pub values: Vec<f64>,
    /// By index: its regime, the values between which it is clear of all thresholds, and how far
    /// additions may yet move it down and up.
    pub numbers: Vec<u16>,
    pub bands: Vec<[f64; 2]>,
    pub rooms: Vec<[f64; 2]>,
}

#[inline(always)]
pub fn has_room(room: [f64; 2]) -> bool {
    (room[0] >= 0.0) & (room[1] >= 0.0)
}

/// A bit for each item of a block that passes a test.
#[inline(always)]
fn places<T: Copy>(block: &Block<T>, test: impl Fn(T) -> bool) -> u64 {
    let mut bits = 0;
    for place in 0..BLOCK {
        bits |= u64::from(test(block[place])) << place;
    }
    bits
}

#[inline(always)]
fn next_place(places: &mut u64) -> Option<usize> {
    let place = std::num::NonZero::new(*places)?.trailing_zeros();
    *places &= *places - 1;
    Some(place as usize)
}

/// One block at work, by variable and then by place.
#[repr(align(64))]
struct Work<const ORDER: usize> {
    constants: [Block<f64>; ORDER],
    old: [Block<f64>; ORDER],
    new: [Block<f64>; ORDER],
    reach: [Block<f64>; 2],
}

impl<const ORDER: usize> Work<ORDER> {
    #[inline(always)]
    fn take(&mut self, regime: &Regime, place: usize, moves: bool) {
        let (mut x, mut b) = ([0.0; ORDER], [0.0; ORDER]);
        for k in 0..ORDER {
            (x[k], b[k]) = (self.old[k][place], self.constants[k][place]);
        }
        let x = if moves { regime.advanced(x, b) } else { x };
        for k in 0..ORDER {
            self.new[k][place] = x[k];
        }
        [self.reach[0][place], self.reach[1][place]] = regime.reach(x, b);
    }
}

impl Blocks {
    /// All are apart and without room.
    pub fn new(order: usize, mut bands: Vec<[f64; 2]>) -> Self {
        let (size, stride) = (bands.len(), bands.len().next_multiple_of(BLOCK));
        bands.resize(stride, [0.0; 2]);
        let (numbers, rooms) = (vec![APART; stride], vec![[f64::NAN; 2]; stride]);
        Self { size, values: vec![0.0; order * stride], numbers, bands, rooms }
    }

    /// The place of a variable's value.
    #[inline(always)]
    pub fn place(&self, row: usize, index: usize) -> usize {
        row * self.numbers.len() + index
    }

    /// Moves all indices on by a slice, finds the room of the `watched` variable in the next, and
    /// tells of those that have none, and whether they are within their band as yet.
    /// None may be apart.
    #[inline(always)]
    pub fn sweep<const ORDER: usize>(
        &mut self,
        (regimes, coefficients): (&[Regime], &[Each<f64>]),
        watched: usize,
        mut tell_awake: impl FnMut(u32, bool),
    ) {
        let zeros = [0.0; BLOCK];
        let constants = std::array::from_fn(|k| [coefficients[entry(k, 0)].0[0]; BLOCK]);
        let mut work =
            Work { constants, old: [zeros; ORDER], new: [zeros; ORDER], reach: [zeros; 2] };
        let (values, blocks) = (self.values.as_chunks_mut::<BLOCK>().0, self.numbers.len() / BLOCK);
        for block in 0..blocks {
            let (first, count) = (block * BLOCK, BLOCK.min(self.size - block * BLOCK));
            for k in 0..ORDER {
                work.old[k] = values[k * blocks + block];
                match coefficients[entry(k, 0)].0.get(first..) {
                    Some(rest) if rest.len() >= BLOCK => {
                        work.constants[k].copy_from_slice(&rest[..BLOCK])
                    }
                    Some(rest) if rest.len() == count => {
                        work.constants[k][..count].copy_from_slice(rest)
                    }
                    _ => {}
                }
            }
            // The regime of two among three indices is likely to be that of most.
            let (numbers, used) =
                (&mut self.numbers.as_chunks_mut().0[block], u64::MAX >> (BLOCK - count));
            let common =
                numbers[if numbers[0] == numbers[count / 2] { 0 } else { count - 1 }] & !BROUGHT;
            let regime = &regimes[usize::from(common)];
            for place in 0..BLOCK {
                work.take(regime, place, true);
            }
            let mut others = places(numbers, |number| number != common) & used;
            while let Some(place) = next_place(&mut others) {
                let moves = numbers[place] & BROUGHT == 0;
                numbers[place] &= !BROUGHT;
                work.take(&regimes[usize::from(numbers[place])], place, moves);
            }
            for k in 0..ORDER {
                values[k * blocks + block] = work.new[k];
            }
            let rooms: &mut Block<_> = &mut self.rooms.as_chunks_mut().0[block];
            let (bands, x) = (&self.bands.as_chunks::<BLOCK>().0[block], &work.new[watched]);
            for place in 0..BLOCK {
                let [low, high] =
                    [x[place] + work.reach[0][place], x[place] + work.reach[1][place]];
                rooms[place] = [low - bands[place][0], bands[place][1] - high];
            }
            let mut awake = places(rooms, |room| !has_room(room)) & used;
            while let Some(place) = next_place(&mut awake) {
                let [low, high] = bands[place];
                tell_awake((first + place) as u32, low <= x[place] && x[place] <= high);
            }
        }
    }
}
