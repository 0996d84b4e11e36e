//! Holds each result to the tolerance.
//!
//! Local estimates suffice while errors cannot grow, and round-off is far below the tolerance.
//! Otherwise the result must agree with a witness.

use super::engine::Engine;
use super::sweep::{Leg, Pass};
use super::{Info, Method};
use crate::Error;
use crate::error::{check_finite, check_length};
use crate::kernels::mix;
use crate::reduction::norm;
use crate::small::INVERSE_FACTORIAL;

/// The part of the tolerance that a pass aims at: the estimates are sharp to a factor of two.
const AIM: f64 = 0.4;
/// Rounding errors of a call with a small `‖tH‖`, in units of the machine precision.
pub(super) const BASE_ROUNDING: f64 = 16.0;
/// Round-off can exceed its estimate by about this factor.
const ROUNDING_MARGIN: f64 = 16.0;
/// Below this norm, subnormal entries cost a vector its relative accuracy.
const TINY: f64 = 1e-300;

/// `outₒ = Σᵢ Σₖ weight(i, o, k)·φₖ(timesₒ·H)·vectorsᵢ` for `k ≤ order`.
pub struct Request<'a> {
    /// The vectors.
    pub vectors: &'a [&'a [f64]],
    /// The time of each output.
    pub times: &'a [f64],
    /// The highest order with a weight.
    pub order: usize,
    /// The weight of a vector, in an output, under an order.
    pub weight: &'a dyn Fn(usize, usize, usize) -> f64,
    /// An absolute error that is allowed on top of the relative one.
    pub floor: f64,
}

impl Request<'_> {
    pub(super) fn check(&self, dim: usize, out_len: usize) -> Result<(), Error> {
        self.vectors
            .iter()
            .try_for_each(|b| check_length("the vector", b.len(), dim))?;
        check_length("the output", out_len, dim * self.times.len())?;
        check_finite("the time", self.times)
    }
}

/// The account of one output.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    /// The estimated absolute error.
    pub error: f64,
    /// The part of it that is round-off.
    pub rounding: f64,
    /// The size that the output would have if nothing cancelled.
    pub gross: f64,
    pub written: bool,
}

/// The worst output.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Verdict {
    /// The error over the allowed error.
    pub excess: f64,
    /// The same for the round-off floor alone, which no further pass can lower.
    floor_excess: f64,
    /// Whether round-off alone may come near the allowed error.
    pub is_marginal: bool,
    relative: f64,
}

