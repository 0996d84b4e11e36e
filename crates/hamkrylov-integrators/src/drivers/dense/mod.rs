//! Dense output: states between the steps of a run, so that its output does not set its step.
//!
//! What is shown within a step depends only on that step, the plan and the [`ColumnRanges`] so far. So a
//! resumed run shows the same as an unbroken one. Every rank takes the same branches.

mod frames;
mod hermite;
mod plan;
mod rows;
mod substeps;

pub use plan::OutputPlan;

use crate::column_ranges::ColumnRanges;
use crate::ranks::agree;
use crate::{Balance, Error, Event, Observer, Position, StepInfo};
use frames::FrameStates;
use hamkrylov_core::System;
use hamkrylov_core::internal::{Column, EnergyLaw, SystemAdapter, sum};
use plan::Frame;
use rows::RowSampler;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};
use substeps::{AcceptedStep, Substepper};

/// After an interrupt, the output of the step in hand may take so long before it is given up.
const TIME_TO_FINISH: Duration = Duration::from_secs(1);

/// Shows its observers the steps of a run, and before each the states within it that a plan asks
/// for. If one of them asks to stop, the run stops at the end of that step.
pub struct DenseOutput<'a> {
    plan: &'a OutputPlan,
    system: &'a dyn System,
    audience: Audience<'a>,
    /// Where the step in hand begins, and the state there.
    start: Option<Position>,
    start_state: Column,
    substepper: Substepper,
    frames: FrameStates,
    rows: RowSampler,
}

/// The observers, and what they have been shown.
struct Audience<'a> {
    observers: Vec<&'a mut dyn Observer>,
    ranges: &'a mut ColumnRanges,
    invariants: Vec<f64>,
    observables: Vec<f64>,
    wants_to_stop: bool,
    interrupted_at: Option<Instant>,
}

impl<'a> DenseOutput<'a> {
    /// A resumed run gives its position and its state, and the `ranges` that it has logged so far.
    pub fn new(
        plan: &'a OutputPlan,
        system: &'a dyn System,
        resumed: Option<(Position, &[f64])>,
        ranges: &'a mut ColumnRanges,
        observers: Vec<&'a mut dyn Observer>,
    ) -> Self {
        let mut this = Self {
            plan,
            system,
            audience: Audience {
                observers,
                ranges,
                invariants: vec![0.0; system.invariant_names().len()],
                observables: vec![0.0; system.observable_names().len()],
                wants_to_stop: false,
                interrupted_at: None,
            },
            start: None,
            start_state: Column::default(),
            substepper: Substepper::default(),
            frames: FrameStates::default(),
            rows: RowSampler::new(plan.expected_ranges.clone()),
        };
        if let Some((position, state)) = resumed {
            this.begin_step_at(position, state);
        }
        this
    }

    fn samples_rows(&self) -> bool {
        self.plan.least_row_spacing.is_some() && !self.audience.observables.is_empty()
    }

    fn begin_step_at(&mut self, position: Position, state: &[f64]) {
        if self.plan.has_frames() || self.samples_rows() {
            self.start = Some(position);
            self.start_state.fit(state.len()).copy_from_slice(state);
        }
    }

    /// Shows the states before the end of a step, and returns whether that end is a frame.
    fn show_within(&mut self, start: Position, end: &Event<'_>) -> Result<bool, Error> {
        let adapter = SystemAdapter(self.system);
        let step = &AcceptedStep {
            system: self.system,
            dynamics: &adapter.dynamics(),
            start,
            start_state: &self.start_state,
            end,
        };
        let (frames, ends_on_frame) = self.plan.frames_within(start.time, end);
        let (mut pending, tolerance) = (&frames[..], self.plan.tolerance);
        let least_spacing = self.plan.least_row_spacing.filter(|_| self.samples_rows());
        if least_spacing.is_some() {
            self.rows.begin_step(self.audience.ranges);
        }
        self.substepper.begin_step();
        self.frames.begin_step();
        // The frames up to a share of the step, and then the row that lies there, if any.
        let mut show_until = |substepper: &mut Substepper, share: f64, row: Option<&[f64]>| {
            let time = step.time_at(share);
            let is_due = |frame: &&Frame| (time - frame.time) * step.size().signum() >= 0.0;
            let mut is_shown = time == start.time || time == end.time;
            while let Some(frame) = pending.first().filter(is_due) {
                let state = self.frames.first_of(pending, step, substepper, self.plan)?;
                self.audience.show_between(step, frame.time, state, true)?;
                is_shown |= frame.time == time;
                pending = &pending[1..];
            }
            match row.filter(|_| !is_shown) {
                Some(state) => self.audience.show_between(step, time, state, false),
                None => Ok(()),
            }
        };
        if let Some(least_spacing) = least_spacing {
            self.rows.sample(
                step,
                &mut self.substepper,
                (least_spacing, tolerance),
                &mut |substepper, share, state| show_until(substepper, share, Some(state)),
            )?;
        }
        show_until(&mut self.substepper, 1.0, None)?;
        Ok(ends_on_frame)
    }
}

