//! Grows a basis until it reaches its goal, or finds how far it does reach.

use super::goal::{Goal, Substep};
use super::policy::Policy;
use super::projection::Projection;
use crate::Error;
use crate::basis::Stop;
use crate::small::INVERSE_FACTORIAL;

/// The forecast is one term of a series, and may be pessimistic by about this factor.
const FORECAST_SLACK: f64 = 3.0;
/// One bad estimate puts off the next check by at most this factor in the forecast.
const LONGEST_WAIT: f64 = 1e-6;
/// Without a forecast, the basis grows by one part in so many between checks.
const CHECK_SPACING: usize = 6;
/// A basis may reach this many times further than the last one did.
const HOPE: f64 = 1.5;
/// The first guess at a substep, as a share of `dim/ρ` and of the time left.
const FIRST_GUESS: f64 = 0.7;
/// The share of the allowed error that the next guess aims at.
const AIM: f64 = 0.4;
/// A cross-check shortens each substep until at most this share of its error is left.
const CROSS_CHECK_ERROR: f64 = 0.25;
/// A basis of this dimension has stalled if it covers less than `STALLED_ANGLE` of `|t|·ρ` a
/// column, and would need more than `STALLED_SUBSTEPS`.
const STALLED_DIM: f64 = 16.0;
const STALLED_ANGLE: f64 = 0.005;
const STALLED_SUBSTEPS: f64 = 100.0;

/// Builds a basis on the loaded vector, by the policy's method or else by its fallback.
pub(super) fn project(
    projection: &mut Projection<'_>,
    policy: &Policy,
    goal: &Goal,
) -> Result<Substep, Error> {
    let mut outcome = build(projection, policy, goal);
    let fell_back = outcome
        .as_ref()
        .is_err_and(|stop| policy.recovers_from(stop));
    if fell_back {
        log::debug!(
            "{} cannot go on; falling back to symplectic Arnoldi",
            policy.method
        );
        outcome = build(projection, &policy.fallback(), goal);
    }
    match outcome {
        Ok(substep) => Ok(Substep {
            fell_back,
            ..substep
        }),
        Err(Stop::Failed(error)) => Err(error),
        Err(Stop::Breakdown) => unreachable!("symplectic Arnoldi has no breakdown"),
    }
}

fn build(projection: &mut Projection<'_>, policy: &Policy, goal: &Goal) -> Result<Substep, Stop> {
    projection.start(policy, goal)?;
    if let Some(dim) = policy.dim {
        while projection.has_room(dim) {
            projection.grow()?;
        }
        check_work(projection, goal.time)?;
    } else if !converge(projection, policy.max_dim, goal)? {
        return Ok(shorten(projection, goal)?);
    }
    Ok(Substep::of(goal.time))
}

/// False if a basis of `max_dim` falls short.
fn converge(projection: &mut Projection<'_>, max_dim: usize, goal: &Goal) -> Result<bool, Stop> {
    let (time, allowed) = (goal.time.abs(), [goal.tol, goal.floor]);
    let hopeful = goal.hint.is_none_or(|hint| time <= HOPE * hint.abs());
    let mut next_check = 0;
    let mut worth_checking =
        FORECAST_SLACK * (goal.tol + goal.floor / INVERSE_FACTORIAL[goal.lowest]);
    // How many smaller bases in a row must have passed too, where the estimate is not conclusive.
    let confirmations = if goal.is_cross_check { 3 } else { 1 };
    let mut passes = 0;
    loop {
        check_work(projection, time)?;
        let basis = projection.basis();
        let (dim, last) = (basis.dim, !projection.has_room(max_dim));
        let forecast = basis.forecast.map(|forecast| {
            (1..=goal.lowest).fold(forecast, |term, k| term * k as f64 / (dim + k) as f64)
        });
        let due = forecast.map_or(dim >= next_check, |forecast| forecast <= worth_checking);
        // Below `|t|·ρ` a small residual may hide a growing mode. The basis goes on until it has
        // left that doubt behind; a stepper only looks once more.
        let is_early = time * projection.scales.radius > dim as f64 && (!last || goal.strict);
        let conclusive = basis.residual.is_some() && time * basis.rate <= dim as f64;
        if basis.complete || hopeful && !is_early && (due || last || passes > 0) {
            let excess = projection.excess(goal.time, goal.lowest, goal.highest, allowed);
            if excess <= 1.0 && (conclusive || passes >= confirmations || last) {
                return Ok(true);
            }
            passes = if excess <= 1.0 { passes + 1 } else { 0 };
            next_check = dim + 2.max(dim / CHECK_SPACING);
            if let Some(forecast) = forecast.filter(|_| excess.is_finite()) {
                worth_checking = forecast * (2.0 / excess).max(LONGEST_WAIT);
            }
        }
        if last {
            return Ok(false);
        }
        projection.grow()?;
    }
}

