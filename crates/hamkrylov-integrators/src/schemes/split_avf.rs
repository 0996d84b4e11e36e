//! The symmetric exponential average-vector-field step on the fixed linear part,
//! `Δ = h·φ₁(hL)·[Ly + ∫₀¹g(y + τΔ)dτ]`. It keeps the energy as far as `φ₁` is exact.
//!
//! Li and Wu, *Exponential integrators preserving first integrals or Lyapunov functions for
//! conservative or dissipative systems* (2016).

use super::mean::Mean;
use crate::Cause;
use crate::step::Step;
use crate::work::{ITERATION_SHARE, Iteration, Work};
use hamkrylov_core::internal::{Column, Request, mix};

#[derive(Debug, Default)]
pub(crate) struct SplitAvf {
    mean: Mean,
    known: Column,
    fresh: Column,
    correction: Column,
}

impl Step for SplitAvf {
    fn iterates(&self) -> bool {
        true
    }

    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let Self {
            mean,
            known,
            fresh,
            correction,
        } = self;
        let (middle, change, correction) = (t + 0.5 * h, next, correction.fit(y.len()));
        let propagate = |work: &mut Work<'_>, b: &[f64], floor, out: &mut [f64]| {
            let weight = &|_, _, k| if k == 1 { h } else { 0.0 };
            let request = Request {
                vectors: &[b],
                times: &[h],
                order: 1,
                weight,
                floor,
            };
            work.of_linear_part(&request, out)
        };
        work.remainder(middle, y, known.fit(y.len()));
        work.linear(y, fresh.fit(y.len()));
        mix(fresh, 1.0, [(1.0, known)]);
        propagate(work, fresh, work.floor, change)?;

        if work.dynamics.facts.is_linear {
            mix(change, 1.0, [(1.0, y)]);
            return Ok(());
        }

        // Only the change of the mean is propagated, which needs ever fewer Krylov vectors.
        let floor = work.allowance(ITERATION_SHARE * work.norm(change));
        let mut iteration = Iteration::new();
        mean.reset();
        loop {
            mean.evaluate(work, middle, [y, change], fresh)?;
            mix(known, -1.0, [(1.0, fresh)]);
            propagate(work, known, floor, correction)?;
            std::mem::swap(known, fresh);
            mix(change, 1.0, [(1.0, correction)]);
            let moved = work.norm(correction);
            if moved <= floor {
                mix(change, 1.0, [(1.0, y)]);
                return Ok(());
            }
            iteration.push(moved)?;
        }
    }
}
