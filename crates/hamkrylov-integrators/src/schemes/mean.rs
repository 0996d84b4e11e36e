//! The mean of the remainder along a step, exact to round-off: energy conservation rests on it.

use crate::Cause;
use crate::work::Work;
use hamkrylov_core::internal::{Column, MAX_GAUSS_POINTS, gauss_rule, mix};

const RULES: [usize; 9] = [1, 2, 3, 4, 6, 8, 12, 16, MAX_GAUSS_POINTS];
/// Two rules that differ by less, and come no closer, differ by the noise of the field.
const NOISE: f64 = 1e-10;
/// A difference that is more than this share of the last one has come no closer.
const STAGNATION: f64 = 0.25;
/// A mean is exact if it errs by so many roundings of itself,
const LEAST_ROUNDINGS: f64 = 4.0;
/// or if it changes the energy by so many roundings of that,
const ENERGY_ROUNDINGS: f64 = 0.02;
/// as long as it does not err by more than these.
const MOST_ROUNDINGS: f64 = 1e10;

#[derive(Debug, Default)]
pub(super) struct Mean {
    /// The rule chosen for this step, if the system has no closed form.
    points: Option<usize>,
    point: Column,
    value: Column,
    finer: Column,
}

impl Mean {
    /// Makes the next evaluation choose its rule afresh.
    pub fn reset(&mut self) {
        self.points = None;
    }

    /// `out ← ∫₀¹ g(t, y + τ·step) dτ`.
    pub fn evaluate(
        &mut self,
        work: &Work<'_>,
        t: f64,
        line: [&[f64]; 2],
        out: &mut [f64],
    ) -> Result<(), Cause> {
        let [y, step] = line;
        if work
            .dynamics
            .semilinear
            .is_some_and(|split| split.mean_remainder(t, y, step, out))
        {
            return Ok(());
        }
        let Self {
            points,
            point,
            value,
            finer,
        } = self;
        let mut integrate = |points: usize, out: &mut [f64]| {
            for (i, &(node, weight)) in gauss_rule(points).iter().enumerate() {
                mix(point.fit(y.len()), 0.0, [(1.0, y), (node, step)]);
                work.remainder(t, point, value.fit(y.len()));
                mix(out, f64::from(i > 0), [(weight, value)]);
            }
        };
        integrate(points.unwrap_or(RULES[0]), out);
        if points.is_some() {
            return Ok(());
        }
        // A short step changes the energy little, so it can bear a larger error.
        let roundings = LEAST_ROUNDINGS + ENERGY_ROUNDINGS * work.norm(y) / work.norm(step);
        let exact = f64::EPSILON * roundings.min(MOST_ROUNDINGS);
        // A remainder that is a small part of the rate need not be exact to its own round-off.
        let whole_rate = work.norm(step) / work.info.step.abs();
        let mut previous = f64::INFINITY;
        for pair in RULES.windows(2) {
            integrate(pair[1], finer.fit(y.len()));
            mix(out, 1.0, [(-1.0, finer)]);
            let size = work.norm(finer).max(whole_rate).max(f64::MIN_POSITIVE);
            let difference = work.norm(out) / size;
            out.copy_from_slice(finer);
            let noise = NOISE.max(2.0 * work.noise / size);
            if difference <= exact || difference <= noise && difference > STAGNATION * previous {
                *points = Some(pair[0]);
                return Ok(());
            }
            previous = difference;
        }
        Err(Cause::NoConvergence)
    }
}
