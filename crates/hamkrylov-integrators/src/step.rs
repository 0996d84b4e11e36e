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

    /// Whether each new step size needs a new factorisation. Such a scheme takes its loads from
    /// within the step, so that it need not change the size to stay clear of a jump.
    fn factorises(&self) -> bool {
        false
    }

    /// Whether a change of the step size is costly, so that a run should divide the time between stops evenly.
    fn wants_even_steps(&self) -> bool {
        self.factorises()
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

/// The latest accepted steps that have one size. All is zero before the first.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct HistoryMark {
    pub step: f64,
    /// Where they began, and their number. A scheme that keeps one vector needs neither.
    pub start: f64,
    pub count: u64,
}

impl HistoryMark {
    pub fn new(start: f64, step: f64) -> Self {
        Self {
            step,
            start,
            count: 0,
        }
    }

    pub fn time_after(&self, steps: u64) -> f64 {
        self.start + steps as f64 * self.step
    }
}

/// What a multistep scheme knows of its past, and a checkpoint must hold.
pub(crate) trait History {
    /// How many vectors of the state's length it keeps.
    fn vectors(&self) -> usize {
        1
    }

    /// Notes an accepted step of size `h` from `previous` to `state` at `t`.
    fn accept(&mut self, t: f64, h: f64, previous: &[f64], state: &[f64]);

    /// Multiplies the halves of what it keeps, for a step in other units.
    fn rescale(&mut self, _factors: [f64; 2]) {}

    /// `None` before the first step. The vectors come one after another.
    fn save(&self) -> Option<(HistoryMark, &[f64])>;

    /// Goes on from `state` at `t`. The caller fills in the saved vectors.
    fn restore(&mut self, t: f64, mark: HistoryMark, state: &[f64]) -> &mut [f64];
}
