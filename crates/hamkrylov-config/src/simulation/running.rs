//! Takes a simulation to its end, through the search for its steps if it has an accuracy.

use super::Simulation;
use crate::Error;
use crate::disk_forecast::DiskForecast;
use crate::forecast::Forecast;
use hamkrylov_core::System;
use hamkrylov_integrators::internal::{Goal, Ladder, Next};
use hamkrylov_integrators::{Event, Observer, Summary};
use std::ops::ControlFlow;
use std::path::Path;

impl Simulation {
    /// Runs until the end time or until an observer stops it, and closes the trajectory.
    ///
    /// With an `accuracy`, pilot runs that no observer sees find the steps first; see
    /// [`Observer::restart`].
    pub fn run(&mut self, observers: &mut [&mut dyn Observer]) -> Result<Summary, Error> {
        let mut forecast = Forecast::new(self.run.t_end);
        let Some(mut goal) = self.goal.clone() else {
            return Ok(self.integrate(observers, &mut forecast)?);
        };
        let path = self.recorder.as_ref().map(|(_, path)| path.clone());
        let mut ladder = match self.position.filter(|position| position.steps > 0) {
            None => Ladder::new(&self.run, self.model.state.clone()),
            Some(position) => {
                goal.go_on(
                    position,
                    &mut self.run,
                    &mut self.stepper,
                    &self.model.state,
                );
                let outcome = self.integrate(observers, &mut forecast);
                if !goal.rejects(&self.stepper, &outcome) {
                    return Ok(goal.verdict(&self.stepper, outcome?)?);
                }
                Ladder::after(&self.run, &self.stepper)
            }
        };
        loop {
            let may_restart = observers
                .iter_mut()
                .fold(true, |all, observer| all & observer.restart());
            let problem = (&mut self.stepper, &*self.model.system as &dyn System);
            let next = ladder.climb(&mut goal, problem, may_restart, &mut forecast)?;
            self.start_again(&goal, ladder.initial(), path.as_deref())?;
            let outcome = self.integrate(observers, &mut forecast);
            if next == Next::Interrupted || !goal.rejects(&self.stepper, &outcome) {
                return Ok(goal.verdict(&self.stepper, outcome?)?);
            }
        }
    }

    /// Goes back to the `initial` state, with the steps that `goal` has found and a new trajectory.
    fn start_again(
        &mut self,
        goal: &Goal,
        initial: &[f64],
        path: Option<&Path>,
    ) -> Result<(), Error> {
        goal.apply(&mut self.run, &mut self.stepper, &*self.model.system);
        self.model.state.copy_from_slice(initial);
        self.output.forget();
        self.config.fields.step = Some(self.run.step.into());
        (self.goal, self.position, self.recorder) = (Some(goal.clone()), None, None);
        path.map_or(Ok(()), |path| self.start_trajectory(path, true))
    }

    /// Takes the present steps from the present position.
    fn integrate(
        &mut self,
        observers: &mut [&mut dyn Observer],
        forecast: &mut Forecast,
    ) -> Result<Summary, hamkrylov_integrators::Error> {
        let (start, stop) = (self.position, self.goal.as_ref().and_then(Goal::stop));
        if let Some(goal) = &self.goal {
            self.output.expect(goal.expected_ranges());
        }
        let mut disk = self.disk_forecast();
        let mut recorder = self.recorder.take().map(|(recorder, _)| recorder);
        // This keeps the position in step with the state, however the run ends.
        let mut track = |event: &Event<'_>| {
            self.position = Some(event.position);
            match stop == Some(event.time) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        };
        let mut all: Vec<&mut dyn Observer> = Vec::new();
        // It counts the frames between steps too, and nothing needs those unless they are written.
        all.extend(recorder.as_ref().map(|_| &mut disk as &mut dyn Observer));
        all.extend(
            recorder
                .as_mut()
                .map(|recorder| recorder as &mut dyn Observer),
        );
        all.extend(
            observers
                .iter_mut()
                .map(|observer| &mut **observer as &mut dyn Observer),
        );
        let (stepper, system, y) = (
            &mut self.stepper,
            &*self.model.system,
            &mut self.model.state,
        );
        let mut shown = self.output.wrap(all, system, start, y);
        let mut all: [&mut dyn Observer; 3] = [&mut track, forecast, &mut shown];
        match start {
            Some(position) => self.run.resume(position, stepper, system, y, &mut all),
            None => self.run.integrate(stepper, system, y, &mut all),
        }
    }

    fn disk_forecast(&self) -> DiskForecast {
        let path = self.recorder.as_ref().map(|(_, path)| path.clone());
        DiskForecast::new(
            path,
            &self.run,
            self.header().frame_bytes() / size_of::<f64>(),
            self.compression.is_some(),
        )
    }
}