impl Engine<'_> {
    pub fn control(mut self, request: &Request<'_>, out: &mut [f64]) -> Result<Info, Error> {
        let outcome = self.attempt(request, out);
        // The round-off may be the basis's rather than the problem's.
        let is_spoilt = matches!(
            outcome,
            Err(Error::ToleranceNotMet { .. } | Error::Overflow)
        );
        let may_be_at_fault = self.method.is_oblique() || self.method == Method::IsotropicArnoldi;
        if !(is_spoilt && may_be_at_fault && self.options.dim.is_none()) {
            return outcome;
        }
        let method = std::mem::replace(&mut self.method, Method::SymplecticArnoldi);
        let fallback = self.attempt(request, out);
        let estimate = |outcome: &Result<Info, Error>| match outcome {
            Err(Error::ToleranceNotMet { estimate, .. }) => *estimate,
            Err(Error::WorkLimit { .. } | Error::Overflow) => f64::INFINITY,
            _ => 0.0,
        };
        if estimate(&outcome) < estimate(&fallback) {
            // The first result was the better one, and has been overwritten.
            self.method = method;
            self.host.products.set(0);
            return self.attempt(request, out);
        }
        fallback.map(|info| Info {
            fallbacks: info.substeps,
            ..info
        })
    }

    fn attempt(&mut self, request: &Request<'_>, out: &mut [f64]) -> Result<Info, Error> {
        let tol = self.options.tol;
        let mut pass = Pass {
            tol: AIM * tol,
            floor: AIM * request.floor / request.vectors.len().max(1) as f64,
            perturbation: 0.0,
            radians: 0.0,
            doubtful: false,
            indefinite: false,
            stretched: false,
            strict: false,
        };
        self.pass(request, &mut pass, out)?;
        let mut verdict = self.judge(request, &pass, out)?;
        if self.options.dim.is_none() {
            let is_unsure =
                pass.doubtful || pass.stretched || verdict.is_marginal || verdict.excess > 1.0;
            if verdict.floor_excess <= 1.0 && is_unsure {
                let mut witness = std::mem::take(&mut self.memory.witness);
                witness.resize(out.len(), 0.0);
                let confirmed = self.confirm(request, pass, verdict, out, &mut witness);
                self.memory.witness = witness;
                verdict = confirmed?;
            }
            if verdict.excess.max(verdict.floor_excess) > 1.0 {
                return Err(Error::ToleranceNotMet {
                    tol,
                    estimate: verdict.relative,
                });
            }
        }
        Ok(Info {
            error_estimate: verdict.relative,
            ..self.report()
        })
    }

    pub fn pass(
        &mut self,
        request: &Request<'_>,
        pass: &mut Pass,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let len = self.host.operator.dim();
        self.info = Info::default();
        self.memory.tallies.clear();
        self.memory
            .tallies
            .resize(request.times.len(), Tally::default());
        for (vector, b) in request.vectors.iter().enumerate() {
            for (output, _) in request.times.iter().enumerate().filter(|(_, t)| **t == 0.0) {
                let weights = (0..=request.order).map(|k| (request.weight)(vector, output, k));
                let weight: f64 = weights.zip(INVERSE_FACTORIAL).map(|(w, f)| w * f).sum();
                self.load(b)?;
                let written = std::mem::replace(&mut self.memory.tallies[output].written, true);
                mix(
                    &mut out[output * len..][..len],
                    f64::from(written),
                    [(weight, b)],
                );
            }
            for sign in [1.0, -1.0] {
                self.sweep(
                    &Leg {
                        request,
                        vector,
                        sign,
                    },
                    pass,
                    out,
                )?;
            }
        }
        let untouched = self
            .memory
            .tallies
            .iter()
            .enumerate()
            .filter(|(_, tally)| !tally.written);
        untouched.for_each(|(output, _)| out[output * len..][..len].fill(0.0));
        Ok(())
    }

    pub fn judge(&self, request: &Request<'_>, pass: &Pass, out: &[f64]) -> Result<Verdict, Error> {
        let len = self.host.operator.dim();
        let inexactness = 32.0 * self.host.operator.inexactness() * (1.0 + pass.radians);
        let mut verdict = Verdict::default();
        for (output, tally) in self.memory.tallies.iter().enumerate() {
            let size = norm(self.host.reduction, &out[output * len..][..len]);
            if !size.is_finite() {
                return Err(Error::Overflow);
            }
            let is_exact = self.info.substeps == 0 || request.times[output] == 0.0;
            if is_exact {
                continue;
            }
            if size.max(tally.gross) < TINY && request.floor == 0.0 && self.options.dim.is_none() {
                return Err(Error::Underflow);
            }
            let floor = f64::EPSILON * ((BASE_ROUNDING + pass.radians) * size + tally.gross);
            let allowed = (self.options.tol + inexactness) * size + request.floor;
            let error = if tally.error.is_nan() {
                f64::INFINITY
            } else {
                tally.error.max(floor)
            };
            verdict.excess = verdict.excess.max(error / allowed);
            verdict.floor_excess = verdict.floor_excess.max(floor / allowed);
            // A stepper's tolerance is a share of one step, and has a floor of its own.
            verdict.is_marginal |= !self.persistent && ROUNDING_MARGIN * tally.rounding > allowed;
            verdict.relative = verdict.relative.max(error / size);
        }
        Ok(verdict)
    }
}
