//! Solves `ξ = h·φ₁(hH̃)·[S⁺f̄ - H̃ξ/2]`, with `f̄ = ∫₀¹f(y + τSξ)dτ`, by fixed-point iteration.
//!
//! It is the scheme of Li and Wu, *Exponential integrators preserving first integrals or Lyapunov
//! functions for conservative or dissipative systems* (2016), for the system restricted to `y + Sξ`.

use super::coordinates::{Coordinates, Update};
use crate::Cause;
use crate::schemes::mean::Mean;
use crate::work::{Iteration, Work};
use hamkrylov_core::internal::{Column, KrylovInternals, halves, hamiltonian_basis, mix};
use hamkrylov_core::{Method, Operator};

/// The share of a rounding error of the energy that a step may leave. It adds up over a run.
const BIAS: f64 = 0.005;
/// The rounding errors of a computed change of energy, in units of the machine precision.
const ENERGY_ROUNDING: f64 = 8.0;
/// An update shrinks the energy's defect as it shrinks the move, give or take this factor, and
/// is not believed to shrink it by more than `BEST_CONTRACTION`.
const CONTRACTION_MARGIN: f64 = 4.0;
const BEST_CONTRACTION: f64 = 0.01;
/// An iteration that contracts less has met round-off.
const STAGNATION: f64 = 0.5;
/// If even the first pair magnifies the nonlinear term by more, an orthogonal basis takes over.
const MAX_MAGNIFICATION: f64 = 8.0;

#[derive(Debug, Default)]
pub(super) struct FixedPoint {
    coordinates: Coordinates,
    mean: Mean,
    /// `Ly`, `Sξ` and `f̄`.
    linear: Column,
    change: Column,
    mean_field: Column,
    scratch: Column,
}

impl FixedPoint {
    /// `field` is `f(y)`. An oblique basis comes with its Jacobian, to tell the nonlinear term from
    /// the linear one.
    pub fn solve(
        &mut self,
        work: &mut Work<'_>,
        oblique: Option<&dyn Operator>,
        (t, h): (f64, f64),
        [y, field]: [&[f64]; 2],
    ) -> Result<(), Cause> {
        for column in [
            &mut self.linear,
            &mut self.change,
            &mut self.mean_field,
            &mut self.scratch,
        ] {
            column.fit(y.len());
        }
        // The fallback follows suit: its later columns are sensitive to round-off in `y`.
        let is_confined = matches!(
            hamiltonian_basis(work.flows.krylov.options().method),
            Method::HamiltonianLanczos | Method::Extended
        );
        self.coordinates.start(&work.flows.krylov.subspace());
        let Update { mut moved, size } = self
            .coordinates
            .update(&mut work.flows.krylov.subspace(), h);
        let (allowance, reduction) = (work.allowance(size), work.dynamics.reduction());
        let energy = (work.dynamics.energy).map_or(0.0, |energy| {
            energy.value(t, y).abs() / energy.cell_volume()
        });
        work.linear(y, &mut self.linear);
        self.mean.reset();
        let mut iteration = Iteration::new();
        loop {
            work.flows
                .krylov
                .subspace()
                .expand(&self.coordinates.xi, &mut self.change);
            self.average_field(work, t, y)?;
            let subspace = &mut work.flows.krylov.subspace();
            let line = [&*self.change, &self.mean_field];
            let defect = self
                .coordinates
                .project(subspace, reduction, line, is_confined)
                .abs();
            let before = std::mem::replace(&mut moved, self.coordinates.update(subspace, h).moved);

            if let Some(jacobian) = oblique.filter(|_| iteration.is_first())
                && moved
                    > MAX_MAGNIFICATION * h.abs() * self.nonlinearity(work, jacobian, field)
                        + allowance
            {
                return Err(Cause::NoConvergence);
            }
            let left = defect * (CONTRACTION_MARGIN * moved / before).clamp(BEST_CONTRACTION, 1.0);
            let is_stagnant = moved >= STAGNATION * before || moved <= f64::EPSILON * size;
            let keeps_energy = left <= BIAS * f64::EPSILON * energy
                || is_stagnant
                    && defect
                        <= ENERGY_ROUNDING * f64::EPSILON * (energy + self.gross_work(work))
                            + work.noise * work.norm(&self.change);
            if keeps_energy && moved <= allowance {
                return Ok(());
            }
            iteration.push(moved)?;
        }
    }

    /// `y ← y + Sξ`.
    pub fn apply(&mut self, work: &mut Work<'_>, y: &mut [f64]) {
        work.flows
            .krylov
            .subspace()
            .expand(&self.coordinates.xi, &mut self.change);
        mix(y, 1.0, [(1.0, &self.change)]);
    }

    /// `f̄ = Ly + L·Sξ/2 + ḡ`. `Ly` stays apart, so that its rounding errors do not change between
    /// iterations.
    fn average_field(&mut self, work: &Work<'_>, t: f64, y: &[f64]) -> Result<(), Cause> {
        self.mean
            .evaluate(work, t, [y, &self.change], &mut self.mean_field)?;
        work.linear(&self.change, &mut self.scratch);
        mix(
            &mut self.mean_field,
            1.0,
            [(1.0, &self.linear), (0.5, &self.scratch)],
        );
        Ok(())
    }

    /// `‖f̄ - f(y) - H·Sξ/2‖`.
    fn nonlinearity(&mut self, work: &Work<'_>, jacobian: &dyn Operator, field: &[f64]) -> f64 {
        jacobian.apply(&self.change, &mut self.scratch);
        mix(
            &mut self.scratch,
            -0.5,
            [(1.0, &self.mean_field), (-1.0, field)],
        );
        work.norm(&self.scratch)
    }

    /// The change of energy along the step if nothing cancelled: the scale of its rounding errors.
    fn gross_work(&self, work: &Work<'_>) -> f64 {
        let ([dq, dp], [velocity, force]) = (halves(&self.change), halves(&self.mean_field));
        work.norm(dq) * work.norm(force) + work.norm(dp) * work.norm(velocity)
    }
}
