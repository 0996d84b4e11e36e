//! A scheme with its Krylov solver and its projection: all that it takes to make a step.

use crate::Cause;
use crate::interrupt::Interrupt;
use crate::projection::Projection;
use crate::schemes::Scheme;
use crate::step::Step;
use crate::work::{StepInfo, Work};
use crate::wrappers::Controlled;
use hamkrylov_core::internal::{Column, Purpose, mix, norm};
use hamkrylov_core::{Krylov, Options, System};

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub scheme: Scheme,
    pub options: Options,
    pub step_tol: Option<f64>,
    pub conserves: bool,
    pub interrupt: Interrupt,
    /// Whether its steps are none of the user's, and so must not warn.
    pub is_quiet: bool,
}

#[derive(Debug)]
pub(crate) struct Propagator {
    pub settings: Settings,
    pub krylov: Krylov,
    pub step: Box<dyn Step>,
    pub projection: Option<Projection>,
    /// The proposed state. The caller's slice changes only once a step has succeeded.
    pub next: Column,
}

impl Propagator {
    pub fn new(settings: Settings) -> Self {
        let step = settings.scheme.build();
        let mut this = Self {
            krylov: Krylov::new(settings.options).with_purpose(Purpose::Step),
            step: match settings.step_tol {
                Some(tol) => Box::new(Controlled::new(step, settings.scheme.order(), tol)),
                None => step,
            },
            projection: settings
                .conserves
                .then(|| Projection::new(settings.is_quiet)),
            next: Column::default(),
            settings,
        };
        this.set_interrupt(this.settings.interrupt.clone());
        this
    }

    pub fn set_interrupt(&mut self, interrupt: Interrupt) {
        if let Some(stop) = interrupt.0.clone() {
            self.krylov.set_interrupt(Box::new(move || stop()));
        }
        self.settings.interrupt = interrupt;
    }

    /// Leaves an acceptable new state in `next`.
    pub fn propose(
        &mut self,
        system: &dyn System,
        (t, h): (f64, f64),
        y: &[f64],
    ) -> Result<StepInfo, Cause> {
        let size = norm(system.reduction(), y);
        let (mut info, next) = (StepInfo::of(h), self.next.fit(y.len()));
        let work = &mut Work {
            interrupt: self.settings.interrupt.clone(),
            is_quiet: self.settings.is_quiet,
            ..Work::new(system, &mut self.krylov, &mut info, size)
        };
        if !size.is_finite() {
            return Err(hamkrylov_core::Error::NonFinite { what: "the state" }.into());
        }
        self.step.step(work, (t, h), y, next)?;
        let size = work.finite_norm(next)?;
        if let Some(projection) = &mut self.projection {
            info.correction = projection.project(system, (t, info.step), next, size);
        }
        Ok(info)
    }

    /// Makes the state that was proposed from `t` the caller's.
    pub fn accept(&mut self, t: f64, info: &StepInfo, y: &mut [f64]) {
        if let Some(history) = self.step.history_mut() {
            history.accept(t + info.step, info.step, y, &self.next);
        }
        mix(y, 0.0, [(1.0, &self.next)]);
    }

    /// The size of a two-step scheme's last step and its vector, or else 0 and `filler`.
    pub fn memory<'a>(&'a self, filler: &'a [f64]) -> (f64, &'a [f64]) {
        self.step
            .history()
            .and_then(|history| history.save())
            .unwrap_or((0.0, filler))
    }
}
