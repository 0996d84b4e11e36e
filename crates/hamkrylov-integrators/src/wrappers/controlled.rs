//! Step-size control: a step is retried at `h·(tol/error)^(1/order)` until its error passes.
//!
//! Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I* (1993), section II.4.

use crate::Cause;
use crate::step::Step;
use crate::work::{NEGLIGIBLE, Work};
use hamkrylov_core::internal::{
    Column, Dynamics, Transfer, binade, half_norms, halves, mix, squared_distance, sum,
};

/// The share of the largest acceptable step that is tried, so that few are rejected.
const SAFETY: f64 = 0.9;
/// The error model holds only near the step that was tried.
const MIN_FACTOR: f64 = 0.2;
const MAX_FACTOR: f64 = 5.0;
/// Rejections after which it gives up.
const MAX_REJECTIONS: usize = 50;
/// A step below this share of the time can hardly be told from none.
const TIME_RESOLUTION: f64 = 16.0 * f64::EPSILON;
/// An impulse below this share of the momentum is round-off.
const LEAST_IMPULSE: f64 = 1e-13;
/// A force that is unresolved by this share of the longest step has a jump.
const JUMP: f64 = 1e-9;

/// What the steps are held to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Control {
    /// The relative error of each.
    pub tol: f64,
    /// If given, the longest step of a run in which even a weak force has to be resolved, since it
    /// may be the edge of a strong one.
    pub resolves_forces: Option<f64>,
}

/// It takes the embedded estimate of a step that has one, and doubles the step of any other.
#[derive(Debug)]
pub(crate) struct Controlled {
    inner: Box<dyn Step>,
    order: u32,
    control: Control,
    /// The result of one whole step, and that of its first half.
    whole: Column,
    middle: Column,
}

impl Controlled {
    pub fn new(inner: Box<dyn Step>, order: u32, control: Control) -> Self {
        Self {
            inner,
            order,
            control,
            whole: Column::default(),
            middle: Column::default(),
        }
    }

    fn is_doubling(&mut self) -> bool {
        self.control.resolves_forces.is_some() || self.inner.embedded().is_none()
    }

    /// One attempt, with its relative error and whether it resolves the force. `scale` is the norm of
    /// the state, or what stands for that at rest.
    fn attempt(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        (y, scale): (&[f64], &mut f64),
        next: &mut [f64],
    ) -> Result<(f64, bool), Cause> {
        let is_doubling = self.is_doubling();
        let error = match self.inner.embedded().filter(|_| !is_doubling) {
            Some(embedded) => embedded.step_with_error(work, (t, h), y, next)?,
            None => self.double(work, (t, h), y, next)?,
        };
        let size = work.finite_norm(next)?;
        if *scale == 0.0 {
            *scale = size;
        }
        let error = error / scale.max(size).max(NEGLIGIBLE);
        Ok((error, !is_doubling || self.is_resolved(work, h, y, next)))
    }

