//! Tells whether the parts of a user's system describe the same equation.

use super::System;
use super::differences::{RELATIVE_STEP, typical_norm};
use crate::dynamics::{EnergyLaw, SystemAdapter};
use crate::error::{check_finite, check_length};
use crate::kernels::{dot, mix, noise};
use crate::reduction::{norm, sum};
use crate::{Error, Half};
use std::fmt;

/// Differences resolve a correct system far better than this, and typical slips far worse.
const AGREEMENT: f64 = 1e-5;

/// Relative mismatches between the parts of a system, at one state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Consistency {
    /// The gradient against differences of the energy.
    pub gradient: f64,
    /// The field against `J` times the gradient.
    pub field: f64,
    /// The Jacobian against differences of the field.
    pub jacobian: f64,
    /// The linear part plus the remainder against the field.
    pub split: f64,
    /// For a separable system: how much each half of the field depends on its own half of `y`.
    pub separability: f64,
}

impl Consistency {
    fn faults(&self) -> impl Iterator<Item = (&'static str, f64)> {
        [
            ("the gradient disagrees with the energy", self.gradient),
            ("the field disagrees with the gradient", self.field),
            ("the Jacobian disagrees with the field", self.jacobian),
            (
                "the linear part and the remainder do not add up to the field",
                self.split,
            ),
            (
                "the system claims to be separable but is not",
                self.separability,
            ),
        ]
        .into_iter()
        .filter(|(_, mismatch)| mismatch.is_nan() || *mismatch > AGREEMENT)
    }

    /// Whether every mismatch is below `1e-5`.
    pub fn is_consistent(&self) -> bool {
        self.faults().next().is_none()
    }
}

impl fmt::Display for Consistency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_consistent() {
            return f.write_str("energy, gradient and Jacobian agree");
        }
        let faults: Vec<_> = self
            .faults()
            .map(|(fault, by)| format!("{fault} (by {by:.1e})"))
            .collect();
        f.write_str(&faults.join("; "))
    }
}

/// Compares the parts of `system` near `(t, y)`, along pseudo-random directions.
pub fn check_system(system: &dyn System, t: f64, y: &[f64]) -> Result<Consistency, Error> {
    let (len, half, reduction) = (y.len(), y.len() / 2, system.reduction());
    check_length("the state", len, system.dim())?;
    check_finite("the state", y)?;
    if len % 2 == 1 {
        return Err(Error::OddDimension { dim: len });
    }
    let scale = typical_norm(reduction, y);
    let direction = |seed: u64, length: f64| {
        let mut x: Vec<f64> = (0..len).map(|i| noise(seed, i)).collect();
        let factor = length / norm(reduction, &x);
        mix(&mut x, factor, []);
        x
    };
    let plus = |y: &[f64], c: f64, x: &[f64]| -> Vec<f64> {
        y.iter().zip(x).map(|(y, x)| y + c * x).collect()
    };
    let fill = |write: &dyn Fn(&mut [f64])| {
        let mut out = vec![0.0; len];
        write(&mut out);
        out
    };
    let field = |y: &[f64]| fill(&|out| system.field(t, y, out));
    let mismatch = |a: &[f64], b: &[f64]| {
        let size = norm(reduction, a) + norm(reduction, b) + f64::MIN_POSITIVE;
        2.0 * norm(reduction, &plus(a, -1.0, b)) / size
    };
    // A step away from the given state, where whole terms often vanish.
    let y = &plus(y, 1.0, &direction(6, 0.01 * scale));
    let (step, f) = (direction(7, RELATIVE_STEP * scale), field(y));
    let (ahead, behind) = (plus(y, 1.0, &step), plus(y, -1.0, &step));
    let mut report = Consistency::default();

    let gradient = fill(&|out| system.gradient(t, y, out));
    let [upper, lower] = [&ahead, &behind].map(|y| system.energy(t, y) / system.cell_volume());
    // Near an equilibrium, a constant in the energy may swamp its rise.
    let (rise, rounding) = (upper - lower, 4.0 * f64::EPSILON * upper.abs());
    let [slope, count] = sum(reduction, [dot(&gradient, &step), len as f64]);
    let typical = norm(reduction, &gradient) * norm(reduction, &step) / count.sqrt();
    let gap = (0.5 * rise - slope).abs();
    report.gradient = (gap - rounding.min(gap)) / (typical + rise.abs() + f64::MIN_POSITIVE);

    let turned = gradient[half..]
        .iter()
        .copied()
        .chain(gradient[..half].iter().map(|x| -x));
    let adapter = SystemAdapter(system);
    let facts = adapter.dynamics().facts;
    if facts.is_canonical && facts.energy_law != EnergyLaw::Dissipative {
        report.field = mismatch(&f, &turned.collect::<Vec<_>>());
    }

    let mut product = vec![f64::NAN; len];
    system.with_jacobian(t, y, &mut Vec::new(), &mut |jacobian| {
        if jacobian.dim() == len {
            jacobian.apply(&plus(&step, 1.0, &step), &mut product);
        }
    });
    report.jacobian = mismatch(&product, &plus(&field(&ahead), -1.0, &field(&behind)));

    if let Some(split) = system.split() {
        check_length("the linear part", split.linear_part().dim(), len)?;
        let linear = fill(&|out| split.linear_part().apply(y, out));
        report.split = mismatch(
            &f,
            &plus(&linear, 1.0, &fill(&|out| split.remainder(t, y, out))),
        );
    }
    if system.is_separable() {
        let mut halves = vec![0.0; len];
        for (part, range) in [(Half::Q, 0..half), (Half::P, half..len)] {
            let mut moved = y.clone();
            mix(
                &mut moved[range.clone()],
                1.0,
                [(0.1 / RELATIVE_STEP, &step[range.clone()])],
            );
            let out = fill(&|out| system.half_field(part, t, &moved, out));
            halves[range.clone()].copy_from_slice(&out[range]);
        }
        report.separability = mismatch(&f, &halves);
    }
    Ok(report)
}
