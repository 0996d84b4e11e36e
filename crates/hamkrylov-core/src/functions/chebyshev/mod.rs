//! Chebyshev series in the symmetric matrix that the operator is built from.
//!
//! Tal-Ezer and Kosloff, *An accurate and efficient scheme for propagating the time dependent
//! Schrödinger equation* (1984). The tail of the series bounds the error, so a proven interval needs
//! no cross-check. It holds three vectors, and a fourth for an operator that offers no rows.

mod errors;
pub(super) mod guess;
mod need;
mod plan;
mod series;
mod sweep;
mod terms;

pub(super) use plan::Plan;
pub(super) use terms::Tables;

use super::call::Call;
use super::evaluator::{Attempt, Evaluator, Outputs};
use super::request::Request;
use crate::kernels::Columns;
use crate::operator::Form;
use crate::{Error, Info, Method};
use sweep::{Findings, Pass, Sweep};

/// A substep whose result is so far below the peak of its series has lost digits that more would keep.
const MAX_LOSS: f64 = 300.0;
/// More substeps than this multiple of the plan are left to a varied attempt, since another method
/// may be cheaper.
const USUAL_REFINEMENT: f64 = 16.0;
const PASSES: usize = 4;

pub(super) struct Chebyshev<'a> {
    pub tables: &'a mut Tables,
    pub scratch: &'a mut Columns,
}

impl Evaluator for Chebyshev<'_> {
    fn evaluate(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Info, Error> {
        let proven = call.details.spectrum();
        let mut pass = Pass {
            spectrum: proven.unwrap_or_else(|| guess::spectrum(call, self.scratch)),
            is_proven: proven.is_some(),
            share: if proven.is_some() { attempt.share } else { 0.0 },
            refinement: if attempt.is_varied {
                2.0 * USUAL_REFINEMENT
            } else {
                1.0
            },
        };
        let mut findings = Findings::default();
        for _ in 0..PASSES {
            findings = Findings::default();
            let mut largest = 0.0_f64;
            outputs.fill(call, request, |outputs, leg, extent, norms| {
                let mut sweep = Sweep::new(call, &pass, (leg, extent, norms), self.tables)?;
                largest = largest.max(sweep.cover(self.scratch, outputs, &mut findings)?);
                Ok(())
            })?;
            let smallest = outputs
                .tallies
                .iter()
                .map(|tally| tally.size)
                .fold(f64::INFINITY, f64::min);
            let loss = findings.loss.max(largest / smallest.max(request.floor));
            let is_within = outputs
                .tallies
                .iter()
                .all(|tally| tally.error <= tally.allowed(call, request));
            // Only a decay can be followed more closely.
            let is_lossy = loss > MAX_LOSS
                && pass.spectrum.form != Form::Wave
                && pass.spectrum.form != Form::Skew
                && request.order == 0;
            if is_within || pass.share == 0.0 && !is_lossy {
                break;
            }
            pass.share = 0.0;
            pass.refinement *= if is_lossy {
                (0.4 * loss.min(1e20).ln()).ceil()
            } else {
                1.0
            };
            if pass.is_proven && !attempt.is_varied && pass.refinement > USUAL_REFINEMENT {
                break;
            }
            call.renew_limit();
        }
        Ok(Info {
            method: Method::Chebyshev,
            substeps: findings.substeps,
            ..Info::default()
        })
    }
}
