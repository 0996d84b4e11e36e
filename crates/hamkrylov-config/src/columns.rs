//! The names that a config gives to diagnostics columns.

use crate::error::Fault;
use crate::table::Fields;
use hamkrylov_core::System;
use hamkrylov_integrators::internal::BALANCE_COLUMNS;
use hamkrylov_trajectory::{COLUMNS, ERROR_ESTIMATE};

/// Each name must be new, and must suit both an HDF5 dataset and a CSV header.
pub(crate) fn check_column_names(fields: &Fields, system: &dyn System) -> Result<(), Fault> {
    let mut taken = [&COLUMNS[..], &[ERROR_ESTIMATE], &BALANCE_COLUMNS].concat();
    taken.extend(system.invariant_names());
    for name in system.observable_names() {
        let is_malformed = matches!(name.as_str(), "" | ".")
            || name.contains(|c: char| "/,".contains(c) || c.is_control());
        if is_malformed || taken.contains(&name.as_str()) {
            let is_observed = fields.observe.iter().any(|all| all.contains_key(name));
            let advice = "take a name that no other has, without '/' or ','";
            return Err(Fault::new(
                if is_observed { "observe" } else { "probes" },
                format!("{name:?} cannot name a column; {advice}"),
            ));
        }
        taken.push(name);
    }
    Ok(())
}
