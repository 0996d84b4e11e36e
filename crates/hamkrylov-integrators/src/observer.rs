//! Watching a run.

use crate::{Error, Position, StepInfo, Stepper};
use std::ops::ControlFlow;

/// The start of a run, the end of an accepted step, or a state [between steps](Self::is_between_steps).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// The time.
    pub time: f64,
    /// The number of steps since the very start, earlier sittings of a resumed run included.
    pub steps: u64,
    /// The state (this rank's part of it).
    pub state: &'a [f64],
    /// `E(t)`.
    pub energy: f64,
    /// `|E(t) - E(0)| / |E(0)|`; see [`Run`](crate::Run) for `E(0)` near zero.
    pub drift: f64,
    /// The system's further invariants.
    pub invariants: &'a [f64],
    /// The system's observables.
    pub observables: &'a [f64],
    /// The relative error of the state, if the stepper [checks](Stepper::with_check) it. It is
    /// renewed every other step.
    pub error_estimate: Option<f64>,
    /// What the step did; zeros at the start.
    pub info: StepInfo,
    /// Whether the run's schedule saves this state.
    pub is_output: bool,
    /// Whether the state lies within a step, whose own event is still to come. A config's run shows
    /// such states if it chooses its own steps. Their `steps` are those before, their `info` is all
    /// zeros, and no run can go on from their `position`.
    pub is_between_steps: bool,
    /// What it takes to go on from here.
    pub position: Position,
    #[cfg_attr(not(feature = "hdf5"), allow(dead_code))]
    pub(crate) stepper: &'a Stepper,
}

/// The values of a trajectory's columns after the six that every one has, but for the error estimate.
pub fn further_columns(event: &Event<'_>) -> impl Iterator<Item = f64> {
    let gain = event.energy - event.position.initial_energy;
    let balance = event.position.balance.map(|balance| balance.columns(gain));
    let logged = event.invariants.iter().chain(event.observables).copied();
    logged.chain(balance.into_iter().flatten())
}

/// Sees the initial state and every accepted step. A closure from [`Event`] to [`ControlFlow`] is
/// an observer.
pub trait Observer {
    /// [`ControlFlow::Break`] ends the run in good order, on every rank. Between steps, it takes
    /// effect at the end of the step.
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, Error>;

    /// Called once with the last good state, unless an observer failed.
    fn finish(&mut self, _last: &Event<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// Forgets all that it has seen, or returns false if it cannot, which is the default.
    ///
    /// A simulation that seeks its step shows a promising trial to observers that can. Should that
    /// miss the accuracy, they start again. For any other observer, the trial that passed is run twice.
    fn restart(&mut self) -> bool {
        false
    }
}

impl<F: FnMut(&Event<'_>) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, Error> {
        Ok(self(event))
    }
}
