//! The force `-V'(q)` of a built-in potential on a single real field.

use super::potential::{Form, Pointwise, pointwise};
use super::{ForceFlow, RateTerm};
use crate::Potential;
use crate::linear_part::LocalTerms;
use crate::space::{PointOrder, Table, Weights, sum_block};
use hamkrylov_core::internal::{Kick, halves, halves_mut, map_blocks, vectorized_with};

#[derive(Clone)]
pub(crate) struct BuiltInForce {
    potential: Potential,
    /// The rest of the energy density: a constant, and what the linear part holds.
    offset: f64,
    linear: LocalTerms,
    weights: Weights,
    /// `d` of the linear force `d(x)·q`. No transform can solve for it, so the flow includes it.
    profile: Table,
    kick: Kick,
}

impl BuiltInForce {
    pub fn new(potential: Potential, offset: f64, linear: &LocalTerms, weights: &Weights) -> Self {
        Self {
            potential,
            offset,
            linear: linear.clone(),
            weights: weights.clone(),
            profile: linear.profile(),
            kick: Kick::default(),
        }
    }

    fn is_zero(&self) -> bool {
        self.potential.degree() == Some(0)
    }

    /// `out ← p + b·F + c·F'F` for each `(q, p, out)`.
    #[inline(always)]
    fn add_impulse<'a>(&self, first: usize, points: impl Iterator<Item = (f64, f64, &'a mut f64)>) {
        let (b, c) = (self.kick.duration, self.kick.gradient_weight);
        let points = points.zip(self.profile.starting_at(first));
        if c == 0.0 {
            return pointwise!(self.potential, |v| for ((q, p, out), d) in points {
                *out = p + b * (d * q - v.slope(q));
            });
        }
        pointwise!(self.potential, |v| for ((q, p, out), d) in points {
            let [slope, curvature] = v.slope_and_curvature(q);
            *out = p + (d * q - slope) * (b + c * (d - curvature));
        });
    }
}

impl RateTerm for BuiltInForce {
    fn add_rate(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        let [_, force] = halves_mut(out);
        let points = if self.is_zero() { 0 } else { force.len() };
        map_blocks(points, [force], |rows, [force]| {
            let points = force.iter_mut().zip(&y[rows]);
            pointwise!(self.potential, |v| for (force, &q) in points {
                *force -= v.slope(q);
            });
            []
        });
    }

    fn add_mean_rate(&self, _t: f64, y: &[f64], step: &[f64], out: &mut [f64]) -> bool {
        let rule = self.potential.exact_rule(1);
        if rule.is_none() && !matches!(self.potential.0, Form::Sine(_)) {
            return false;
        }
        let [_, force] = halves_mut(out);
        map_blocks(force.len(), [force], |rows, [force]| {
            let line = || y[rows.clone()].iter().zip(&step[rows.clone()]);
            if let Form::Sine(sine) = self.potential.0 {
                vectorized_with(
                    #[inline(always)]
                    |math| {
                        for (force, (&q, &step)) in force.iter_mut().zip(line()) {
                            *force -= sine.with(math).mean_slope(q, step);
                        }
                    },
                );
            }
            for &(node, weight) in rule.unwrap_or_default() {
                let points = force.iter_mut().zip(line());
                pointwise!(self.potential, |v| for (force, (q, step)) in points {
                    *force -= weight * v.slope(q + node * step);
                });
            }
            []
        });
        true
    }

    fn energy(&self, _t: f64, y: &[f64]) -> f64 {
        let [q, _] = halves(y);
        let [nonlinear] = map_blocks(q.len(), [], |rows, []| {
            [sum_block(rows.len(), |values| {
                let points = values.iter_mut().zip(&q[rows.clone()]);
                pointwise!(self.potential, |v| for (value, &q) in points {
                    *value = v.value(q);
                });
                self.weights.apply_from(rows.start, values);
            })]
        });
        nonlinear + self.linear.energy(q, &self.weights) + self.offset * self.weights.total(q.len())
    }

    fn jacobian_pattern(&self) -> &[[usize; 2]] {
        if self.is_zero() { &[] } else { &[[1, 0]] }
    }

    fn linearize(&self, _t: f64, y: &[f64], values: &mut [f64]) {
        map_blocks(values.len(), [values], |rows, [values]| {
            let points = values.iter_mut().zip(&y[rows]);
            pointwise!(self.potential, |v| for (value, &q) in points {
                *value = -v.curvature(q);
            });
            []
        });
    }
}

impl ForceFlow for BuiltInForce {
    fn arranged(&self, order: PointOrder<'_>) -> Box<dyn ForceFlow> {
        Box::new(Self {
            profile: self.profile.arranged(order),
            ..self.clone()
        })
    }

    fn prepare(&mut self, _t: f64, kick: Kick) {
        self.kick = kick;
    }

    fn apply(&self, first: usize, q: &[&[f64]], p: &mut [&mut [f64]]) {
        self.add_impulse(first, p[0].iter_mut().zip(q[0]).map(|(p, &q)| (q, *p, p)));
    }

    fn replace_by_impulse(&self, first: usize, q: &mut [&mut [f64]]) {
        // Adding -0 changes no number, so the compiler drops it.
        self.add_impulse(first, q[0].iter_mut().map(|q| (*q, -0.0, q)));
    }

    fn kick_and_drift(
        &self,
        first: usize,
        drift: f64,
        q: &[f64],
        [p, out]: [&mut [f64]; 2],
    ) -> bool {
        let (b, profile) = (self.kick.duration, self.profile.starting_at(first));
        let points = out.iter_mut().zip(p).zip(q.iter().zip(profile));
        pointwise!(self.potential, |v| for ((out, p), (&q, d)) in points {
            *p += b * (*out + d * q - v.slope(q));
            *out = q + drift * *p;
        });
        true
    }
}
