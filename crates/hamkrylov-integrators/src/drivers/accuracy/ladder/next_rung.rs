//! What a rung has shown, which comes next, and when to give up.

use super::{Ending, FEW_UNKNOWNS, MAX_STEPS, Search};
use crate::companion::{LOST, Record};
use crate::drivers::accuracy::Shortfall;
use crate::drivers::accuracy::rung::{Rung, Spacing};
use crate::stepper::LEAST_STEP_TOL;

/// The last rung aims at this share of the accuracy,
const LAST_AIM: f64 = 0.25;
/// and the one below it at this multiple. No rung with more than twice that can vouch for the next.
const REFERENCE_AIM: f64 = 6.0;
/// Each rung has so many times the steps of the last. Closer ones would show no order.
const RATIOS: std::ops::RangeInclusive<f64> = 1.3..=2.5;

/// A rung that is lost within fewer steps is too coarse for any progress to show.
const TELLING_STEPS: f64 = 256.0;
/// After a rung of so many steps, one setback is enough.
const COSTLY_STEPS: u64 = 1_000_000;
/// So many rungs in a row may make no progress.
const MAX_SETBACKS: usize = 3;
/// The same after step-size control has met a point that it could not pass.
const MAX_SETBACKS_IF_SINGULAR: usize = 2;
/// Fast modes are given rungs of so many steps times unknowns, unless the distance may be round-off.
const WORK_FOR_FAST_MODES: f64 = 4e6;
const ROUND_OFF_DISTANCE: f64 = 1e-10;
/// A later rung whose error is so many times as large shows that the best one was only lucky.
const REFUTED: f64 = 4.0;
/// Progress is an error that falls by this factor, or a rung that gets further by the next.
const PROGRESS_IN_ERROR: f64 = 0.8;
const PROGRESS_IN_TIME: f64 = 1.05;
/// Two rungs that are within this share of the accuracy of each other, and then part altogether,
/// have magnified an error so much that round-off alone would miss the accuracy.
const CHAOTIC_SEED: f64 = 1e-3;
/// That holds only if both have kept their invariants or their energy balance to within this,
/// for steps that are unstable magnify errors too.
const STABLE_DEFECT: f64 = 1e-5;
/// They are looked at after this share of the time until they part.
const EARLY: f64 = 1.0 / 16.0;

/// What a rung has shown.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub rung: Rung,
    record: Record,
    /// The share of the run over which it was of use, which is 1 only if it was compared at the end.
    pub reach: f64,
    /// Whether it and the rung below have both reached the end, so that their distance there is known.
    has_distance: bool,
    has_failed_step: bool,
}

