//! The Jacobian of a system that offers none.

use super::System;
use crate::kernels::mix;
use crate::operator::OperatorDetails;
use crate::reduction::norm;
use crate::{Operator, Reduction, Structure};
use std::cell::RefCell;

/// The cube root of the machine precision balances truncation against rounding.
pub(super) const RELATIVE_STEP: f64 = 6e-6;
/// The relative error of such a difference.
const INEXACTNESS: f64 = 1e-10;
/// A smaller norm gives a state no scale.
const LEAST_NORM: f64 = 1e-100;

/// Overwrites its second argument with the rate at its first.
type Rate<'a> = dyn Fn(&[f64], &mut [f64]) + 'a;

struct Differences<'a> {
    rate: &'a Rate<'a>,
    reduction: &'a dyn Reduction,
    structure: Structure,
    y: &'a [f64],
    /// The length of the displacement.
    step: f64,
    scratch: RefCell<&'a mut [f64]>,
}

/// What [`System::with_jacobian`] does by default, for a system that has its own only at times.
pub fn difference_jacobian<S: System + ?Sized>(
    system: &S,
    t: f64,
    y: &[f64],
    scratch: &mut Vec<f64>,
    visit: &mut dyn FnMut(&dyn Operator),
) {
    let rate = &|y: &[f64], out: &mut [f64]| system.field(t, y, out);
    let structure = Structure::Hamiltonian;
    with_differences(rate, system.reduction(), structure, y, scratch, visit);
}

/// Calls `visit` with the Jacobian of any rate at `y`, by central differences.
pub fn with_differences(
    rate: &Rate<'_>,
    reduction: &dyn Reduction,
    structure: Structure,
    y: &[f64],
    scratch: &mut Vec<f64>,
    visit: &mut dyn FnMut(&dyn Operator),
) {
    scratch.resize(2 * y.len(), 0.0);
    visit(&Differences {
        rate,
        reduction,
        structure,
        y,
        step: RELATIVE_STEP * typical_norm(reduction, y),
        scratch: RefCell::new(scratch),
    });
}

/// The norm of a state, or 1 if it gives no scale.
pub(super) fn typical_norm(reduction: &dyn Reduction, y: &[f64]) -> f64 {
    Some(norm(reduction, y))
        .filter(|norm| *norm > LEAST_NORM)
        .unwrap_or(1.0)
}

impl Operator for Differences<'_> {
    fn dim(&self) -> usize {
        self.y.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let shift = self.step / norm(self.reduction(), x);
        if shift.is_infinite() {
            return y.fill(0.0);
        }
        let mut scratch = self.scratch.borrow_mut();
        let (point, behind) = scratch.split_at_mut(x.len());
        for (shift, out) in [(shift, &mut *y), (-shift, &mut *behind)] {
            mix(point, 0.0, [(1.0, self.y), (shift, x)]);
            (self.rate)(point, out);
        }
        mix(y, 0.5 / shift, [(-0.5 / shift, behind)]);
    }

    fn structure(&self) -> Structure {
        self.structure
    }

    fn reduction(&self) -> &dyn Reduction {
        self.reduction
    }

    fn details(&self) -> &dyn OperatorDetails {
        self
    }
}

impl OperatorDetails for Differences<'_> {
    fn inexactness(&self) -> f64 {
        INEXACTNESS
    }
}
