//! The search: which rung comes next, and when to give up.

use super::rung::{Rung, Spacing, level_for};
use super::survey::{Survey, pays_to_vary};
use super::{Goal, Shortfall, stops_within};
use crate::companion::{LOST, Record};
use crate::drivers::stops::timeline_of;
use crate::stepper::LEAST_STEP_TOL;
use crate::{Error, Event, Observer, Run, Stepper, warnings};
use hamkrylov_core::System;
use hamkrylov_core::internal::{Dynamics, EnergyLaw, SystemAdapter};
use std::ops::ControlFlow;

/// The steps of the first rung.
const FIRST_STEPS: f64 = 6.0;
/// The same if it has stops or varying steps, and the steps of a scheme that is exact.
const FIRST_STRETCHES: f64 = 16.0;
/// The same if a load can only be sampled, since it may be brief.
const FIRST_STEPS_IF_SAMPLED: f64 = 256.0;
const MAX_STEPS: f64 = 1e9;

/// The tolerance of a survey's steps.
const SURVEY_TOL: f64 = 1e-4;
/// A survey that has met no force is repeated with so many steps.
const STEPS_IN_FREE_FLIGHT: f64 = 1024.0;
/// A field of more unknowns is surveyed only once even steps have failed.
const FEW_UNKNOWNS: f64 = 64.0;

/// The last rung aims at this share of the accuracy,
const LAST_AIM: f64 = 0.25;
/// and the one below it at this multiple. No rung with more than twice that can vouch for the next.
const REFERENCE_AIM: f64 = 6.0;
/// Each rung has so many times the steps of the last. Closer ones would show no order.
const RATIOS: std::ops::RangeInclusive<f64> = 1.3..=2.5;
/// A rung that has lost its reference goes on to this multiple of that time, as one for the next.
const OVERRUN: f64 = 4.0;

/// A rung that is lost within fewer steps is too coarse for any progress to show.
const TELLING_STEPS: f64 = 256.0;
/// After a rung of so many steps, one setback is enough.
const COSTLY_STEPS: u64 = 1_000_000;
/// So many rungs in a row may make no progress.
const MAX_SETBACKS: usize = 3;
const MAX_SETBACKS_IF_FORCED: usize = 8;
/// Progress is an error that falls by this factor, or a rung that gets further by the next.
const PROGRESS_IN_ERROR: f64 = 0.8;
const PROGRESS_IN_TIME: f64 = 1.05;
/// Two rungs that are within this share of the accuracy of each other, and then part altogether,
/// have magnified an error so much that round-off alone would miss the accuracy.
const CHAOTIC_SEED: f64 = 1e-3;

/// What the caller of [`Ladder::climb`] does next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Next {
    /// Runs the goal's rung with the observers.
    Observe,
    /// Ends the run before its first step.
    Interrupted,
}

/// What a rung has shown.
#[derive(Clone, Debug)]
struct Trial {
    rung: Rung,
    record: Record,
    /// The share of the run over which it was of use, which is 1 only if it was compared at the end.
    reach: f64,
    has_failed_step: bool,
}

/// A search in progress.
#[derive(Debug)]
pub struct Ladder {
    run: Run,
    initial: Vec<f64>,
    /// The rung to run next, and whether it is expected to pass.
    next: Option<(Rung, bool)>,
    best: Option<Trial>,
    setbacks: usize,
    /// The largest defect of the invariants on the last rung.
    last_defect: f64,
    is_surveyed: bool,
    /// The longest step of that survey.
    surveyed_step: f64,
}

impl Ladder {
    /// For a run from the state `initial`.
    pub fn new(run: &Run, initial: Vec<f64>) -> Self {
        Self {
            run: run.clone(),
            initial,
            next: None,
            best: None,
            setbacks: 0,
            last_defect: f64::INFINITY,
            is_surveyed: false,
            surveyed_step: f64::INFINITY,
        }
    }

    /// For a run that `stepper` has resumed, and which has to start again.
    pub fn after(run: &Run, stepper: &Stepper) -> Self {
        Self::new(run, stepper.initial_state().to_vec())
    }

