//! Why a run ends, and why a program cannot start.

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(u8)]
pub enum Status {
    Finished,
    Stopped,
    MaxEvents,
    #[default]
    Interrupted,
    Failed,
}

impl Status {
    /// The users' word for each status, in the order of their numbers.
    pub const NAMES: [&str; 5] = ["finished", "stopped", "max_events", "interrupted", "failed"];
}

/// The end of a run before its `t_end`.
#[derive(Clone, Debug)]
pub struct Halt {
    pub status: Status,
    pub time: f64,
    pub message: String,
    /// The register of the part of a rate that cannot be enclosed.
    pub part: Option<u32>,
}

/// Boxed, so that the path without a halt returns in registers.
pub type Outcome<T = ()> = Result<T, Box<Halt>>;

impl Halt {
    #[cold]
    pub fn new(status: Status, time: f64) -> Box<Self> {
        Box::new(Self { status, time, message: String::new(), part: None })
    }

    #[cold]
    pub fn failure(time: f64, message: String) -> Box<Self> {
        Box::new(Self { status: Status::Failed, time, message, part: None })
    }
}

/// A program that is malformed, or cannot run with the given values or method.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

pub type Checked<T = ()> = Result<T, Invalid>;

/// An error is a clause that the caller makes into a message.
pub type Explained<T = ()> = Result<T, String>;

/// A number as a message shows it: exact, and short at any magnitude.
pub fn shown(value: f64) -> String {
    if value == 0.0 || (1e-4..1e16).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}
