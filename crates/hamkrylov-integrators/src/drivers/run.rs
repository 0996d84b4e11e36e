//! The run loop.

use super::advance::Progress;
use super::check_position;
use super::schedule::Stops;
use super::stops::{merged, timeline_of};
use crate::balance::{Balance, Rates};
use crate::companion::Record;
use crate::grid_error::{GridRecord, GridWatch};
use crate::ranks::agree;
use crate::{Error, Event, Observer, StepInfo, Stepper, projection, warnings};
use hamkrylov_core::internal::{
    Dynamics, EnergyLaw, SystemAdapter, absolute_dot, check_finite, invalid, sum,
};
use hamkrylov_core::{Reduction, System};

/// A position and a checkpoint have room for the targets of so many invariants.
const STORED_INVARIANTS: usize = 7;
/// Another release may round a stiff energy otherwise, by about as much as its drift shows. So a
/// resumed state may exceed the drift so far by this multiple of it,
const RESUMED_DRIFT_FACTOR: f64 = 4.0;
/// where drift counts as rounding up to this,
const MOST_ROUNDING_DRIFT: f64 = 1e-6;
/// and by this in any case.
const RESUMED_DRIFT_SLACK: f64 = 1e-9;
/// An initial energy below this share of its own terms has cancelled, and is no scale for drift.
const CANCELLED: f64 = 1e-6;

/// The times of a run, and which states it marks for output.
///
/// Drift is `|E(t) - E(0)| / |E(0)|`. If `|E(0)|` is below a millionth of `G = Σ|yᵢ·∂E/∂yᵢ|/2`,
/// then `G` divides instead, and if that is zero too, drift is absolute.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// Default: 0.
    pub t_start: f64,
    /// Before `t_start` for a run backwards. The last step lands on it exactly.
    pub t_end: f64,
    /// The step size; under step-size control, the first one tried.
    pub step: f64,
    /// The longest step under step-size control, lest it leap over a brief load. Default: none.
    pub max_step: f64,
    /// Times to land on exactly and to mark for output, in the order of the run. Default: none.
    pub output_times: Vec<f64>,
    /// Marks every so many steps for output; 0 marks none. The first and last states always are.
    /// Default: 0.
    pub save_every: u64,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Position {
    /// The time.
    pub time: f64,
    /// The number of accepted steps.
    pub steps: u64,
    /// `E(0)`.
    pub initial_energy: f64,
    /// The largest drift so far.
    pub max_drift: f64,
    /// For a built-in system that is driven or damped, whose drift says nothing of its error.
    pub balance: Option<Balance>,
    pub(crate) energy_scale: f64,
    pub(crate) next_step: f64,
    /// The initial values that a conserving stepper keeps.
    pub(crate) targets: Option<StoredTargets>,
    pub(crate) grid: GridRecord,
}

/// The first invariants, padded with zeros, and then the energy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StoredTargets(pub [f64; STORED_INVARIANTS + 1]);

impl StoredTargets {
    /// From all invariants and the energy.
    pub fn of(targets: &[f64]) -> Self {
        let (mut stored, energy) = ([0.0; STORED_INVARIANTS + 1], targets.len() - 1);
        let count = energy.min(STORED_INVARIANTS);
        stored[..count].copy_from_slice(&targets[..count]);
        stored[STORED_INVARIANTS] = targets[energy];
        Self(stored)
    }

    pub fn energy(&self) -> f64 {
        self.0[STORED_INVARIANTS]
    }

    /// The reverse. Further invariants are the `initial` ones if those belong to the same run, and
    /// otherwise stay as they are.
    fn restore(&self, initial: &[f64], targets: &mut [f64]) {
        let energy = targets.len() - 1;
        let stored = &self.0[..energy.min(STORED_INVARIANTS)];
        let is_same_run = initial.len() == energy && initial.starts_with(stored);
        let known = if is_same_run { initial } else { stored };
        targets[..known.len()].copy_from_slice(known);
        targets[energy] = self.energy();
    }
}