    /// The state at the start.
    pub fn initial(&self) -> &[f64] {
        &self.initial
    }

    /// Runs rungs, which only `pace` sees, until one deserves observers, and leaves that in `goal`.
    ///
    /// If `may_restart`, that is a rung that is expected to pass; otherwise it has passed already.
    /// A rung that [was rejected](Goal::rejects) is reported by calling this again.
    pub fn climb(
        &mut self,
        goal: &mut Goal,
        (stepper, system): (&mut Stepper, &dyn System),
        may_restart: bool,
        pace: &mut dyn Observer,
    ) -> Result<Next, Error> {
        let adapter = SystemAdapter(system);
        let mut search = Search {
            dynamics: &adapter.dynamics(),
            ladder: self,
            goal,
            stepper,
            system,
            pace,
        };
        search.stepper.is_pilot = true;
        let rung = search.climb(may_restart);
        stepper.is_pilot = false;
        goal.rung = rung?;
        Ok(match goal.rung {
            Some(_) => Next::Observe,
            None => Next::Interrupted,
        })
    }
}

struct Search<'a> {
    ladder: &'a mut Ladder,
    goal: &'a mut Goal,
    stepper: &'a mut Stepper,
    system: &'a dyn System,
    dynamics: &'a Dynamics<'a>,
    pace: &'a mut dyn Observer,
}

/// How a rung has ended.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Finished,
    FailedStep,
    Interrupted,
}

