//! A scheme with its Krylov solver and its projection: all that it takes to make a step.

use crate::Cause;
use crate::interrupt::Interrupt;
use crate::projection::Projection;
use crate::schemes::Scheme;
use crate::step::Step;
use crate::units::{Buffers, has_own_norm, scale};
use crate::work::{StepInfo, Work};
use crate::wrappers::Controlled;
use hamkrylov_core::internal::{Column, KrylovInternals, Purpose, mix, norm};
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
    /// The state in other units.
    scaled: Column,
    buffers: Buffers,
    spares: [Column; 2],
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
            scaled: Column::default(),
            buffers: Buffers::default(),
            spares: Default::default(),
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
        if !size.is_finite() {
            return Err(hamkrylov_core::Error::NonFinite { what: "the state" }.into());
        }
        let (mut info, next) = (StepInfo::of(h), self.next.fit(y.len()));
        let needs_units = !(has_own_norm(system) || self.step.is_unit_free(system));
        let mut take = |step: &mut dyn Step,
                        system: &dyn System,
                        (y, size): (&[f64], f64),
                        next: &mut [f64]| {
            let work = &mut Work {
                interrupt: self.settings.interrupt.clone(),
                is_quiet: self.settings.is_quiet,
                ..Work::new(system, &mut self.krylov, &mut info, size)
            };
            if needs_units && step.iterates() {
                let [known, fresh] = self.spares.each_mut().map(|spare| spare.fit(y.len()));
                work.measure_noise((t, h), y, [next, known, fresh]);
            }
            step.step(work, (t, h), y, next)
        };
        match needs_units
            .then(|| self.buffers.units(system, (t, h), y, size == 0.0))
            .flatten()
        {
            Some(units) => {
                let (x, step) = (self.scaled.fit(y.len()), &mut *self.step);
                let convert = |step: &mut dyn Step, vector: &mut [f64], factors| {
                    scale(vector, factors);
                    step.history_mut()
                        .into_iter()
                        .for_each(|history| history.rescale(factors));
                };
                x.copy_from_slice(y);
                convert(step, x, units.map(f64::recip));
                let outcome = self.buffers.with_scaled(system, units, |scaled| {
                    take(step, scaled, (x, norm(system.reduction(), x)), next)
                });
                convert(step, next, units);
                outcome?;
            }
            None => take(&mut *self.step, system, (y, size), next)?,
        }
        let size = Some(norm(system.reduction(), next))
            .filter(|size| size.is_finite())
            .ok_or(Cause::BlowUp)?;
        if let Some(projection) = &mut self.projection {
            info.correction = projection.project(system, (t, info.step), y, (next, size));
        }
        if let Some(structure) = system.as_vibrating() {
            structure.settle(t + info.step, next);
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