impl Search<'_> {
    pub(super) fn judge(&self, rung: Rung, ending: Ending) -> Trial {
        let (record, run) = (self.stepper.record(), &self.ladder.run);
        let has_distance =
            record.time == run.t_end && rung.reference.reaches(run.t_start, run.t_end);
        let reach = match has_distance && record.distance < LOST {
            true => 1.0,
            false => {
                ((record.good_until - run.t_start).abs() / run.duration()).min(1.0 - f64::EPSILON)
            }
        };
        log::info!(
            "a pilot run of {} steps ({:?}, {:.2e}) has an error of {:.1e}, and is of use until t = {}",
            record.steps,
            rung.spacing,
            rung.step,
            record.estimate,
            if reach == 1.0 {
                run.t_end
            } else {
                record.good_until
            },
        );
        Trial {
            rung,
            record,
            reach,
            has_distance,
            has_failed_step: ending == Ending::FailedStep,
        }
    }

    /// Sets the next rung, or says why there is none.
    pub(super) fn plan_next(&mut self, trial: &Trial) -> Option<Shortfall> {
        let (record, accuracy) = (&trial.record, self.goal.accuracy);
        let (samples, distances) = self.stepper.take_samples();
        let defect = if trial.has_failed_step {
            f64::INFINITY
        } else {
            record.defect
        };
        self.ladder.defects = [self.ladder.defects[1], defect];
        let is_chaotic = self.is_chaotic(&distances);
        self.note_progress(trial, is_chaotic);
        let is_whole = trial.reach == 1.0;
        let max_setbacks = match self.ladder.survey {
            _ if record.steps >= COSTLY_STEPS => 1,
            Some(Ending::FailedStep) => MAX_SETBACKS_IF_SINGULAR,
            _ => MAX_SETBACKS,
        };

        let nominal = f64::from(self.stepper.scheme().order());
        let reference = &trial.rung.reference;
        let order = reference
            .seen_order(record.distance, nominal)
            .map_or(nominal, |seen| seen.clamp(0.5 * nominal, nominal));
        let error = match is_whole {
            true => {
                record.distance / (reference.ratio.powf(order) - 1.0)
                    + record.least_error / record.peak.max(f64::MIN_POSITIVE)
            }
            false => 1.0,
        };
        let is_promising = error <= 2.0 * REFERENCE_AIM * accuracy && self.ladder.setbacks == 0;
        let ratio_for = |aim: f64| (error / (aim * accuracy)).powf(order.recip());
        let has_distance = trial.has_distance;
        // The distance from a rung that was unstable hides how good the first stable one is.
        let has_become_stable =
            has_distance && self.ladder.defects[0] > STABLE_DEFECT && defect <= accuracy;
        let ratio = match self.ladder.setbacks {
            _ if has_become_stable => *RATIOS.start(),
            0 if is_promising => ratio_for(LAST_AIM),
            0 if is_whole => even_share(ratio_for(REFERENCE_AIM)),
            _ => *RATIOS.end(),
        };
        let ratio = ratio.clamp(*RATIOS.start(), *RATIOS.end());
        let error_order = self.stepper.scheme().order() + 1;
        let changes_parity = self.dynamics.facts.has_unresolved_modes;
        let mut next = (trial.rung).refined(&self.ladder.run, ratio, error_order, changes_parity);

        // Errors cancel erratically among a few dozen varying steps, or in a nonlinear system of few
        // unknowns. Only half the gain is counted on there.
        let is_small = !self.dynamics.facts.is_linear && self.unknowns() <= FEW_UNKNOWNS;
        if is_small || matches!(next.spacing, Spacing::Varying { .. }) {
            next.reference.ratio = next.reference.ratio.sqrt();
        }

        let steps = record.steps as f64 / self.elapsed_share(record).max(f64::EPSILON);
        let is_foretold = is_whole && self.ladder.setbacks == 0 && steps >= TELLING_STEPS;
        let needed = match trial.rung.spacing {
            _ if is_foretold => steps * ratio_for(LAST_AIM),
            Spacing::Varying { .. } => record.steps as f64,
            _ => self.ladder.run.duration() / next.step,
        };
        let is_too_fine = matches!(next.spacing, Spacing::Varying { tol } if tol < LEAST_STEP_TOL);
        if is_chaotic || is_too_fine || self.ladder.setbacks >= max_setbacks {
            let best = self.ladder.best.as_ref().unwrap_or(trial);
            return Some(match best.reach {
                1.0 => Shortfall::RoundOff,
                _ if trial.has_failed_step => Shortfall::FailedStep,
                _ => Shortfall::Chaos,
            });
        }
        if needed > MAX_STEPS || !self.ladder.run.can_step_by(next.step) {
            return Some(if trial.has_failed_step {
                Shortfall::FailedStep
            } else {
                Shortfall::TooManySteps
            });
        }
        next.reference.samples = samples;
        next.reference.earlier = has_distance.then_some([reference.ratio, record.distance]);
        // Beside many steps, the output costs less than a repetition after an unexpected pass would,
        // unless observables ask for rows between them.
        let is_cheap_to_show =
            has_distance && steps >= TELLING_STEPS && self.system.observable_names().is_empty();
        self.ladder.next = Some((next, is_promising || has_become_stable || is_cheap_to_show));
        None
    }

    /// The share of the run that a rung has covered.
    fn elapsed_share(&self, record: &Record) -> f64 {
        (record.time - self.ladder.run.t_start).abs() / self.ladder.run.duration()
    }

    fn note_progress(&mut self, trial: &Trial, is_chaotic: bool) {
        let is_progress = self
            .ladder
            .best
            .as_ref()
            .is_none_or(|best| match best.reach == 1.0 {
                true => {
                    trial.reach == 1.0
                        && trial.record.estimate < PROGRESS_IN_ERROR * best.record.estimate
                }
                false => trial.reach == 1.0 || trial.reach > PROGRESS_IN_TIME * best.reach,
            });
        let steps = trial.record.steps as f64;
        let useful_steps = steps * (trial.reach / self.elapsed_share(&trial.record)).min(1.0);
        let is_too_coarse = useful_steps < TELLING_STEPS && trial.reach < 1.0 || steps == 0.0;
        // The error of a fast mode does not fall at all until the steps resolve it.
        let may_resolve_modes = self.dynamics.facts.has_unresolved_modes
            && trial.record.distance > ROUND_OFF_DISTANCE
            && steps * self.unknowns() < WORK_FOR_FAST_MODES;
        if is_progress || is_too_coarse || may_resolve_modes || is_chaotic {
            (self.ladder.best, self.ladder.setbacks) = (Some(trial.clone()), 0);
        } else {
            self.ladder.setbacks += 1;
        }
    }

    /// Whether two stable rungs were very close early on, and have then parted.
    /// An accuracy that was asked for is given up only when refinement shows no more progress.
    fn is_chaotic(&self, distances: &[(f64, f64)]) -> bool {
        let is_stable = (self.ladder.defects.iter()).all(|defect| *defect <= STABLE_DEFECT);
        let elapsed = |time: f64| (time - self.ladder.run.t_start).abs();
        let parting = distances.iter().find(|(_, distance)| *distance >= LOST);
        let is_seeded_early = parting.is_some_and(|(parting, _)| {
            let early = distances
                .iter()
                .find(|(time, _)| elapsed(*time) >= EARLY * elapsed(*parting));
            early.is_some_and(|(_, distance)| *distance <= CHAOTIC_SEED * self.goal.accuracy)
        });
        !self.goal.is_required && !self.dynamics.facts.is_linear && is_stable && is_seeded_early
    }

    /// The best rung that there is, with a note of why it falls short.
    pub(super) fn settle(&mut self, last: Trial, shortfall: Shortfall) -> Rung {
        let is_refuted = |best: &Trial| {
            last.reach == 1.0 && last.record.estimate > REFUTED * best.record.estimate
        };
        let best = self.ladder.best.take().filter(|best| !is_refuted(best));
        let best = best.unwrap_or(last);
        let is_whole = best.reach == 1.0;
        // Even steps leap over a singularity, and what follows it means nothing.
        let is_singular = self.ladder.survey == Some(Ending::FailedStep) && !is_whole;
        let shortfall = if is_singular {
            Shortfall::FailedStep
        } else {
            shortfall
        };
        let time = if is_whole {
            best.rung.t_end
        } else {
            best.record.good_until
        };
        self.goal.shortfall = Some((shortfall, time));
        best.rung
    }
}

/// The ratio of the fewest equal refinements that make up `ratio`.
fn even_share(ratio: f64) -> f64 {
    ratio.powf(ratio.log(*RATIOS.end()).ceil().max(1.0).recip())
}
