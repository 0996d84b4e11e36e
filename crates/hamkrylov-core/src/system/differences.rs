//! The Jacobian of a system that offers none.

use super::System;
use crate::kernels::mix;
use crate::operator::OperatorDetails;
use crate::reduction::norm;
use crate::{Operator, Reduction, Structure};
use std::cell::RefCell;

/// The cube root of the machine precision balances truncation against rounding.
pub(super) const RELATIVE_STEP: f64 = 6e-6;

struct Differences<'a, S: ?Sized> {
    system: &'a S,
    t: f64,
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
    scratch.resize(2 * y.len(), 0.0);
    let step = RELATIVE_STEP * typical_norm(system.reduction(), y);
    visit(&Differences {
        system,
        t,
        y,
        step,
        scratch: RefCell::new(scratch),
    });
}

/// The norm of a state, or 1 if it gives no scale.
pub(super) fn typical_norm(reduction: &dyn Reduction, y: &[f64]) -> f64 {
    Some(norm(reduction, y))
        .filter(|norm| *norm > 1e-100)
        .unwrap_or(1.0)
}

impl<S: System + ?Sized> Operator for Differences<'_, S> {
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
            self.system.field(self.t, point, out);
        }
        mix(y, 0.5 / shift, [(-0.5 / shift, behind)]);
    }

    fn structure(&self) -> Structure {
        Structure::Hamiltonian
    }

    fn reduction(&self) -> &dyn Reduction {
        self.system.reduction()
    }

    fn details(&self) -> &dyn OperatorDetails {
        self
    }
}

impl<S: System + ?Sized> OperatorDetails for Differences<'_, S> {
    fn inexactness(&self) -> f64 {
        1e-10
    }
}
