//! Native code for routines, from Cranelift.
//!
//! It does the interpreter's operations in the interpreter's order, and so gives its bits. At a point it
//! gives up in the rare cases: an index out of range, a divisor that is 0 or beyond the doubles, a
//! result that is not finite. The routine is then interpreted.

mod entry;
mod event_loop;
mod intervals;
mod memory;
#[cfg(test)]
mod tests;
mod translation;

pub use entry::{NativeCode, NativeEnclosure};
pub use event_loop::{EventLoop, LoopEntry, Progress, loop_code};
pub use translation::Written;
