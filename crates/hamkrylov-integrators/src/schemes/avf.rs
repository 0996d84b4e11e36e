//! The exponential average-vector-field step in a Krylov subspace.
//!
//! With a J-orthogonal basis `S` from the Jacobian and `f(y)`, the step is `Sξ`, where
//! `ξ = h·φ₁(hH̃)·[S⁺∫₀¹f(y + τSξ)dτ - H̃ξ/2]`. That makes `ξ` a skew-symmetric matrix times the
//! mean gradient, so the energy is kept however small the basis is.

use super::mean::Mean;
use crate::Cause;
use crate::work::{Iteration, Work, blame};
use hamkrylov_core::internal::{Column, Reduced, mix};

/// A step that fails is halved, at most this often.
const MAX_HALVINGS: usize = 12;
/// The share of a rounding error of the energy that a step may leave. It adds up over a run.
const BIAS: f64 = 0.005;

#[derive(Debug, Default)]
pub(crate) struct Avf {
    reduced: Reduced,
    mean: Mean,
    jacobian: Vec<f64>,
    field: Column,
    linear: Column,
    change: Column,
    scratch: Column,
    xi: Vec<f64>,
    rhs: Vec<f64>,
}

impl Avf {
    pub fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        mix(next, 0.0, [(1.0, y)]);
        self.advance(work, (t, h), next, 0)
    }

    fn advance(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &mut [f64],
        halvings: usize,
    ) -> Result<(), Cause> {
        // Freezing the time at the middle keeps order 2 under forcing.
        let middle = t + 0.5 * h;
        for safe in [false, true] {
            work.system.field(middle, y, self.field.fit(y.len()));
            let (reached, info) =
                work.with_jacobian((middle, y), &mut self.jacobian, |work, jacobian| {
                    let start = (&*self.field, work.floor / h.abs());
                    work.krylov
                        .reduce(h, jacobian, start, safe, &mut self.reduced)
                        .map_err(blame)
                })?;
            work.record(info);
            work.info.fallbacks += usize::from(safe);
            if reached && self.iterate(work, (middle, h), y).is_ok() {
                mix(y, 1.0, [(1.0, &self.change)]);
                return Ok(());
            }
            if !reached || info.method == hamkrylov_core::Method::SymplecticArnoldi {
                break;
            }
        }
        if halvings == MAX_HALVINGS {
            return Err(Cause::NoConvergence);
        }
        self.advance(work, (t, 0.5 * h), y, halvings + 1)?;
        self.advance(work, (middle, 0.5 * h), y, halvings + 1)
    }

    /// Solves for `ξ`, and leaves `Sξ` in `change`.
    fn iterate(&mut self, work: &mut Work<'_>, (t, h): (f64, f64), y: &[f64]) -> Result<(), Cause> {
        let Self {
            reduced,
            mean,
            field,
            xi,
            rhs,
            ..
        } = self;
        let (len, system) = (y.len(), work.system);
        let (linear, change, scratch) = (
            self.linear.fit(len),
            self.change.fit(len),
            self.scratch.fit(len),
        );
        for vector in [&mut *xi, &mut *rhs] {
            vector.clear();
            vector.reserve(reduced.capacity());
            vector.resize(reduced.norms().len(), 0.0);
        }
        let energy = system.energy(t, y).abs() / system.cell_volume();
        work.linear(y, linear);
        mean.reset();
        reduced.restrict(system.reduction(), field, rhs);
        let (mut moved, size) = update(reduced, h, rhs, xi);
        let allowance = work.allowance(size);
        let mut iteration = Iteration::new();
        loop {
            reduced.expand(xi, change);
            // `Ly` stays apart, so that its rounding errors do not change between iterations.
            mean.evaluate(work, t, [y, change], field)?;
            work.linear(change, scratch);
            mix(field, 1.0, [(1.0, linear), (0.5, scratch)]);
            reduced.restrict(system.reduction(), field, rhs);

            // The change of energy that this `ξ` would cause is `ξᵀJ·rhs`.
            let pairs = xi.as_chunks().0.iter().zip(rhs.as_chunks().0);
            let defect: f64 = pairs
                .map(|([u, v], [du, dv])| u * dv - v * du)
                .sum::<f64>()
                .abs();
            reduced.add_product(-0.5, xi, rhs);
            let before = std::mem::replace(&mut moved, update(reduced, h, rhs, xi).0);
            // The update has shrunk the defect about as it has shrunk the move.
            let left = defect * (4.0 * moved / before).clamp(0.01, 1.0);
            let stagnant = moved >= 0.5 * before || moved <= f64::EPSILON * size;
            let kept = left <= BIAS * f64::EPSILON * energy
                || stagnant
                    && defect <= 8.0 * f64::EPSILON * (energy + gross_work(work, change, field));
            if kept && moved <= allowance {
                reduced.expand(xi, change);
                return Ok(());
            }
            iteration.push(moved)?;
        }
    }
}

/// `ξ ← h·φ₁(hH̃)·rhs`. Returns about how far `Sξ` moved, and its size.
fn update(reduced: &mut Reduced, h: f64, rhs: &mut [f64], xi: &mut [f64]) -> (f64, f64) {
    let solution = reduced.phi1(h, rhs);
    rhs.copy_from_slice(solution);
    let (mut moved, mut size) = (0.0, 0.0);
    for ((xi, new), norm) in xi.iter_mut().zip(rhs).zip(reduced.norms()) {
        moved += (h * *new - *xi).abs() * norm;
        *xi = h * *new;
        size += xi.abs() * norm;
    }
    (moved, size)
}

/// The change of energy along a step if nothing cancelled: the scale of its rounding errors.
fn gross_work(work: &Work<'_>, change: &[f64], field: &[f64]) -> f64 {
    let ((dq, dp), (velocity, force)) = (
        change.split_at(change.len() / 2),
        field.split_at(field.len() / 2),
    );
    work.norm(dq) * work.norm(force) + work.norm(dp) * work.norm(velocity)
}