impl Observer for DenseOutput<'_> {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, Error> {
        // Observers may be present on some ranks only.
        let is_watched = !self.audience.observers.is_empty();
        if sum(self.system.reduction(), [f64::from(is_watched)]) == [0.0] {
            return Ok(ControlFlow::Continue(()));
        }
        let mut is_output = event.is_output;
        match self.start.filter(|_| event.steps > 0) {
            Some(start) => is_output |= self.show_within(start, event)?,
            None => {
                *self.audience.ranges = ColumnRanges::default();
                self.rows = RowSampler::new(self.plan.expected_ranges.clone());
            }
        }
        self.begin_step_at(event.position, event.state);
        self.audience.ranges.include(event.observables);
        let event = Event {
            is_output,
            ..*event
        };
        let wants_to_stop = show(&mut self.audience.observers, &event)?;
        Ok(match wants_to_stop || self.audience.wants_to_stop {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    }

    fn finish(&mut self, last: &Event<'_>) -> Result<(), Error> {
        let mut outcome = Ok(());
        for observer in &mut self.audience.observers {
            outcome = outcome.and(observer.finish(last));
        }
        outcome
    }
}

/// Calls every observer even if one fails, since they may talk to other ranks. True if any asks to stop.
fn show(observers: &mut [&mut dyn Observer], event: &Event<'_>) -> Result<bool, Error> {
    let mut outcome = Ok(false);
    for observer in observers {
        let flow = observer.observe(event);
        outcome = outcome.and_then(|earlier| Ok(earlier | flow?.is_break()));
    }
    outcome
}

impl Audience<'_> {
    fn show_between(
        &mut self,
        step: &AcceptedStep<'_>,
        time: f64,
        state: &[f64],
        is_output: bool,
    ) -> Result<(), Error> {
        self.check_interrupt(step)?;
        step.system.invariants(time, state, &mut self.invariants);
        if !self.observables.is_empty() {
            step.system.observables(time, state, &mut self.observables);
        }
        self.ranges.include(&self.observables);
        let energy = step.dynamics.energy_at(time, state);
        let event = Event {
            time,
            steps: step.start.steps,
            state,
            energy,
            drift: step.start.drift(energy),
            invariants: &self.invariants,
            observables: &self.observables,
            info: StepInfo::default(),
            is_output,
            is_between_steps: true,
            position: Position {
                time,
                balance: balance_between(step, time, energy),
                ..step.start
            },
            ..*step.end
        };
        let outcome = show(&mut self.observers, &event);
        self.wants_to_stop |= agree(step.dynamics.reduction(), outcome, Error::is_bad_input)?;
        Ok(())
    }

    /// A run can end in good order only on a step. One that is too far from it has to fail.
    fn check_interrupt(&mut self, step: &AcceptedStep<'_>) -> Result<(), Error> {
        let reduction = step.dynamics.reduction();
        let interrupt = &step.end.stepper.main.settings.interrupt;
        if !interrupt.is_raised(reduction) {
            return Ok(());
        }
        let waited = self.interrupted_at.get_or_insert_with(Instant::now);
        if sum(reduction, [f64::from(waited.elapsed() > TIME_TO_FINISH)]) == [0.0] {
            return Ok(());
        }
        let message = format!(
            "interrupted within the output of the step from t = {}; a trajectory resumes from its last checkpoint",
            step.start.time
        );
        Err(Error::Observer(message.into()))
    }
}

/// The balance is integrated over whole steps. Within one, the defect is that of its end, and the
/// loss is interpolated linearly if there is also work. The energy then gives the rest.
fn balance_between(step: &AcceptedStep<'_>, time: f64, energy: f64) -> Option<Balance> {
    let (before, after) = step.start.balance.zip(step.end.position.balance)?;
    let share = (time - step.start.time) / step.size();
    let gain_since_end = energy - step.end.energy;
    let net_work = after.work - after.lost + gain_since_end;
    let facts = &step.dynamics.facts;
    let is_only_damped = facts.energy_law == EnergyLaw::Dissipative && before.work == after.work;
    let (work, lost) = if is_only_damped {
        (after.work, after.work - net_work)
    } else {
        let lost = before.lost + share * (after.lost - before.lost);
        (net_work + lost, lost)
    };
    Some(Balance {
        work,
        lost,
        ..after
    })
}
