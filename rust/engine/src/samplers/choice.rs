//! The choice of `auto`. It reads the setup alone, and runs nothing.

use super::aggregators::{AMPLE, FactorTables, MOST_REACTIONS};
use super::branching::reason_for_branching;
use super::catalogue::{CATALOGUE, Method, ogata_has_factors};
use super::refusals::varying_rate;
use super::small::Unrolled;
use super::thinning::takes_urn;
use crate::setup::Setup;

/// Up to this many reactions, computing all rates costs less than any other way to an event.
const FEW_REACTIONS: u32 = 12;
/// The same for rates of any form.
const FEW_RATES: u32 = 4;
/// Up to this many rates, a sorted search is short.
const SEARCHED: u32 = 100;

/// The method that `auto` takes, and why.
pub fn choose(setup: &Setup) -> (&'static Method, String) {
    let (has_clocks, varying) = (setup.program.clocks().next().is_some(), varying_rate(setup));
    let (name, reason) = match (reason_for_branching(setup), &varying) {
        (Some(reason), _) => ("branching", reason),
        (_, Some(reason)) if Unrolled::of(setup).is_ok() => {
            ("ogata", &*format!("the model is small, and {reason}"))
        }
        (_, Some(reason)) if ogata_has_factors(setup) => {
            ("ogata", &*format!("the rates split into factors, and {reason}"))
        }
        (_, Some(reason)) if has_clocks => {
            ("coevolve", &*format!("the model has clocks, and {reason}"))
        }
        (_, Some(reason)) if takes_urn(setup) => {
            ("ogata", &*format!("many rates have monotone links, and {reason}"))
        }
        (_, Some(reason)) => ("coevolve", &**reason),
        _ if !has_clocks => for_constant_rates(setup),
        _ if setup.program.rates() == 0 => ("next_to_fire", "the model has clocks and no rates"),
        _ => ("hierarchical", "the model has clocks beside rates that are constant between events"),
    };
    (CATALOGUE.iter().find(|method| method.name == name).expect("a listed method"), reason.into())
}

/// The fastest method for rates that are all constant between events, and why.
fn for_constant_rates(setup: &Setup) -> (&'static str, &'static str) {
    let rates = setup.program.rates();
    let is_tabulated = rates == setup.program.reactions();
    match rates {
        ..=FEW_REACTIONS if is_tabulated => ("direct", "there are few rates, all of mass action"),
        _ if rates <= FEW_RATES => ("direct", "there are few rates, all constant between events"),
        _ if !is_tabulated
            && Unrolled::of(setup).is_ok()
            && (rates <= FEW_REACTIONS || rates <= MOST_REACTIONS && !all_looped(setup)) =>
        {
            ("direct", "the model is small, and its rates are constant between events")
        }
        _ if !is_tabulated && FactorTables::of(setup).is_ok() => {
            ("rssa_table", "there are many rates, all constant between events")
        }
        _ if has_ample_counts(setup) => {
            ("rssa_table", "the rates are constant between events, and read large counts")
        }
        ..=MOST_REACTIONS if is_tabulated => {
            ("direct", "there are not many rates, all of mass action")
        }
        ..=SEARCHED => ("sorting_direct", "there are not many rates, all constant between events"),
        _ if is_tabulated => ("rssa_table", "there are many rates, all of mass action"),
        _ => ("direct_cr", "there are many rates, all constant between events"),
    }
}

/// Whether the loop over factors could fire every event of a rate.
fn all_looped(setup: &Setup) -> bool {
    let processes = 0..setup.program.processes.len();
    FactorTables::of(setup)
        .is_ok_and(|tables| processes.into_iter().all(|k| tables.path(k).is_ok()))
}

/// Whether rates read counts, and none of those starts with just a few copies, as a gene does.
fn has_ample_counts(setup: &Setup) -> bool {
    let counts = setup.program.quantities.iter().filter(|quantity| quantity.is_count);
    let cells = counts.flat_map(|counts| counts.first..counts.first + counts.size);
    let read = cells.filter(|&cell| !setup.readers().of(cell).is_empty());
    let present = read.map(|cell| setup.cells[cell as usize]).filter(|&count| count > 0.0);
    present.reduce(f64::min).is_some_and(|least| least >= AMPLE)
}
