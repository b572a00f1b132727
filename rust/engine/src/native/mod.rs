//! Native code for routines at a point, from Cranelift.
//!
//! It does the interpreter's operations in the interpreter's order, and so gives its bits. It has no
//! branch for the rare cases: an index out of range, a divisor that is 0 or beyond the doubles, a
//! result that is not finite. It reports that one has come up, and the routine is then interpreted.

mod entry;
mod event_loop;
mod memory;
#[cfg(test)]
mod tests;
mod translation;

pub use entry::NativeCode;
pub use event_loop::{EventLoop, LoopEntry, Progress, loop_code};
pub use translation::Written;
