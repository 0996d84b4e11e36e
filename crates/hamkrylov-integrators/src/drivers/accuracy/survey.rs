//! A first, rough run under step-size control, which shows whether steps should vary.

use crate::{Event, Observer};
use hamkrylov_core::Reduction;
use hamkrylov_core::internal::{halves, sum};
use std::ops::ControlFlow;

/// Even steps keep the structure and need no error estimate, so they may be so many times as many.
const WORTH_VARYING: f64 = 4.0;

pub(crate) struct Survey<'a> {
    reduction: &'a dyn Reduction,
    initial: &'a [f64],
    pub steps: u64,
    pub shortest_step: f64,
    /// Whether `q` and whether `p` has ever left its initial value.
    has_changed: [bool; 2],
}

impl<'a> Survey<'a> {
    pub fn new(reduction: &'a dyn Reduction, initial: &'a [f64]) -> Self {
        Self {
            reduction,
            initial,
            steps: 0,
            shortest_step: f64::INFINITY,
            has_changed: [false; 2],
        }
    }

    pub fn is_free_flight(&self) -> bool {
        self.has_changed == [true, false]
    }
}

/// Whether `varying` steps are a better choice than `even` ones.
pub(crate) fn pays_to_vary(even: f64, varying: f64) -> bool {
    even > WORTH_VARYING * varying
}

impl Observer for Survey<'_> {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, crate::Error> {
        self.steps = event.steps;
        self.shortest_step = self.shortest_step.min(event.position.next_step.abs());
        let differs = |half: usize| halves(event.state)[half] != halves(self.initial)[half];
        let differences = sum(self.reduction, [0, 1].map(|half| f64::from(differs(half))));
        self.has_changed = [0, 1].map(|half| self.has_changed[half] || differences[half] > 0.0);
        Ok(ControlFlow::Continue(()))
    }
}