impl Search<'_> {
    /// `None` if it was interrupted.
    fn climb(&mut self, may_restart: bool) -> Result<Option<Rung>, Error> {
        self.goal.shortfall = None;
        let mut is_rejected = self.ladder.next.is_some();
        if !is_rejected {
            let run = &self.ladder.run;
            let step = (run.duration() / FIRST_STRETCHES).min(self.goal.longest_step);
            let start = (run.t_start, step.copysign(run.sign()));
            self.stepper.set_ladder_steps(None, Default::default());
            (self.stepper).prepare(self.dynamics, start, &self.ladder.initial)?;
            if run.duration() == 0.0 || self.stepper.main.step.is_exact(self.dynamics) {
                let step = if step > 0.0 {
                    step
                } else {
                    self.goal.longest_step
                };
                return Ok(Some(Rung::new(run, Spacing::Even, step, 0)));
            }
            if self.windows().1 > MAX_STEPS {
                self.goal.shortfall = Some((Shortfall::TooManySteps, run.t_start));
                return Ok(Some(Rung::new(run, Spacing::Even, step, 0)));
            }
            self.ladder.next = self.first_rung()?.map(|rung| (rung, false));
        }
        while let Some((rung, is_promising)) = self.ladder.next.clone() {
            let ending = if std::mem::take(&mut is_rejected) {
                let has_ended = self.stepper.record().time == rung.t_end;
                if has_ended {
                    Ending::Finished
                } else {
                    Ending::FailedStep
                }
            } else if is_promising && may_restart {
                return Ok(Some(rung));
            } else {
                self.run_rung(&rung, !is_promising, None)?
            };
            if ending == Ending::Interrupted {
                break;
            }
            let trial = self.judge(rung, ending);
            if trial.reach == 1.0
                && self.goal.is_met_by(self.stepper)
                && trial.rung.reference.earlier.is_some()
            {
                return Ok(Some(trial.rung));
            }
            let Some(shortfall) = self.plan_next(&trial) else {
                continue;
            };
            // An encounter that even steps cannot follow looks like chaos.
            if !self.ladder.is_surveyed && !self.dynamics.facts.is_linear {
                match self.survey()? {
                    None => break,
                    Some(rung) if matches!(rung.spacing, Spacing::Varying { .. }) => {
                        self.ladder.next = Some((rung, false));
                        (self.ladder.best, self.ladder.setbacks) = (None, 0);
                        continue;
                    }
                    Some(_) => {}
                }
            }
            return Ok(Some(self.settle(trial, shortfall)));
        }
        self.ladder.next = None;
        Ok(None)
    }

    /// The longest step of any rung.
    fn longest_step(&self, first_steps: f64) -> f64 {
        let is_sampled = !self.dynamics.facts.is_autonomous
            && self.dynamics.time_dependence.is_none()
            && self.dynamics.facts.breakpoints.is_empty();
        let count = if is_sampled {
            FIRST_STEPS_IF_SAMPLED
        } else {
            first_steps
        };
        let bound = self.goal.longest_step.min(self.ladder.surveyed_step);
        (self.ladder.run.duration() / count).min(bound)
    }

    /// Steps that vary if the formulas or a survey speak for them, and else even ones.
    fn first_rung(&mut self) -> Result<Option<Rung>, Error> {
        let [unknowns] =
            hamkrylov_core::internal::sum(self.dynamics.reduction(), [self.dynamics.dim() as f64]);
        let facts = &self.dynamics.facts;
        let is_field = self.dynamics.semilinear.is_some() && unknowns > FEW_UNKNOWNS;
        let is_sampled = !facts.is_autonomous && self.dynamics.time_dependence.is_none();
        if !facts.is_linear && !is_field
            || is_sampled && !facts.has_unresolved_modes && facts.breakpoints.is_empty()
        {
            return self.survey();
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
            return self.sampled(Rung::new(run, spacing, longest, level_for(count)));
        }
        self.sampled(if stops == 0.0 {
            Rung::even(run, duration / shortest.min(self.longest_step(FIRST_STEPS)))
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
        })
    }

    /// A first rung has no reference, but is sampled as one for the next.
    fn sampled(&self, mut rung: Rung) -> Rung {
        rung.reference.ratio = 1.0;
        rung
    }

    /// Runs under step-size control, and gives the first rung that suits what that has shown.
    fn survey(&mut self) -> Result<Option<Rung>, Error> {
        self.ladder.is_surveyed = true;
        let (initial, duration) = (self.ladder.initial.clone(), self.ladder.run.duration());
        let mut longest = self.longest_step(FIRST_STRETCHES);
        loop {
            let mut survey = Survey::new(self.dynamics.reduction(), &initial);
            let spacing = Spacing::Varying { tol: SURVEY_TOL };
            let rung = self.sampled(Rung::new(&self.ladder.run, spacing, longest, 0));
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

    /// With `may_abandon`, it ends early once it has lost its reference.
    fn run_rung(
        &mut self,
        rung: &Rung,
        may_abandon: bool,
        survey: Option<&mut Survey<'_>>,
    ) -> Result<Ending, Error> {
        let mut run = self.ladder.run.clone();
        (self.goal).apply_rung(rung, &mut run, self.stepper, self.system);
        let (mut lost_at, mut is_abandoned) = (None, false);
        let mut watch = |event: &Event<'_>| {
            let (record, elapsed) = (event.stepper.record(), (event.time - run.t_start).abs());
            // A driven state may yet outgrow its errors, as when a pulse meets it at rest.
            let is_lost = may_abandon && record.largest_gap > LOST * record.peak;
            lost_at = is_lost.then(|| lost_at.unwrap_or(elapsed));
            is_abandoned = lost_at.is_some_and(|lost_at| elapsed > OVERRUN * lost_at);
            if is_abandoned {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let mut observers: Vec<&mut dyn Observer> = vec![&mut watch, self.pace];
        observers.extend(survey.map(|survey| survey as &mut dyn Observer));
        let y = &mut self.ladder.initial.clone();
        match run.integrate(self.stepper, self.system, y, &mut observers) {
            Ok(summary) if summary.stopped && !is_abandoned => Ok(Ending::Interrupted),
            Ok(_) => Ok(Ending::Finished),
            Err(error @ Error::Step { .. }) if !error.is_bad_input() => Ok(Ending::FailedStep),
            Err(error) => Err(error),
        }
    }

    fn judge(&self, rung: Rung, ending: Ending) -> Trial {
        let (record, run) = (self.stepper.record(), &self.ladder.run);
        let is_compared =
            record.time == run.t_end && rung.reference.reaches(run.t_start, run.t_end);
        let reach = match is_compared && record.distance < LOST {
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
            has_failed_step: ending == Ending::FailedStep,
        }
    }

    /// Sets the next rung, or says why there is none.
    fn plan_next(&mut self, trial: &Trial) -> Option<Shortfall> {
        let (record, accuracy) = (&trial.record, self.goal.accuracy);
        let (samples, distances) = self.stepper.take_samples();
        let is_chaotic = self.is_chaotic(trial, &distances);
        self.note_progress(trial, is_chaotic);
        self.ladder.last_defect = record.defect;
        let is_whole = trial.reach == 1.0;
        let max_setbacks = match self.dynamics.facts.is_autonomous {
            _ if record.steps >= COSTLY_STEPS => 1,
            true => MAX_SETBACKS,
            false => MAX_SETBACKS_IF_FORCED,
        };

        let nominal = f64::from(self.stepper.scheme().order());
        let reference = &trial.rung.reference;
        let order = reference
            .seen_order(record.distance, nominal)
            .map_or(nominal, |seen| seen.max(0.5 * nominal));
        let error = match is_whole {
            true => {
                record.distance / (reference.ratio.powf(order) - 1.0)
                    + record.least_error / record.peak.max(f64::MIN_POSITIVE)
            }
            false => 1.0,
        };
        let is_promising = error <= 2.0 * REFERENCE_AIM * accuracy && self.ladder.setbacks == 0;
        let ratio_for = |aim: f64| (error / (aim * accuracy)).powf(order.recip());
        let ratio = match self.ladder.setbacks {
            0 if is_promising => ratio_for(LAST_AIM),
            0 if is_whole => even_share(ratio_for(REFERENCE_AIM)),
            _ => *RATIOS.end(),
        };
        let ratio = ratio.clamp(*RATIOS.start(), *RATIOS.end());
        let mut next =
            trial
                .rung
                .refined(&self.ladder.run, ratio, self.stepper.scheme().order() + 1);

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
        if needed > MAX_STEPS
            || self
                .ladder
                .run
                .clone()
                .with_step(next.step)
                .validate()
                .is_err()
        {
            return Some(if trial.has_failed_step {
                Shortfall::FailedStep
            } else {
                Shortfall::TooManySteps
            });
        }
        next.reference.samples = samples;
        let has_distance =
            record.time == next.t_end && reference.reaches(self.ladder.run.t_start, next.t_end);
        next.reference.earlier = has_distance.then_some([reference.ratio, record.distance]);
        self.ladder.next = Some((next, is_promising));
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
        if is_progress || is_too_coarse || is_chaotic {
            (self.ladder.best, self.ladder.setbacks) = (Some(trial.clone()), 0);
        } else {
            self.ladder.setbacks += 1;
        }
    }

    /// Whether two rungs that kept the energy well were very close early on, and have then parted.
    /// An accuracy that was asked for is given up only when refinement shows no more progress.
    fn is_chaotic(&self, trial: &Trial, distances: &[(f64, f64)]) -> bool {
        let (facts, accuracy) = (&self.dynamics.facts, self.goal.accuracy);
        let keeps_energy = facts.is_autonomous
            && facts.energy_law == EnergyLaw::Conservative
            && self.dynamics.energy.is_some()
            && trial.record.defect.max(self.ladder.last_defect) <= accuracy;
        let elapsed = |time: f64| (time - self.ladder.run.t_start).abs();
        let parting = distances.iter().find(|(_, distance)| *distance >= LOST);
        let is_seeded_early = parting.is_some_and(|(parting, _)| {
            let early = distances
                .iter()
                .find(|(time, _)| OVERRUN * OVERRUN * elapsed(*time) >= elapsed(*parting));
            early.is_some_and(|(_, distance)| *distance <= CHAOTIC_SEED * accuracy)
        });
        !self.goal.is_required && keeps_energy && is_seeded_early
    }

    /// The best rung that there is, with a note of why it falls short.
    fn settle(&mut self, last: Trial, shortfall: Shortfall) -> Rung {
        let best = self.ladder.best.take().unwrap_or(last);
        let is_whole = best.reach == 1.0;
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
