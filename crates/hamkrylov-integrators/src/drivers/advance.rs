//! One step of a run. It takes effect entirely, for the companion too, or not at all.

use super::run::StoredTargets;
use super::schedule::Stops;
use crate::balance::Rates;
use crate::companion::MainStep;
use crate::propagator::{Propagator, Settings};
use crate::{Cause, Error, Event, Position, Run, StepInfo, Stepper};
use hamkrylov_core::internal::{Column, Dynamics, EnergyLaw};

/// A drift above this has left the solution far behind, and is the cause of whatever fails next.
const BLOWN_UP: f64 = 10.0;

/// The last accepted state.
pub(crate) struct Progress {
    pub position: Position,
    pub energy: f64,
    pub invariants: Vec<f64>,
    pub observables: Vec<f64>,
    /// For the balance.
    pub rates: Rates,
    pub spares: [Column; 2],
    pub info: StepInfo,
    pub is_output: bool,
}

impl Progress {
    /// False if the step was interrupted.
    pub fn advance(
        &mut self,
        run: &Run,
        stepper: &mut Stepper,
        (dynamics, stops): (&Dynamics<'_>, Stops<'_>),
        y: &mut [f64],
    ) -> Result<bool, Error> {
        let (position, time) = (self.position, self.position.time);
        let longest = run.max_step.min(stepper.main.settings.longest_step());
        let next_step = run.sign() * position.next_step.abs().min(longest);
        let leg = run.next_leg(time, stepper.is_controlled().then_some(next_step), stops);
        let main = &mut stepper.main;
        let outcome = main.propose(dynamics, (time, leg.step), y);
        if main.settings.interrupt.is_raised(dynamics.reduction()) {
            return Ok(false);
        }
        let has_blown_up = dynamics.facts.is_autonomous && position.drift(self.energy) > BLOWN_UP;
        let info = outcome.map_err(|cause| {
            Error::of_step(time, if has_blown_up { Cause::BlowUp } else { cause })
        })?;
        let end = if info.rejections == 0 {
            leg.end
        } else {
            time + info.step
        };
        let meets_breakpoint = leg.meets_breakpoint && info.rejections == 0;
        let projection = main.projection.as_ref();
        let energy = projection
            .and_then(|projection| projection.energy())
            .filter(|_| dynamics.facts.is_autonomous);
        let energy = energy.unwrap_or_else(|| dynamics.energy_at(end, &main.next));
        if dynamics.energy.is_some() && !energy.is_finite() {
            return Err(Error::of_step(time, Cause::BlowUp));
        }
        if end == time {
            return Err(Error::of_step(
                time,
                Cause::StepTooSmall { step: info.step },
            ));
        }
        let targets = projection.map(|projection| &*projection.targets);
        if let Some(companion) = &mut stepper.companion {
            // The drift of a system that exchanges energy is no defect.
            let is_kept =
                dynamics.energy.is_some() && dynamics.facts.energy_law == EnergyLaw::Conservative;
            // From rest at zero, drift is absolute, and would depend on the units.
            let unit = if (position.initial_energy, position.energy_scale) == (0.0, 1.0) {
                energy.abs().max(f64::MIN_POSITIVE)
            } else {
                1.0
            };
            let drift = |energy| {
                if is_kept {
                    position.drift(energy) / unit
                } else {
                    0.0
                }
            };
            let is_shortened = info.rejections == 0 && leg.step.abs() < position.next_step.abs();
            let exceeds_tol =
                (main.settings.control).is_some_and(|control| info.local_error > control.tol);
            let step = MainStep {
                dynamics,
                info,
                time: end,
                state: &main.next,
                is_last: end == run.t_end,
                meets_breakpoint,
                is_uncontrolled: is_shortened || exceeds_tol,
                windows: stops.windows,
                energy,
                defect: projection.map_or(drift(energy), |projection| projection.missed),
                drift: &drift,
                balance_defect: position.balance.map_or(0.0, |balance| balance.max_defect()),
                t_start: run.t_start,
                targets: targets.unwrap_or_default(),
            };
            if !companion.follow(&step, &mut replay(run, dynamics, &main.settings, stops)) {
                return Ok(false);
            }
        }
        let targets = targets.map(StoredTargets::of);
        let load_energy = |t, y| {
            dynamics
                .exchange
                .map_or(0.0, |exchange| exchange.energy_of_load(t, y))
        };
        let loads = info
            .transfer
            .map(|_| [load_energy(time, y), load_energy(end, &main.next)]);
        stepper.accept(time, &info, y);

        let (landed, steps) = (leg.lands && info.rejections == 0, position.steps + 1);
        (self.energy, self.info) = (energy, info);
        self.is_output = landed || steps.is_multiple_of(run.save_every);
        // A step cut short to land says little about the next one.
        let is_cut =
            info.rejections == 0 && info.next_step.abs() < next_step.abs() && leg.step != next_step;
        self.position = Position {
            time: end,
            steps,
            max_drift: position.max_drift.max(position.drift(energy)),
            next_step: if is_cut { next_step } else { info.next_step },
            targets,
            ..position
        };
        if let (Some(balance), Some((transfer, loads))) =
            (&mut self.position.balance, info.transfer.zip(loads))
        {
            balance.record(transfer, loads, [position.initial_energy, energy]);
        } else if let (Some(balance), Some(exchange)) =
            (&mut self.position.balance, dynamics.exchange)
        {
            let span = (end, self.position.next_step);
            let rates = Rates::at((dynamics, exchange), span, y, &mut self.spares);
            let both = [std::mem::replace(&mut self.rates, rates), rates];
            balance.advance((exchange, y), both, [position.initial_energy, energy]);
        }
        Ok(true)
    }

    pub fn event<'a>(&'a self, state: &'a [f64], stepper: &'a Stepper) -> Event<'a> {
        Event {
            time: self.position.time,
            steps: self.position.steps,
            state,
            energy: self.energy,
            drift: self.position.drift(self.energy),
            invariants: &self.invariants,
            observables: &self.observables,
            error_estimate: stepper.record().estimate().filter(|_| stepper.is_checked),
            info: self.info,
            is_output: self.is_output,
            is_between_steps: false,
            position: self.position,
            stepper,
        }
    }
}

/// The run's steps from its start. They are made anew, since control and halving depend on the state.
fn replay<'a>(
    run: &'a Run,
    dynamics: &'a Dynamics<'a>,
    settings: &'a Settings,
    stops: Stops<'a>,
) -> impl FnMut(f64, &[f64]) -> Result<(StepInfo, f64), Cause> + 'a {
    let (mut propagator, mut proposed) = (None, run.step.abs());
    move |time, y| {
        let leg = run.next_leg(
            time,
            settings
                .control
                .map(|_| run.sign() * proposed.min(run.max_step).min(settings.longest_step())),
            stops,
        );
        let new = || {
            let mut settings = settings.clone();
            (settings.choice.conserves, settings.is_quiet) = (false, true);
            Propagator::new(settings)
        };
        let info = propagator
            .get_or_insert_with(new)
            .propose(dynamics, (time, leg.step), y)?;
        proposed = info.next_step.abs();
        let end = if info.rejections == 0 {
            leg.end
        } else {
            time + info.step
        };
        (end != time)
            .then_some((info, end))
            .ok_or(Cause::StepTooSmall { step: info.step })
    }
}
