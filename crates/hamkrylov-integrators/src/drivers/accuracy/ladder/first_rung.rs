//! Where the ladder starts, and whether its steps vary.

use super::{Ending, FEW_UNKNOWNS, MAX_STEPS, Search};
use crate::drivers::accuracy::rung::{Rung, Spacing, level_for};
use crate::drivers::accuracy::survey::{Survey, pays_to_vary};
use crate::drivers::accuracy::{Shortfall, stops_within};
use crate::drivers::stops::timeline_of;
use crate::{Error, warnings};

/// The steps of the first rung.
const FIRST_STEPS: f64 = 6.0;
/// The same if it has stops or varying steps, and the steps of a scheme that is exact.
const FIRST_STRETCHES: f64 = 16.0;
/// The same if a load can only be sampled, since it may be brief.
const FIRST_STEPS_IF_SAMPLED: f64 = 256.0;

/// A multistep scheme starts by another method, which must not take most steps of a rung.
const STEPS_PER_STARTING_STEP: f64 = 3.0;

/// The tolerance of a survey's steps.
const SURVEY_TOL: f64 = 1e-4;
const CLOSE_SURVEY_TOL: f64 = 1e-7;
/// A survey that has met no force is repeated with so many steps.
const STEPS_IN_FREE_FLIGHT: f64 = 1024.0;

