//! One step on the caller's slice.

use crate::projection::Projection;
use crate::schemes::Scheme;
use crate::step::Step;
use crate::work::{StepInfo, Work};
use crate::wrappers::Controlled;
use crate::{Error, agree};
use hamkrylov_core::internal::{Column, Purpose, check_finite, check_length, invalid, mix, norm};
use hamkrylov_core::{Krylov, Options, System};

/// A time-stepping scheme with its workspace. After the first step it allocates nothing, unless
/// its method is `extended`.
#[derive(Debug)]
pub struct Stepper {
    scheme: Scheme,
    is_controlled: bool,
    krylov: Krylov,
    pub(crate) step: Box<dyn Step>,
    pub(crate) projection: Option<Projection>,
    /// The proposed state. The caller's slice changes only once a step has succeeded.
    pub(crate) next: Column,
}

impl Stepper {
    /// With the default Krylov [`Options`] and no step-size control.
    pub fn new(scheme: Scheme) -> Self {
        Self {
            scheme,
            is_controlled: false,
            krylov: Krylov::default().with_purpose(Purpose::Step),
            step: scheme.build(),
            projection: None,
            next: Column::default(),
        }
    }

    /// Sets how matrix functions are computed. `tol` is relative to the change over a step.
    pub fn with_krylov(mut self, options: Options) -> Result<Self, Error> {
        options.validate()?;
        *self.krylov.options_mut() = options;
        Ok(self)
    }

    /// Turns on step-size control: each step's estimated error is at most `tol·‖y‖`.
    pub fn with_step_tol(self, tol: f64) -> Result<Self, Error> {
        if !self.scheme.is_adaptive() {
            let requirement = "exprb32, exprb43 or exprb54 for step-size control";
            return Err(invalid("the stepper", self.scheme.name(), requirement).into());
        }
        if !(1e-14..1.0).contains(&tol) {
            return Err(invalid("step_tol", tol, "between 1e-14 and 1").into());
        }
        Ok(Self {
            is_controlled: true,
            step: Box::new(Controlled::new(
                self.scheme.build(),
                self.scheme.order(),
                tol,
            )),
            ..self
        })
    }

    /// Projects each step onto the initial energy, if the system is autonomous, and onto each
    /// invariant that has a gradient. A projected step is not symplectic.
    ///
    /// Initial is the start of a [`Run`](crate::Run), or else the first state that no step of this
    /// stepper has made. [`StepInfo::correction`] tells how far the state was moved.
    pub fn with_conservation(self) -> Self {
        Self {
            projection: Some(Projection::default()),
            ..self
        }
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    pub(crate) fn is_controlled(&self) -> bool {
        self.is_controlled
    }

    /// Advances `y` from `t` by `h`, which may be negative. On an error `y` is unchanged.
    pub fn step(
        &mut self,
        system: &dyn System,
        t: f64,
        h: f64,
        y: &mut [f64],
    ) -> Result<StepInfo, Error> {
        self.check(system, y)?;
        check_finite("the time or the step", &[t, h])?;
        if h == 0.0 {
            return Ok(StepInfo::default());
        }
        if let Some(projection) = &mut self.projection {
            projection.follow(system, t, y);
        }
        let info = self.propose(system, t, h, y)?;
        self.accept(t, &info, y);
        Ok(info)
    }

    /// Refuses a state or a system that this stepper cannot advance.
    pub(crate) fn check(&mut self, system: &dyn System, y: &[f64]) -> Result<(), Error> {
        let mut local = || {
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
            if let Some(requirement) = self.step.refusal(system) {
                return Err(invalid("the stepper", self.scheme.name(), requirement));
            }
            match self
                .projection
                .as_mut()
                .and_then(|projection| projection.refusal(system, y))
            {
                Some(requirement) => Err(invalid("conserve", true, requirement)),
                None => Ok(()),
            }
        };
        agree(
            system.reduction(),
            local().map_err(Error::from),
            Error::is_bad_input,
        )
    }

    /// Leaves an acceptable new state in `next`.
    pub(crate) fn propose(
        &mut self,
        system: &dyn System,
        t: f64,
        h: f64,
        y: &[f64],
    ) -> Result<StepInfo, Error> {
        let size = norm(system.reduction(), y);
        check_finite("the state", &[size])?;
        let (mut info, next) = (StepInfo::of(h), self.next.fit(y.len()));
        let work = &mut Work::new(system, &mut self.krylov, &mut info, size);
        let outcome = self
            .step
            .step(work, (t, h), y, next)
            .and_then(|()| work.finite_norm(next));
        outcome.map_err(|cause| Error::Step { time: t, cause })?;
        if let Some(projection) = &mut self.projection {
            info.correction = projection.project(system, t + info.step, next);
        }
        Ok(info)
    }

    /// Makes the proposed state the caller's.
    pub(crate) fn accept(&mut self, t: f64, info: &StepInfo, y: &mut [f64]) {
        if let Some(history) = self.step.history_mut() {
            history.accept(t + info.step, info.step, y, &self.next);
        }
        mix(y, 0.0, [(1.0, &self.next)]);
    }
}
