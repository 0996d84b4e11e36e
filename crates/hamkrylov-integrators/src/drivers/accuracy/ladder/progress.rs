//! Whether the rungs still get better, and when to give up.

use super::trial::Trial;
use super::{Ending, MAX_STEPS, STABLE_DEFECT, Search, TELLING_STEPS};
use crate::choice::jacobian_frequency;
use crate::companion::LOST;
use crate::drivers::accuracy::Shortfall;
use crate::drivers::accuracy::rung::{Rung, Spacing};
use crate::stepper::LEAST_STEP_TOL;
use std::f64::consts::PI;

/// After a rung of so many steps, one setback is enough.
const COSTLY_STEPS: u64 = 1_000_000;
/// So many rungs in a row may make no progress.
const MAX_SETBACKS: usize = 3;
/// The same after step-size control has met a point that it could not pass.
const MAX_SETBACKS_IF_SINGULAR: usize = 2;
/// Modes that no step may resolve are given rungs of so many steps times unknowns,
const WORK_FOR_UNRESOLVED_MODES: f64 = 4e6;
/// and those that are in resonance with the steps so many.
const WORK_FOR_RESONANCES: f64 = 1e8;
/// A smaller distance may be round-off, and earns no such work.
const ROUND_OFF_DISTANCE: f64 = 1e-10;
/// A later rung whose error is so many times as large shows that the best one was only lucky.
const REFUTED: f64 = 4.0;
/// Progress is an error that falls by this factor, or a rung that gets further by the next.
const PROGRESS_IN_ERROR: f64 = 0.8;
const PROGRESS_IN_TIME: f64 = 1.05;
/// Two stable rungs that are within this share of the accuracy of each other, and then part
/// altogether, have magnified an error so much that round-off alone would miss the accuracy.
const CHAOTIC_SEED: f64 = 1e-3;
/// They are looked at after this share of the time until they part.
const EARLY: f64 = 1.0 / 16.0;

impl Search<'_> {
    /// Sets the next rung, or says why there is none.
    pub(super) fn go_on_from(&mut self, trial: &Trial) -> Option<Shortfall> {
        let found = self.stepper.take_comparison();
        self.ladder.defects = [self.ladder.defects[1], trial.defect()];
        let is_chaotic = self.is_chaotic(&found.distances);
        if is_chaotic || self.is_progress(trial) {
            (self.ladder.best, self.ladder.setbacks) = (Some(trial.clone()), 0);
        } else {
            self.ladder.setbacks += 1;
        }
        let mut plan = self.plan_after(trial);
        let max_setbacks = match self.ladder.survey {
            _ if trial.record.steps >= COSTLY_STEPS => 1,
            Some(Ending::FailedStep) => MAX_SETBACKS_IF_SINGULAR,
            _ => MAX_SETBACKS,
        };
        let is_too_fine =
            matches!(plan.rung.spacing, Spacing::Varying { tol } if tol < LEAST_STEP_TOL);
        let unless_failed = |shortfall| match trial.has_failed_step {
            true => Shortfall::FailedStep,
            false => shortfall,
        };
        if is_chaotic || is_too_fine || self.ladder.setbacks >= max_setbacks {
            return Some(
                match self.ladder.best.as_ref().unwrap_or(trial).is_whole() {
                    true => Shortfall::RoundOff,
                    false => unless_failed(Shortfall::Chaos),
                },
            );
        }
        if plan.needed_steps > MAX_STEPS || !self.ladder.run.can_step_by(plan.rung.step) {
            return Some(unless_failed(Shortfall::TooManySteps));
        }
        let reference = &mut plan.rung.reference;
        (reference.samples, reference.column_ranges) = (found.samples, found.column_ranges);
        reference.earlier =
            (trial.has_distance).then_some([trial.rung.reference.ratio, trial.record.distance]);
        self.ladder.next = Some((plan.rung, plan.may_pass));
        None
    }

    fn is_progress(&self, trial: &Trial) -> bool {
        let is_better = |best: &Trial| match best.is_whole() {
            true => {
                trial.is_whole() && trial.record.estimate < PROGRESS_IN_ERROR * best.record.estimate
            }
            false => trial.is_whole() || trial.reach > PROGRESS_IN_TIME * best.reach,
        };
        let steps = trial.record.steps as f64;
        let useful_steps = steps * (trial.reach / trial.covered).min(1.0);
        let is_too_coarse = useful_steps < TELLING_STEPS && !trial.is_whole() || steps == 0.0;
        self.ladder.best.as_ref().is_none_or(is_better)
            || is_too_coarse
            || self.has_become_stable(trial)
            || self.may_resolve_fast_modes(trial)
    }

    /// Whether the last rung is stable, and the one before it was not.
    pub(super) fn has_become_stable(&self, trial: &Trial) -> bool {
        let [earlier_defect, defect] = self.ladder.defects;
        trial.covered == 1.0
            && earlier_defect > STABLE_DEFECT
            && (f64::MIN_POSITIVE..=STABLE_DEFECT).contains(&defect)
    }

    /// The error of a fast mode does not fall at all until the steps resolve it.
    fn may_resolve_fast_modes(&self, trial: &Trial) -> bool {
        let work = trial.record.steps as f64 * self.unknowns();
        if trial.record.distance <= ROUND_OFF_DISTANCE {
            return false;
        }
        if self.dynamics.facts.has_unresolved_modes {
            return work < WORK_FOR_UNRESOLVED_MODES;
        }
        let (start, step) = (self.ladder.run.t_start, trial.rung.step);
        let frequency = || jacobian_frequency(self.dynamics, (start, step), &self.ladder.initial);
        let is_even = !matches!(trial.rung.spacing, Spacing::Varying { .. });
        trial.is_whole() && is_even && work < WORK_FOR_RESONANCES && step * frequency() > PI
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
        let is_refuted =
            |best: &Trial| last.is_whole() && last.record.estimate > REFUTED * best.record.estimate;
        let best = self.ladder.best.take().filter(|best| !is_refuted(best));
        let mut best = best.unwrap_or(last);
        // Even steps leap over a singularity, and what follows it means nothing.
        let is_singular = self.ladder.survey == Some(Ending::FailedStep) && !best.is_whole();
        let shortfall = if is_singular {
            Shortfall::FailedStep
        } else {
            shortfall
        };
        let time = if best.is_whole() {
            best.rung.t_end
        } else {
            // The rung below has gone astray, and its columns with it.
            best.rung.reference.column_ranges = Default::default();
            best.record.good_until
        };
        self.goal.shortfall = Some((shortfall, time));
        best.rung
    }
}
