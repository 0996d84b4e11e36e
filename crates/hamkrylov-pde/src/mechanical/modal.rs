//! The exact flow of each mode, under the polynomial that the load is at Gauss nodes.

use super::load::Load;
use super::matrices::{Matrices, times};
use super::modes::Modes;
use super::oscillator::{Response, TERMS, powers, response};
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{Transfer, dot, gauss_rule, halves, halves_mut, vectorized_with};

/// What a stepper keeps of the modes.
#[derive(Default)]
pub(super) struct Responses {
    /// The load on each.
    forces: Vec<f64>,
    step: f64,
    each: Vec<Response>,
}

pub(super) struct Flow<'a> {
    pub matrices: &'a Matrices,
    pub load: &'a Load,
    pub modes: &'a Modes,
}

impl Flow<'_> {
    fn project(&self, force: &[f64]) -> impl Iterator<Item = f64> {
        (0..self.modes.values.len()).map(move |j| dot(self.modes.shapes.col_as_slice(j), force))
    }

    /// Each half of `modal` begins with the modes, and ends with a zero for each massless unknown.
    pub fn to_modes(&self, y: &[f64], modal: &mut [f64]) {
        let [q, p] = halves(y);
        modal.fill(0.0);
        for (out, force) in halves_mut(modal)
            .into_iter()
            .zip([&times(&self.matrices.mass, q), p])
        {
            out.iter_mut()
                .zip(self.project(force))
                .for_each(|(out, value)| *out = value);
        }
    }

    /// The derivatives, at the start of the step and in its units, of the load's polynomial.
    fn polynomial(&self, (t, h): (f64, f64)) -> [f64; TERMS] {
        let rule = gauss_rule(if self.load.is_linear() { 2 } else { TERMS });
        let mut a = [0.0; TERMS];
        a.iter_mut()
            .zip(rule)
            .for_each(|(a, (node, _))| *a = self.load.at(t + node * h));
        // Björck and Pereyra: divided differences, and then their expansion.
        for (k, i) in (1..rule.len()).flat_map(|k| (k..rule.len()).rev().map(move |i| (k, i))) {
            a[i] = (a[i] - a[i - 1]) / (rule[i].0 - rule[i - k].0);
        }
        for (k, i) in (0..rule.len() - 1)
            .rev()
            .flat_map(|k| (k..rule.len() - 1).map(move |i| (k, i)))
        {
            a[i] -= rule[k].0 * a[i + 1];
        }
        let inverse_factorials = powers::<TERMS>(1.0);
        std::array::from_fn(|k| a[k] / inverse_factorials[k])
    }

    pub fn advance(
        &self,
        kept: &mut Responses,
        (t, h): (f64, f64),
        modal: &mut [f64],
        next: &mut [f64],
    ) -> Transfer {
        let [of_mass, of_stiffness] = self.matrices.damping.rayleigh;
        let scaled = |value: &f64| (value * h * h, (of_mass + of_stiffness * value) * h);
        if kept.forces.is_empty() {
            kept.forces = self.project(&self.load.force).collect();
        }
        if kept.step != h {
            (kept.step, kept.each) = (
                h,
                self.modes
                    .values
                    .iter()
                    .map(scaled)
                    .map(|(lambda, c)| response(lambda, c))
                    .collect(),
            );
        }
        let (start, powers) = (self.polynomial((t, h)), powers::<TERMS>(1.0));
        let end: [f64; TERMS] =
            std::array::from_fn(|j| (j..TERMS).map(|k| start[k] * powers[k - j]).sum());
        let ([amplitudes, rates], mut transfer) = (halves_mut(modal), Transfer::default());
        for (j, ((lambda, c), response)) in self
            .modes
            .values
            .iter()
            .map(scaled)
            .zip(&kept.each)
            .enumerate()
        {
            let (x, v, f) = (amplitudes[j], h * rates[j], h * h * kept.forces[j]);
            // Entry `m + 1` is the `m`-fold integral of `x - x(0)`, and entry 0 all of `x'` but its free decay.
            let motion = |m: usize| {
                let forced = (1..TERMS).map(|k| start[k] * response[m + k]).sum::<f64>();
                (f * start[0] - lambda * x) * response[m]
                    + f * forced
                    + if m > 0 { v * response[m - 1] } else { 0.0 }
            };
            let (dx, dv) = (
                motion(1),
                motion(0) - (c * response[0] + lambda * response[1]) * v,
            );
            // By parts.
            let supplied = f
                * (0..TERMS)
                    .map(|m| if m % 2 == 0 { end[m] } else { -end[m] } * motion(m + 1))
                    .sum::<f64>();
            transfer.supplied += supplied / (h * h);
            if c != 0.0 {
                transfer.lost +=
                    (supplied - dv * (v + 0.5 * dv) - lambda * dx * (x + 0.5 * dx)) / (h * h);
            }
            (amplitudes[j], rates[j]) = (x + dx, rates[j] + dv / h);
        }
        self.superpose([amplitudes, rates], next);
        transfer
    }

    fn superpose(&self, [amplitudes, rates]: [&[f64]; 2], y: &mut [f64]) {
        let ([q, p], mut velocity) = (halves_mut(y), vec![0.0; amplitudes.len()]);
        q.fill(0.0);
        vectorized_with(
            #[inline(always)]
            |arithmetic| {
                // The small ones first.
                for j in (0..self.modes.values.len()).rev() {
                    let (amplitude, rate) = (amplitudes[j], rates[j]);
                    for ((q, v), &entry) in q
                        .iter_mut()
                        .zip(&mut velocity)
                        .zip(self.modes.shapes.col_as_slice(j))
                    {
                        (*q, *v) = (
                            arithmetic.fused(amplitude, entry, *q),
                            arithmetic.fused(rate, entry, *v),
                        );
                    }
                }
            },
        );
        self.matrices.mass.apply(&velocity, p);
    }
}
