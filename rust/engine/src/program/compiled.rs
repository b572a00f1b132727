//! Where a routine keeps its native code, which all runs and threads of its program share.

use std::any::Any;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;

/// When routines are compiled. Native code gives the same bits, so this changes only the speed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Compiling {
    Never,
    /// Once interpreting one has taken about as long as compiling it would.
    #[default]
    WhenHot,
    AtOnce,
}

impl Compiling {
    pub fn from_environment() -> Self {
        match std::env::var("POINTPROC_NATIVE").as_deref() {
            Ok("never") => Self::Never,
            Ok("always") => Self::AtOnce,
            _ => Self::WhenHot,
        }
    }
}

#[derive(Debug, Default)]
pub struct Compiled {
    /// About how often it has been interpreted. Threads may lose each other's counts.
    pub runs: AtomicU32,
    /// `None` if it cannot be compiled here.
    pub code: OnceLock<Option<Code>>,
}

#[derive(Debug)]
pub struct Code {
    pub address: usize,
    /// Frees the code when it is dropped.
    pub _memory: Box<dyn Any + Send + Sync>,
}
