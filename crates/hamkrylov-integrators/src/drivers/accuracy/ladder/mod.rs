//! The search: it runs rung after rung, until one passes or no more progress is made.

mod first_rung;
mod next_rung;
mod progress;
mod trial;

use super::Goal;
use super::rung::{Rung, Spacing};
use super::survey::Survey;
use crate::companion::LOST;
use crate::{Error, Event, Observer, Run, Stepper};
use hamkrylov_core::System;
use hamkrylov_core::internal::{Dynamics, EnergyLaw, SystemAdapter, sum};
use std::ops::ControlFlow;
use trial::Trial;

const MAX_STEPS: f64 = 1e9;
/// A system of up to so many unknowns is more like a few particles than like a field.
const FEW_UNKNOWNS: f64 = 64.0;
/// A rung that has lost its reference goes on to this multiple of that time, as one for the next.
const OVERRUN: f64 = 4.0;
/// A rung that is lost within fewer steps is too coarse for any progress to show.
const TELLING_STEPS: f64 = 256.0;
/// Steps that keep the invariants or the energy balance to within this are stable,
const STABLE_DEFECT: f64 = 1e-5;
/// and those that miss a conserved energy by this share have broken down.
const HOPELESS_DEFECT: f64 = 0.1;

/// What the caller of [`Ladder::climb`] does next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Next {
    /// Runs the goal's rung with the observers.
    Observe,
    /// Ends the run before its first step.
    Interrupted,
}

/// A search in progress.
#[derive(Debug)]
pub struct Ladder {
    run: Run,
    initial: Vec<f64>,
    /// The rung to run next, and whether it has a fair chance to pass.
    next: Option<(Rung, bool)>,
    best: Option<Trial>,
    setbacks: usize,
    /// The largest defects of the invariants or the energy balance, on the rung before last and the last.
    defects: [f64; 2],
    /// How the survey has ended, if there was one.
    survey: Option<Ending>,
    /// Whether even steps have failed.
    has_given_up: bool,
    /// The longest step of the survey.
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
            defects: [f64::INFINITY; 2],
            survey: None,
            has_given_up: false,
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
    /// If `may_restart`, that is a rung with a fair chance to pass; otherwise it has passed already.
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
#[derive(Clone, Copy, Debug, PartialEq)]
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
            if let Some(rung) = self.only_rung()? {
                return Ok(Some(rung));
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
            // Two rungs of few steps may agree by chance.
            let is_telling = trial.rung.reference.earlier.is_some()
                || trial.record.steps as f64 >= TELLING_STEPS;
            if trial.is_whole() && is_telling && self.stepper.is_within_allowed_error() {
                return Ok(Some(trial.rung));
            }
            let Some(shortfall) = self.go_on_from(&trial) else {
                continue;
            };
            if let Some(tol) = self.last_survey_tol(&trial.rung) {
                match self.survey(tol)? {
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

    /// On all ranks together.
    fn unknowns(&self) -> f64 {
        sum(self.dynamics.reduction(), [self.dynamics.dim() as f64])[0]
    }

    /// With `may_abandon`, it ends early once it has lost its reference or broken down.
    fn run_rung(
        &mut self,
        rung: &Rung,
        may_abandon: bool,
        survey: Option<&mut Survey<'_>>,
    ) -> Result<Ending, Error> {
        let mut run = self.ladder.run.clone();
        (self.goal).apply_rung(rung, &mut run, self.stepper, self.system);
        let (mut lost_at, mut is_abandoned) = (None, false);
        let facts = &self.dynamics.facts;
        let keeps_energy = facts.is_autonomous && facts.energy_law == EnergyLaw::Conservative;
        let mut watch = |event: &Event<'_>| {
            let (record, elapsed) = (event.stepper.record(), (event.time - run.t_start).abs());
            // A driven state may yet outgrow its errors, as when a pulse meets it at rest.
            let is_lost = may_abandon && record.largest_gap > LOST * record.peak;
            lost_at = is_lost.then(|| lost_at.unwrap_or(elapsed));
            let has_broken_down = may_abandon && keeps_energy && record.defect > HOPELESS_DEFECT;
            is_abandoned =
                has_broken_down || lost_at.is_some_and(|lost_at| elapsed > OVERRUN * lost_at);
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
}
