//! What a checked run says when it is not to be trusted.

use crate::companion::{GOOD, Ledger};
use crate::work::ACCURACY;
use hamkrylov_core::System;
use hamkrylov_core::internal::{dot, halves, squared_distance};

/// A greater share of the state in the shortest waves is not resolved.
const UNRESOLVED: f64 = 3e-3;
/// The spectrum is looked at every so many steps.
const SPECTRUM_INTERVAL: u64 = 256;
/// The advised step aims at this error.
const ADVISED_ERROR: f64 = 1e-4;
/// A step that bad is too long for a higher order to show.
const TRUSTED_ORDER: u32 = 4;
/// A smaller relative change of an initial state is the rounding of a file.
const SETTLED: f64 = 1e-4;

/// Looks at the spectrum if that is due. True once it has warned.
pub(crate) fn of_resolution(
    system: &dyn System,
    (steps, is_last): (u64, bool),
    t: f64,
    y: &[f64],
) -> bool {
    let is_due = is_last
        || steps.is_multiple_of(SPECTRUM_INTERVAL)
        || (16..SPECTRUM_INTERVAL).contains(&steps) && steps.is_power_of_two();
    let tail = system
        .flows()
        .filter(|_| is_due)
        .map_or(0.0, |flows| flows.spectral_tail(y));
    if tail > UNRESOLVED {
        log::warn!(
            target: ACCURACY,
            "the grid does not resolve the solution: at t = {t:.6}, {tail:.1e} of it lies in the shortest waves; \
             take more points, since the error estimate covers the time steps alone"
        );
    }
    tail > UNRESOLVED
}

pub(crate) fn of_error(ledger: &Ledger, [start, end]: [f64; 2], order: u32, step_tol: Option<f64>) {
    let Some(good_until) = ledger.good_until().filter(|_| ledger.estimate > GOOD) else {
        return;
    };
    let (span, steps) = (end - start, ledger.steps as f64);
    // An estimate saturates, so it is also extrapolated from the time at which it was still good.
    let unsaturated = GOOD / ((good_until - start) / span).max(0.25 / steps).powi(2);
    let excess = ledger.estimate.max(unsaturated) / ADVISED_ERROR;
    let advice = match step_tol {
        Some(tol) => format!("a step_tol of {:.0e}", (tol / excess).max(1e-14)),
        None => format!(
            "a step of {:.1e}",
            span.abs() / steps / excess.powf(f64::from(order.min(TRUSTED_ORDER)).recip())
        ),
    };
    log::warn!(
        target: ACCURACY,
        "the estimated error is {:.1e}, and this run was good only until t = {good_until:.6}; \
         {advice} should do, unless the motion is chaotic",
        ledger.estimate
    );
}

/// Says so if the massless unknowns were given a state that they cannot have.
pub(crate) fn of_settling(given: &[f64], settled: &[f64]) {
    let is_moved = |(given, settled): (&[f64], &[f64])| {
        let size = dot(given, given);
        size > 0.0 && squared_distance(given, settled) > SETTLED * SETTLED * size
    };
    if halves(given).into_iter().zip(halves(settled)).any(is_moved) {
        log::warn!(
            "the massless unknowns start where their forces balance, and without momentum, which is not as they were given"
        );
    }
}
