//! Gauss collocation: `Zᵢ = h·Σ aᵢⱼ·f(t + cⱼh, y + Zⱼ)`. It is symplectic, keeps quadratic
//! invariants, and is stable at any step.
//!
//! A structure solves these equations itself. Any other system iterates, by Newton's method with
//! its linear part if that is stiff and has entries. Hairer and Wanner, *Solving Ordinary
//! Differential Equations II* (1996), section IV.8.

use crate::Cause;
use crate::step::Step;
use crate::work::{Iteration, Work};
use hamkrylov_core::internal::{Collocation, Column, Lu, MAX_STAGES, Memory, half_norms, mix};
use hamkrylov_core::{Complex64, Operator, System};

/// From this `h·ρ` on, the plain iteration would be slow or diverge.
const STIFF: f64 = 1.0;
/// A change that has not fallen for so many iterations, and is below this, is the field's round-off.
const STAGNANT: (usize, f64) = (3, 1e-7);

#[derive(Debug)]
pub(crate) struct Gauss {
    rule: Collocation,
    memory: Memory,
    /// The step and the dimension, and for each pole the factors of `I - hλL`; none if it is not stiff.
    factors: ((f64, usize), Vec<Lu>),
    changes: [Column; MAX_STAGES],
    slopes: [Column; MAX_STAGES],
    corrections: [Column; MAX_STAGES],
    transformed: Column,
}

impl Gauss {
    pub fn new(stages: usize) -> Self {
        let (memory, factors, changes, slopes, corrections, transformed) = Default::default();
        Self {
            rule: Collocation::new(stages),
            memory,
            factors,
            changes,
            slopes,
            corrections,
            transformed,
        }
    }

    fn factorise(&self, linear: &dyn Operator, h: f64) -> Option<Vec<Lu>> {
        let (entries, dim) = (linear.details().entries()?, linear.dim());
        let mut sums = vec![[0.0; 2]; dim];
        entries
            .iter()
            .for_each(|&(i, j, value)| sums[i][2 * j / dim] += value.abs());
        let [[qq, qp], [pq, pp]] = [&sums[..dim / 2], &sums[dim / 2..]]
            .map(|rows| [0, 1].map(|half| rows.iter().fold(0.0, |most, row| row[half].max(most))));
        (h.abs() * (qp.sqrt() * pq.sqrt()).max(qq).max(pp) > STIFF).then_some(())?;
        let shifted = |pole: Complex64| {
            let identity = (0..dim).map(|i| (i, i, Complex64::ONE));
            Lu::of_complex(
                dim,
                entries
                    .iter()
                    .map(|&(i, j, value)| (i, j, -h * pole * value))
                    .chain(identity),
            )
        };
        self.rule
            .poles
            .iter()
            .map(|pole| shifted(pole.value))
            .collect()
    }

    /// Turns the residuals in `corrections` into Newton's corrections. It overwrites the slopes.
    fn precondition(&mut self) {
        if self.factors.1.is_empty() {
            return;
        }
        let (stages, transformed) = (
            self.rule.stages,
            self.transformed.fit(2 * self.corrections[0].len()),
        );
        std::mem::swap(&mut self.slopes, &mut self.corrections);
        self.corrections[..stages]
            .iter_mut()
            .for_each(|correction| correction.fill(0.0));
        for (pole, factor) in self.rule.poles.iter().zip(&self.factors.1) {
            for (k, z) in bytemuck::cast_slice_mut::<_, Complex64>(transformed)
                .iter_mut()
                .enumerate()
            {
                *z = (0..stages).map(|i| pole.left[i] * self.slopes[i][k]).sum();
            }
            factor.solve(transformed);
            for (correction, right) in self.corrections[..stages].iter_mut().zip(pole.right) {
                correction
                    .iter_mut()
                    .zip(bytemuck::cast_slice::<_, Complex64>(transformed))
                    .for_each(|(sum, z)| *sum += (right * z).re);
            }
        }
    }

    /// One iteration, and its largest change relative to the half of the state that it is in.
    fn improve(
        &mut self,
        system: &dyn System,
        (t, h): (f64, f64),
        y: &[f64],
        point: &mut [f64],
    ) -> f64 {
        let (stages, norms) = (self.rule.stages, |x: &[f64]| {
            half_norms(system.reduction(), x)
        });
        for i in 0..stages {
            mix(point, 0.0, [(1.0, y), (1.0, &self.changes[i])]);
            system.field(t + self.rule.nodes[i] * h, point, &mut self.slopes[i]);
        }
        for (i, residual) in self.corrections[..stages].iter_mut().enumerate() {
            mix(residual, 0.0, [(-1.0, &self.changes[i])]);
            (0..stages).for_each(|j| {
                mix(
                    residual,
                    1.0,
                    [(h * self.rule.matrix[i][j], &self.slopes[j])],
                )
            });
        }
        self.precondition();
        let (state, mut largest) = (norms(y), 0.0);
        for (change, correction) in self.changes[..stages].iter_mut().zip(&self.corrections) {
            mix(change, 1.0, [(1.0, correction)]);
            let (change, correction) = (norms(change), norms(correction));
            let relative = [0, 1]
                .map(|half| correction[half] / (state[half] + change[half]).max(f64::MIN_POSITIVE));
            largest = std::cmp::max_by(largest, (relative[0] + relative[1]).abs(), f64::total_cmp);
        }
        largest
    }
}

impl Step for Gauss {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        if let Some(structure) = work.system.as_vibrating() {
            work.info.transfer =
                Some(structure.collocate(&mut self.memory, &self.rule, (t, h), y, next)?);
            return Ok(());
        }
        if self.factors.0 != (h, y.len()) {
            self.factors = (
                (h, y.len()),
                work.linear_part()
                    .and_then(|linear| self.factorise(linear, h))
                    .unwrap_or_default(),
            );
        }
        for vectors in [&mut self.changes, &mut self.slopes, &mut self.corrections] {
            vectors[..self.rule.stages]
                .iter_mut()
                .for_each(|vector| vector.fit(y.len()).fill(0.0));
        }
        let (mut iteration, mut smallest, mut setbacks) = (Iteration::new(), f64::INFINITY, 0);
        loop {
            let change = self.improve(work.system, (t, h), y, next);
            (smallest, setbacks) = if change < smallest {
                (change, 0)
            } else {
                (smallest, setbacks + 1)
            };
            if change <= f64::EPSILON || setbacks >= STAGNANT.0 && change <= STAGNANT.1 {
                break;
            }
            iteration.push(if change <= STAGNANT.1 {
                STAGNANT.1
            } else {
                change
            })?;
        }
        next.fill(0.0);
        self.changes
            .iter()
            .zip(self.rule.ends)
            .take(self.rule.stages)
            .for_each(|(change, weight)| mix(next, 1.0, [(weight, change)]));
        mix(next, 1.0, [(1.0, y)]);
        Ok(())
    }

    fn is_unit_free(&self, _system: &dyn System) -> bool {
        true
    }

    fn wants_even_steps(&self) -> bool {
        true
    }
}
