//! The terms of an equation that act point by point, beside its linear part.
//!
//! Each is a [`RateTerm`], and comes with its exact flow: a [`ForceFlow`] on real fields, a
//! [`PhaseFlow`] on complex ones, or a [`Decay`] on either.

mod damping;
mod force;
mod formula;
pub(crate) mod kernel;
mod phase;
pub(crate) mod potential;

pub(crate) use damping::Decay;
pub(crate) use force::BuiltInForce;
pub(crate) use formula::{FormulaForce, FormulaPhase, FormulaTerm};
pub(crate) use phase::BuiltInPhase;

use crate::space::PointOrder;
use crate::space::transform::ComplexPoints;
use hamkrylov_core::internal::Kick;

/// A summand of the remainder `g(t, y)`. Sums over the grid are this rank's, with the weights of
/// the points but without the cell volume.
pub(crate) trait RateTerm: Send + Sync {
    /// Adds its rate to `out`.
    fn add_rate(&self, t: f64, y: &[f64], out: &mut [f64]);

    /// Adds the mean of its rate from `y` to `y + step`. False if that has no closed form.
    fn add_mean_rate(&self, t: f64, y: &[f64], step: &[f64], out: &mut [f64]) -> bool;

    /// Its energy, together with that of the local terms that the linear part has taken from it.
    fn energy(&self, t: f64, y: &[f64]) -> f64;

    /// The derivative of that energy by the time.
    fn power(&self, _t: f64, _y: &[f64]) -> f64 {
        0.0
    }

    /// By how much that energy jumps between two times.
    fn work_of_jumps(&self, _times: [f64; 2], _y: &[f64]) -> f64 {
        0.0
    }

    /// The row and the column, among the real fields of a state, of each block of its Jacobian.
    fn jacobian_pattern(&self) -> &[[usize; 2]];

    /// Overwrites `values` with the diagonals of those blocks, one after another.
    fn linearize(&self, t: f64, y: &[f64], values: &mut [f64]);
}

/// The flow `p ← p + b·F(q) + c·F'F` of a force, on a block of points from `first` on.
pub(crate) trait ForceFlow: Send + Sync {
    /// A copy for points that come in this order.
    fn arranged(&self, order: PointOrder<'_>) -> Box<dyn ForceFlow>;

    /// Sets the time and the weights.
    fn prepare(&mut self, t: f64, kick: Kick);

    /// Adds the impulse to each component of `p`.
    fn apply(&self, first: usize, q: &[&[f64]], p: &mut [&mut [f64]]);

    /// Overwrites each component of `q` with its impulse.
    fn replace_by_impulse(&self, first: usize, q: &mut [&mut [f64]]);

    /// For a single field and a kick without a gradient: applies the flow with a further force in
    /// `out`, and overwrites that with `q + drift·p`. False if it has no such fused loop.
    fn kick_and_drift(
        &self,
        _first: usize,
        _drift: f64,
        _q: &[f64],
        _p_and_out: [&mut [f64]; 2],
    ) -> bool {
        false
    }
}

/// The flow `u ← u·exp(-iτω)` of a frequency `ω` that depends on the densities `|u|²`.
pub(crate) trait PhaseFlow: Send + Sync {
    /// A copy for points that come in this order.
    fn arranged(&self, order: PointOrder<'_>) -> Box<dyn PhaseFlow>;

    /// Whether `ω` depends on the point alone, so that the factors can be tabulated.
    fn is_constant(&self) -> bool;

    /// Sets the time and `τ`.
    fn prepare(&mut self, t: f64, duration: f64);

    fn apply(&self, points: &mut ComplexPoints<'_, '_>);
}
