//! A system that is told its linear part.

use super::{Split, System};
use crate::error::{check_length, invalid};
use crate::kernels::{Column, Columns, mix};
use crate::operator::probe_structure;
use crate::{Error, Operator, Reduction, Structure};
use std::ops::Deref;
use std::sync::{Mutex, PoisonError};

/// For the bindings, whose systems have a gradient but no remainder of their own.
pub struct WithLinear<S, L> {
    system: S,
    linear: L,
    image: Mutex<Column>,
}

impl<S: Deref<Target: System>, L: Operator> WithLinear<S, L> {
    /// Refuses a matrix that is not Hamiltonian, or of another size.
    pub fn new(system: S, linear: L) -> Result<Self, Error> {
        let dim = system.dim();
        check_length(
            "a row of the linear part, which acts on all of [q; p],",
            linear.dim(),
            dim,
        )?;
        let structure = match linear.structure() {
            _ if dim % 2 == 1 => return Err(Error::OddDimension { dim }),
            Structure::Unknown => probe_structure(&linear, &mut Columns::new(dim))?.0,
            known => known,
        };
        if let Structure::General(defect) = structure {
            let requirement = "the L of y' = Ly + g with y = [q; p], such as [[0, I], [-K, 0]]";
            return Err(invalid(
                "the linear part",
                format_args!("not Hamiltonian (by {defect:.1e})"),
                requirement,
            ));
        }
        Ok(Self {
            system,
            linear,
            image: Mutex::default(),
        })
    }
}

impl<S: Deref<Target: System>, L: Operator> System for WithLinear<S, L> {
    fn dim(&self) -> usize {
        self.system.dim()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        self.system.energy(t, y)
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.system.gradient(t, y, out);
    }

    fn is_autonomous(&self) -> bool {
        self.system.is_autonomous()
    }

    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        self.system.with_jacobian(t, y, scratch, visit);
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn is_separable(&self) -> bool {
        self.system.is_separable()
    }

    fn reduction(&self) -> &dyn Reduction {
        self.system.reduction()
    }
}

impl<S: Deref<Target: System>, L: Operator> Split for WithLinear<S, L> {
    fn linear_part(&self) -> &dyn Operator {
        &self.linear
    }

    fn remainder(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let mut image = self.image.lock().unwrap_or_else(PoisonError::into_inner);
        self.linear.apply(y, image.fit(y.len()));
        self.system.field(t, y, out);
        mix(out, 1.0, [(-1.0, &image)]);
    }
}