impl Position {
    pub(crate) fn drift(&self, energy: f64) -> f64 {
        (energy - self.initial_energy).abs() / self.energy_scale
    }
}

/// What a call of [`Run::integrate`] or [`Run::resume`] did.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// Where it ended.
    pub position: Position,
    /// Whether an observer stopped it before the end time.
    pub stopped: bool,
    /// The last drift.
    pub drift: f64,
    /// The largest Krylov dimension.
    pub krylov_dim: usize,
    /// Matrix products in Krylov methods.
    pub products: u64,
    /// Bases that fell back to symplectic Arnoldi.
    pub fallbacks: u64,
    /// Attempts that step-size control rejected.
    pub rejections: u64,
    /// The largest [`StepInfo::correction`].
    pub max_correction: f64,
    /// The relative error of the last state, if the stepper [checks](Stepper::with_check) it.
    pub error_estimate: Option<f64>,
    /// The time until which that error was below `1e-2`, if it has ever been above.
    pub good_until: Option<f64>,
    /// The relative error that the grid causes in the last state, if the stepper checks the run and
    /// the system has a grid that is no lattice.
    pub grid_error: Option<f64>,
}

impl Run {
    /// From 0 to `t_end` in steps of `step`.
    pub fn new(t_end: f64, step: f64) -> Self {
        Self {
            t_start: 0.0,
            t_end,
            step,
            max_step: f64::INFINITY,
            output_times: Vec::new(),
            save_every: 0,
        }
    }

    /// Sets [`t_start`](Self::t_start).
    pub fn with_t_start(self, t_start: f64) -> Self {
        Self { t_start, ..self }
    }

    /// Sets [`max_step`](Self::max_step).
    pub fn with_max_step(self, max_step: f64) -> Self {
        Self { max_step, ..self }
    }

    /// Sets [`output_times`](Self::output_times).
    pub fn with_output_times(self, times: impl Into<Vec<f64>>) -> Self {
        Self {
            output_times: times.into(),
            ..self
        }
    }

    /// Sets [`save_every`](Self::save_every).
    pub fn with_save_every(self, save_every: u64) -> Self {
        Self { save_every, ..self }
    }

    /// Advances `y` from the start time to the end time.
    pub fn integrate(
        &self,
        stepper: &mut Stepper,
        system: &dyn System,
        y: &mut [f64],
        observers: &mut [&mut dyn Observer],
    ) -> Result<Summary, Error> {
        self.validate()?;
        let adapter = SystemAdapter(system);
        let dynamics = &adapter.dynamics();
        stepper.prepare(dynamics, (self.t_start, self.sign() * self.step.abs()), y)?;
        if let Some(constraints) = dynamics.constraints {
            let given = y.to_vec();
            constraints.enforce(self.t_start, y);
            if !stepper.is_repeated() {
                warnings::of_constraints(&given, y);
            }
        }
        let [finite] = sum(dynamics.reduction(), [y.iter().map(|y| y * 0.0).sum()]);
        check_finite("the state", &[finite])?;
        let (energy, mut scale) = (dynamics.energy_at(self.t_start, y), 0.0);
        if let Some(function) = dynamics.energy {
            let gradient = stepper.main.next.fit(y.len());
            function.gradient(self.t_start, y, gradient);
            let [terms] = sum(dynamics.reduction(), [absolute_dot(y, gradient)]);
            let gross = 0.5 * function.cell_volume() * terms;
            check_finite("the initial energy or its gradient", &[energy, gross])?;
            scale = if energy.abs() < CANCELLED * gross {
                gross
            } else {
                energy.abs()
            };
        }
        let position = Position {
            time: self.t_start,
            steps: 0,
            initial_energy: energy,
            max_drift: 0.0,
            balance: (dynamics.facts.energy_law != EnergyLaw::Conservative).then(Balance::default),
            energy_scale: if scale > 0.0 { scale } else { 1.0 },
            next_step: self.sign() * self.step.abs(),
            targets: None,
            grid: GridRecord::default(),
        };
        if let Some(companion) = &mut stepper.companion {
            companion.start(dynamics, self.t_start, y, energy);
        }
        self.drive(stepper, (system, dynamics), y, observers, position, true)
    }

