//! A config made ready to run.

use crate::error::Fault;
use crate::forecast::Forecast;
use crate::front_end::agree;
use crate::model::Model;
use crate::scope::{Scope, value};
use crate::table::{Fields, Stepping};
use crate::{Config, Error};
use hamkrylov_core::{Communicator, System};
use hamkrylov_formats::output::spare_inputs;
use hamkrylov_integrators::internal::{Found, check_position, find_step};
use hamkrylov_integrators::{
    Event, Observer, Position, Recorder, Restart, Run, Scheme, Stepper, Summary,
};
use hamkrylov_trajectory::Header;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The ranks that share a built-in system, or a system of the caller's.
pub(crate) type Source = (Option<Arc<dyn Communicator>>, Option<Model>);

/// A system, its state, a stepper and a schedule, and perhaps a trajectory file.
///
/// With a communicator, every rank makes the same calls and holds one slab of the grid.
pub struct Simulation {
    config: Config,
    inputs: Vec<PathBuf>,
    model: Model,
    pub(crate) stepper: Stepper,
    run: Run,
    compression: Option<u8>,
    communicator: Option<Arc<dyn Communicator>>,
    recorder: Option<Recorder>,
    position: Option<Position>,
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation")
            .field("config", &self.config)
            .finish_non_exhaustive()
    }
}

impl Simulation {
    /// Checks the config and builds what it describes.
    pub fn new(
        config: &Config,
        communicator: Option<Arc<dyn Communicator>>,
    ) -> Result<Self, Error> {
        Self::build(config, config.resolve(), (communicator, None), None)
    }

    /// Goes on with the trajectory at `path` from its last checkpoint, or starts it if it does
    /// not exist.
    ///
    /// What `config` leaves out is the file's. It may move `t_end`, but must contradict nothing.
    pub fn resume(
        config: &Config,
        path: impl AsRef<Path>,
        communicator: Option<Arc<dyn Communicator>>,
    ) -> Result<Self, Error> {
        Self::reopen(config, path.as_ref(), (communicator, None))
    }

    pub(crate) fn reopen(config: &Config, path: &Path, source: Source) -> Result<Self, Error> {
        let Some(restart) = Restart::open(path, source.0.clone())? else {
            if config.fields.problem.is_none() && config.fields.equation.is_none() {
                let missing = hamkrylov_trajectory::Error::NotFound { path: path.into() };
                return Err(Error::Run(missing.into()));
            }
            let mut simulation = Self::build(config, config.resolve(), source, None)?;
            simulation.record(path, false)?;
            return Ok(simulation);
        };
        let stored = Config::parse(restart.config()).map_err(|error| {
            Error::new(
                Some(path),
                format!(
                    "its config cannot be read, so only its own program can resume it ({error})"
                ),
            )
        })?;
        let position = restart.position();
        let fields = config
            .bind(Some(&stored.fields))
            .and_then(|(fields, scope)| {
                Ok((
                    fields.continuing(&stored.fields, position.time)?,
                    scope.with_archive(path),
                ))
            });
        let mut this = Self::build(config, fields, source, Some(position))?;
        check_position(&this.run, position)
            .map_err(|error| config.locate(Fault::new("t_end", error)))?;
        let text = this.config.to_string();
        this.recorder = Some(restart.resume(&text, &mut this.stepper, &mut this.model.state)?);
        Ok(this)
    }

    pub(crate) fn build(
        config: &Config,
        fields: Result<(Fields, Scope), Fault>,
        (communicator, custom): Source,
        position: Option<Position>,
    ) -> Result<Self, Error> {
        let built = fields.and_then(|(mut fields, scope)| {
            let stepping = Stepping::lower(&fields)?;
            let (run, compression) = (stepping.build_run()?, stepping.deflate_level()?);
            // A wrong setting is reported before a large model is built.
            stepping.build_stepper()?;
            let needed = match position {
                Some(_) => &fields.without_initial_state(),
                None => &fields,
            };
            let model = match custom {
                Some(model) => model,
                None => Model::new(needed, &stepping, &scope, communicator.as_ref())?,
            };
            fields.choose_stepper(&config.fields, &model, &run)?;
            Ok(Self {
                stepper: Stepping::lower(&fields)?.build_stepper()?,
                run,
                compression,
                model,
                inputs: config.inputs(),
                config: config.with_fields(fields),
                communicator: communicator.clone(),
                recorder: None,
                position,
            })
        });
        agree(
            communicator.as_deref(),
            built.map_err(|fault| config.locate(fault)),
        )
    }

