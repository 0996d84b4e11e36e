//! A [`System`] as [`Dynamics`].

use super::{Dynamics, Energy, Facts, Invariants, Separable, VectorField};
use crate::{Half, Operator, Reduction, System};

/// Lends the methods of a [`System`] to the traits that steppers use.
#[derive(Clone, Copy)]
pub struct SystemAdapter<'a>(pub &'a dyn System);

impl SystemAdapter<'_> {
    /// What the public methods offer, and whatever else the system declares.
    pub fn dynamics(&self) -> Dynamics<'_> {
        let system = self.0;
        let mut dynamics = Dynamics {
            facts: Facts {
                is_canonical: true,
                has_mixed_units: true,
                is_autonomous: system.is_autonomous(),
                ..Facts::default()
            },
            energy: Some(self),
            invariants: Some(self),
            separable: system.is_separable().then_some(self),
            semilinear: system.split(),
            ..Dynamics::new(self)
        };
        system.declare(&mut dynamics);
        dynamics
    }
}

impl VectorField for SystemAdapter<'_> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn rate(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.field(t, y, out);
    }

    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        self.0.with_jacobian(t, y, scratch, visit);
    }

    fn reduction(&self) -> &dyn Reduction {
        self.0.reduction()
    }
}

impl Energy for SystemAdapter<'_> {
    fn value(&self, t: f64, y: &[f64]) -> f64 {
        self.0.energy(t, y)
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.gradient(t, y, out);
    }

    fn cell_volume(&self) -> f64 {
        self.0.cell_volume()
    }
}

impl Invariants for SystemAdapter<'_> {
    fn count(&self) -> usize {
        self.0.invariant_names().len()
    }

    fn values(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.invariants(t, y, out);
    }

    fn gradient(&self, index: usize, t: f64, y: &[f64], out: &mut [f64]) -> bool {
        self.0.invariant_gradient(index, t, y, out)
    }
}

impl Separable for SystemAdapter<'_> {
    fn half_rate(&self, half: Half, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.half_field(half, t, y, out);
    }
}
