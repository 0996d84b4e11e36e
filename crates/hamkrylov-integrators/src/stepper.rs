//! One step on the caller's slice.

use crate::choice::{Choice, StepSize, Wishes, choose};
use crate::companion::{Companion, Comparison, Record};
use crate::drivers::LadderSteps;
use crate::fingerprint::FieldFingerprint;
use crate::interrupt::Interrupt;
use crate::propagator::{Propagator, Settings};
use crate::ranks::agree;
use crate::schemes::Scheme;
use crate::warnings::{self, LARGE_CORRECTION};
use crate::work::StepInfo;
use crate::wrappers::Control;
use crate::{Cause, Error, Position};
use hamkrylov_core::internal::{Dynamics, SystemAdapter, check_finite, check_length, invalid};
use hamkrylov_core::{Options, System};
use std::sync::Arc;

/// A measured choice holds for steps up to this multiple of the one that it was made for.
const STEP_MARGIN: f64 = 1.25;
/// No control can tell a smaller error of a step from round-off.
pub(crate) const LEAST_STEP_TOL: f64 = 1e-14;

/// A time-stepping scheme with its workspace. After the first step (the eighth of `exp-adams`) it
/// allocates nothing, unless its method is `extended`, it estimates its error, the system has
/// changed, or the system is a structure, a quantum one, or has formulas.
#[derive(Debug)]
pub struct Stepper {
    /// As the caller gave them, where those of `main` have `auto` resolved.
    asked: Settings,
    pub(crate) main: Propagator,
    pub(crate) companion: Option<Box<Companion>>,
    /// Whether the caller has asked for the error. A run to an accuracy knows it in any case.
    pub(crate) is_checked: bool,
    /// In a run to an accuracy.
    pub(crate) ladder_steps: Option<LadderSteps>,
    /// Whether its run is none that the user sees.
    pub(crate) is_pilot: bool,
    /// The longest step for which the present choice holds; none before there is one.
    longest_step: Option<f64>,
    fingerprint: FieldFingerprint,
    /// The invariants at the start of its run. A [`Position`](crate::Position) holds only the first few.
    pub(crate) initial_invariants: Vec<f64>,
    has_warned_of_correction: bool,
    /// Whether the user has seen a run of it.
    pub(crate) has_been_shown: bool,
}

impl Stepper {
    /// With the default Krylov [`Options`] and no step-size control.
    pub fn new(scheme: Scheme) -> Self {
        let mut settings = Settings::default();
        settings.choice.scheme = scheme;
        Self::from_settings(settings, false)
    }

