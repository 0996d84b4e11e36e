//! Hamiltonian systems `y' = f(t, y) = J∇E(t, y)` with `y = [q; p]`.

mod check;
mod differences;
mod with_linear;

pub use check::{Consistency, check_system};
pub use differences::{difference_jacobian, with_differences};
pub use with_linear::WithLinear;

use crate::dynamics::Dynamics;
use crate::{Operator, Reduction, Serial};

/// A Hamiltonian system. The energy and its gradient are enough; the rest is for speed.
///
/// On several ranks each holds `[q_local; p_local]`, and scalars are global.
pub trait System {
    /// The length of the state (on this rank). It is even.
    fn dim(&self) -> usize;

    /// `E(t, y)`.
    fn energy(&self, t: f64, y: &[f64]) -> f64;

    /// Overwrites `out` with `∇E(t, y)`, divided by [`cell_volume`](Self::cell_volume).
    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]);

    /// Overwrites `out` with `f(t, y) = [∂E/∂p; -∂E/∂q]`.
    fn field(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.gradient(t, y, out);
        let (q, p) = out.split_at_mut(y.len() / 2);
        q.iter_mut().zip(p).for_each(|(q, p)| (*q, *p) = (*p, -*q));
    }

    /// The factor by which a grid's energy exceeds the one that generates the flow. Default: 1.
    fn cell_volume(&self) -> f64 {
        1.0
    }

    /// Whether `E` ignores `t`, which saves the Rosenbrock steppers two evaluations a step.
    fn is_autonomous(&self) -> bool {
        false
    }

    /// Calls `visit` once with the Jacobian of `f` at `(t, y)`. Default: central differences.
    ///
    /// `scratch` is kept between calls, so that what the Jacobian precomputes needs no allocation.
    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        difference_jacobian(self, t, y, scratch, visit);
    }

    /// The splitting `f = Ly + g`, for the steppers with a fixed linear part. Without it `L = 0`.
    fn split(&self) -> Option<&dyn Split> {
        None
    }

    /// Whether `E = T(p) + V(t, q)`, as `verlet` requires.
    fn is_separable(&self) -> bool {
        false
    }

    /// Like [`field`](Self::field), but only one half of `out` is read afterwards.
    fn half_field(&self, _half: Half, t: f64, y: &[f64], out: &mut [f64]) {
        self.field(t, y, out);
    }

    /// The names of further conserved quantities, which are logged beside the energy.
    fn invariant_names(&self) -> &[&str] {
        &[]
    }

    /// Overwrites `out` with those quantities.
    fn invariants(&self, _t: f64, _y: &[f64], _out: &mut [f64]) {}

    /// Overwrites `out` with the gradient of one of them, divided by the cell volume, and returns
    /// true. By default it returns false, and a conserving stepper leaves that quantity alone.
    fn invariant_gradient(&self, _index: usize, _t: f64, _y: &[f64], _out: &mut [f64]) -> bool {
        false
    }

    /// The names of quantities that are logged, but not conserved.
    fn observable_names(&self) -> &[String] {
        &[]
    }

    /// Overwrites `out` with those quantities.
    fn observables(&self, _t: f64, _y: &[f64], _out: &mut [f64]) {}

    /// How sums are taken when several ranks share the state.
    fn reduction(&self) -> &dyn Reduction {
        &Serial
    }

    /// Adds the facts and capabilities that the methods above cannot express.
    #[doc(hidden)]
    fn declare<'a>(&'a self, _dynamics: &mut Dynamics<'a>) {}
}

/// One half of a state or of its derivative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    /// The first half: positions, or velocities.
    Q,
    /// The second half: momenta, or forces.
    P,
}

/// A field `f(t, y) = Ly + g(t, y)` with a constant Hamiltonian `L` that holds the stiffness.
pub trait Split {
    /// `L`.
    fn linear_part(&self) -> &dyn Operator;

    /// Overwrites `out` with `g(t, y)`.
    fn remainder(&self, t: f64, y: &[f64], out: &mut [f64]);

    /// Overwrites `out` with `∫₀¹ g(t, y + τ·step) dτ` exactly, and returns true. By default it
    /// returns false, and the energy-conserving steppers use adaptive quadrature.
    fn mean_remainder(&self, _t: f64, _y: &[f64], _step: &[f64], _out: &mut [f64]) -> bool {
        false
    }
}
