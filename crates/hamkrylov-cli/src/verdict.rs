//! How far a trajectory is to be trusted.

use hamkrylov::trajectory::{Error, Reader};

/// The largest magnitude; NaN wins.
pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// A line for the error estimate, and one for the drift of the energy and of each invariant.
pub fn verdict(reader: &Reader) -> Result<String, Error> {
    let last = |values: &[f64]| values.last().copied().unwrap_or(f64::NAN);
    let mut lines = match reader.header().is_checked {
        true => format!(
            "error estimate {:.1e} of the last state\n",
            last(&reader.diagnostic("error_estimate")?)
        ),
        false => String::new(),
    };
    let mut add = |name: &str, drift: &[f64]| {
        let (label, most) = (format!("{name} drift"), largest(drift.iter().copied()));
        lines += &format!(
            "{label:<13} {most:.1e} at most, {:.1e} at the end\n",
            last(drift)
        );
    };
    add("energy", &reader.diagnostic("energy_drift")?);
    for name in &reader.header().invariants {
        let values = reader.diagnostic(name)?;
        let first = values.first().copied().unwrap_or(f64::NAN);
        let scale = if first == 0.0 { 1.0 } else { first };
        add(
            name,
            &Vec::from_iter(values.iter().map(|value| ((value - first) / scale).abs())),
        );
    }
    Ok(lines)
}
