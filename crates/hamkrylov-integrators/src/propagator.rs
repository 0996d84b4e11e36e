//! A scheme with its linear flows and its projection: all that it takes to make a step.

use crate::choice::Choice;
use crate::interrupt::Interrupt;
use crate::linear_flows::LinearFlows;
use crate::projection::Projection;
use crate::step::{HistoryMark, Step};
use crate::units::{Scaling, scale};
use crate::work::{StepInfo, Work};
use crate::wrappers::{Control, Controlled};
use crate::{Cause, Scheme};
use hamkrylov_core::internal::{Column, Dynamics, KrylovInternals, mix, norm};
use hamkrylov_core::{Method, Options};

/// A step keeps this share of the time away from a breakpoint.
const CLEARANCE: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub choice: Choice,
    pub options: Options,
    pub control: Option<Control>,
    pub interrupt: Interrupt,
    /// Whether its steps are none of the user's, and so must not warn.
    pub is_quiet: bool,
}

impl Settings {
    pub fn names_method(&self) -> bool {
        self.options.method != Method::Auto || self.options.dim.is_some()
    }

    /// The longest step that control may take.
    pub fn longest_step(&self) -> f64 {
        let longest = self.control.and_then(|control| control.resolves_forces);
        longest.unwrap_or(f64::INFINITY)
    }

