//! The explicit exponential midpoint rule `y₊ = y + exp(hA)(y₋ - y) + 2h·φ₁(hA)f(y)`, with the
//! Jacobian `A` at `y`. A step that does not continue the last one is a Rosenbrock-Euler step.
//!
//! Eirola and Koskela, *Krylov integrators for Hamiltonian systems* (2019).

use crate::Cause;
use crate::step::{History, HistoryMark, Step};
use crate::units::scale;
use crate::work::Work;
use hamkrylov_core::internal::{Column, Request, mix, sum};

/// A step continues the last one if it begins within this share of a step from where that ended.
const SAME_TIME: f64 = 0.01;

#[derive(Debug, Default)]
pub(crate) struct Midpoint {
    /// Where the last step ended, and its size.
    last: Option<(f64, f64)>,
    /// The state that it left, to notice a change by the caller.
    state: Column,
    /// `y₋ - y`.
    back: Column,
    field: Column,
    jacobian: Vec<f64>,
}

impl Step for Midpoint {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let follows = self
            .last
            .is_some_and(|(end, step)| step == h && (t - end).abs() < SAME_TIME * h.abs());
        let [changed] = sum(work.dynamics.reduction(), [f64::from(*self.state != *y)]);
        let continues = follows && changed == 0.0;
        work.dynamics.rate(
            if continues { t } else { t + 0.5 * h },
            y,
            self.field.fit(y.len()),
        );
        let vectors = &[&*self.field, &*self.back][..1 + usize::from(continues)];
        let weight = &|vector: usize, _, k: usize| match (vector, k) {
            (0, 1) => vectors.len() as f64 * h,
            (1, 0) => 1.0,
            _ => 0.0,
        };
        let request = Request {
            vectors,
            times: &[h],
            order: 1,
            weight,
            floor: work.floor,
        };
        work.with_jacobian((t, y), &mut self.jacobian, |work, jacobian| {
            work.of_jacobian(jacobian, &request, next)
        })?;
        mix(next, 1.0, [(1.0, y)]);
        Ok(())
    }

    fn history(&self) -> Option<&dyn History> {
        Some(self)
    }

    fn history_mut(&mut self) -> Option<&mut dyn History> {
        Some(self)
    }
}

impl History for Midpoint {
    fn accept(&mut self, t: f64, h: f64, previous: &[f64], state: &[f64]) {
        mix(
            self.restore(t, HistoryMark::new(0.0, h), state),
            0.0,
            [(1.0, previous), (-1.0, state)],
        );
    }

    fn restore(&mut self, t: f64, mark: HistoryMark, state: &[f64]) -> &mut [f64] {
        self.last = Some((t, mark.step));
        self.state.fit(state.len()).copy_from_slice(state);
        self.back.fit(state.len())
    }

    fn rescale(&mut self, factors: [f64; 2]) {
        scale(&mut self.state, factors);
        scale(&mut self.back, factors);
    }

    fn save(&self) -> Option<(HistoryMark, &[f64])> {
        self.last
            .map(|(_, h)| (HistoryMark::new(0.0, h), &*self.back))
    }
}
