//! Runs to an accuracy, by a ladder of plain runs with ever shorter steps.
//!
//! Each rung is compared with the one below it. Three rungs show the order, from which Richardson's
//! rule gives the error of the last. The rung that passes is the result.

mod ladder;
mod rung;
mod stored;
mod survey;

pub use ladder::{Ladder, Next};

use super::stops::{merged, timeline_of};
use crate::column_ranges::ColumnRanges;
use crate::companion::{Comparison, GOOD};
use crate::stepper::LEAST_STEP_TOL;
use crate::{Error, Position, Run, Stepper, Summary, warnings};
use hamkrylov_core::System;
use hamkrylov_core::internal::SystemAdapter;
use rung::{Rung, Spacing};

/// A run that is extended shortens its steps by this factor, so that its error hardly grows.
const EXTENSION_RATIO: f64 = 2.0;

/// Why no rung reaches the accuracy. The order is part of the file format.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shortfall {
    Chaos,
    RoundOff,
    FailedStep,
    TooManySteps,
}

impl Shortfall {
    const ALL: [Self; 4] = [
        Self::Chaos,
        Self::RoundOff,
        Self::FailedStep,
        Self::TooManySteps,
    ];

    fn reason(self) -> &'static str {
        match self {
            Self::Chaos => {
                "shorter steps do not help: the solution is chaotic or singular, and magnifies round-off; \
                 end the run sooner, or leave out `accuracy` to go on with accurate steps"
            }
            Self::RoundOff => {
                "shorter steps do not help: round-off or the Krylov tolerance sets a limit, the solution \
                 is chaotic or singular, or a term jumps; ask for less"
            }
            Self::FailedStep => "shorter steps do not help: the solution is singular or blows up",
            Self::TooManySteps => {
                "it would take over a billion steps, so take a stepper of higher order or ask for less"
            }
        }
    }
}

/// The accuracy that a run aims at, and the steps that have been found for it.
#[derive(Clone, Debug)]
pub struct Goal {
    accuracy: f64,
    /// Whether the user has asked for it, so that a run which misses it fails.
    is_required: bool,
    longest_step: f64,
    /// Where this rank's part starts in each half of the state.
    offset: usize,
    /// The rung that observers see.
    rung: Option<Rung>,
    /// If that is only the best that there is: why, and how far it is of use.
    shortfall: Option<(Shortfall, f64)>,
}

impl Goal {
    /// No step will be longer than that of `run`.
    pub fn new(accuracy: f64, is_required: bool, run: &Run, offset: usize) -> Self {
        Self {
            accuracy,
            is_required,
            longest_step: run.step.abs().min(run.max_step),
            offset,
            rung: None,
            shortfall: None,
        }
    }

    /// Gives `run` and `stepper` the steps that have been found, if any.
    pub fn apply(&self, run: &mut Run, stepper: &mut Stepper, system: &dyn System) {
        if let Some(rung) = &self.rung {
            self.apply_rung(rung, run, stepper, system);
        }
    }

    fn apply_rung(&self, rung: &Rung, run: &mut Run, stepper: &mut Stepper, system: &dyn System) {
        let span = [run.t_start, rung.t_end];
        let stops = stops_within(run, system, span);
        let comparison = rung.is_compared().then(|| Comparison {
            reference: rung.reference.clone(),
            sample_times: rung.sample_times(run, &stops),
            offset: self.offset,
            ..Comparison::default()
        });
        run.step = rung.step;
        let is_on_trial = comparison.is_some() && self.shortfall.is_none();
        let steps = LadderSteps {
            allowed_error: is_on_trial.then_some(self.accuracy / rung.margin),
            ..steps_of(rung.spacing, rung.step)
        };
        stepper.set_ladder_steps(comparison, steps);
    }

