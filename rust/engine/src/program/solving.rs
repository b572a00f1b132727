//! What a program offers to the methods that integrate its rates.

use super::{Jump, Program, Routine};
use crate::ode::{Choice, Settings};

impl Program {
    /// The tolerances and the stepper.
    pub fn solving(&self) -> Settings {
        let of_flows = self.flows.as_ref().map(|flows| flows.settings);
        of_flows.or(self.settings).unwrap_or(Settings {
            rtol: 1e-6,
            atol: 0.0,
            choice: Choice::Auto,
            max_step: f64::INFINITY,
        })
    }
}

impl Jump {
    /// Emits the rate's derivatives by the flowing cells, and outputs that by time alone.
    #[inline]
    pub fn partials(&self) -> Option<&Routine> {
        if self.varies.flow { self.gradient.as_ref() } else { self.slope.as_ref() }
    }

    /// Whether the rate keeps Rosenbrock23 from integrating it.
    pub fn lacks_gradient(&self) -> bool {
        self.varies.at_all() && self.partials().is_none()
    }
}
