//! From the gap between two runs to a relative error.

use super::{GOOD, MainStep, Record};
use hamkrylov_core::internal::{Dynamics, EnergyLaw, half_norms, norm};

/// The share of its peak below which a forced, undamped state is not measured by itself.
const LEAST_SIZE: f64 = 1e-2;
/// A momentum is round-off if `|q|·|p|` is below this share of the energy times the step.
const AT_REST: f64 = 0.1;
/// A distance above this share of the state has stopped growing, and may shrink by luck.
const SATURATED: f64 = 0.5;
/// The square of a smaller distance is about to underflow.
const NOTHING: f64 = 1e-140;

/// The factor that makes the peak of `p` so far that of `q`, if the two have different units.
pub(super) fn momentum_weight(record: &Record, main: &MainStep<'_>) -> Option<f64> {
    let [q, p] = record.half_peaks;
    let weight = q / p.max(AT_REST * (main.energy * main.info.step).abs() / q);
    (main.dynamics.facts.has_mixed_units && weight.is_normal()).then_some(weight)
}

/// The norm in which the error is measured.
pub(super) fn weighted_norm(record: &Record, main: &MainStep<'_>, x: &[f64]) -> f64 {
    let Some(weight) = momentum_weight(record, main) else {
        return norm(main.dynamics.reduction(), x);
    };
    let [q, p] = half_norms(main.dynamics.reduction(), x);
    q.hypot(weight * p)
}

/// What an error of a state with the norm `size` is relative to.
pub(super) fn floored_size(record: &Record, main: &MainStep<'_>, size: f64) -> f64 {
    let facts = &main.dynamics.facts;
    let may_pass_zero = facts.has_source && facts.energy_law != EnergyLaw::Dissipative;
    size.max(f64::from(may_pass_zero) * LEAST_SIZE * record.peak)
}

pub(super) fn relative_gap(record: &Record, main: &MainStep<'_>, gap: f64, size: f64) -> f64 {
    let size = floored_size(record, main, size);
    if gap < NOTHING && size < NOTHING || gap == 0.0 {
        0.0
    } else {
        gap / size.max(f64::EPSILON * gap)
    }
}

/// Sets the estimate from a relative `error`, and notes whether the run is still good.
pub(super) fn assess(record: &mut Record, main: &MainStep<'_>, error: f64) {
    let before = *record;
    let size = || weighted_norm(&before, main, main.state);
    if error > SATURATED {
        record.least_error = record.least_error.max(error.min(1.0) * size());
    }
    // Two runs may round alike, and do so with the time at which a load is taken.
    let late = if main.dynamics.facts.is_autonomous {
        0.0
    } else {
        (main.t_start / (main.time - main.t_start)).abs()
    };
    record.estimate =
        error.max(record.least_error / record.peak) + f64::EPSILON * (record.steps as f64 + late);
    // A driven state can outgrow its early errors.
    let has_outgrown = record.has_failed && may_grow(main.dynamics) && size() >= record.peak;
    record.has_failed = record.estimate > GOOD || record.has_failed && !has_outgrown;
    if !record.has_failed {
        record.good_until = main.time;
    }
}

/// Whether a load may raise the state from rest, so that it outgrows its early errors.
pub(crate) fn may_grow(dynamics: &Dynamics<'_>) -> bool {
    !dynamics.facts.is_autonomous || dynamics.facts.has_source
}