impl Search<'_> {
    /// The rung for a run that needs no search, or that none could help.
    pub(super) fn only_rung(&mut self) -> Result<Option<Rung>, Error> {
        let run = &self.ladder.run;
        let step = match run.duration() / FIRST_STRETCHES {
            step if run.can_step_by(step) => step.min(self.goal.longest_step),
            _ => self.goal.longest_step,
        };
        self.stepper.set_ladder_steps(None, Default::default());
        let start = (run.t_start, step.copysign(run.sign()));
        (self.stepper).prepare(self.dynamics, start, &self.ladder.initial)?;
        let is_brief = !run.can_step_by(run.duration() / STEPS_IN_FREE_FLIGHT);
        if is_brief || self.stepper.main.step.is_exact(self.dynamics) {
            return Ok(Some(Rung::uncompared(run, step)));
        }
        let (_, steps_in_windows) = self.windows();
        let is_hopeless = steps_in_windows > MAX_STEPS;
        self.goal.shortfall = is_hopeless.then_some((Shortfall::TooManySteps, run.t_start));
        Ok(is_hopeless.then(|| Rung::uncompared(run, step)))
    }

    /// Whether the problem depends on the time in a way that only samples can show.
    fn is_time_sampled(&self) -> bool {
        let facts = &self.dynamics.facts;
        !facts.is_autonomous
            && self.dynamics.time_dependence.is_none()
            && facts.breakpoints.is_empty()
    }

    /// The longest step of any rung.
    fn longest_step(&self, first_steps: f64) -> f64 {
        let count = if self.is_time_sampled() {
            FIRST_STEPS_IF_SAMPLED
        } else {
            first_steps
        };
        let past = (self.stepper.main.step.history()).map_or(0, |history| history.vectors());
        let count = count.max(STEPS_PER_STARTING_STEP * past as f64);
        let bound = self.goal.longest_step.min(self.ladder.surveyed_step);
        (self.ladder.run.duration() / count).min(bound)
    }

    /// Steps that vary if the formulas or a survey speak for them, and else even ones.
    pub(super) fn first_rung(&mut self) -> Result<Option<Rung>, Error> {
        let facts = &self.dynamics.facts;
        // A large field is surveyed only once even steps have failed.
        let is_field = self.dynamics.semilinear.is_some() && self.unknowns() > FEW_UNKNOWNS;
        let may_meet_force = !facts.is_linear && !is_field;
        // Step-size control would resolve the modes of a structure that do not matter.
        let may_meet_pulse = self.is_time_sampled() && !facts.has_unresolved_modes;
        if may_meet_force || may_meet_pulse {
            return self.survey(SURVEY_TOL);
        }
        let (shortest, count) = self.windows();
        Ok(Some(self.rung_for(shortest, FIRST_STRETCHES + count)))
    }

    /// The shortest step that the windows of the problem ask for, and the number of such steps.
    fn windows(&self) -> (f64, f64) {
        let run = &self.ladder.run;
        let (low, high) = (run.t_start.min(run.t_end), run.t_start.max(run.t_end));
        let (mut shortest, mut count) = (f64::INFINITY, 0.0);
        for window in timeline_of(self.dynamics, [low, high]).windows {
            let overlap = window.end.min(high) - window.start.max(low);
            if overlap > 0.0 {
                shortest = shortest.min(window.longest_step);
                count += overlap / window.longest_step;
            }
        }
        (shortest, count)
    }

    /// The first rung for a run that needs `count` steps if they vary, down to `shortest`.
    fn rung_for(&self, shortest: f64, count: f64) -> Rung {
        let (run, duration) = (&self.ladder.run, self.ladder.run.duration());
        let stops = stops_within(run, self.system, [run.t_start, run.t_end]).len() as f64;
        let longest = self.longest_step(FIRST_STRETCHES);
        if pays_to_vary(
            duration / shortest,
            count.max(duration / longest).max(stops),
        ) {
            let spacing = Spacing::Varying { tol: SURVEY_TOL };
            return Rung::new(run, spacing, longest, level_for(count));
        }
        if stops == 0.0 {
            let count = duration / shortest.min(self.longest_step(FIRST_STEPS));
            match self.dynamics.facts.has_unresolved_modes {
                true => Rung::odd(run, count, 0),
                false => Rung::even(run, count),
            }
        } else {
            let stretches = (duration / shortest.min(longest)).max(stops);
            let Rung { step, level, .. } = Rung::even(run, stretches);
            // Evenly spaced stops are one stretch apart.
            let step = if stretches == stops {
                (duration / stops).min(longest)
            } else {
                step
            };
            Rung::new(run, Spacing::Divided { pieces: 1 }, step, level)
        }
    }

    /// An encounter that even steps cannot follow looks like chaos. So before the search gives up, it
    /// makes a survey if there was none, and a closer one if its rungs have stalled.
    pub(super) fn last_survey_tol(&mut self, last: &Rung) -> Option<f64> {
        let is_varying = matches!(last.spacing, Spacing::Varying { .. });
        let is_repeat = std::mem::replace(&mut self.ladder.has_given_up, true);
        match self.ladder.survey {
            _ if is_varying || is_repeat || self.dynamics.facts.is_linear => None,
            None => Some(SURVEY_TOL),
            Some(Ending::Finished) if self.ladder.setbacks > 0 => Some(CLOSE_SURVEY_TOL),
            Some(_) => None,
        }
    }

    /// Runs under step-size control, and gives the first rung that suits what that has shown.
    pub(super) fn survey(&mut self, tol: f64) -> Result<Option<Rung>, Error> {
        let (initial, duration) = (self.ladder.initial.clone(), self.ladder.run.duration());
        let mut longest = self.longest_step(FIRST_STRETCHES);
        loop {
            let mut survey = Survey::new(self.dynamics.reduction(), &initial);
            let spacing = Spacing::Varying { tol };
            let rung = Rung::new(&self.ladder.run, spacing, longest, 0);
            let ending = self.run_rung(&rung, false, Some(&mut survey))?;
            let is_blind = ending == Ending::Finished
                && self.dynamics.facts.is_canonical
                && survey.is_free_flight()
                && !self.dynamics.facts.is_linear;
            if is_blind && longest > duration / STEPS_IN_FREE_FLIGHT {
                longest = duration / STEPS_IN_FREE_FLIGHT;
                continue;
            }
            if is_blind && self.ladder.run.max_step.is_infinite() {
                warnings::of_free_flight(longest);
            }
            self.ladder.survey = Some(ending);
            let (in_windows, _) = self.windows();
            return Ok(match ending {
                Ending::Interrupted => None,
                Ending::FailedStep => Some(self.rung_for(in_windows, FIRST_STRETCHES)),
                Ending::Finished => {
                    // A force that longer steps have missed would be missed again.
                    self.ladder.surveyed_step = longest;
                    let shortest = survey.shortest_step.min(in_windows);
                    Some(self.rung_for(shortest, survey.steps as f64))
                }
            });
        }
    }
}
