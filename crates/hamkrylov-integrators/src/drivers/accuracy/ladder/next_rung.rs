//! How much shorter the steps of the next rung are.
//!
//! The cheapest search ends with two rungs of which the finer just passes. All that is said here is
//! a forecast: it costs time if it is wrong, but no accuracy.

use super::trial::Trial;
use super::{FEW_UNKNOWNS, Search, TELLING_STEPS};
use crate::companion::MAX_DIVISOR;
use crate::drivers::accuracy::rung::{MARGIN, Rung, Spacing};
use crate::stepper::LEAST_STEP_TOL;

/// The margin where few unknowns or few steps make up the error, so that chance has a part in it.
const WIDE_MARGIN: f64 = 3.0;
/// The share of the order that is counted on where errors cancel erratically.
const ERRATIC_SHARE: f64 = 0.35;
/// No rounding takes this tolerance below the least one.
const LEAST_PLANNED_TOL: f64 = 1.01 * LEAST_STEP_TOL;
/// Each rung has at least so many times the steps of the last. Closer ones would show no order.
const LEAST_RATIO: f64 = 1.3;
/// The ratio where nothing is known, and the largest one.
const BLIND_RATIO: f64 = 2.5;
/// The ratio that is planned for the last two rungs.
const LAST_RATIO: f64 = 1.75;
/// Until they are tiny, errors often fall faster than the nominal order says: by so much as a rule,
const LIKELY_EXTRA_ORDER: f64 = 0.5;
/// and by up to so much where three rungs have shown it.
const MOST_EXTRA_ORDER: f64 = 2.0;
/// The error of a run is about so many times the largest defect of a step.
const ERROR_PER_DEFECT: f64 = 100.0;
/// A rung with a greater defect has an error that follows no order.
const UNSTABLE_DEFECT: f64 = 1e-2;
/// A rung that breaks down within this share of the run has cost little,
const EARLY_BREAKDOWN: f64 = 0.25;
/// and after so many steps it is not far from those that are stable.
const NEARLY_STABLE_STEPS: u64 = 8;
/// This ratio then finds the first stable rung without going far beyond it.
const NEARLY_STABLE_RATIO: f64 = 1.5;

/// The next rung, and what is expected of it.
pub(super) struct Plan {
    pub rung: Rung,
    pub may_pass: bool,
    /// The steps that the accuracy will take, as far as that can be foretold.
    pub needed_steps: f64,
}

impl Search<'_> {
    pub(super) fn plan_after(&self, trial: &Trial) -> Plan {
        let (run, nominal) = (&self.ladder.run, self.stepper.scheme().order());
        // Errors cancel erratically among a few dozen varying steps, or in a nonlinear system of few
        // unknowns. Only a share of the order is counted on there.
        let is_small = self.unknowns() <= FEW_UNKNOWNS;
        let is_varying = matches!(trial.rung.spacing, Spacing::Varying { .. });
        let is_erratic = is_varying || is_small && !self.dynamics.facts.is_linear;
        let margin = if is_small || is_varying {
            WIDE_MARGIN
        } else {
            MARGIN
        };
        let counted_share = if is_erratic { ERRATIC_SHARE } else { 1.0 };

        let order = self.likely_order(trial);
        let counted_order = counted_share * order.min(nominal.into());
        let allowed = self.goal.accuracy / margin;
        let error = self.likely_error(trial, order);
        // Richardson's rule will divide this rung's error by `ratioᵏ - 1`.
        let needed_divisor = error.map(|error| error / allowed);
        let passing_ratio = needed_divisor
            .filter(|divisor| *divisor <= MAX_DIVISOR)
            .map(|divisor| (1.0 + divisor).powf(counted_order.recip()))
            .filter(|ratio| *ratio <= BLIND_RATIO);
        let reference_aim = allowed * (LAST_RATIO.powf(counted_order) - 1.0);
        let ratio_to_reference = error.map(|error| (error / reference_aim).powf(order.recip()));
        let broke_down_early =
            trial.covered < EARLY_BREAKDOWN && trial.record.steps >= NEARLY_STABLE_STEPS;
        let ratio = match passing_ratio.or(ratio_to_reference.map(first_refinement)) {
            _ if self.ladder.setbacks > 0 => BLIND_RATIO,
            Some(ratio) => ratio.max(LEAST_RATIO),
            None if broke_down_early => NEARLY_STABLE_RATIO,
            None => BLIND_RATIO,
        };

        let ratio = ratio.min(room_for_refinement(trial.rung.spacing, nominal + 1));

        let changes_parity = self.dynamics.facts.has_unresolved_modes;
        let mut rung = trial.rung.refined(run, ratio, nominal + 1, changes_parity);
        rung.reference.ratio = rung.reference.ratio.powf(counted_share);
        rung.margin = margin;
        let steps = trial.steps_to_end();
        let is_foretold = trial.is_whole() && self.ladder.setbacks == 0 && steps >= TELLING_STEPS;
        let needed_steps = match (error, rung.spacing) {
            (Some(error), _) if is_foretold => {
                let ratio = (error / reference_aim).powf(order.min(nominal.into()).recip());
                steps * ratio * LAST_RATIO
            }
            (_, Spacing::Varying { .. }) => trial.record.steps as f64,
            _ => run.duration() / rung.step,
        };
        // Beside many steps, the output costs less than a repetition after an unexpected pass would,
        // unless observables ask for rows between them.
        let is_long = trial.covered == 1.0 && steps >= TELLING_STEPS;
        let is_cheap_to_show = is_long && self.system.observable_names().is_empty();
        let is_promising =
            passing_ratio.is_some() && self.ladder.setbacks == 0 && (trial.has_distance || is_long);
        Plan {
            rung,
            may_pass: is_promising || is_cheap_to_show,
            needed_steps,
        }
    }

    fn likely_order(&self, trial: &Trial) -> f64 {
        let nominal = f64::from(self.stepper.scheme().order());
        let highest = nominal + MOST_EXTRA_ORDER;
        let seen = (trial.rung.reference).seen_order(trial.record.distance, nominal);
        seen.map_or(nominal + LIKELY_EXTRA_ORDER, |seen| {
            seen.clamp(0.5 * nominal, highest)
        })
    }

    /// The relative error of a rung, from its distance or else from its defect.
    fn likely_error(&self, trial: &Trial, order: f64) -> Option<f64> {
        let record = &trial.record;
        let by_distance = trial.is_whole().then(|| {
            let round_off = record.least_error / record.peak.max(f64::MIN_POSITIVE);
            record.distance / (trial.rung.reference.ratio.powf(order) - 1.0) + round_off
        });
        // The distance from a rung that was unstable hides how good the first stable one is.
        let [earlier_defect, defect] = self.ladder.defects;
        let by_defect = (self.has_become_stable(trial)).then_some(ERROR_PER_DEFECT * defect);
        match by_distance {
            Some(error) if earlier_defect <= UNSTABLE_DEFECT => Some(error),
            _ => by_defect.or(by_distance),
        }
    }
}

/// The ratio that leads to just above the least tolerance of step-size control, if it is of any use.
fn room_for_refinement(spacing: Spacing, error_order: u32) -> f64 {
    let Spacing::Varying { tol } = spacing else {
        return f64::INFINITY;
    };
    let room = (tol / LEAST_PLANNED_TOL).powf(f64::from(error_order).recip());
    room.max(LEAST_RATIO)
}

/// The ratio of the fewest equal refinements that make up `ratio`.
fn first_refinement(ratio: f64) -> f64 {
    ratio.powf(ratio.log(BLIND_RATIO).ceil().max(1.0).recip())
}