fn check_work(projection: &Projection<'_>, time: f64) -> Result<(), Error> {
    projection
        .call
        .check_angle(time.abs() * projection.basis().rate)
}

/// Finds a substep that the finished basis covers. Its error goes like `step^(dim/2)` or faster.
fn shorten(projection: &mut Projection<'_>, goal: &Goal) -> Result<Substep, Error> {
    let Some(rates) = goal.substep_rates else {
        return Ok(Substep::of(0.0));
    };
    let dim = projection.basis().dim as f64;
    let rate = projection.basis().rate;
    let left = goal.time.abs();
    let mut step = goal
        .hint
        .map_or(FIRST_GUESS * dim / rate, f64::abs)
        .min(FIRST_GUESS * left);
    if goal.strict {
        step = step.min(dim / projection.scales.radius);
    }
    let share = if goal.is_cross_check {
        CROSS_CHECK_ERROR.powf(2.0 / dim)
    } else {
        1.0
    };
    let mut first_error = None;
    for attempt in 0.. {
        let time = step.copysign(goal.time);
        // Steps on a decaying solution may grow far beyond the first guess.
        if attempt > 0 || projection.call.is_hamiltonian() {
            projection.call.afford(dim * left / step)?;
        }
        let excess = projection.excess(time, 0, goal.highest, rates.map(|rate| rate * step));
        let factor = (AIM / excess).powf(2.0 / dim);
        if excess <= 1.0 {
            let hint = Some(time * factor.clamp(1.0, 2.0));
            return Ok(Substep {
                hint,
                ..Substep::of(time * share)
            });
        }
        let estimate = projection.estimate(time, 0, goal.highest);
        let estimate = *first_error.get_or_insert(estimate.truncation / estimate.norm);
        // After two misses the model of the error is not to be trusted.
        step *= factor.max(0.2).min(if attempt < 2 { 0.9 } else { 0.5 });
        if dim >= STALLED_DIM && step * rate < STALLED_ANGLE * dim && left > STALLED_SUBSTEPS * step
        {
            return Err(Error::Stalled {
                method: projection.method,
                estimate,
            });
        }
    }
    unreachable!("the work limit ends the search")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::functions::krylov::fixtures::{call, lanczos, oscillators};

    #[test]
    fn a_full_basis_covers_a_substep_if_it_may() {
        let h = oscillators(50);
        let call = call(&h, Options::default().with_max_dim(30));
        let (policy, mut workspace) = lanczos(&call);
        let projection = &mut Projection::new(&call, &policy, &mut workspace);
        projection.load(&[1.0; 100]).unwrap();
        let mut covered = |time, substep_rates| {
            let goal = Goal {
                substep_rates,
                ..Goal::single(time, 0, 1e-10, 0.0)
            };
            project(projection, &policy, &goal).unwrap().time
        };
        assert_eq!(covered(0.1, None), 0.1);
        assert_eq!(covered(-5.0, None), 0.0);
        assert!((-0.6..-0.1).contains(&covered(-5.0, Some([1e-10, 0.0]))));
    }
}
