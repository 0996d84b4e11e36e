//! The rate `u' = -2i·V'(|u|²)·u` of a built-in potential on a single complex field.

use super::potential::{Pointwise, pointwise};
use super::{PhaseFlow, RateTerm};
use crate::Potential;
use crate::linear_part::LocalTerms;
use crate::space::transform::ComplexPoints;
use crate::space::{PointOrder, Table, Weights, sum_block};
use hamkrylov_core::internal::{halves, halves_mut, map_blocks, mix};
use hamkrylov_formula::CHUNK;

#[derive(Clone)]
pub(crate) struct BuiltInPhase {
    potential: Potential,
    /// The rest of the energy density: a constant, and what the linear part holds.
    offset: f64,
    linear: LocalTerms,
    weights: Weights,
    /// `d` of the linear rate `i·d(x)·u`, which the flow includes.
    profile: Table,
    duration: f64,
}

impl BuiltInPhase {
    pub fn new(potential: Potential, offset: f64, linear: &LocalTerms, weights: &Weights) -> Self {
        Self {
            potential,
            offset,
            linear: linear.clone(),
            weights: weights.clone(),
            profile: linear.profile(),
            duration: 0.0,
        }
    }

    fn is_zero(&self) -> bool {
        self.potential.degree() == Some(0)
    }

    /// Adds `Σ weight·g(y + node·step)` over the nodes of a rule.
    fn add_quadrature(&self, [y, step]: [&[f64]; 2], rule: &[(f64, f64)], out: &mut [f64]) {
        let half = out.len() / 2;
        map_blocks(half, halves_mut(out), |rows, [dq, dp]| {
            let line = |start: usize| {
                y[start..][rows.clone()]
                    .iter()
                    .zip(&step[start..][rows.clone()])
            };
            for &(node, weight) in rule.iter().filter(|_| !self.is_zero()) {
                let points = dq.iter_mut().zip(&mut *dp).zip(line(0).zip(line(half)));
                pointwise!(
                    self.potential,
                    |v| for ((dq, dp), ((q, step_q), (p, step_p))) in points {
                        let (q, p) = (q + node * step_q, p + node * step_p);
                        let frequency = 2.0 * weight * v.slope(q * q + p * p);
                        *dq += frequency * p;
                        *dp -= frequency * q;
                    }
                );
            }
            []
        });
    }
}

impl RateTerm for BuiltInPhase {
    fn add_rate(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.add_quadrature([y, y], &[(0.0, 1.0)], out);
    }

    fn add_mean_rate(&self, _t: f64, y: &[f64], step: &[f64], out: &mut [f64]) -> bool {
        let rule = self.potential.exact_rule(2);
        rule.map(|rule| self.add_quadrature([y, step], rule, out))
            .is_some()
    }

    fn energy(&self, _t: f64, y: &[f64]) -> f64 {
        let [q, p] = halves(y);
        let [nonlinear] = map_blocks(q.len(), [], |rows, []| {
            [sum_block(rows.len(), |values| {
                let points = values
                    .iter_mut()
                    .zip(q[rows.clone()].iter().zip(&p[rows.clone()]));
                pointwise!(self.potential, |v| for (value, (q, p)) in points {
                    *value = v.value(q * q + p * p);
                });
                self.weights.apply_from(rows.start, values);
            })]
        });
        let [of_q, of_p] = [q, p].map(|part| self.linear.energy(part, &self.weights));
        nonlinear + of_q + of_p + self.offset * self.weights.total(q.len())
    }

    fn jacobian_pattern(&self) -> &[[usize; 2]] {
        match self.is_zero() {
            true => &[],
            false => &[[0, 0], [1, 0], [0, 1], [1, 1]],
        }
    }

    fn linearize(&self, _t: f64, y: &[f64], values: &mut [f64]) {
        let ([q, p], [by_q, by_p]) = (halves(y), halves_mut(values));
        let ([qq, pq], [qp, pp]) = (halves_mut(by_q), halves_mut(by_p));
        map_blocks(qq.len(), [qq, pq, qp, pp], |rows, [qq, pq, qp, pp]| {
            let u = q[rows.clone()].iter().zip(&p[rows]);
            let points = qq.iter_mut().zip(pq).zip(qp).zip(u);
            pointwise!(self.potential, |v| for (((qq, pq), qp), (q, p)) in points {
                let [slope, curvature] = v.slope_and_curvature(q * q + p * p);
                let (frequency, change) = (2.0 * slope, 4.0 * curvature);
                *qq = change * q * p;
                *pq = -frequency - change * q * q;
                *qp = frequency + change * p * p;
            });
            mix(pp, 0.0, [(-1.0, qq)]);
            []
        });
    }
}

impl PhaseFlow for BuiltInPhase {
    fn arranged(&self, order: PointOrder<'_>) -> Box<dyn PhaseFlow> {
        Box::new(Self {
            profile: self.profile.arranged(order),
            ..self.clone()
        })
    }

    fn is_constant(&self) -> bool {
        self.is_zero()
    }

    fn prepare(&mut self, _t: f64, duration: f64) {
        self.duration = duration;
    }

    fn apply(&self, points: &mut ComplexPoints<'_, '_>) {
        let angles = &mut [0.0; CHUNK][..points.range.len()];
        let (duration, shift) = (self.duration, self.linear.shift());
        points.densities(0, angles);
        let each = angles
            .iter_mut()
            .zip(self.profile.starting_at(points.range.start));
        pointwise!(self.potential, |v| for (angle, d) in each {
            *angle = duration * (d + shift - 2.0 * v.slope(*angle));
        });
        points.rotate(0, angles);
    }
}
