//! One step on the caller's slice.

use crate::choice::by_kind;
use crate::companion::Companion;
use crate::interrupt::Interrupt;
use crate::projection::MAX_INVARIANTS;
use crate::propagator::{Propagator, Settings};
use crate::schemes::Scheme;
use crate::work::StepInfo;
use crate::{Error, agree};
use hamkrylov_core::internal::{check_finite, check_length, invalid};
use hamkrylov_core::{Options, System};
use std::sync::Arc;

/// A choice holds for steps up to this multiple of the one that it was made for.
const PROBED_MARGIN: f64 = 1.25;

/// A time-stepping scheme with its workspace. After the first step it allocates nothing, unless
/// its method is `extended`, it estimates its error, or the system is a structure or a quantum one.
#[derive(Debug)]
pub struct Stepper {
    /// As the caller gave them, where those of `main` have `auto` resolved.
    asked: Settings,
    pub(crate) main: Propagator,
    pub(crate) companion: Option<Box<Companion>>,
    /// Where `auto` had to probe a system: its dimension, and the longest step that the choice holds for.
    probed: Option<(usize, f64)>,
}

impl Stepper {
    /// With the default Krylov [`Options`] and no step-size control.
    pub fn new(scheme: Scheme) -> Self {
        Self::from_settings(
            Settings {
                scheme,
                ..Settings::default()
            },
            false,
        )
    }

    fn from_settings(asked: Settings, is_checked: bool) -> Self {
        Self {
            main: Propagator::new(asked.clone()),
            companion: is_checked.then(|| Companion::new(&asked).into()),
            asked,
            probed: None,
        }
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.asked);
        Self::from_settings(self.asked, self.companion.is_some())
    }

    /// Sets how matrix functions are computed. `tol` is relative to the change over a step.
    pub fn with_krylov(self, options: Options) -> Result<Self, Error> {
        options.validate()?;
        Ok(self.with(|settings| settings.options = options))
    }

    /// Turns on step-size control: each step's estimated error is at most `tol·‖y‖`.
    pub fn with_step_tol(self, tol: f64) -> Result<Self, Error> {
        if !self.asked.scheme.is_adaptive() {
            let requirement = "exprb32, exprb43 or exprb54 for step-size control";
            return Err(invalid("the stepper", self.asked.scheme.name(), requirement).into());
        }
        if !(1e-14..1.0).contains(&tol) {
            return Err(invalid("step_tol", tol, "between 1e-14 and 1").into());
        }
        Ok(self.with(|settings| settings.step_tol = Some(tol)))
    }

    /// Projects each step onto each invariant that has a gradient, and onto the energy while that
    /// does not depend on the time. A projected step is not symplectic.
    ///
    /// The values kept are those at the start of a [`Run`](crate::Run), or else of the first state that
    /// no step of this stepper has made. [`StepInfo::correction`] tells how far the state was moved.
    pub fn with_conservation(self) -> Self {
        self.with(|settings| settings.conserves = true)
    }

    /// Makes a [`Run`](crate::Run) estimate its error, by a companion run at twice the step, and warn
    /// if that error is large or the grid too coarse.
    pub fn with_check(self) -> Self {
        Self::from_settings(self.asked, true)
    }

    /// Has a [`Run`](crate::Run) give up its step, and end in good order, once `stop` says so.
    #[doc(hidden)]
    pub fn set_interrupt(&mut self, stop: Arc<dyn Fn() -> bool + Send + Sync>) {
        self.asked.interrupt = Interrupt(Some(stop));
        self.main.set_interrupt(self.asked.interrupt.clone());
        if let Some(companion) = &mut self.companion {
            companion.twin.set_interrupt(self.asked.interrupt.clone());
        }
    }

    /// A checked stepper of the same kind, which does not warn.
    pub(crate) fn pilot(&self) -> Self {
        Self::from_settings(
            Settings {
                is_quiet: true,
                ..self.asked.clone()
            },
            true,
        )
    }

    /// The scheme. From its first step on, `auto` gives the one that it has chosen.
    pub fn scheme(&self) -> Scheme {
        self.main.settings.scheme
    }

    pub(crate) fn is_controlled(&self) -> bool {
        self.asked.step_tol.is_some()
    }

    /// Advances `y` from `t` by `h`, which may be negative. On an error `y` is unchanged.
    pub fn step(
        &mut self,
        system: &dyn System,
        t: f64,
        h: f64,
        y: &mut [f64],
    ) -> Result<StepInfo, Error> {
        check_finite("the time or the step", &[t, h])?;
        self.prepare(system, (t, h), y)?;
        if h == 0.0 {
            return Ok(StepInfo::default());
        }
        if let Some(projection) = &mut self.main.projection {
            projection.follow(system, t, y);
        }
        let info = self
            .main
            .propose(system, (t, h), y)
            .map_err(|cause| Error::of_step(t, cause))?;
        self.main.accept(t, &info, y);
        Ok(info)
    }

    /// Resolves `auto`, and refuses a state or a system that this stepper cannot advance.
    pub(crate) fn prepare(
        &mut self,
        system: &dyn System,
        span: (f64, f64),
        y: &[f64],
    ) -> Result<(), Error> {
        let can_conserve = system.invariant_names().len() <= MAX_INVARIANTS;
        let local = || {
            check_length("the state", y.len(), system.dim())?;
            if y.is_empty() {
                return Err(invalid("the dimension", 0, "at least 2"));
            }
            if y.len() % 2 == 1 {
                return Err(hamkrylov_core::Error::OddDimension { dim: y.len() });
            }
            if let Some(split) = system.split() {
                check_length("the linear part", split.linear_part().dim(), y.len())?;
            }
            if let Some(requirement) = self.main.step.refusal(system) {
                return Err(invalid("the stepper", self.scheme().name(), requirement));
            }
            if self.asked.conserves && !can_conserve {
                let requirement =
                    format!("off for a system with more than {MAX_INVARIANTS} invariants");
                return Err(invalid("conserve", true, requirement));
            }
            Ok(())
        };
        agree(
            system.reduction(),
            local().map_err(Error::from),
            Error::is_bad_input,
        )?;

        let must_probe = self.asked.scheme == Scheme::Auto && by_kind(system).is_none();
        if must_probe
            && self
                .probed
                .is_some_and(|(dim, longest)| dim == y.len() && span.1.abs() <= longest)
        {
            return Ok(());
        }
        self.probed = must_probe.then_some((y.len(), PROBED_MARGIN * span.1.abs()));
        let (scheme, projects) =
            self.asked
                .scheme
                .choose(system, Some(span).filter(|_| !self.is_controlled()), y);
        let conserves = self.asked.conserves || projects && can_conserve;
        if (scheme, conserves) != (self.scheme(), self.main.settings.conserves) {
            self.main = Propagator::new(Settings {
                scheme,
                conserves,
                ..self.asked.clone()
            });
            if let Some(companion) = &mut self.companion {
                companion.twin = Companion::new(&self.main.settings).twin;
            }
        }
        Ok(())
    }
}
