//! What a stepper or a run says when it is not to be trusted.

use crate::companion::{GOOD, Record};
use crate::stepper::LEAST_STEP_TOL;
use hamkrylov_core::internal::{dot, halves, squared_distance};
use std::f64::consts::PI;

/// The log target of warnings that a result is not to be trusted.
pub const ACCURACY: &str = "hamkrylov::accuracy";

/// A correction above this share of the state is a sign of a bad step.
pub(crate) const LARGE_CORRECTION: f64 = 1e-4;
/// A step in which a mode advances by this angle counts as resonant, since frequencies are estimated from below.
const RESONANT_ANGLE: f64 = 0.98 * PI;
/// The advised step keeps to this angle.
const SAFE_ANGLE: f64 = 0.95 * PI;
/// The advised step aims at this error.
const ADVISED_ERROR: f64 = 1e-4;
/// A step that bad is too long for a higher order to show.
const TRUSTED_ORDER: u32 = 4;
/// A smaller relative change of an initial state is the rounding of a file.
const FILE_ROUNDING: f64 = 1e-4;

/// True if it has warned.
pub(crate) fn of_correction(t: f64, correction: f64) -> bool {
    if correction > LARGE_CORRECTION {
        log::warn!(
            target: ACCURACY,
            "at t = {t:.6}, conserving moved the state by {correction:.1e} of its size; that hides a bad step, so take a shorter one"
        );
    }
    correction > LARGE_CORRECTION
}

/// A nonlinearity pumps a mode that advances by π in each step of a symplectic method. True if it has warned.
pub(crate) fn of_resonance(h: f64, frequency: f64) -> bool {
    let angle = h.abs() * frequency;
    if angle >= RESONANT_ANGLE {
        log::warn!(
            target: ACCURACY,
            "the step {h} is resonant: the fastest mode turns by {angle:.2} rad in it, and from \
             π on the energy can grow without bound; steps below {:.2e} are safe",
            SAFE_ANGLE / frequency
        );
    }
    angle >= RESONANT_ANGLE
}

pub(crate) fn of_error(record: &Record, [start, end]: [f64; 2], order: u32, step_tol: Option<f64>) {
    let Some(good_until) = record.good_until().filter(|_| record.estimate > GOOD) else {
        return;
    };
    let (span, steps) = (end - start, record.steps as f64);
    // An estimate saturates, so it is also extrapolated from the time at which it was still good.
    let unsaturated = GOOD / ((good_until - start) / span).max(0.25 / steps).powi(2);
    let excess = record.estimate.max(unsaturated) / ADVISED_ERROR;
    let advice = match step_tol {
        Some(tol) => format!("a step_tol of {:.0e}", (tol / excess).max(LEAST_STEP_TOL)),
        None => format!(
            "a step of {:.1e}",
            span.abs() / steps / excess.powf(f64::from(order.min(TRUSTED_ORDER)).recip())
        ),
    };
    log::warn!(
        target: ACCURACY,
        "the estimated error is {:.1e}, and this run was good only until t = {good_until:.6}; \
         {advice} should do, unless the motion is chaotic",
        record.estimate
    );
}

pub(crate) fn of_chaos(good_until: f64) {
    log::warn!(
        target: ACCURACY,
        "the motion is chaotic or singular: its path is right only until t = {good_until:.6}. The steps after \
         that are as accurate, so they show how the system behaves, but not where it is at a given time"
    );
}

pub(crate) fn of_accuracy(accuracy: f64, estimate: f64, reason: &str) {
    log::warn!(
        target: ACCURACY,
        "the error is about {estimate:.1e}, which is above the default accuracy of {accuracy:e}; {reason}"
    );
}

pub(crate) fn of_unlisted_pulses() {
    log::warn!(
        target: ACCURACY,
        "the formulas have more pulses or jumps than can be listed, so a step may miss one; set `max_step` or `step` below the briefest"
    );
}

pub(crate) fn of_free_flight(step: f64) {
    log::warn!(
        target: ACCURACY,
        "the run met no force in steps of {step:.1e}; if there is one that acts more briefly, set `max_step` below its duration"
    );
}

/// Says so if the massless unknowns were given a state that they cannot have.
pub(crate) fn of_constraints(given: &[f64], constrained: &[f64]) {
    let is_moved = |(given, constrained): (&[f64], &[f64])| {
        let size = dot(given, given);
        size > 0.0 && squared_distance(given, constrained) > FILE_ROUNDING * FILE_ROUNDING * size
    };
    if halves(given)
        .into_iter()
        .zip(halves(constrained))
        .any(is_moved)
    {
        log::warn!(
            "the massless unknowns start where their forces balance, and without momentum, which is not as they were given"
        );
    }
}
