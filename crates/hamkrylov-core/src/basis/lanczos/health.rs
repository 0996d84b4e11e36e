//! Whether the recurrence can be trusted: breakdown, loss of J-orthogonality, and round-off.

use super::monitor::Monitor;
use super::recurrence::Row;
use super::square::Moments;
use crate::Reorthogonalization;
use crate::basis::{Context, Factorization, Stop};
use std::ops::Range;

/// A `δ` that has cancelled further than this has too few digits left.
const MAX_CANCELLATION: f64 = 1e7;
/// Round-off goes with the square of the growth, so `√(tol/ε)/4` is allowed, within these limits.
const GROWTH_LIMITS: [f64; 2] = [50.0, 1e4];
/// Beyond this range of `‖Hu‖/‖u‖`, the squares in the moments overflow or vanish.
const SAFE_GAINS: Range<f64> = 1e-40..1e40;
/// The loss of J-orthogonality that counts as round-off, and the share of the tolerance that it
/// may take.
const ROUND_OFF_LOSS: f64 = 2e-14;
const LOSS_SHARE: f64 = 0.01;
/// A new vector this short is mostly rounding errors, which lie along the basis.
const CANCELLED: f64 = 1e-12;
/// A vector of which reorthogonalisation leaves this share lay in the basis.
const DEPENDENT: f64 = 1e-8;
/// An error of the relation below this is no reason to fall back, whatever the tolerance.
const HARMLESS_DEFECT: f64 = 1e-11;

/// One step, as the checks see it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub row: Row,
    /// Of the vector that it starts from.
    pub from: Moments,
    /// How far `a` exceeds the spectrum.
    growth: f64,
    /// The share of that vector in the result. Columns that the series hardly reaches pass on few
    /// of their errors.
    weight: f64,
}

#[derive(Debug, Default)]
pub(super) struct Health {
    /// The coefficient of the newest `u` in the leading term of the Taylor series.
    leading: f64,
    /// A guess at the norm of the result.
    expected_norm: f64,
    /// `‖u_q‖` of the last pair.
    position: f64,
    /// The most by which the terms of the recurrence for `Au_q` have exceeded `‖Hu‖`.
    pub cancellation: f64,
    pub monitor: Monitor,
}

impl Health {
    pub fn start(&mut self, context: &Context<'_>, first: &Moments, rate: f64) {
        self.monitor.clear();
        (self.leading, self.position, self.cancellation) = (1.0, 0.0, 0.0);
        self.expected_norm = (context.horizon.min(rate.recip()) * first.norms[1]).max(1.0);
    }

    /// Admits the next step, unless it is a breakdown.
    pub fn admit(
        &mut self,
        context: &Context<'_>,
        basis: &Factorization,
        row: Row,
        from: Moments,
    ) -> Result<Step, Stop> {
        let [u, w, z] = from.norms;
        let growth = row.a.abs() / (basis.rate.powi(2) + 1e-300);
        let allowed_growth = (context.tol.unwrap_or(0.0) / f64::EPSILON).sqrt() / 4.0;
        let is_sound = MAX_CANCELLATION * row.delta.abs() > from.gross_delta
            && growth <= allowed_growth.clamp(GROWTH_LIMITS[0], GROWTH_LIMITS[1])
            && SAFE_GAINS.contains(&(w / u))
            && z.is_finite();
        if !is_sound {
            return Err(Stop::Breakdown);
        }
        let weight = (self.leading * u.max(w * context.horizon)).min(1.0);
        self.leading *=
            row.c * context.horizon.powi(2) / ((basis.dim + 1) * (basis.dim + 2)) as f64;
        Ok(Step {
            row,
            from,
            growth,
            weight,
        })
    }

    /// Whether the `newest` vector's loss of J-orthogonality would show in the result.
    pub fn has_lost_orthogonality(
        &mut self,
        context: &Context<'_>,
        basis: &Factorization,
        (step, symmetrised): (&Step, [f64; 3]),
        newest: &Moments,
    ) -> bool {
        let round_off =
            f64::EPSILON * basis.rate.powi(2) * step.from.gross_delta / step.row.delta.abs();
        self.monitor.push(symmetrised, round_off);
        let weight = (self.leading * newest.norms[0]).min(1.0);
        let is_harmful = match context.tol {
            None => self.monitor.loss() * weight > ROUND_OFF_LOSS,
            // With a definite energy the loss only delays convergence a little.
            Some(_) if basis.definite && !context.needs_inverse => false,
            Some(tol) => self.monitor.loss() * weight > ROUND_OFF_LOSS.max(LOSS_SHARE * tol),
        };
        context.reorthogonalization == Reorthogonalization::Monitored
            && (is_harmful || newest.norms[0] < CANCELLED)
    }

    /// Books the errors of a finished step, in which reorthogonalisation `removed` so much.
    pub fn settle(
        &mut self,
        context: &Context<'_>,
        basis: &mut Factorization,
        (step, removed): (&Step, f64),
        newest: &Moments,
    ) -> Result<(), Stop> {
        let Step {
            row: Row { a, b, c, .. },
            from,
            growth,
            weight,
        } = *step;
        let terms = b.abs() * self.position + a.abs() * from.position + c * newest.position;
        self.cancellation = self.cancellation.max(weight * terms / from.norms[1]);
        self.position = from.position;

        let [u, w, _] = newest.norms;
        basis.complete =
            basis.dim == context.global_dim || u <= DEPENDENT * removed && u < f64::EPSILON;
        // What leaves `Hv` without an entry in `H̃` is an error of the relation.
        let defect = (removed + if basis.complete { u } else { 0.0 }) * c / from.norms[1];
        // A second sweep would repeat such an error, so it could not be found later.
        let time = context.horizon.min(basis.dim as f64 / basis.rate);
        if context
            .tol
            .is_some_and(|tol| defect * time * weight > tol.max(HARMLESS_DEFECT))
        {
            return Err(Stop::Breakdown);
        }
        let noise = basis.rate * f64::EPSILON * growth * growth + defect;
        basis.noise = basis.noise.max(noise * weight);
        let terms = u + w * context.horizon / (basis.dim + 1) as f64;
        basis.forecast = Some(self.leading * terms / self.expected_norm);
        Ok(())
    }
}
