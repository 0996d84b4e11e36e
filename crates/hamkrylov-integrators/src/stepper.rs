//! One step on the caller's slice.

use crate::schemes::{Family, Scheme};
use crate::work::Work;
use crate::{Cause, Error, agree};
use hamkrylov_core::internal::{Column, check_finite, check_length, invalid, mix, norm};
use hamkrylov_core::{Krylov, Options, System};

/// Errors below this share of the state's norm are rounding errors.
const STATE_ROUNDING: f64 = 32.0 * f64::EPSILON;
/// Nor does anything this small matter to a state at rest.
const NEGLIGIBLE: f64 = 1e-290;
/// Rejections after which step-size control gives up.
const MAX_REJECTIONS: usize = 50;

/// What one step did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StepInfo {
    /// The signed size of the step. Under step-size control it may be shorter than asked.
    pub step: f64,
    /// The size proposed for the next step; without control, the same.
    pub next_step: f64,
    /// The largest Krylov dimension.
    pub krylov_dim: usize,
    /// Matrix products in Krylov methods.
    pub products: usize,
    /// Bases that fell back to symplectic Arnoldi.
    pub fallbacks: usize,
    /// Attempts that step-size control rejected.
    pub rejections: usize,
}

/// A time-stepping scheme with its workspace. After the first step it allocates nothing.
#[derive(Debug)]
pub struct Stepper {
    scheme: Scheme,
    step_tol: Option<f64>,
    krylov: Krylov,
    pub(crate) family: Family,
    /// The proposed state. The caller's slice changes only once a step has succeeded.
    pub(crate) next: Column,
}

impl Stepper {
    /// With the default Krylov [`Options`] and no step-size control.
    pub fn new(scheme: Scheme) -> Self {
        let (krylov, family) = (Krylov::default().persistent(), Family::new(scheme));
        Self {
            scheme,
            step_tol: None,
            krylov,
            family,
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
            step_tol: Some(tol),
            ..self
        })
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    pub(crate) fn is_controlled(&self) -> bool {
        self.step_tol.is_some()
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
        let info = self.propose(system, t, h, y)?;
        self.accept(t, &info, y);
        Ok(info)
    }

    /// Refuses a state or a system that this stepper cannot advance.
    pub(crate) fn check(&self, system: &dyn System, y: &[f64]) -> Result<(), Error> {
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
            if self.scheme == Scheme::Verlet && !system.is_separable() {
                let requirement = "an exponential one: this energy is not of the form T(p) + V(q)";
                return Err(invalid("the stepper", self.scheme.name(), requirement));
            }
            Ok(())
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
        mut h: f64,
        y: &[f64],
    ) -> Result<StepInfo, Error> {
        let size = norm(system.reduction(), y);
        check_finite("the state", &[size])?;
        let failed = |cause| Error::Step { time: t, cause };
        let (mut info, mut scale) = (StepInfo::default(), size);
        loop {
            let floor = (STATE_ROUNDING * size).max(NEGLIGIBLE);
            let work = &mut Work {
                system,
                krylov: &mut self.krylov,
                info: &mut info,
                floor,
            };
            let next = self.next.fit(y.len());
            let outcome = self
                .family
                .step(work, (t, h), y, next, self.step_tol.is_some());
            let outcome = outcome.and_then(|error| match norm(system.reduction(), next) {
                next_size if next_size.is_finite() => {
                    // A state at rest has no scale; the first attempt's result lends one.
                    scale = if scale == 0.0 { next_size } else { scale };
                    Ok(error / scale.max(next_size).max(NEGLIGIBLE))
                }
                _ => Err(Cause::BlowUp),
            });
            let Some(tol) = self.step_tol else {
                return outcome
                    .map(|_| StepInfo {
                        step: h,
                        next_step: h,
                        ..info
                    })
                    .map_err(failed);
            };
            let excess = match outcome {
                Err(Cause::Krylov(error)) if error.is_bad_input() => {
                    return Err(failed(error.into()));
                }
                Ok(error) if error >= 0.0 => error / tol,
                _ => f64::INFINITY,
            };
            // The embedded solution has a local error of the scheme's order.
            let factor = 0.9 * excess.powf(-1.0 / f64::from(self.scheme.order()));
            if excess <= 1.0 {
                let most = if info.rejections > 0 { 1.0 } else { 5.0 };
                return Ok(StepInfo {
                    step: h,
                    next_step: h * factor.min(most),
                    ..info
                });
            }
            info.rejections += 1;
            h *= factor.max(0.2);
            if info.rejections > MAX_REJECTIONS || h.abs() < 16.0 * f64::EPSILON * t.abs() {
                return Err(failed(
                    outcome.err().unwrap_or(Cause::StepTooSmall { step: h }),
                ));
            }
        }
    }

    /// Makes the proposed state the caller's.
    pub(crate) fn accept(&mut self, t: f64, info: &StepInfo, y: &mut [f64]) {
        if let Family::Midpoint(midpoint) = &mut self.family {
            midpoint.remember(t + info.step, info.step, y, &self.next);
        }
        mix(y, 0.0, [(1.0, &self.next)]);
    }
}
