//! The run loop.

use crate::advance::Progress;
use crate::balance::{Balance, Rates};
use crate::companion::Ledger;
use crate::projection::{Values, values};
use crate::{Error, Observer, StepInfo, Stepper, agree, warnings};
use hamkrylov_core::System;
use hamkrylov_core::internal::{Exchange, absolute_dot, check_finite, invalid, sum};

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
    pub(crate) targets: Option<Values>,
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
        stepper.prepare(system, (self.t_start, self.sign() * self.step.abs()), y)?;
        if let Some(structure) = system.as_vibrating() {
            let given = y.to_vec();
            structure.settle(self.t_start, y);
            if !stepper.main.settings.is_quiet {
                warnings::of_settling(&given, y);
            }
        }
        let gradient = stepper.main.next.fit(y.len());
        system.gradient(self.t_start, y, gradient);
        let terms = absolute_dot(y, gradient);
        let [terms, finite] = sum(system.reduction(), [terms, y.iter().map(|y| y * 0.0).sum()]);
        check_finite("the state", &[finite])?;
        let (energy, gross) = (
            system.energy(self.t_start, y),
            0.5 * system.cell_volume() * terms,
        );
        check_finite("the initial energy or its gradient", &[energy, gross])?;
        let scale = if energy.abs() < CANCELLED * gross {
            gross
        } else {
            energy.abs()
        };
        let position = Position {
            time: self.t_start,
            steps: 0,
            initial_energy: energy,
            max_drift: 0.0,
            balance: (system.exchange() != Exchange::Unknown).then(Balance::default),
            energy_scale: if scale > 0.0 { scale } else { 1.0 },
            next_step: self.sign() * self.step.abs(),
            targets: None,
        };
        if let Some(companion) = &mut stepper.companion {
            companion.start(system, self.t_start, y, energy);
        }
        self.drive(stepper, system, y, observers, position, true)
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
        stepper.prepare(system, (position.time, position.next_step), y)?;
        self.check_position(position)?;
        let energy = system.energy(position.time, y);
        let drift = position.drift(energy);
        // Another release may round a stiff energy otherwise, by about as much as its drift shows.
        let rounding = 4.0 * position.max_drift.min(1e-6) + 1e-9;
        if drift.is_nan() || drift > position.max_drift * (1.0 + 1e-9) + rounding {
            let requirement = "as the run left it; the system or its input files have changed";
            return Err(invalid("the energy of the resumed state", energy, requirement).into());
        }
        // A companion that has not come this way knows nothing of the error so far.
        if let Some(companion) = &mut stepper.companion
            && (companion.ledger.steps != position.steps || companion.state.len() != y.len())
        {
            companion.ledger = Ledger::default();
        }
        self.drive(stepper, system, y, observers, position, false)
    }

    fn drive(
        &self,
        stepper: &mut Stepper,
        system: &dyn System,
        y: &mut [f64],
        observers: &mut [&mut dyn Observer],
        mut position: Position,
        mut is_new: bool,
    ) -> Result<Summary, Error> {
        if stepper.main.projection.is_some() {
            position
                .targets
                .get_or_insert_with(|| values(system, position.time, y));
        }
        let warns = stepper.companion.is_some() && !stepper.main.settings.is_quiet;
        let mut watches_grid = warns;
        let mut state = Progress {
            position,
            energy: system.energy(position.time, y),
            invariants: vec![0.0; system.invariant_names().len()],
            observables: vec![0.0; system.observable_names().len()],
            rates: Rates::default(),
            spares: Default::default(),
            info: StepInfo::default(),
            is_output: is_new,
        };
        if position.balance.is_some() {
            state.rates = Rates::at(
                system,
                (position.time, position.next_step),
                y,
                &mut state.spares,
            );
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
        };
        let failure = loop {
            system.invariants(state.position.time, y, &mut state.invariants);
            if !state.observables.is_empty() {
                system.observables(state.position.time, y, &mut state.observables);
            }
            let event = state.event(y, stepper);
            let stop = is_new
                && notify(system, observers, |observer| {
                    Ok(observer.observe(&event)?.is_break())
                })?;
            summary.stopped = stop && event.time != self.t_end;
            watches_grid = watches_grid
                && !warnings::of_resolution(
                    system,
                    (event.steps, event.time == self.t_end),
                    event.time,
                    y,
                );
            if stop || event.time == self.t_end {
                break None;
            }
            match state.advance(self, stepper, system, y) {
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
        let finished = notify(system, observers, |observer| {
            observer.finish(&last).map(|()| false)
        });
        failure.map_or(finished, Err)?;
        let ledger = stepper
            .companion
            .as_ref()
            .map(|companion| companion.ledger)
            .unwrap_or_default();
        if warns {
            let span = [self.t_start, last.time];
            warnings::of_error(
                &ledger,
                span,
                stepper.scheme().order(),
                stepper.main.settings.step_tol,
            );
        }
        Ok(Summary {
            error_estimate: ledger.estimate(),
            good_until: ledger.good_until(),
            position: last.position,
            drift: last.drift,
            ..summary
        })
    }
}

/// Calls every observer even if one fails, since they may talk to other ranks. True if any, on
/// any rank, asks to stop.
fn notify(
    system: &dyn System,
    observers: &mut [&mut dyn Observer],
    mut call: impl FnMut(&mut dyn Observer) -> Result<bool, Error>,
) -> Result<bool, Error> {
    let mut outcome = Ok(false);
    for observer in observers {
        let stop = call(*observer);
        outcome = outcome.and_then(|earlier| Ok(earlier | stop?));
    }
    let stop = agree(system.reduction(), outcome, Error::is_bad_input)?;
    Ok(sum(system.reduction(), [f64::from(stop)])[0] > 0.0)
}
