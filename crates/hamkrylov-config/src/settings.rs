//! From a resolved config to a stepper and a run.

use crate::error::{Blame, Fault};
use crate::fields::Fields;
use crate::resolve::required;
use crate::scope::value;
use crate::values::{Equation, Name};
use hamkrylov_core::internal::Exchange;
use hamkrylov_core::{Error, Options, System};
use hamkrylov_integrators::{Run, Scheme, Stepper};

/// Control starts from this share of the run, which it outgrows within a few steps.
const FIRST_STEP: f64 = 1e-6;
const TIME_RESOLUTION: f64 = 1e-12;

/// The field that an error about a setting names, or else `fallback`.
fn blame_setting(error: Error, fallback: &'static str) -> Fault {
    let named = [
        "tol",
        "dim",
        "max_dim",
        "step",
        "max_step",
        "t_start",
        "t_end",
        "output_times",
    ];
    match error {
        Error::Invalid { what, .. } | Error::NonFinite { what } if named.contains(&what) => {
            Fault::new(what, error)
        }
        error => Fault::new(fallback, error),
    }
}

impl Fields {
    pub fn options(&self) -> Result<Options, Fault> {
        let mut options = Options::default()
            .with_method(required("method", &self.method)?.0)
            .with_tol(required("tol", &self.tol)?.0)
            .with_max_dim(required("max_dim", &self.max_dim)?.0)
            .with_max_products(required("max_products", &self.max_products)?.0)
            .with_reorthogonalization(
                required("reorthogonalization", &self.reorthogonalization)?.0,
            );
        options.dim = value(&self.dim);
        options
            .validate()
            .map_err(|error| blame_setting(error, "method"))?;
        Ok(options)
    }

    /// Writes down what `auto` stands for on this system.
    pub fn choose_stepper(&mut self, system: &dyn System, run: &Run, state: &[f64]) {
        if self.stepper == Some(Name(Scheme::Auto)) {
            let step = if self.accuracy.is_some() {
                0.0
            } else {
                run.step.abs().copysign(run.t_end - run.t_start)
            };
            let (scheme, projects) = Scheme::Auto.choose(
                system,
                self.step_tol.is_none().then_some((run.t_start, step)),
                state,
            );
            self.stepper = Some(Name(scheme));
            // A system of the caller's may be autonomous without saying so.
            let may_conserve = system.is_autonomous()
                || !system.invariant_names().is_empty()
                || self.equation == Some(Name(Equation::Custom));
            self.conserve = self.conserve.or((projects && may_conserve).then_some(true));
        }
    }

    /// `exp-avf` needs a Hamiltonian field. Where only a `method` has implied it for a system of matrices, another steps in.
    pub fn suit_damping(&mut self, system: &dyn System, is_named: bool) -> Result<(), Fault> {
        if self.stepper != Some(Name(Scheme::ExpAvf)) || system.exchange() != Exchange::Damped {
            return Ok(());
        }
        if is_named || self.grid.is_some() {
            let field = if self.damping.is_some() {
                "damping"
            } else {
                "stepper"
            };
            return Err(Fault::new(
                field,
                "the stepper exp-avf cannot have damping; name another, such as exprb43",
            ));
        }
        self.stepper = Some(Name(Scheme::ExpRk4));
        Ok(())
    }

    pub fn stepper(&self) -> Result<Stepper, Fault> {
        let stepper = Stepper::new(required("stepper", &self.stepper)?.0);
        let stepper = stepper.with_krylov(self.options()?).blame("method")?;
        let stepper = if self.conserve == Some(true) {
            stepper.with_conservation()
        } else {
            stepper
        };
        let stepper = if self.check == Some(true) {
            stepper.with_check()
        } else {
            stepper
        };
        value(&self.step_tol)
            .into_iter()
            .try_fold(stepper, Stepper::with_step_tol)
            .blame("step_tol")
    }

    pub fn run(&self) -> Result<Run, Fault> {
        let (t_start, t_end) = (
            required("t_start", &self.t_start)?.0,
            required("t_end", &self.t_end)?.0,
        );
        if let Some(accuracy) =
            value(&self.accuracy).filter(|accuracy| !(*accuracy > 0.0 && *accuracy < 1.0))
        {
            return Err(Fault::new(
                "accuracy",
                format!("{accuracy:?} is no relative error between 0 and 1"),
            ));
        }
        // A search takes this as its upper bound, and control as its first step.
        let span = if t_end == t_start {
            t_start.abs().max(1.0)
        } else {
            (t_end - t_start).abs()
        };
        let share = if self.step_tol.is_some() {
            FIRST_STEP
        } else {
            1.0
        };
        let step = value(&self.step).unwrap_or((share * span).max(TIME_RESOLUTION * t_start.abs()));
        let mut run = Run::new(t_end, step)
            .with_t_start(t_start)
            .with_max_step(value(&self.max_step).unwrap_or(f64::INFINITY))
            .with_save_every(required("save_every", &self.save_every)?.0 as u64);
        // Later times wait for a run that is extended.
        let is_later = |time: &f64| (*time - run.t_end) * (run.t_end - run.t_start).signum() > 0.0;
        run.output_times = self
            .output_times
            .iter()
            .flatten()
            .map(|time| time.0)
            .filter(|time| !is_later(time))
            .collect();
        run.validate()
            .map_err(|error| blame_setting(error, "step"))?;
        Ok(run)
    }

    pub fn compression(&self) -> Result<Option<u8>, Fault> {
        match value(&self.compression).unwrap_or(0) {
            0 => Ok(None),
            level @ 1..=9 => Ok(Some(level as u8)),
            level => Err(Fault::new(
                "compression",
                format!("{level} is no level from 0 to 9"),
            )),
        }
    }
}
