//! Firing the plain events of an unrolled model in its native loop.

use super::routines::{Remembered, Unrolled};
use super::values::{Computing, PLACES, Values};
use crate::arithmetic::LARGEST_RATE;
use crate::native::{EventLoop, LoopEntry, Progress, loop_code};
use crate::program::Program;
use crate::random::Random;
use crate::record::Record;
use crate::samplers::draws::Draws;
use crate::selection::TINY;

/// The draws that are made at a time.
pub const AHEAD: usize = 32;

impl Unrolled {
    /// The native loop, for a caller that has fired so many events since it last asked.
    pub fn native_loop(&self, events: u32, program: &Program) -> Option<LoopEntry> {
        loop_code(&self.compiled, (events, self.counted.code().len()), program, || {
            let (first, size) = (program.registers.len() as u32, self.species.len());
            let ends = |one: &Remembered| [one.count, one.routine.outputs()[0]];
            EventLoop {
                routine: &self.counted,
                counts: first..first + size as u32,
                changes: self.changes.as_flattened(),
                stride: size.next_multiple_of(2),
                looped: self.looped,
                remembered: self.remembered.iter().map(ends).collect(),
                places: PLACES,
                sums: &self.sums,
                squeezes: &self.squeezes,
                alarm: self.alarm,
                totals: TINY..LARGEST_RATE,
            }
        })
    }
}

/// Fires at most `left` events from `now` up to `limit`, and says how many. The values are then to be
/// updated. `code` must be the native loop of the model.
#[inline(always)]
pub fn fire_natively(
    (code, computing): (LoopEntry, &Computing),
    values: &mut Values,
    (draws, random): (&mut Draws<AHEAD>, &mut Random),
    record: &mut Record,
    (now, limit): (&mut f64, f64),
    left: u64,
) -> u64 {
    let (mut times, mut channels, mut fired) = ([0.0; AHEAD], [0; AHEAD], 0);
    assert!(record.counts.len() >= computing.model.sums.len());
    while let Some((waits, fractions)) = draws.ahead(random) {
        let mut progress = Progress {
            now: *now,
            limit,
            used: 0,
            end: (left - fired).min(waits.len() as u64),
            waits: waits.as_ptr(),
            fractions: fractions.as_ptr(),
            times: times.as_mut_ptr(),
            channels: channels.as_mut_ptr(),
            remembered: values.remembered.as_ptr().cast(),
            fired: record.counts.as_mut_ptr(),
            entries: 0,
        };
        // SAFETY: the values are the model's, whose routines name only cells of the program. Each array
        // has room for all draws or channels.
        unsafe { code(values.registers.as_mut_ptr(), computing.cells.as_ptr(), &mut progress) };
        let (used, is_spent) = (progress.used as usize, progress.used as usize == waits.len());
        if let Some(log) = &mut record.log {
            log.time.extend_from_slice(&times[..used]);
            log.channel.extend_from_slice(&channels[..used]);
        }
        draws.skip(used);
        (*now, fired) = (progress.now, fired + progress.used);
        if !is_spent {
            break;
        }
    }
    fired
}
