//! The choice of `auto` among the classic methods. It reads the setup alone, and runs nothing.

use crate::setup::Setup;

/// The fastest method for rates that are all constant between events, and why.
pub fn choose(setup: &Setup) -> (&'static str, String) {
    let (rates, reactions) = (setup.program.rates(), setup.program.reactions());
    let (name, reason) = match rates {
        _ if rates == reactions && rates > 6 => ("rssa_table", "all rates are mass action"),
        ..=32 => ("direct", "there are few rates, all constant between events"),
        _ => ("direct_cr", "there are many rates, all constant between events"),
    };
    (name, reason.into())
}
