//! Step-size control: a step is retried at `h·(tol/error)^(1/order)` until its error passes.
//!
//! Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I* (1993), section II.4.

use crate::Cause;
use crate::step::Step;
use crate::work::{NEGLIGIBLE, Work};
use hamkrylov_core::internal::{Column, mix};

/// The share of the largest acceptable step that is tried, so that few are rejected.
const SAFETY: f64 = 0.9;
/// The error model holds only near the step that was tried.
const MIN_FACTOR: f64 = 0.2;
const MAX_FACTOR: f64 = 5.0;
/// Rejections after which it gives up.
const MAX_REJECTIONS: usize = 50;
/// A step below this share of the time can hardly be told from none.
const TIME_RESOLUTION: f64 = 16.0 * f64::EPSILON;

/// It takes the embedded estimate of a step that has one, and doubles the step of any other.
#[derive(Debug)]
pub(crate) struct Controlled {
    inner: Box<dyn Step>,
    order: u32,
    tol: f64,
    other: Column,
}

impl Controlled {
    pub fn new(inner: Box<dyn Step>, order: u32, tol: f64) -> Self {
        Self {
            inner,
            order,
            tol,
            other: Column::default(),
        }
    }

    /// One attempt, and its absolute error.
    fn attempt(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<f64, Cause> {
        if let Some(embedded) = self.inner.embedded() {
            return embedded.step_with_error(work, (t, h), y, next);
        }
        let other = self.other.fit(y.len());
        self.inner.step(work, (t, 0.5 * h), y, other)?;
        self.inner.step(work, (t + 0.5 * h, 0.5 * h), other, next)?;
        self.inner.step(work, (t, h), y, other)?;
        mix(other, 1.0, [(-1.0, next)]);
        Ok(work.norm(other) / f64::from(2_u32.pow(self.order) - 1))
    }
}

impl Step for Controlled {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, mut h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let error_order = self.order + u32::from(self.inner.embedded().is_none());
        let mut scale = work.size;
        loop {
            let error = self.attempt(work, (t, h), y, next).and_then(|error| {
                let size = work.finite_norm(next)?;
                // A state at rest has no scale; the first attempt's result lends one.
                scale = if scale == 0.0 { size } else { scale };
                Ok(error / scale.max(size).max(NEGLIGIBLE))
            });
            let excess = match error {
                Err(Cause::Krylov(error)) if error.is_bad_input() => return Err(error.into()),
                Ok(error) if error >= 0.0 => error / self.tol,
                _ => f64::INFINITY,
            };
            let factor = SAFETY * excess.powf(-1.0 / f64::from(error_order));
            if excess <= 1.0 {
                let most = if work.info.rejections > 0 {
                    1.0
                } else {
                    MAX_FACTOR
                };
                (work.info.step, work.info.next_step) = (h, h * factor.min(most));
                return Ok(());
            }
            work.info.rejections += 1;
            h *= factor.max(MIN_FACTOR);
            if work.info.rejections > MAX_REJECTIONS || h.abs() < TIME_RESOLUTION * t.abs() {
                return Err(error.err().unwrap_or(Cause::StepTooSmall { step: h }));
            }
        }
    }
}
