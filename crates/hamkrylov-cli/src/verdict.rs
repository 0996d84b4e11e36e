//! How far a trajectory is to be trusted.

use hamkrylov::BALANCE_COLUMNS;
use hamkrylov::trajectory::{Error, Reader};

/// An invariant within this multiple of its own change is zero but for that change.
const CANCELLED: f64 = 1e3;
/// That holds only below this size.
const ROUND_OFF: f64 = 1e-9;

/// The largest magnitude; NaN wins.
pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// A line for the error estimate, for the grid's error if it is known, for the drift of the energy
/// or its balance, for the drift of each invariant, and for each observable.
pub fn verdict(reader: &Reader, grid_error: Option<f64>) -> Result<String, Error> {
    let (header, last) = (reader.header(), |values: &[f64]| {
        values.last().copied().unwrap_or(f64::NAN)
    });
    let line = |label: &str, sizes: &[f64]| {
        format!(
            "{label:<14} {:.1e} at most, {:.1e} at the end\n",
            largest(sizes.iter().copied()),
            last(sizes)
        )
    };
    let mut lines = String::new();
    if header.is_checked {
        lines += &format!(
            "error estimate {:.1e} of the last state\n",
            last(&reader.diagnostic("error_estimate")?)
        );
    }
    if let Some(error) = grid_error {
        lines += &format!("grid error     {error:.1e} of the last state\n");
    }
    let drift = reader.diagnostic("energy_drift")?;
    match reader.balance_defects()? {
        Some(defects) => lines += &line("balance defect", &defects),
        // The system has no energy.
        None if drift.first().is_some_and(|drift| drift.is_nan()) => {}
        None => lines += &line("energy drift", &drift),
    }
    for name in &header.invariants {
        let values = reader.diagnostic(name)?;
        let first = values.first().copied().unwrap_or(f64::NAN);
        // An invariant that cancels, as a momentum may, is no scale for its own round-off.
        let change = largest(values.iter().map(|value| value - first));
        let is_cancelled = first == 0.0 || first.abs() <= (CANCELLED * change).min(ROUND_OFF);
        let scale = if is_cancelled { 1.0 } else { first };
        lines += &line(
            &format!("{name} drift"),
            &Vec::from_iter(values.iter().map(|value| ((value - first) / scale).abs())),
        );
    }
    for name in header
        .observables
        .iter()
        .filter(|name| !BALANCE_COLUMNS[2..].contains(&name.as_str()))
    {
        lines += &format!(
            "{name:<14} {:.9e} at the end\n",
            last(&reader.diagnostic(name)?)
        );
    }
    Ok(lines)
}