    fn from_settings(asked: Settings, is_checked: bool) -> Self {
        Self {
            main: Propagator::new(asked.clone()),
            companion: is_checked.then(|| Companion::new(&asked).into()),
            is_checked,
            ladder_steps: None,
            is_pilot: false,
            has_warned_of_correction: false,
            has_been_shown: false,
            asked,
            longest_step: None,
            fingerprint: FieldFingerprint::default(),
            initial_invariants: Vec::new(),
        }
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.asked);
        Self::from_settings(self.asked, self.is_checked)
    }

    /// Sets how matrix functions are computed. `tol` is relative to the change over a step.
    ///
    /// With a `method` or a `dim`, exponential steppers use that Krylov method even where a
    /// transform would be faster.
    pub fn with_krylov(self, options: Options) -> Result<Self, Error> {
        options.validate()?;
        Ok(self.with(|settings| settings.options = options))
    }

    /// Turns on step-size control: each step's estimated error is at most `tol·‖y‖`.
    ///
    /// A scheme that [has no estimate of its own](Scheme::is_adaptive) takes each step whole and in
    /// two halves, and keeps the halves.
    pub fn with_step_tol(self, tol: f64) -> Result<Self, Error> {
        if !(LEAST_STEP_TOL..1.0).contains(&tol) {
            let requirement = format!("between {LEAST_STEP_TOL:e} and 1");
            return Err(invalid("step_tol", tol, requirement).into());
        }
        let control = Control {
            tol,
            resolves_forces: None,
        };
        Ok(self.with(|settings| settings.control = Some(control)))
    }

    /// Projects each step onto each invariant that has a gradient, and onto the energy while that
    /// does not depend on the time. A projected step is not symplectic.
    ///
    /// The values kept are those at the start of a [`Run`](crate::Run), or else of the first state that
    /// no step of this stepper has made. [`StepInfo::correction`] tells how far the state was moved.
    pub fn with_conservation(self) -> Self {
        self.with(|settings| settings.choice.conserves = true)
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
            companion
                .propagator
                .set_interrupt(self.asked.interrupt.clone());
        }
    }

    /// Takes the steps of a run to an accuracy. Its error comes from the `comparison`, or else from a
    /// companion run. That error decides, so no single step warns.
    pub(crate) fn set_ladder_steps(&mut self, comparison: Option<Comparison>, steps: LadderSteps) {
        self.ladder_steps = Some(steps);
        self.main.settings.is_quiet = true;
        self.main
            .set_control(steps.control.map(|[tol, longest]| Control {
                tol,
                resolves_forces: Some(longest),
            }));
        let settings = &self.main.settings;
        let companion = self
            .companion
            .get_or_insert_with(|| Companion::new(settings).into());
        companion.comparison = comparison;
    }

    /// Whether what there is to say of the input will be said, or has been, by another rung of a ladder.
    pub(crate) fn is_repeated(&self) -> bool {
        self.is_pilot || self.ladder_steps.is_some() && self.has_been_shown
    }

    /// Whether it is on a rung of a ladder, and its error lets that rung pass.
    pub(crate) fn is_within_allowed_error(&self) -> bool {
        let allowed = self.ladder_steps.and_then(|steps| steps.allowed_error);
        let both = self.record().estimate().zip(allowed);
        both.is_some_and(|(estimate, allowed)| estimate <= allowed)
    }

    /// Whether its error comes from an earlier run.
    pub(crate) fn is_compared(&self) -> bool {
        self.companion
            .as_ref()
            .is_some_and(|companion| companion.is_compared())
    }

    /// Starts a companion run from `y`, if the error so far has come from an earlier run.
    pub(crate) fn take_over_from_comparison(&mut self, position: Position, y: &[f64]) {
        if let Some(companion) = &mut self.companion {
            companion.take_over(position, y);
        }
    }

    /// The last comparison, with all that it has found.
    pub(crate) fn take_comparison(&mut self) -> Comparison {
        let companion = self.companion.as_mut();
        let comparison = companion.and_then(|companion| companion.comparison.take());
        comparison.unwrap_or_default()
    }

    /// Gives the observables at `time` to a comparison that has just taken a sample there.
    pub(crate) fn sample_columns(&mut self, time: f64, row: impl FnOnce() -> Vec<f64>) {
        let companion = self.companion.as_mut();
        if let Some(comparison) = companion.and_then(|companion| companion.comparison.as_mut())
            && (comparison.samples.last()).is_some_and(|(last, _)| *last == time)
        {
            comparison.column_ranges.include(&row());
        }
    }

    pub(crate) fn record(&self) -> Record {
        (self.companion.as_ref()).map_or_else(Record::default, |companion| companion.record)
    }

    /// The state at the start of its run, if it has estimated the error.
    pub(crate) fn initial_state(&self) -> &[f64] {
        self.companion
            .as_ref()
            .map_or(&[], |companion| &companion.initial)
    }

    /// The scheme. From its first step on, `auto` gives the one that it has chosen.
    pub fn scheme(&self) -> Scheme {
        self.main.settings.choice.scheme
    }

    pub(crate) fn is_controlled(&self) -> bool {
        self.main.settings.control.is_some()
    }

    /// Advances `y` from `t` by `h`, which may be negative. On an error `y` is unchanged.
    ///
    /// The system may be another, or may have changed, since the last step.
    pub fn step(
        &mut self,
        system: &dyn System,
        t: f64,
        h: f64,
        y: &mut [f64],
    ) -> Result<StepInfo, Error> {
        let adapter = SystemAdapter(system);
        let dynamics = &adapter.dynamics();
        check_finite("the time or the step", &[t, h])?;
        self.prepare(dynamics, (t, h), y)?;
        if h == 0.0 {
            return Ok(StepInfo::default());
        }
        let mut outcome = self.propose(dynamics, (t, h), y);
        // The system may have grown too stiff for a choice that was measured earlier.
        let is_suspect = !outcome
            .as_ref()
            .is_ok_and(|info| info.correction <= LARGE_CORRECTION);
        if is_suspect && self.main.settings.choice.is_measured && self.scheme() != Scheme::Exprb43 {
            self.choose(dynamics, (t + h, h), y)?;
            outcome = self.propose(dynamics, (t, h), y);
        }
        let info = outcome.map_err(|cause| Error::of_step(t, cause))?;
        self.accept(t, &info, y);
        self.take_fingerprint(dynamics, t + info.step, y);
        Ok(info)
    }

    fn propose(
        &mut self,
        dynamics: &Dynamics<'_>,
        (t, h): (f64, f64),
        y: &[f64],
    ) -> Result<StepInfo, Cause> {
        if let Some(projection) = &mut self.main.projection {
            projection.follow(dynamics, t, y);
        }
        self.main.propose(dynamics, (t, h), y)
    }

    /// Makes the state that was proposed from `t` the caller's.
    pub(crate) fn accept(&mut self, t: f64, info: &StepInfo, y: &mut [f64]) {
        self.main.accept(t, info, y);
        self.has_warned_of_correction = self.has_warned_of_correction
            || !self.main.settings.is_quiet
                && warnings::of_correction(t + info.step, info.correction);
    }

    /// Notes the system at the end of a call, so that the next call can tell whether it has changed.
    pub(crate) fn take_fingerprint(&mut self, dynamics: &Dynamics<'_>, t: f64, y: &[f64]) {
        let matters = self.main.settings.choice.is_measured || self.main.step.history().is_some();
        self.fingerprint.take(dynamics, t, y, matters);
    }

    /// Resolves `auto`, and refuses a state or a system that this stepper cannot advance.
    pub(crate) fn prepare(
        &mut self,
        dynamics: &Dynamics<'_>,
        (t, h): (f64, f64),
        y: &[f64],
    ) -> Result<(), Error> {
        let outcome = check_state(dynamics, y).map_err(Error::from);
        agree(dynamics.reduction(), outcome, Error::is_bad_input)?;
        if self.fingerprint.has_changed(dynamics) {
            self.longest_step = None;
            self.main.forget_history();
        }
        let may_measure = dynamics.semilinear.is_none() || dynamics.diagonal.is_some();
        let is_measured = self.main.settings.choice.is_measured && may_measure;
        match self.longest_step {
            Some(longest) if is_measured && h.abs() <= longest => Ok(()),
            _ => self.choose(dynamics, (t, h), y),
        }
    }

    fn choose(
        &mut self,
        dynamics: &Dynamics<'_>,
        (t, h): (f64, f64),
        y: &[f64],
    ) -> Result<(), Error> {
        let Choice {
            scheme, conserves, ..
        } = self.asked.choice;
        let wishes = Wishes {
            scheme: Some(scheme),
            names_method: self.asked.names_method(),
            conserves: conserves.then_some(true),
            step: if self.is_controlled() {
                StepSize::Controlled
            } else {
                StepSize::Given(h)
            },
            duration: h,
        };
        let choice = choose(wishes, dynamics, t, y)?;
        self.longest_step = Some(STEP_MARGIN * h.abs());
        if choice != self.main.settings.choice {
            self.main.set_choice(choice);
            if let Some(companion) = &mut self.companion {
                companion.propagator.set_choice(choice);
            }
        }
        Ok(())
    }
}

fn check_state(dynamics: &Dynamics<'_>, y: &[f64]) -> Result<(), hamkrylov_core::Error> {
    check_length("the state", y.len(), dynamics.dim())?;
    if y.is_empty() {
        return Err(invalid("the dimension", 0, "at least 2"));
    }
    if dynamics.facts.is_canonical && y.len() % 2 == 1 {
        return Err(hamkrylov_core::Error::OddDimension { dim: y.len() });
    }
    match dynamics.semilinear {
        Some(split) => check_length("the linear part", split.linear_part().dim(), y.len()),
        None => Ok(()),
    }
}
