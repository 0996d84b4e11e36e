//! Störmer-Verlet as drift, kick, drift: one force a step, and no memory between steps.

use crate::Cause;
use crate::step::Step;
use crate::work::Work;
use hamkrylov_core::internal::{Column, mix};
use hamkrylov_core::{Half, System};

#[derive(Debug, Default)]
pub(crate) struct Verlet {
    field: Column,
}

impl Step for Verlet {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let (half, middle, field) = (y.len() / 2, t + 0.5 * h, self.field.fit(y.len()));
        mix(next, 0.0, [(1.0, y)]);
        for (part, time) in [(Half::Q, 0.5 * h), (Half::P, h), (Half::Q, 0.5 * h)] {
            work.system.half_field(part, middle, next, field);
            let range = if part == Half::Q {
                0..half
            } else {
                half..y.len()
            };
            mix(&mut next[range.clone()], 1.0, [(time, &field[range])]);
        }
        Ok(())
    }

    fn is_unit_free(&self, _system: &dyn System) -> bool {
        true
    }

    fn refusal(&self, system: &dyn System) -> Option<&'static str> {
        (!system.is_separable())
            .then_some("an exponential one: this energy is not of the form T(p) + V(q)")
    }
}
