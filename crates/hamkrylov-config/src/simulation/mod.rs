//! A config made ready to run.

mod running;

use crate::disk_forecast::check_frames_fit;
use crate::error::Fault;
use crate::front_end::agree;
use crate::model::Model;
use crate::output::Output;
use crate::scope::{Scope, value};
use crate::table::{Fields, Stepping};
use crate::{Config, Error};
use hamkrylov_core::{Communicator, System};
use hamkrylov_formats::output::spare_inputs;
use hamkrylov_integrators::internal::{Goal, check_position};
use hamkrylov_integrators::{Position, Recorder, Restart, Run, Scheme, Stepper};
use hamkrylov_trajectory::{FieldName, Header};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The name under which a trajectory keeps its [`Goal`].
const GOAL: &str = "accuracy";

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
    output: Output,
    compression: Option<u8>,
    communicator: Option<Arc<dyn Communicator>>,
    /// The trajectory that is being written.
    recorder: Option<(Recorder, PathBuf)>,
    /// For a run to an accuracy.
    goal: Option<Goal>,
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
        if let Some(goal) = &mut this.goal {
            goal.decode(&hamkrylov_trajectory::read_input(path, GOAL).unwrap_or_default());
            goal.apply(&mut this.run, &mut this.stepper, &*this.model.system);
        }
        let text = this.config.to_string();
        let recorder = restart.resume(&text, &mut this.stepper, &mut this.model.state)?;
        this.recorder = Some((recorder, path.into()));
        let ranks = this.communicator.as_deref();
        this.output.recall(path, &*this.model.system, ranks)?;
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
            let mut resolved = config.with_fields(fields);
            resolved.arrays.extend(scope.archived_arrays());
            Ok(Self {
                stepper: Stepping::lower(&resolved.fields)?.build_stepper()?,
                run,
                output: Output::new(&stepping, &model)?,
                compression,
                model,
                inputs: config.inputs(),
                config: resolved,
                goal: None,
                communicator: communicator.clone(),
                recorder: None,
                position,
            })
        });
        let mut this = agree(
            communicator.as_deref(),
            built.map_err(|fault| config.locate(fault)),
        )?;
        this.goal = value(&this.config.fields.accuracy).map(|accuracy| {
            let is_required = config.fields.accuracy.is_some();
            Goal::new(accuracy, is_required, &this.run, this.offset())
        });
        Ok(this)
    }

    /// Where this rank's part starts in each half of the state.
    fn offset(&self) -> usize {
        let Some(communicator) = &self.communicator else {
            return 0;
        };
        let mut lengths = vec![0.0; communicator.size()];
        lengths[communicator.rank()] = (self.model.state.len() / 2) as f64;
        communicator.sum(&mut lengths);
        lengths[..communicator.rank()].iter().sum::<f64>() as usize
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
        self.start_trajectory(path.as_ref(), overwrite)
    }

    /// That of its grid and its fields alone.
    fn header(&self) -> Header {
        let mut header = Header::new(self.model.axes.clone());
        header.components = self.components();
        let fields = self.fields().iter();
        header.fields =
            (fields.map(|field| FieldName::new(&field.name, field.is_complex))).collect();
        header
    }

    fn start_trajectory(&mut self, path: &Path, overwrite: bool) -> Result<(), Error> {
        let mut header = self.header();
        let steps = ((self.run.t_end - self.run.t_start) / self.run.step)
            .abs()
            .ceil() as u64;
        let frames = steps.checked_div(self.run.save_every).unwrap_or(0);
        (header.config, header.compression) = (self.config.to_string(), self.compression);
        header.inputs = self.config.archived_arrays();
        let goal = self.goal.as_ref();
        header
            .inputs
            .extend(goal.map(|goal| (GOAL.into(), goal.encode())));
        header.is_checked = self.config.fields.check == Some(true) || goal.is_some();
        if self.config.fields.step.is_some() && self.config.fields.accuracy.is_none() {
            header.expected_steps = Some(steps);
            header.expected_frames = Some(frames + self.run.output_times.len() as u64 + 2);
        }
        let fits = check_frames_fit(path, &header).map_err(|cause| Error::new(None, cause));
        agree(self.communicator.as_deref(), fits)?;
        let (scheme, ranks) = (self.stepper.scheme(), self.communicator.clone());
        let recorder = Recorder::create(path, header, self.system(), scheme, overwrite, ranks)?;
        self.recorder = Some((recorder, path.into()));
        Ok(())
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

    /// With `equation: "fields"`, the fields that the state is made of. Otherwise it is `[q; p]`, and there are none.
    pub fn fields(&self) -> &[hamkrylov_pde::NamedField] {
        &self.model.fields
    }

    /// What the search for the config's `ground_state` has found. A resumed run makes no search.
    pub fn ground_state(&self) -> Option<&hamkrylov_pde::GroundState> {
        self.model.ground_state.as_ref()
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
