//! Remembering the values of the factors and the summands that read at most two cells.

use rustc_hash::FxHashMap;

use crate::eval::Evaluator;
use crate::program::{Inputs, Routine};

const PLACES: usize = 1024;
/// Stands for a function whose values are not remembered.
const UNREMEMBERED: u32 = u32::MAX;

/// A function of two cells.
#[derive(Clone, Copy, Default, Eq, Hash, PartialEq)]
pub struct Call {
    function: u32,
    pub cells: [u32; 2],
}

/// Numbers the functions. The members of a family share one, unless their parameters differ.
#[derive(Default)]
pub struct Functions(u32);

impl Functions {
    /// The call for each member of a routine's family.
    pub fn calls(&mut self, evaluator: &mut Evaluator, routine: &Routine, size: u32) -> Vec<Call> {
        let inputs =
            Inputs::of(routine, evaluator.program).filter(|inputs| inputs.loads.len() <= 2);
        let (mut numbers, mut fixed) = (FxHashMap::<Vec<u64>, u32>::default(), Vec::new());
        let mut call = |member| {
            let (inputs, mut cells) = (inputs.as_ref()?, [0; 2]);
            evaluator.run(routine, member);
            for (cell, load) in cells.iter_mut().zip(&inputs.loads) {
                *cell = load.cell_read(evaluator.registers)?;
            }
            cells[1] = cells[usize::from(inputs.loads.len() == 2)];
            fixed.clear();
            fixed.extend(inputs.fixed.iter().map(|&at| evaluator.registers[at as usize].to_bits()));
            if !numbers.contains_key(&fixed) {
                // More than that would only displace each other.
                (numbers.len() < PLACES).then_some(())?;
                self.0 += 1;
                numbers.insert(fixed.clone(), self.0);
            }
            Some(Call { function: numbers[&fixed], cells })
        };
        (0..size).map(|member| call(member).unwrap_or(Call::UNREMEMBERED)).collect()
    }
}

impl Call {
    pub const UNREMEMBERED: Self = Self { function: UNREMEMBERED, cells: [0; 2] };

    #[inline(always)]
    pub fn is_remembered(&self) -> bool {
        self.function != UNREMEMBERED
    }

    /// The same function of cells that lie further on, modulo 2^32.
    #[inline(always)]
    pub fn shifted(self, by: u32) -> Self {
        Self { cells: self.cells.map(|cell| cell.wrapping_add(by)), ..self }
    }

    #[inline(always)]
    fn key(&self, cells: &[f64]) -> ([u64; 3], usize) {
        let ([a, b], function) =
            (self.cells.map(|cell| cells[cell as usize].to_bits()), self.function.into());
        // Small whole numbers differ in their highest bits.
        let mixed = (a.rotate_left(20) ^ b.rotate_left(40)).wrapping_add(function << 40);
        let place = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - PLACES.ilog2());
        ([function, a, b], place as usize)
    }
}

/// No function has the number 0, so a place starts empty.
pub struct Memo(Box<[([u64; 3], f64); PLACES]>);

impl Memo {
    pub fn new() -> Self {
        Self(Box::new([Default::default(); PLACES]))
    }

    #[inline(always)]
    pub fn get(&self, call: &Call, cells: &[f64]) -> Option<f64> {
        let ([function, a, b], place) = call.key(cells);
        let (key, value) = &self.0[place];
        ((key[0] ^ function) | (key[1] ^ a) | (key[2] ^ b) == 0).then_some(*value)
    }

    pub fn set(&mut self, call: &Call, cells: &[f64], value: f64) {
        if call.is_remembered() {
            let (key, place) = call.key(cells);
            self.0[place] = (key, value);
        }
    }
}
