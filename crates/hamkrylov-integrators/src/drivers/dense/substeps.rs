//! Steps within an accepted step. They have a propagator of their own, and leave the run's alone.

use crate::interrupt::Interrupt;
use crate::propagator::{Propagator, Settings};
use crate::{Error, Event, Position};
use hamkrylov_core::System;
use hamkrylov_core::internal::{Dynamics, half_norms};

/// Times that differ by less than this share are the same but for rounding.
const TIME_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A step that the run has made. A time within it is given as a share of it, from 0 to 1.
pub(super) struct AcceptedStep<'a> {
    pub system: &'a dyn System,
    pub dynamics: &'a Dynamics<'a>,
    pub start: Position,
    pub start_state: &'a [f64],
    pub end: &'a Event<'a>,
}

impl AcceptedStep<'_> {
    /// Negative in a run backwards.
    pub fn size(&self) -> f64 {
        self.end.info.step
    }

    pub fn time_at(&self, share: f64) -> f64 {
        if share < 1.0 {
            self.start.time + share * self.size()
        } else {
            self.end.time
        }
    }

    /// The rounding error of a time within it.
    pub fn time_rounding(&self) -> f64 {
        TIME_ROUNDING * self.start.time.abs().max(self.end.time.abs())
    }

    /// What `q` and `p` are each measured by: their own norms, or if their units agree, the whole norm.
    pub fn sizes(&self, vector: &[f64]) -> [f64; 2] {
        let [q, p] = half_norms(self.dynamics.reduction(), vector);
        match self.dynamics.facts.has_mixed_units {
            true => [q, p],
            false => [q.hypot(p); 2],
        }
    }
}

/// A substep is shorter than the run's step, and so at least as accurate.
#[derive(Debug, Default)]
pub(super) struct Substepper {
    /// It never accepts a step, so a multistep scheme starts afresh in each.
    propagator: Option<Propagator>,
    /// The size of the latest substep within the present step.
    last_size: f64,
}

impl Substepper {
    pub fn begin_step(&mut self) {
        self.last_size = 0.0;
    }

    /// The state at the share `to` of the step, from `state` at the share `from`.
    pub fn advance<'a>(
        &'a mut self,
        step: &AcceptedStep<'_>,
        [from, to]: [f64; 2],
        state: &[f64],
    ) -> Result<&'a [f64], Error> {
        // Step-size control may have made the run's step of two halves.
        if to - from > 0.5 && step.end.stepper.is_controlled() {
            let middle = 0.5 * (from + to);
            let halfway = self.take(step, [from, middle], state)?.to_vec();
            return self.take(step, [middle, to], &halfway);
        }
        self.take(step, [from, to], state)
    }

    fn take<'a>(
        &'a mut self,
        step: &AcceptedStep<'_>,
        [from, to]: [f64; 2],
        state: &[f64],
    ) -> Result<&'a [f64], Error> {
        let run = &step.end.stepper.main;
        self.propagator
            .take_if(|own| own.settings.choice != run.settings.choice);
        let propagator = self.propagator.get_or_insert_with(|| {
            Propagator::new(Settings {
                control: None,
                is_quiet: true,
                interrupt: Interrupt::default(),
                ..run.settings.clone()
            })
        });
        let (time, size) = (step.time_at(from), (to - from) * step.size());
        if size.abs() <= step.time_rounding() {
            propagator.next.fit(state.len()).copy_from_slice(state);
            return Ok(&propagator.next);
        }
        // Sizes with the same bits share their tables and factors.
        if (size - self.last_size).abs() > step.time_rounding() {
            self.last_size = size;
        }
        if let (Some(own), Some(run)) = (&mut propagator.projection, &run.projection) {
            own.targets.clone_from(&run.targets);
        }
        propagator
            .propose(step.dynamics, (time, self.last_size), state)
            .map_err(|cause| Error::of_step(time, cause))?;
        Ok(&propagator.next)
    }
}