    fn build_step(&self) -> Box<dyn Step> {
        let scheme = match self.choice.substitute.unwrap_or(self.choice.scheme) {
            // Steps that vary would all be those of its starting method.
            Scheme::ExpAdams if self.control.is_some() => Scheme::EtdRk4,
            scheme => scheme,
        };
        match self.control {
            Some(control) => Box::new(Controlled::new(scheme.build(), scheme.order(), control)),
            None => scheme.build(),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Propagator {
    pub settings: Settings,
    pub flows: LinearFlows,
    pub step: Box<dyn Step>,
    pub projection: Option<Projection>,
    /// The proposed state. The caller's slice changes only once a step has succeeded.
    pub next: Column,
    /// The state in other units.
    scaled: Column,
    scaling: Scaling,
    spares: [Column; 2],
}

impl Propagator {
    pub fn new(settings: Settings) -> Self {
        let mut this = Self {
            flows: LinearFlows::new(settings.options, settings.names_method()),
            step: settings.build_step(),
            projection: settings.choice.conserves.then(Projection::default),
            next: Column::default(),
            scaled: Column::default(),
            scaling: Scaling::default(),
            spares: Default::default(),
            settings,
        };
        this.set_interrupt(this.settings.interrupt.clone());
        this
    }

    /// Changes the scheme. A projection that stays keeps its targets.
    pub fn set_choice(&mut self, choice: Choice) {
        self.settings.choice = choice;
        self.step = self.settings.build_step();
        let projection = self.projection.take().unwrap_or_default();
        self.projection = choice.conserves.then_some(projection);
    }

    pub fn set_control(&mut self, control: Option<Control>) {
        if std::mem::replace(&mut self.settings.control, control) != control {
            self.step = self.settings.build_step();
        }
    }

    /// Makes the next step the first of a multistep scheme.
    pub fn forget_history(&mut self) {
        if self.step.history().is_some() {
            self.step = self.settings.build_step();
        }
    }

    pub fn set_interrupt(&mut self, interrupt: Interrupt) {
        if let Some(stop) = interrupt.0.clone() {
            self.flows.krylov.set_interrupt(Box::new(move || stop()));
        }
        self.settings.interrupt = interrupt;
    }

    /// Leaves an acceptable new state in `next`.
    pub fn propose(
        &mut self,
        dynamics: &Dynamics<'_>,
        (t, h): (f64, f64),
        y: &[f64],
    ) -> Result<StepInfo, Cause> {
        let size = norm(dynamics.reduction(), y);
        if !size.is_finite() {
            return Err(hamkrylov_core::Error::NonFinite { what: "the state" }.into());
        }
        // The schemes that factorise keep their step, and take their loads from within it themselves.
        let inside = match self.step.factorises() {
            true => (t, h),
            false => between_breakpoints(dynamics.facts.breakpoints, (t, h)),
        };
        let mut info = self.take_step(dynamics, inside, (y, size))?;
        if info.rejections == 0 && inside.1 != h {
            info.step = h;
            info.next_step = if self.settings.control.is_some() {
                info.next_step
            } else {
                h
            };
        }
        let size = norm(dynamics.reduction(), &self.next);
        if !size.is_finite() {
            return Err(Cause::BlowUp);
        }
        if let Some(projection) = &mut self.projection {
            info.correction =
                projection.project(dynamics, (t, info.step), y, (&mut self.next, size));
        }
        if let Some(constraints) = dynamics.constraints {
            constraints.enforce(t + info.step, &mut self.next);
        }
        Ok(info)
    }

    /// The scheme's own step from a state of this norm, in units that make `q` and `p` alike.
    fn take_step(
        &mut self,
        dynamics: &Dynamics<'_>,
        (t, h): (f64, f64),
        (y, size): (&[f64], f64),
    ) -> Result<StepInfo, Cause> {
        let (mut info, next, step) = (StepInfo::of(h), self.next.fit(y.len()), &mut *self.step);
        let needs_units = dynamics.facts.has_mixed_units && !step.is_unit_free(dynamics);
        let units = needs_units.then(|| self.scaling.units(dynamics, (t, h), y, size == 0.0));
        self.flows.prepare(h, units.flatten());
        let mut take =
            |step: &mut dyn Step, dynamics: &Dynamics<'_>, (y, size), next: &mut [f64]| {
                let work =
                    &mut Work::new(dynamics, &mut self.flows, &self.settings, &mut info, size);
                if needs_units && step.iterates() {
                    let [known, fresh] = self.spares.each_mut().map(|spare| spare.fit(next.len()));
                    work.measure_noise((t, h), y, [next, known, fresh]);
                }
                (self.settings.interrupt).watch(|| step.step(work, (t, h), y, next))
            };
        let Some(units) = units.flatten() else {
            return take(step, dynamics, (y, size), next).map(|()| info);
        };
        let convert = |step: &mut dyn Step, vector: &mut [f64], factors| {
            scale(vector, factors);
            step.history_mut()
                .into_iter()
                .for_each(|history| history.rescale(factors));
        };
        let x = self.scaled.fit(y.len());
        x.copy_from_slice(y);
        convert(step, x, units.map(f64::recip));
        let outcome = self.scaling.with_scaled(dynamics, units, |scaled| {
            take(step, scaled, (x, norm(dynamics.reduction(), x)), next)
        });
        convert(step, next, units);
        outcome.map(|()| info)
    }

    /// Makes the state that was proposed from `t` the caller's.
    pub fn accept(&mut self, t: f64, info: &StepInfo, y: &mut [f64]) {
        if let Some(history) = self.step.history_mut() {
            history.accept(t + info.step, info.step, y, &self.next);
        }
        mix(y, 0.0, [(1.0, &self.next)]);
    }

    /// What a multistep scheme knows of its past. There is nothing for any other.
    pub fn memory(&self) -> (HistoryMark, &[f64]) {
        let saved = self.step.history().and_then(|history| history.save());
        saved.unwrap_or_default()
    }
}

/// Moves an end of a step that lies on a breakpoint inwards by a rounding error, so that a scheme
/// which evaluates a term at that end takes it from the right side of its jump.
fn between_breakpoints(breakpoints: &[f64], (t, h): (f64, f64)) -> (f64, f64) {
    let clearance = CLEARANCE * t.abs().max((t + h).abs());
    let inwards = |time: f64| {
        let next = breakpoints.get(breakpoints.partition_point(|other| *other < time - clearance));
        let is_on_one = next.is_some_and(|next| *next <= time + clearance);
        f64::from(is_on_one && h.abs() > 8.0 * clearance) * (2.0 * clearance).copysign(h)
    };
    let (later, earlier) = (inwards(t), inwards(t + h));
    (t + later, h - later - earlier)
}
