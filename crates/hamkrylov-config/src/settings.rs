//! From the fields of the stepping to a stepper and a run.

use crate::error::{Blame, Fault};
use crate::fields::Row;
use crate::memory::check_run_fits;
use crate::model::Model;
use crate::table::{Fields, Stepping};
use crate::values::Name;
use hamkrylov_core::internal::SystemAdapter;
use hamkrylov_core::{Error, Options};
use hamkrylov_integrators::internal::{StepSize, Wishes, choose};
use hamkrylov_integrators::{Run, Stepper};

/// Control starts from this share of the run, which it outgrows within a few steps.
const FIRST_STEP: f64 = 1e-6;
/// A step that is not given is at least this share of the start time, or rounding would lose it.
const TIME_RESOLUTION: f64 = 1e-12;
const MAX_COMPRESSION: usize = 9;

/// The field that an error about a setting names, or else `fallback`.
fn blame_setting(error: Error, fallback: &'static str) -> Fault {
    match error {
        Error::Invalid { what, .. } | Error::NonFinite { what } if Row::named(what).is_some() => {
            Fault::new(what, error)
        }
        error => Fault::new(fallback, error),
    }
}

impl Fields {
    /// Writes down the stepper that will run, and refuses one that does not fit in the memory.
    /// `given` are the fields as the user wrote them.
    pub fn choose_stepper(&mut self, given: &Self, model: &Model, run: &Run) -> Result<(), Fault> {
        let wishes = Wishes {
            scheme: self.stepper.map(|name| name.0),
            names_method: given.method.is_some() || given.dim.is_some(),
            conserves: self.conserve,
            step: match (&self.step_tol, &self.accuracy) {
                (Some(_), _) => StepSize::Controlled,
                (_, Some(_)) => StepSize::Open,
                _ => StepSize::Given(run.step.abs().copysign(run.t_end - run.t_start)),
            },
            duration: run.t_end - run.t_start,
        };
        let system = SystemAdapter(&*model.system);
        let choice =
            choose(wishes, &system.dynamics(), run.t_start, &model.state).blame("stepper")?;
        self.stepper = Some(Name(choice.scheme));
        self.conserve = self.conserve.or(choice.conserves.then_some(true));
        if self.grid.is_some() {
            let ranks = model.whole_len() as f64 / model.state.len() as f64;
            let stepping = Stepping::lower(self)?;
            check_run_fits(&stepping, &system.dynamics(), ranks.round() as usize)?;
        }
        Ok(())
    }
}

impl Stepping {
    pub fn span(&self) -> [f64; 2] {
        [self.t_start, self.t_end]
    }

    fn krylov_options(&self) -> Result<Options, Fault> {
        let mut options = Options::default()
            .with_method(self.method)
            .with_tol(self.tol)
            .with_max_dim(self.max_dim)
            .with_max_products(self.max_products)
            .with_reorthogonalization(self.reorthogonalization);
        options.dim = self.dim;
        options
            .validate()
            .map_err(|error| blame_setting(error, "method"))?;
        Ok(options)
    }

    pub fn build_stepper(&self) -> Result<Stepper, Fault> {
        let mut stepper = Stepper::new(self.stepper.unwrap_or_default())
            .with_krylov(self.krylov_options()?)
            .blame("method")?;
        if self.conserve {
            stepper = stepper.with_conservation();
        }
        if self.check {
            stepper = stepper.with_check();
        }
        match self.step_tol {
            Some(step_tol) => stepper.with_step_tol(step_tol).blame("step_tol"),
            None => Ok(stepper),
        }
    }

    pub fn build_run(&self) -> Result<Run, Fault> {
        if let Some(accuracy) = self
            .accuracy
            .filter(|accuracy| !(*accuracy > 0.0 && *accuracy < 1.0))
        {
            return Err(Fault::new(
                "accuracy",
                format!("{accuracy:?} is no relative error between 0 and 1"),
            ));
        }
        let mut run = Run::new(self.t_end, self.step.unwrap_or(self.default_step()))
            .with_t_start(self.t_start)
            .with_max_step(self.max_step.unwrap_or(f64::INFINITY))
            .with_save_every(self.save_every.unwrap_or(0) as u64)
            .with_output_times(self.output_times_in_run());
        run.validate()
            .map_err(|error| blame_setting(error, "step"))?;
        run.output_times = self.frame_times()?;
        if self.dense_output_accuracy().is_some() {
            run.output_times = Vec::new();
        }
        Ok(run)
    }

    /// A search takes this as its upper bound, and control as its first step.
    fn default_step(&self) -> f64 {
        let duration = if self.t_end == self.t_start {
            self.t_start.abs().max(1.0)
        } else {
            (self.t_end - self.t_start).abs()
        };
        let share = if self.step_tol.is_some() {
            FIRST_STEP
        } else {
            1.0
        };
        (share * duration).max(TIME_RESOLUTION * self.t_start.abs())
    }

    pub fn deflate_level(&self) -> Result<Option<u8>, Fault> {
        match self.compression {
            0 => Ok(None),
            level @ 1..=MAX_COMPRESSION => Ok(Some(level as u8)),
            level => Err(Fault::new(
                "compression",
                format!("{level} is no level from 0 to {MAX_COMPRESSION}"),
            )),
        }
    }
}
