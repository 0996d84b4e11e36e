//! Estimates the error of a projection.

use super::engine::Engine;
use super::projection::Goal;
use crate::basis::{expand, zeroed};
use crate::reduction::norm;
use crate::small::INVERSE_FACTORIAL;

/// The quality of `S·φₖ(τH̃)c`, in absolute terms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Assessment {
    pub norm: f64,
    pub truncation: f64,
    pub rounding: f64,
    /// The part of the rounding error that an ill-conditioned basis causes.
    pub spoilage: f64,
}

impl Engine<'_> {
    /// The estimated error over the allowed one; infinite if the small problem left its range.
    pub fn excess(&mut self, time: f64, order: usize, goal: &Goal, [tol, floor]: [f64; 2]) -> f64 {
        let Assessment {
            norm,
            truncation,
            rounding,
            spoilage,
        } = self.assess(time, order, goal.highest);
        let factorization = &self.memory.store.factorization;
        // Below round-off, a residual found by subtraction is noise, and any other is moot.
        let reach = 1.0 + time.abs() * factorization.rate;
        let resolution = match factorization.residual {
            Some(_) => 0.1 * f64::EPSILON * reach * norm,
            None => 4.0 * (rounding - spoilage + self.host.operator.inexactness() * reach * norm),
        };
        let excess = truncation / (tol * norm + floor).max(resolution);
        let in_range = (1e-100..1e100).contains(&norm) && excess >= 0.0;
        if in_range { excess } else { f64::INFINITY }
    }

    /// Solves the small problem at `time` up to order `highest`, and judges order `order`.
    ///
    /// The error is the series `Σ τⁱHⁱ⁻¹R·φₖ₊ᵢ(τH̃)c` (Saad 1992). Its first term alone misses the
    /// gain from `q` to `p` in a wave; the residual at the end guards against cancellation.
    pub fn assess(&mut self, time: f64, order: usize, highest: usize) -> Assessment {
        if self.solved != Some((time, highest)) {
            let factorization = &self.memory.store.factorization;
            let whole = if factorization.residual.is_some() {
                highest
            } else {
                highest + 2
            };
            self.memory.small.solve(
                &factorization.projected,
                time,
                &factorization.start,
                highest + 2,
                whole,
            );
            (self.solved, self.assessed) = (Some((time, highest)), None);
        }
        if let Some((_, assessment)) = self.assessed.filter(|(known, _)| *known == order) {
            return assessment;
        }
        let step = time.abs();
        let [at_end, first, second] = [0, 1, 2].map(|i| self.residual(step, order + i, i == 2));
        let factorization = &self.memory.store.factorization;
        let guard = at_end / (factorization.dim + order) as f64;
        let first = if guard > first { guard } else { first };

        let parts = self
            .memory
            .small
            .phi(order)
            .iter()
            .zip(&factorization.norms);
        let (mass, squares) = parts.fold((0.0, 0.0), |(mass, squares), (x, norm)| {
            (mass + (x * norm).abs(), squares + (x * norm).powi(2))
        });
        let relative = f64::EPSILON * (2.0 + step * factorization.rate);
        let spoilage = step * factorization.noise * mass;
        // An offset in a wave's `q` hides from the basis how its rounding errors grow in `p`.
        let gained = (factorization.gain * step.min(factorization.rate.recip()))
            .max(self.sensitivity * step.min(self.scales.radius.recip()));
        let assessment = Assessment {
            norm: f64::sqrt(squares),
            truncation: first + second,
            rounding: relative * mass + spoilage + f64::EPSILON * gained * INVERSE_FACTORIAL[order],
            spoilage,
        };
        self.assessed = Some((order, assessment));
        assessment
    }

    /// `‖τRx‖`, or `‖τ²HRx‖`, for `x = φₖ(τH̃)c`.
    fn residual(&mut self, step: f64, k: usize, once_more: bool) -> f64 {
        let (x, store) = (self.memory.small.phi(k), &mut self.memory.store);
        if let Some([norm, gain]) = store.factorization.residual {
            return x[x.len() - 1].abs()
                * (step * norm)
                * if once_more { step * gain } else { 1.0 };
        }
        let ([vector, residual], pairs) = (store.scratch.several(0), store.frame.first(x.len()));
        expand(pairs, x, 0.0, vector);
        self.host.apply(vector, residual);
        let image = zeroed(&mut store.coefficients, x.len());
        store.factorization.projected.add_product(-step, x, image);
        expand(pairs, image, step, residual);
        if !once_more {
            return norm(self.host.reduction, residual);
        }
        self.host.apply(residual, vector);
        step * norm(self.host.reduction, vector)
    }
}