    /// Takes the step in two halves, and leaves their difference from the whole step in `whole`.
    /// Returns their error, in which `p` counts as if it were as large as `q`.
    fn double(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<f64, Cause> {
        let (whole, middle) = (self.whole.fit(y.len()), self.middle.fit(y.len()));
        self.inner.step(work, (t, h), y, whole)?;
        self.inner.step(work, (t, 0.5 * h), y, middle)?;
        let first = work.info.transfer;
        self.inner
            .step(work, (t + 0.5 * h, 0.5 * h), middle, next)?;
        work.info.transfer = first
            .zip(work.info.transfer)
            .map(|(first, second)| Transfer {
                supplied: first.supplied + second.supplied,
                lost: first.lost + second.lost,
            });
        mix(whole, 1.0, [(-1.0, next)]);

        let dynamics = work.dynamics;
        let mut distance = work.norm(whole);
        if dynamics.facts.has_mixed_units && self.inner.is_unit_free(dynamics) {
            let [start, end, gap] = [y, next, whole].map(|y| half_norms(dynamics.reduction(), y));
            let q = start[0].max(end[0]);
            let p = start[1].max(end[1]);
            // Near a turning point `p` is small, so the virial `|q|·|p'|` tells the size that it will reach.
            let moves = [0, 1].map(|half| squared_distance(halves(y)[half], halves(next)[half]));
            let [q_moved, p_moved] = sum(dynamics.reduction(), moves).map(f64::sqrt);
            let p = p.max((0.5 * p * p_moved * q / q_moved).sqrt());
            if q > 0.0 && p > 0.0 {
                distance = (gap[0] / q).hypot(gap[1] / p) * work.size.max(end[0].hypot(end[1]));
            }
        }
        Ok(distance / f64::from(2_u32.pow(self.order) - 1))
    }

    /// Whether a step and its two halves agree on the change of `p` to the root of the tolerance.
    fn is_resolved(&mut self, work: &Work<'_>, h: f64, y: &[f64], next: &[f64]) -> bool {
        let is_asked =
            (self.control.resolves_forces).is_some_and(|longest| h.abs() > JUMP * longest);
        if !is_asked || !work.dynamics.facts.has_mixed_units || work.dynamics.facts.is_linear {
            return true;
        }
        let momentum = |y: &[f64]| half_norms(work.dynamics.reduction(), y)[1];
        let error = momentum(&self.whole);
        let mut impulse = 0.0;
        for end in [y, next] {
            mix(&mut self.whole, 0.0, [(1.0, end), (-1.0, &self.middle)]);
            impulse += momentum(&self.whole);
        }
        let krylov_error = match work.info.products {
            0 => 0.0,
            _ => work.settings.options.tol * work.size,
        };
        error <= self.control.tol.sqrt() * impulse + LEAST_IMPULSE * momentum(next) + krylov_error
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
        let error_order = self.order + u32::from(self.is_doubling());
        // Powers of two share their factorisations.
        let is_quantised = self.inner.factorises();
        let rounded = |h: f64| {
            if is_quantised {
                binade(h.abs()).copysign(h)
            } else {
                h
            }
        };
        let mut scale = work.size;
        loop {
            let outcome = self.attempt(work, (t, h), (y, &mut scale), next);
            let (error, is_resolved) = match outcome {
                Err(Cause::Krylov(error)) if error.is_bad_input() => return Err(error.into()),
                Ok((error, is_resolved)) if error >= 0.0 => (error, is_resolved),
                _ => (f64::INFINITY, true),
            };
            let excess = error / self.control.tol;
            let factor = SAFETY * excess.powf(-1.0 / f64::from(error_order));
            if excess <= 1.0 && is_resolved {
                let most = if work.info.rejections > 0 {
                    1.0
                } else {
                    MAX_FACTOR
                };
                (work.info.step, work.info.next_step) = (h, rounded(h * factor.min(most)));
                work.info.local_error = error;
                return Ok(());
            }
            let shorter = rounded(
                h * if is_resolved {
                    factor.max(MIN_FACTOR)
                } else {
                    MIN_FACTOR
                },
            );
            if work.info.rejections >= MAX_REJECTIONS || shorter.abs() < TIME_RESOLUTION * t.abs() {
                // A state that a load is raising from rest may be no larger than the rounding of that
                // load. A run to an accuracy goes on, and counts the error.
                let is_counted = self.control.resolves_forces.is_some();
                if !(is_counted && work.dynamics.facts.has_source && error.is_finite()) {
                    return Err(outcome
                        .err()
                        .unwrap_or(Cause::StepTooSmall { step: shorter }));
                }
                (work.info.step, work.info.next_step) = (h, rounded(MAX_FACTOR * h));
                work.info.local_error = error;
                return Ok(());
            }
            work.info.rejections += 1;
            h = shorter;
        }
    }

    fn is_unit_free(&self, dynamics: &Dynamics<'_>) -> bool {
        self.inner.is_unit_free(dynamics)
    }

    fn iterates(&self) -> bool {
        self.inner.iterates()
    }
}
