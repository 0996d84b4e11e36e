//! Estimates the error of a projection `S·φₖ(τH̃)c`.
//!
//! The error is the series `Σ τⁱHⁱ⁻¹R·φₖ₊ᵢ(τH̃)c`: Saad, *Analysis of some Krylov subspace
//! approximations to the matrix exponential operator* (1992). Its first term alone misses the gain
//! from `q` to `p` in a wave, so two are taken.

use super::workspace::Workspace;
use crate::basis::{Context, Factorization, expand, zeroed};
use crate::reduction::norm;
use crate::small::INVERSE_FACTORIAL;
use std::ops::Range;

/// Norms that can be multiplied and squared without leaving the range of `f64`.
pub(super) const SAFE_RANGE: Range<f64> = 1e-100..1e100;
/// Truncation below this share of round-off is moot.
const NEGLIGIBLE: f64 = 0.1;
/// A residual found by subtraction is noise up to this multiple of round-off.
const NOISE: f64 = 4.0;

/// In absolute terms, for a start vector of norm 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub norm: f64,
    pub truncation: f64,
    pub rounding: f64,
    /// The part of the rounding error that an ill-conditioned basis causes.
    basis_error: f64,
}

impl Estimate {
    /// The estimated error over the allowed one; infinite if the small problem left its range.
    pub fn excess(
        &self,
        basis: &Factorization,
        inexactness: f64,
        time: f64,
        [tol, floor]: [f64; 2],
    ) -> f64 {
        let angle = 1.0 + time.abs() * basis.rate;
        let resolution = match basis.residual {
            Some(_) => NEGLIGIBLE * f64::EPSILON * angle * self.norm,
            None => NOISE * (self.rounding - self.basis_error + inexactness * angle * self.norm),
        };
        let excess = self.truncation / (tol * self.norm + floor).max(resolution);
        let in_range = SAFE_RANGE.contains(&self.norm) && excess >= 0.0;
        if in_range { excess } else { f64::INFINITY }
    }
}

/// Solves the small problem, unless it has just been solved.
#[derive(Debug, Default)]
pub(super) struct Estimator {
    /// The spectral radius of the whole operator, or 0.
    pub radius: f64,
    /// How fast rounding the start vector would change it, or 0.
    pub sensitivity: f64,
    /// The time and the highest order of the last solve.
    solved: Option<(f64, usize)>,
    estimated: Option<(usize, Estimate)>,
}

impl Estimator {
    /// To be called when the basis changes.
    pub fn forget(&mut self) {
        self.solved = None;
    }

    /// Solves the small problem at `time` up to order `highest`, and judges order `order`.
    pub fn estimate(
        &mut self,
        context: &Context<'_>,
        workspace: &mut Workspace,
        time: f64,
        [order, highest]: [usize; 2],
    ) -> Estimate {
        if self.solved != Some((time, highest)) {
            let basis = &workspace.store.factorization;
            let whole = if basis.residual.is_some() {
                highest
            } else {
                highest + 2
            };
            workspace
                .small
                .solve(&basis.projected, time, &basis.start, highest + 2, whole);
            (self.solved, self.estimated) = (Some((time, highest)), None);
        }
        if let Some((_, estimate)) = self.estimated.filter(|(known, _)| *known == order) {
            return estimate;
        }
        let step = time.abs();
        let [at_end, first, second] =
            [0, 1, 2].map(|i| residual(context, workspace, step, order + i, i == 2));
        let basis = &workspace.store.factorization;
        // The first term is a mean over the step, which may cancel.
        let guard = at_end / (basis.dim + order) as f64;
        let first = if guard > first { guard } else { first };

        let parts = workspace.small.phi(order).iter().zip(&basis.norms);
        let (mass, squares) = parts.fold((0.0, 0.0), |(mass, squares), (x, norm)| {
            (mass + (x * norm).abs(), squares + (x * norm).powi(2))
        });
        let relative = f64::EPSILON * (2.0 + step * basis.rate);
        let basis_error = step * basis.noise * mass;
        // An offset in a wave's `q` hides from the basis how its rounding errors grow in `p`.
        let gained = (basis.gain * step.min(basis.rate.recip()))
            .max(self.sensitivity * step.min(self.radius.recip()));
        let estimate = Estimate {
            norm: f64::sqrt(squares),
            truncation: first + second,
            rounding: relative * mass
                + basis_error
                + f64::EPSILON * gained * INVERSE_FACTORIAL[order],
            basis_error,
        };
        self.estimated = Some((order, estimate));
        estimate
    }
}

/// `‖τRx‖`, or `‖τ²HRx‖`, for `x = φₖ(τH̃)c`.
fn residual(
    context: &Context<'_>,
    workspace: &mut Workspace,
    step: f64,
    k: usize,
    once_more: bool,
) -> f64 {
    let (x, store) = (workspace.small.phi(k), &mut workspace.store);
    if let Some([norm, gain]) = store.factorization.residual {
        return x[x.len() - 1].abs() * (step * norm) * if once_more { step * gain } else { 1.0 };
    }
    let ([vector, residual], pairs) = (store.scratch.several(0), store.frame.first(x.len()));
    expand(pairs, x, 0.0, vector);
    context.apply(vector, residual);
    let image = zeroed(&mut store.coefficients, x.len());
    store.factorization.projected.add_product(-step, x, image);
    expand(pairs, image, step, residual);
    if !once_more {
        return norm(context.reduction, residual);
    }
    context.apply(residual, vector);
    step * norm(context.reduction, vector)
}