    /// Makes the run write a trajectory. An existing file is refused unless `overwrite` is set,
    /// and an input always is.
    pub fn record(&mut self, path: impl AsRef<Path>, overwrite: bool) -> Result<(), Error> {
        if self.position.is_some() {
            return Err(Error::new(None, "a trajectory must begin with the run"));
        }
        let is_spared =
            spare_inputs(path.as_ref(), &self.inputs).map_err(|error| Error::new(None, error));
        agree(self.communicator.as_deref(), is_spared)?;
        let mut header = Header::new(self.model.axes.clone());
        let steps = ((self.run.t_end - self.run.t_start) / self.run.step)
            .abs()
            .ceil() as u64;
        let frames = steps.checked_div(self.run.save_every).unwrap_or(0);
        (header.config, header.compression) = (self.config.to_string(), self.compression);
        header.inputs = self.config.archived_arrays();
        header.components = self.components();
        header.is_checked = self.config.fields.check == Some(true);
        if self.config.fields.step.is_some() && self.config.fields.accuracy.is_none() {
            header.expected_steps = Some(steps);
            header.expected_frames = Some(frames + self.run.output_times.len() as u64 + 2);
        }
        let (scheme, ranks) = (self.stepper.scheme(), self.communicator.clone());
        self.recorder = Some(Recorder::create(
            path,
            header,
            self.system(),
            scheme,
            overwrite,
            ranks,
        )?);
        Ok(())
    }

    /// Runs until the end time or until an observer stops it, and closes the trajectory.
    ///
    /// With an `accuracy`, pilot runs that no observer sees find the step first.
    pub fn run(&mut self, observers: &mut [&mut dyn Observer]) -> Result<Summary, Error> {
        let (start, mut forecast) = (self.position, Forecast::new(self.run.t_end));
        let accuracy = value(&self.config.fields.accuracy);
        let found = match accuracy.filter(|_| start.is_none_or(|position| position.steps == 0)) {
            Some(accuracy) => self.find_step(accuracy, &mut forecast)?,
            None => None,
        };
        let mut recorder = self.recorder.take();
        // This keeps the position in step with the state, however the run ends.
        let mut track = |event: &Event<'_>| {
            self.position = Some(event.position);
            match found.is_some_and(|found| found.time == event.time) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        };
        let mut all: Vec<&mut dyn Observer> = vec![&mut track, &mut forecast];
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
        let summary = match start {
            Some(position) => self.run.resume(position, stepper, system, y, &mut all)?,
            None => self.run.integrate(stepper, system, y, &mut all)?,
        };
        if let Some(accuracy) = accuracy {
            let estimate = summary.error_estimate.unwrap_or(0.0);
            let found = found.unwrap_or(Found::inherited(
                self.run.step,
                self.run.t_end,
                estimate,
                accuracy,
            ));
            if summary.position.time == found.time {
                found.verdict(accuracy)?;
            }
        }
        Ok(summary)
    }

    /// Sets the step for an accuracy. After an interrupt the run ends before its first step.
    fn find_step(
        &mut self,
        accuracy: f64,
        forecast: &mut Forecast,
    ) -> Result<Option<Found>, Error> {
        let found = find_step(
            &self.run,
            &self.stepper,
            &*self.model.system,
            (&self.model.state, accuracy),
            forecast,
        )?;
        if let Some(found) = found {
            (self.run.step, self.config.fields.step) = (found.step, Some(found.step.into()));
            if let Some(recorder) = &mut self.recorder {
                recorder.set_config(&self.config.to_string())?;
            }
        }
        Ok(found)
    }

    /// The scheme, which is never `auto`.
    pub fn scheme(&self) -> Scheme {
        self.stepper.scheme()
    }

    /// The config with every default spelt out.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The system.
    pub fn system(&self) -> &(dyn System + Send + Sync) {
        &*self.model.system
    }

    /// The coordinates along `x`, and possibly `y` and `z`, of the whole grid.
    pub fn axes(&self) -> &[Vec<f64>] {
        &self.model.axes
    }

    /// The number of fields on the grid.
    pub fn components(&self) -> usize {
        self.model.components
    }

    /// The present state (this rank's part of it).
    pub fn state(&self) -> &[f64] {
        &self.model.state
    }

    /// The same, to set an initial state that no config field can describe.
    pub fn state_mut(&mut self) -> &mut [f64] {
        &mut self.model.state
    }

    /// The times of the run.
    pub fn schedule(&self) -> &Run {
        &self.run
    }
}