    /// Goes on from `position`, where `y` is the state. Observers see the new steps only.
    pub fn resume(
        &self,
        position: Position,
        stepper: &mut Stepper,
        system: &dyn System,
        y: &mut [f64],
        observers: &mut [&mut dyn Observer],
    ) -> Result<Summary, Error> {
        self.validate()?;
        let adapter = SystemAdapter(system);
        let dynamics = &adapter.dynamics();
        stepper.prepare(dynamics, (position.time, position.next_step), y)?;
        check_position(self, position)?;
        let energy = dynamics.energy_at(position.time, y);
        let drift = position.drift(energy);
        let rounding = RESUMED_DRIFT_FACTOR * position.max_drift.min(MOST_ROUNDING_DRIFT);
        let allowed =
            position.max_drift + rounding + RESUMED_DRIFT_SLACK * (1.0 + position.max_drift);
        if dynamics.energy.is_some() && (drift.is_nan() || drift > allowed) {
            let requirement = "as the run left it; the system or its input files have changed";
            return Err(invalid("the energy of the resumed state", energy, requirement).into());
        }
        // A companion that has not come this way knows nothing of the error so far.
        if let Some(companion) = &mut stepper.companion
            && (companion.record.steps != position.steps || companion.state.len() != y.len())
        {
            companion.record = Record::default();
        }
        self.drive(stepper, (system, dynamics), y, observers, position, false)
    }