    /// Prepares to go on from `position`. With another end time, the rung below is of no use, and a
    /// companion run takes over from it.
    pub fn go_on(&self, position: Position, run: &mut Run, stepper: &mut Stepper, y: &[f64]) {
        let Some(rung) = &self.rung else { return };
        if run.t_end == rung.t_end && stepper.is_compared() || !rung.is_compared() {
            return;
        }
        let ratio = if self.shortfall.is_some() {
            1.0
        } else {
            EXTENSION_RATIO
        };
        let spacing = match rung.spacing {
            Spacing::Varying { tol } => Spacing::Varying {
                tol: (tol / ratio.powi(stepper.scheme().order() as i32)).max(LEAST_STEP_TOL),
            },
            _ => Spacing::Even,
        };
        run.step = rung.step / ratio;
        stepper.take_over_from_comparison(position, y);
        stepper.set_ladder_steps(None, steps_of(spacing, run.step));
    }

    /// The ranges of the observables on the rung below.
    pub fn expected_ranges(&self) -> ColumnRanges {
        let rung = self.rung.as_ref();
        rung.map_or_else(Default::default, |rung| {
            rung.reference.column_ranges.clone()
        })
    }

    /// The time at which a run that cannot meet the accuracy stops.
    pub fn stop(&self) -> Option<f64> {
        let (shortfall, time) = self.shortfall?;
        let may_go_on = matches!(shortfall, Shortfall::Chaos | Shortfall::RoundOff);
        (self.is_required || !may_go_on).then_some(time)
    }

    /// Whether the rung has just ended with this outcome and has not passed, so that the ladder goes on.
    pub fn rejects(&self, stepper: &Stepper, outcome: &Result<Summary, Error>) -> bool {
        let is_on_trial = stepper.is_compared() && self.shortfall.is_none();
        is_on_trial
            && match outcome {
                Ok(summary) => !summary.stopped && !stepper.is_within_allowed_error(),
                Err(error) => matches!(error, Error::Step { .. }) && !error.is_bad_input(),
            }
    }

    /// Fails if the run has missed an accuracy that was asked for, and warns if it has missed the default.
    pub fn verdict(&self, stepper: &Stepper, summary: Summary) -> Result<Summary, Error> {
        let (record, time) = (stepper.record(), summary.position.time);
        let estimate = record.estimate().unwrap_or(0.0);
        let is_stopped = self.stop() == Some(time);
        let is_interrupted = summary.stopped && !is_stopped;
        if is_interrupted || !summary.stopped && estimate <= self.accuracy {
            return Ok(summary);
        }
        let is_extended = self.rung.as_ref().is_none_or(|rung| rung.t_end != time);
        let reason = match self.shortfall {
            Some((shortfall, _)) => shortfall.reason(),
            None if is_extended => {
                "an extended run cannot go back to take shorter steps, so start it anew"
            }
            None => Shortfall::RoundOff.reason(),
        };
        if self.is_required || is_stopped {
            let accuracy = self.accuracy;
            return Err(Error::Accuracy {
                accuracy,
                estimate,
                time,
                reason,
            });
        }
        match record.good_until().filter(|_| estimate > GOOD) {
            Some(good_until) => warnings::of_chaos(good_until),
            None => warnings::of_accuracy(self.accuracy, estimate, reason),
        }
        Ok(summary)
    }
}

/// How a stepper takes its steps for a [`Goal`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LadderSteps {
    /// The tolerance and the longest step, if they vary.
    pub control: Option<[f64; 2]>,
    /// Each stretch between two stops has a multiple of so many equal steps.
    pub pieces: Option<u64>,
    /// With a greater error, the run will be dropped for a finer one.
    pub allowed_error: Option<f64>,
}

fn steps_of(spacing: Spacing, step: f64) -> LadderSteps {
    let mut steps = LadderSteps::default();
    match spacing {
        Spacing::Even => {}
        Spacing::Divided { pieces } => steps.pieces = Some(pieces),
        Spacing::Varying { tol } => steps.control = Some([tol, step]),
    }
    steps
}

/// The breakpoints and output times, rising, strictly within a span.
fn stops_within(run: &Run, system: &dyn System, [start, end]: [f64; 2]) -> Vec<f64> {
    let timeline = timeline_of(&SystemAdapter(system).dynamics(), [start, end]);
    let mut stops = merged(&timeline.breakpoints, &run.output_times);
    stops.retain(|stop| start.min(end) < *stop && *stop < start.max(end));
    stops
}
