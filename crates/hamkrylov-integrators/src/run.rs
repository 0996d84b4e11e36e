//! The run loop.

use crate::projection::{Values, values};
use crate::{Cause, Error, Event, Observer, StepInfo, Stepper, agree};
use hamkrylov_core::System;
use hamkrylov_core::internal::{check_finite, invalid, sum};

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
    pub(crate) energy_scale: f64,
    pub(crate) next_step: f64,
    /// The initial values that a conserving stepper keeps.
    pub(crate) targets: Option<Values>,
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
        stepper.check(system, y)?;
        let gradient = stepper.next.fit(y.len());
        system.gradient(self.t_start, y, gradient);
        let terms = y
            .iter()
            .zip(gradient)
            .map(|(y, slope)| (y * *slope).abs())
            .sum();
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
            energy_scale: if scale > 0.0 { scale } else { 1.0 },
            next_step: self.sign() * self.step.abs(),
            targets: None,
        };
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
        stepper.check(system, y)?;
        self.check_position(position)?;
        let energy = system.energy(position.time, y);
        let drift = (energy - position.initial_energy).abs() / position.energy_scale;
        if drift.is_nan() || drift > position.max_drift * (1.0 + 1e-9) + 1e-9 {
            let requirement = "as the run left it; the system or its input files have changed";
            return Err(invalid("the energy of the resumed state", energy, requirement).into());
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
        if let Some(projection) = &mut stepper.projection {
            projection.targets = *position
                .targets
                .get_or_insert_with(|| values(system, position.time, y));
        }
        let mut state = Progress {
            position,
            energy: system.energy(position.time, y),
            invariants: vec![0.0; system.invariant_names().len()],
            info: StepInfo::default(),
            is_output: is_new,
        };
        let mut summary = Summary {
            position,
            stopped: false,
            drift: 0.0,
            krylov_dim: 0,
            products: 0,
            fallbacks: 0,
            rejections: 0,
            max_correction: 0.0,
        };
        let failure = loop {
            system.invariants(state.position.time, y, &mut state.invariants);
            let event = state.event(y, stepper);
            let stop = is_new
                && notify(system, observers, |observer| {
                    Ok(observer.observe(&event)?.is_break())
                })?;
            summary.stopped = stop && event.time != self.t_end;
            if stop || event.time == self.t_end {
                break None;
            }
            if let Err(error) = self.advance(stepper, system, y, &mut state) {
                break Some(error);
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
        Ok(Summary {
            position: last.position,
            drift: last.drift,
            ..summary
        })
    }

    fn advance(
        &self,
        stepper: &mut Stepper,
        system: &dyn System,
        y: &mut [f64],
        state: &mut Progress,
    ) -> Result<(), Error> {
        let Position {
            time, next_step, ..
        } = state.position;
        let next_step = self.sign() * next_step.abs().min(self.max_step);
        let leg = self.next_leg(time, stepper.is_controlled().then_some(next_step));
        let info = stepper
            .propose(system, time, leg.step, y)
            .map_err(|error| match error {
                // A solution that has left its energy far behind is the cause of whatever fails next.
                Error::Step { .. } if system.is_autonomous() && state.drift() > 10.0 => {
                    Error::Step {
                        time,
                        cause: Cause::BlowUp,
                    }
                }
                error => error,
            })?;
        let end = if info.rejections == 0 {
            leg.end
        } else {
            time + info.step
        };
        let energy = system.energy(end, &stepper.next);
        if !energy.is_finite() {
            return Err(Error::Step {
                time,
                cause: Cause::BlowUp,
            });
        }
        if end == time {
            return Err(Error::Step {
                time,
                cause: Cause::StepTooSmall { step: info.step },
            });
        }
        stepper.accept(time, &info, y);

        let landed = leg.lands && info.rejections == 0;
        let steps = state.position.steps + 1;
        (state.energy, state.info) = (energy, info);
        state.is_output = landed || steps.is_multiple_of(self.save_every);
        // A step cut short to land says little about the next one.
        let is_cut = landed && info.next_step.abs() < next_step.abs() && leg.step != next_step;
        state.position = Position {
            time: end,
            steps,
            max_drift: state.position.max_drift.max(state.drift()),
            next_step: if is_cut { next_step } else { info.next_step },
            ..state.position
        };
        Ok(())
    }
}

/// The last accepted state.
struct Progress {
    position: Position,
    energy: f64,
    invariants: Vec<f64>,
    info: StepInfo,
    is_output: bool,
}

impl Progress {
    fn drift(&self) -> f64 {
        (self.energy - self.position.initial_energy).abs() / self.position.energy_scale
    }

    fn event<'a>(&'a self, state: &'a [f64], stepper: &'a Stepper) -> Event<'a> {
        Event {
            time: self.position.time,
            steps: self.position.steps,
            state,
            energy: self.energy,
            drift: self.drift(),
            invariants: &self.invariants,
            info: self.info,
            is_output: self.is_output,
            position: self.position,
            memory: stepper.step.history().and_then(|history| history.save()),
        }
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
