//! Suzuki's five-fold composition of the symmetric exponential average-vector-field step
//! `Δ = h·φ₁(hL)·[Ly + ∫₀¹g(y + τΔ)dτ]`. Each keeps the energy as far as `φ₁` is exact.
//!
//! Li and Wu, *Exponential integrators preserving first integrals or Lyapunov functions for
//! conservative or dissipative systems* (2016).

use super::mean::Mean;
use crate::Cause;
use crate::work::{Iteration, Work};
use hamkrylov_core::internal::{Column, Request, mix};

/// `1/(4 - ∛4)`. Its error is far smaller than the triple jump's, and its stages stay in the step.
const OUTER: f64 = 0.414_490_771_794_375_7;
const SHARES: [f64; 5] = [OUTER, OUTER, 1.0 - 4.0 * OUTER, OUTER, OUTER];

#[derive(Debug, Default)]
pub(crate) struct Composition {
    mean: Mean,
    known: Column,
    fresh: Column,
    change: Column,
    correction: Column,
}

impl Composition {
    pub fn step(
        &mut self,
        work: &mut Work<'_>,
        (mut t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        mix(next, 0.0, [(1.0, y)]);
        for share in SHARES {
            self.advance(work, t + 0.5 * share * h, share * h, next)?;
            t += share * h;
        }
        Ok(())
    }

    fn advance(
        &mut self,
        work: &mut Work<'_>,
        middle: f64,
        h: f64,
        y: &mut [f64],
    ) -> Result<(), Cause> {
        let Self {
            mean, known, fresh, ..
        } = self;
        let (change, correction) = (self.change.fit(y.len()), self.correction.fit(y.len()));
        let propagate = |work: &mut Work<'_>, b: &[f64], floor, out: &mut [f64]| {
            let weight = &|_, _, k| if k == 1 { h } else { 0.0 };
            let request = Request {
                vectors: &[b],
                times: &[h],
                order: 1,
                weight,
                floor,
            };
            work.evaluate(work.linear_part(), &request, out)
        };
        work.remainder(middle, y, known.fit(y.len()));
        work.linear(y, fresh.fit(y.len()));
        mix(fresh, 1.0, [(1.0, known)]);
        propagate(work, fresh, work.floor, change)?;

        // Iteration errors do not average out over a long run, so they get a tenth.
        let floor = work.allowance(0.1 * work.norm(change));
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
                mix(y, 1.0, [(1.0, change)]);
                return Ok(());
            }
            iteration.push(moved)?;
        }
    }
}
