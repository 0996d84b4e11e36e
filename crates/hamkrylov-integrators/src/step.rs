//! The contract of a scheme, and of whatever wraps one.

use crate::Cause;
use crate::work::Work;
use hamkrylov_core::internal::Dynamics;

/// A one-step map with its workspace.
pub(crate) trait Step: std::fmt::Debug + Send + Sync {
    /// Writes the state at `t + h` to `next`. A shorter step is noted in `work.info`.
    fn step(
        &mut self,
        work: &mut Work<'_>,
        span: (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause>;

    /// Whether it has no error on this problem but round-off.
    fn is_exact(&self, _dynamics: &Dynamics<'_>) -> bool {
        false
    }

    /// Whether it adds no `q` to a `p` on this problem, or weighs each by its own size.
    fn is_unit_free(&self, _dynamics: &Dynamics<'_>) -> bool {
        false
    }

    /// Whether it iterates on the remainder, and so has to know that one's round-off.
    fn iterates(&self) -> bool {
        false
    }

    /// Whether each new step size needs a new factorisation, so that a run should divide the time between stops evenly.
    fn wants_even_steps(&self) -> bool {
        false
    }

    /// Its own error estimate, if it has one.
    fn embedded(&mut self) -> Option<&mut dyn Embedded> {
        None
    }

    /// What it hands from step to step, if anything.
    fn history(&self) -> Option<&dyn History> {
        None
    }

    /// The same, to be told of an accepted step or restored.
    fn history_mut(&mut self) -> Option<&mut dyn History> {
        None
    }
}

/// A scheme with an embedded solution of one order less.
pub(crate) trait Embedded {
    /// [`Step::step`], which returns the norm of the difference between the two solutions.
    fn step_with_error(
        &mut self,
        work: &mut Work<'_>,
        span: (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<f64, Cause>;
}

/// The size of the last accepted step and one vector, which a checkpoint must hold.
pub(crate) trait History {
    /// Notes an accepted step of size `h` from `previous` to `state` at `t`.
    fn accept(&mut self, t: f64, h: f64, previous: &[f64], state: &[f64]);

    /// Multiplies the halves of what it keeps, for a step in other units.
    fn rescale(&mut self, _factors: [f64; 2]) {}

    /// `None` before the first step.
    fn save(&self) -> Option<(f64, &[f64])>;

    /// Goes on from `state` at `t`. The caller fills in the saved vector.
    fn restore(&mut self, t: f64, h: f64, state: &[f64]) -> &mut [f64];
}
