//! What is remembered of the crossings of a watch on the flow, and whether they pile up at one instant.

/// Firings pile up if their gaps have shrunk by one ratio so often, and the rest of that series is
/// under this share of what has passed of it.
const CONVERGENT: (u32, f64) = (3, 1e-5);
/// They also do if so many gaps in a row are under this share of the time.
const CROWDED: (u32, f64) = (1000, 1e-12);
/// A level chatters if it has been sent back so often in a row, within so many times its error.
const CHATTER: (u32, f64) = (32, 16.0);

/// The level at an instant.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub time: f64,
    pub value: f64,
    pub slope: f64,
    pub error: f64,
    /// Whether it comes to rest here.
    pub is_arrival: bool,
}

impl Crossing {
    pub const NONE: Self =
        Self { time: f64::NAN, value: 0.0, slope: 0.0, error: 0.0, is_arrival: false };
}

/// A crossing in doubt, and the time at which the level has been found to leave it.
#[derive(Clone, Copy)]
pub struct Doubt {
    pub since: f64,
    pub until: f64,
    pub value: f64,
}

/// What is remembered of a member of a watch that reads the flow.
#[derive(Clone, Copy)]
pub struct Tracking {
    pub firings: Firings,
    /// The crossing at which it last changed, and the next one in the present step.
    pub last: Crossing,
    pub next: Crossing,
    pub doubt: Option<Doubt>,
    /// The values of a linear flow between which its comparison is sure not to change, or NaN.
    pub band: [f64; 2],
}

impl Tracking {
    pub const NEW: Self = Self {
        firings: Firings::NEW,
        last: Crossing::NONE,
        next: Crossing::NONE,
        doubt: None,
        band: [f64::NAN; 2],
    };
}

/// How a condition has changed of late.
#[derive(Clone, Copy)]
pub struct Firings {
    /// The last firing, the gap before it, and the ratio of that to the one before.
    fired: f64,
    gap: f64,
    ratio: f64,
    /// How often in a row the gap has shrunk by about that ratio, and since when.
    shrinking: (u32, f64),
    crowded: u32,
    reversals: u32,
}

impl Firings {
    pub const NEW: Self = {
        let [fired, gap, ratio, since] = [f64::NAN; 4];
        Self { fired, gap, ratio, shrinking: (0, since), crowded: 0, reversals: 0 }
    };

    /// Notes a firing in a run whose times have the size `scale`.
    pub fn piles_up(&mut self, time: f64, scale: f64) -> bool {
        let gap = time - self.fired;
        let ratio = gap / self.gap;
        let is_geometric = ratio < 1.0 && (ratio - self.ratio).abs() < 0.1 * ratio;
        let (count, since) = self.shrinking;
        self.shrinking = if is_geometric { (count + 1, since) } else { (0, self.fired - self.gap) };
        self.crowded = if gap <= CROWDED.1 * scale { self.crowded + 1 } else { 0 };
        (self.fired, self.gap, self.ratio) = (time, gap, ratio);
        self.shrinking.0 >= CONVERGENT.0 && gap / (1.0 - ratio) < CONVERGENT.1 * (time - since)
            || self.crowded >= CROWDED.0
    }

    /// Notes a crossing, which follows `last`.
    pub fn chatters(&mut self, last: Crossing, next: Crossing) -> bool {
        let distance = (next.time - last.time) * next.slope.abs();
        let is_reversal = last.slope * next.slope.signum() < 0.0
            && distance <= CHATTER.1 * next.error.max(last.error);
        self.reversals = if is_reversal { self.reversals + 1 } else { 0 };
        self.reversals >= CHATTER.0
    }
}
