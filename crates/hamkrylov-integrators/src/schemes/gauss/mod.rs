//! Gauss collocation: `Zᵢ = h·Σ aᵢⱼ·f(t + cⱼh, y + Zⱼ)`, and `y₊ = y + bᵀA⁻¹Z`. It is symplectic,
//! keeps quadratic invariants, and is stable at any step.
//!
//! A linear problem of second order needs one solve. Any other is iterated, by Newton's method with
//! its linear part if that is stiff and has entries. Hairer and Wanner, *Solving Ordinary
//! Differential Equations II* (1996), section IV.8.

mod second_order;
mod tableau;

pub(super) use tableau::{Collocation, MAX_STAGES};

use crate::Cause;
use crate::cache::Cache;
use crate::fingerprint::LinearFingerprint;
use crate::step::Step;
use crate::work::{Iteration, Work};
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{Column, Dynamics, Lu, half_norms, mix, norm};
use second_order::Factorisations;

/// From this `h·ρ` on, the plain iteration would be slow or diverge.
const STIFF: f64 = 1.0;
/// A relative change below this may be the round-off of the rate.
const NOISE: f64 = 1e-7;
/// It is, once it has not fallen for so many iterations.
const MAX_SETBACKS: usize = 3;

#[derive(Debug, Default)]
pub(crate) struct Gauss {
    rule: Collocation,
    second_order: Cache<Factorisations>,
    /// For each pole the factors of `I - hλL`, or none if `L` is not stiff; and what they hold for.
    factors: Vec<Lu>,
    factorised_step: f64,
    fingerprint: LinearFingerprint,
    changes: [Column; MAX_STAGES],
    slopes: [Column; MAX_STAGES],
    corrections: [Column; MAX_STAGES],
    transformed: Column,
}

impl Gauss {
    pub fn new(stages: usize) -> Self {
        Self {
            rule: Collocation::new(stages),
            ..Self::default()
        }
    }

    fn factorise(&self, dynamics: &Dynamics<'_>, h: f64) -> Option<Vec<Lu>> {
        let entries = dynamics.semilinear?.linear_part().details().entries()?;
        let dim = dynamics.dim();
        (h.abs() * radius_bound(dim, &entries) > STIFF).then_some(())?;
        let shifted = |pole: Complex64| {
            let scaled = entries
                .iter()
                .map(|&(i, j, value)| (i, j, -h * pole * value));
            Lu::of_complex(dim, scaled.chain((0..dim).map(|i| (i, i, Complex64::ONE))))
        };
        self.rule
            .poles
            .iter()
            .map(|pole| shifted(pole.value))
            .collect()
    }

    /// Turns the residuals in `corrections` into Newton's corrections. It overwrites the slopes.
    fn precondition(&mut self) {
        if self.factors.is_empty() {
            return;
        }
        let stages = self.rule.stages;
        let transformed = self.transformed.fit(2 * self.corrections[0].len());
        std::mem::swap(&mut self.slopes, &mut self.corrections);
        for correction in &mut self.corrections[..stages] {
            correction.fill(0.0);
        }
        for (pole, factor) in self.rule.poles.iter().zip(&self.factors) {
            for (k, z) in bytemuck::cast_slice_mut::<_, Complex64>(transformed)
                .iter_mut()
                .enumerate()
            {
                *z = (0..stages).map(|i| pole.left[i] * self.slopes[i][k]).sum();
            }
            factor.solve(transformed);
            let solution = bytemuck::cast_slice::<_, Complex64>(transformed);
            for (correction, right) in self.corrections[..stages].iter_mut().zip(pole.right) {
                (correction.iter_mut().zip(solution)).for_each(|(sum, z)| *sum += (right * z).re);
            }
        }
    }

    /// One iteration, and its largest change relative to the part of the state that it is in.
    fn improve(
        &mut self,
        dynamics: &Dynamics<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        point: &mut [f64],
    ) -> f64 {
        let stages = self.rule.stages;
        for i in 0..stages {
            mix(point, 0.0, [(1.0, y), (1.0, &self.changes[i])]);
            dynamics.rate(t + self.rule.nodes[i] * h, point, &mut self.slopes[i]);
        }
        for (i, residual) in self.corrections[..stages].iter_mut().enumerate() {
            mix(residual, 0.0, [(-1.0, &self.changes[i])]);
            for (weight, slope) in self.rule.matrix[i][..stages].iter().zip(&self.slopes) {
                mix(residual, 1.0, [(h * weight, slope)]);
            }
        }
        self.precondition();
        let norms = |x: &[f64]| match dynamics.facts.is_canonical {
            true => half_norms(dynamics.reduction(), x),
            false => [norm(dynamics.reduction(), x), 0.0],
        };
        let (state, mut largest) = (norms(y), 0.0);
        for (change, correction) in self.changes[..stages].iter_mut().zip(&self.corrections) {
            mix(change, 1.0, [(1.0, correction)]);
            let (change, correction) = (norms(change), norms(correction));
            let relative =
                [0, 1].map(|k| correction[k] / (state[k] + change[k]).max(f64::MIN_POSITIVE));
            largest = std::cmp::max_by(largest, (relative[0] + relative[1]).abs(), f64::total_cmp);
        }
        largest
    }
}

/// About the spectral radius, from the norms of a matrix's four blocks, whatever their units.
fn radius_bound(dim: usize, entries: &[(usize, usize, f64)]) -> f64 {
    let mut row_sums = vec![[0.0; 2]; dim];
    for &(i, j, value) in entries {
        row_sums[i][2 * j / dim] += value.abs();
    }
    let norms =
        |rows: &[[f64; 2]]| [0, 1].map(|k| rows.iter().fold(0.0, |most, row| row[k].max(most)));
    let (upper, lower) = row_sums.split_at(dim.div_ceil(2));
    let [[qq, qp], [pq, pp]] = [upper, lower].map(norms);
    (qp.sqrt() * pq.sqrt()).max(qq).max(pp)
}

impl Step for Gauss {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let dynamics = work.dynamics;
        if let Some(system) = dynamics.second_order {
            let factorisations = self.second_order.get(dynamics, Factorisations::default);
            work.info.transfer =
                factorisations.step((dynamics, system), &self.rule, (t, h), y, next)?;
            return Ok(());
        }
        if self.fingerprint.renew(dynamics) || self.factorised_step != h {
            self.factors = self.factorise(dynamics, h).unwrap_or_default();
            self.factorised_step = h;
        }
        for vectors in [&mut self.changes, &mut self.slopes, &mut self.corrections] {
            for vector in &mut vectors[..self.rule.stages] {
                vector.fit(y.len()).fill(0.0);
            }
        }
        let (mut iteration, mut smallest, mut setbacks) = (Iteration::new(), f64::INFINITY, 0);
        loop {
            let change = self.improve(dynamics, (t, h), y, next);
            setbacks = if change < smallest { 0 } else { setbacks + 1 };
            smallest = smallest.min(change);
            if change <= f64::EPSILON || setbacks >= MAX_SETBACKS && change <= NOISE {
                break;
            }
            iteration.push(if change <= NOISE { NOISE } else { change })?;
        }
        next.fill(0.0);
        for (change, weight) in self.changes[..self.rule.stages].iter().zip(self.rule.ends) {
            mix(next, 1.0, [(weight, change)]);
        }
        mix(next, 1.0, [(1.0, y)]);
        Ok(())
    }

    fn is_unit_free(&self, _dynamics: &Dynamics<'_>) -> bool {
        true
    }

    fn factorises(&self) -> bool {
        true
    }
}
