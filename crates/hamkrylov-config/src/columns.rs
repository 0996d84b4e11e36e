//! The names that a config gives to diagnostics columns.

use crate::error::Fault;
use crate::table::Fields;
use hamkrylov_core::System;
use hamkrylov_integrators::internal::BALANCE_COLUMNS;
use hamkrylov_trajectory::{COLUMNS, ERROR_ESTIMATE};
use std::collections::BTreeMap;

/// Each name must be new, and must suit both an HDF5 dataset and a CSV header.
pub(crate) fn check_column_names(fields: &Fields, system: &dyn System) -> Result<(), Fault> {
    let mut taken = [&COLUMNS[..], &[ERROR_ESTIMATE], &BALANCE_COLUMNS].concat();
    let observables = system.observable_names().iter().map(String::as_str);
    for name in system.invariant_names().iter().copied().chain(observables) {
        let is_malformed =
            matches!(name, "" | ".") || name.contains(|c: char| "/,".contains(c) || c.is_control());
        if is_malformed || taken.contains(&name) {
            let has =
                |map: &Option<BTreeMap<String, _>>| map.iter().any(|all| all.contains_key(name));
            let field = match (has(&fields.observe), has(&fields.invariants)) {
                (true, _) => "observe",
                (_, true) => "invariants",
                _ => "probes",
            };
            let advice = "take a name that no other has, without '/' or ','";
            return Err(Fault::new(
                field,
                format!("{name:?} cannot name a column; {advice}"),
            ));
        }
        taken.push(name);
    }
    Ok(())
}
