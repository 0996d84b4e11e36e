//! The exact step `y₊ = y + h·φ₁(hL)(Ly + c)` of `y' = Ly + c`, for an `h` of any length.
//!
//! A long step is cut into pieces that a few Krylov spaces reach. If the eigenvalues form clusters,
//! as those inside and outside a high wall do, the width of the clusters sets the length of a
//! piece, and their distance does not. No length is kept from one step to the next, so that a
//! resumed run repeats the bits of an unbroken one.

use crate::Cause;
use crate::work::{NEGLIGIBLE, Work};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{Column, KrylovInternals, Request, mix};

/// A piece may take the products of so many full Krylov spaces.
const SPACES_PER_PIECE: usize = 8;
/// A piece that is too long is divided by this.
const SHORTENING: f64 = 4.0;
/// After so many pieces of one length, twice that length is tried.
const PIECES_BEFORE_GROWTH: usize = 8;
/// A step that needs more pieces would not end.
const MAX_PIECES: f64 = 1e9;
/// The pieces share the tolerance of the step, but each gets at least this share of it,
const LEAST_TOLERANCE_SHARE: f64 = 1e-2;
/// and sharing takes none below this.
const FINEST_TOLERANCE: f64 = 1e-13;
/// That share grows by this factor, up to the whole, whenever round-off gets in the way.
const LOOSENING: f64 = 10.0;
/// Errors are relative to the change, so a state may decay by only this factor in one piece.
const MAX_DECAY: f64 = 100.0;
/// A piece may miss its tolerance through round-off, up to this relative error.
const MAX_ROUND_OFF: f64 = 1e-6;
/// Errors for each unit of time count as alike within this factor.
const ALIKE: f64 = 2.0;

#[derive(Debug, Default)]
pub(super) struct Affine {
    rate: Column,
    change: Column,
}

/// Tells the errors that shorter pieces would not lessen.
#[derive(Default)]
struct RoundOff {
    /// The error for each unit of time in the last piece that missed its tolerance.
    last_rate: Option<f64>,
    /// The largest such rate that a shorter piece has confirmed.
    confirmed_rate: f64,
}

impl RoundOff {
    fn explains(&mut self, rate: f64) -> bool {
        let longer = self.last_rate.replace(rate);
        if longer.is_some_and(|longer| (longer / ALIKE..=longer * ALIKE).contains(&rate)) {
            self.confirmed_rate = self.confirmed_rate.max(rate);
        }
        rate <= ALIKE * self.confirmed_rate
    }
}

impl Affine {
    /// Adds its error to `work.info.round_off`, since no second run will measure it.
    pub fn step(
        &mut self,
        work: &mut Work<'_>,
        span: (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let options = *work.flows.krylov.options();
        work.flows.krylov.options_mut().max_products =
            (options.max_products).min(SPACES_PER_PIECE.saturating_mul(options.max_dim));
        mix(next, 0.0, [(1.0, y)]);
        let outcome = self.step_in_pieces(work, span, next);
        *work.flows.krylov.options_mut() = options;
        outcome
    }

    fn step_in_pieces(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &mut [f64],
    ) -> Result<(), Cause> {
        let (dynamics, tol) = (work.dynamics, work.flows.krylov.options().tol);
        let (rate, change) = (self.rate.fit(y.len()), self.change.fit(y.len()));
        let (mut size, relative_floor) = (work.size, work.floor / work.size.max(NEGLIGIBLE));
        // Shares of the step. They are powers of two, so their sums are exact.
        let (mut done, mut share, mut successes) = (0.0_f64, 1.0_f64, 0);
        let (mut round_off, mut least_tolerance_share) =
            (RoundOff::default(), LEAST_TOLERANCE_SHARE);
        dynamics.rate(t, y, rate);
        while done < 1.0 {
            let taken = share.min(1.0 - done);
            let (piece, may_shorten) = (taken * h, share * MAX_PIECES > SHORTENING);
            let shared_tol = tol * taken.max(least_tolerance_share);
            work.flows.krylov.options_mut().tol = shared_tol.max(FINEST_TOLERANCE.min(tol));
            let request = Request {
                vectors: &[rate],
                times: &[piece],
                order: 1,
                weight: &|_, _, k| if k == 1 { piece } else { 0.0 },
                floor: (relative_floor * size).max(NEGLIGIBLE),
            };
            let fallbacks = work.info.fallbacks;
            let outcome = work.of_linear_part(&request, change);
            let has_missed = matches!(outcome, Err(Cause::Krylov(Error::ToleranceNotMet { .. })));
            if has_missed || work.info.fallbacks > fallbacks {
                least_tolerance_share = (LOOSENING * least_tolerance_share).min(1.0);
            }
            // The absolute error of a result that has missed its tolerance.
            let miss = match outcome {
                Ok(()) => 0.0,
                Err(cause) => {
                    work.info.products += work.flows.krylov.last_products();
                    match cause {
                        Cause::Krylov(Error::ToleranceNotMet {
                            estimate, absolute, ..
                        }) if estimate <= MAX_ROUND_OFF && round_off.explains(absolute / taken) => {
                            absolute
                        }
                        Cause::Krylov(Error::ToleranceNotMet { .. } | Error::WorkLimit { .. })
                            if may_shorten =>
                        {
                            (share, successes) = (share / SHORTENING, 0);
                            continue;
                        }
                        cause => return Err(cause),
                    }
                }
            };
            let moved = work.finite_norm(change)?;
            mix(change, 1.0, [(1.0, y)]);
            let reached = work.finite_norm(change)?;
            // With a source, the state may pass through zero.
            let scale = match dynamics.facts.has_source {
                true => reached.max(size),
                false => reached,
            };
            if size > MAX_DECAY * scale.max(NEGLIGIBLE) && may_shorten {
                (share, successes) = (share / SHORTENING, 0);
                continue;
            }
            let error = work
                .flows
                .phase_error(dynamics, piece, y)
                .unwrap_or_else(|| {
                    let truncation = work.flows.krylov.options().tol * moved;
                    let rounding = f64::EPSILON * piece.abs() * work.norm(rate);
                    (truncation.max(miss) + rounding) / scale.max(NEGLIGIBLE)
                });
            work.info.round_off += error;
            mix(y, 0.0, [(1.0, change)]);
            (done, size, successes) = (done + taken, reached, successes + 1);
            if successes == PIECES_BEFORE_GROWTH {
                (share, successes) = (2.0 * share, 0);
            }
            if done < 1.0 {
                if work.settings.interrupt.is_raised(dynamics.reduction()) {
                    return Err(Error::Interrupted.into());
                }
                dynamics.rate(t, y, rate);
            }
        }
        Ok(())
    }
}