    fn drive(
        &self,
        stepper: &mut Stepper,
        (system, dynamics): (&dyn System, &Dynamics<'_>),
        y: &mut [f64],
        observers: &mut [&mut dyn Observer],
        mut position: Position,
        mut is_new: bool,
    ) -> Result<Summary, Error> {
        let timeline = timeline_of(dynamics, [self.t_start, self.t_end]);
        if timeline.is_incomplete && !stepper.is_repeated() {
            warnings::of_unlisted_pulses();
        }
        let mut with_breakpoints = *dynamics;
        with_breakpoints.facts.breakpoints = &timeline.breakpoints;
        let dynamics = &with_breakpoints;
        let comparison =
            (stepper.companion.as_ref()).and_then(|companion| companion.comparison.as_ref());
        let sample_times = comparison.map(|comparison| &*comparison.sample_times);
        let pieces = match stepper.ladder_steps.filter(|_| sample_times.is_some()) {
            Some(steps) => steps.pieces,
            None => stepper.main.step.wants_even_steps().then_some(1),
        };
        let stops = Stops {
            pieces,
            divides_to_end: sample_times.is_some(),
            breakpoints: &merged(&timeline.breakpoints, sample_times.unwrap_or_default()),
            jumps: match stepper.main.step.factorises() {
                true => &[],
                false => &timeline.breakpoints,
            },
            windows: &timeline.windows,
        };
        if let Some(projection) = &mut stepper.main.projection {
            let (targets, initial) = (&mut projection.targets, &mut stepper.initial_invariants);
            projection::evaluate(dynamics, position.time, y, targets);
            position
                .targets
                .inspect(|stored| stored.restore(initial, targets));
            position.targets = Some(StoredTargets::of(targets));
            targets[..targets.len() - 1].clone_into(initial);
        }
        let warns = stepper.is_checked && !stepper.is_pilot;
        // A trial keeps its warning until it has passed.
        let allowed_error = stepper.ladder_steps.and_then(|steps| steps.allowed_error);
        let mut grid_watch =
            GridWatch::new(self, dynamics, allowed_error.is_some()).filter(|_| warns);
        let mut state = Progress {
            position,
            energy: dynamics.energy_at(position.time, y),
            invariants: vec![0.0; system.invariant_names().len()],
            observables: vec![0.0; system.observable_names().len()],
            rates: Rates::default(),
            spares: Default::default(),
            info: StepInfo::default(),
            is_output: is_new,
        };
        if let Some(exchange) = position.balance.and(dynamics.exchange) {
            let span = (position.time, position.next_step);
            state.rates = Rates::at((dynamics, exchange), span, y, &mut state.spares);
        }
        let mut summary = Summary {
            position,
            stopped: false,
            drift: 0.0,
            krylov_dim: 0,
            products: 0,
            fallbacks: 0,
            rejections: 0,
            max_correction: 0.0,
            error_estimate: None,
            good_until: None,
            grid_error: None,
        };
        let failure = loop {
            // Nothing reads the columns of a pilot.
            if !stepper.is_pilot {
                system.invariants(state.position.time, y, &mut state.invariants);
            }
            if !stepper.is_pilot && !state.observables.is_empty() {
                system.observables(state.position.time, y, &mut state.observables);
            }
            if !state.observables.is_empty() {
                stepper.sample_columns(state.position.time, || {
                    let mut row = state.observables.clone();
                    system.observables(state.position.time, y, &mut row);
                    row
                });
            }
            if let Some(watch) = &mut grid_watch {
                watch.observe(&mut state.position, y);
            }
            let event = state.event(y, stepper);
            let stop = is_new
                && notify(dynamics.reduction(), observers, |observer| {
                    Ok(observer.observe(&event)?.is_break())
                })?;
            summary.stopped = stop && event.time != self.t_end;
            if stop || event.time == self.t_end {
                break None;
            }
            match state.advance(self, stepper, (dynamics, stops), y) {
                Ok(true) => {}
                outcome => {
                    summary.stopped = true;
                    break outcome.err();
                }
            }
            summary.krylov_dim = summary.krylov_dim.max(state.info.krylov_dim);
            summary.products += state.info.products as u64;
            summary.fallbacks += state.info.fallbacks as u64;
            summary.rejections += state.info.rejections as u64;
            summary.max_correction = summary.max_correction.max(state.info.correction);
            is_new = true;
        };
        let last = state.event(y, stepper);
        let finished = notify(dynamics.reduction(), observers, |observer| {
            observer.finish(&last).map(|()| false)
        });
        let is_dropped = allowed_error
            .is_some_and(|allowed| last.time != self.t_end || stepper.record().estimate > allowed);
        summary.grid_error = grid_watch.map(|watch| watch.finish(&last.position, y, is_dropped));
        let Event {
            position, drift, ..
        } = last;
        stepper.has_been_shown |= !stepper.is_pilot;
        failure.map_or(finished, Err)?;
        let record = stepper.record();
        // A run to an accuracy gives its own verdict.
        if warns && stepper.ladder_steps.is_none() {
            let span = [self.t_start, position.time];
            warnings::of_error(
                &record,
                span,
                stepper.scheme().order(),
                stepper.main.settings.control.map(|control| control.tol),
            );
        }
        stepper.take_fingerprint(dynamics, position.time, y);
        Ok(Summary {
            error_estimate: record.estimate().filter(|_| stepper.is_checked),
            good_until: record.good_until().filter(|_| stepper.is_checked),
            position,
            drift,
            ..summary
        })
    }
}

/// Calls every observer even if one fails, since they may talk to other ranks. True if any, on
/// any rank, asks to stop.
fn notify(
    reduction: &dyn Reduction,
    observers: &mut [&mut dyn Observer],
    mut call: impl FnMut(&mut dyn Observer) -> Result<bool, Error>,
) -> Result<bool, Error> {
    let mut outcome = Ok(false);
    for observer in observers {
        let stop = call(*observer);
        outcome = outcome.and_then(|earlier| Ok(earlier | stop?));
    }
    let stop = agree(reduction, outcome, Error::is_bad_input)?;
    Ok(sum(reduction, [f64::from(stop)])[0] > 0.0)
}
