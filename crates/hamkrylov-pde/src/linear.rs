//! First-order linear systems.

use hamkrylov_core::internal::{check_finite, check_length, dot, mix};
use hamkrylov_core::{Error, Operator, SparseOperator, Split, Structure, System};
use std::sync::{Mutex, PoisonError};

/// `y' = Hy + c` for a Hamiltonian `H`, with the energy `yᵀJᵀ(Hy/2 + c)`.
#[derive(Debug)]
pub struct Linear {
    matrix: SparseOperator,
    constant: Vec<f64>,
    separable: bool,
    scratch: Mutex<Vec<f64>>,
}

impl Linear {
    /// With `c = 0`. A matrix that is not Hamiltonian is refused.
    pub fn new(matrix: SparseOperator) -> Result<Self, Error> {
        let dim = matrix.dim();
        if dim % 2 == 1 {
            return Err(Error::OddDimension { dim });
        }
        if let Structure::General(defect) = matrix.structure() {
            return Err(Error::NotHamiltonian { defect });
        }
        let separable = matrix
            .triplets()
            .iter()
            .all(|&(i, j, _)| (i < dim / 2) != (j < dim / 2));
        Ok(Self {
            matrix,
            constant: vec![0.0; dim],
            separable,
            scratch: vec![0.0; dim].into(),
        })
    }

    /// Sets `c`.
    pub fn with_constant(self, constant: &[f64]) -> Result<Self, Error> {
        check_length("the constant", constant.len(), self.matrix.dim())?;
        check_finite("the constant", constant)?;
        Ok(Self {
            constant: constant.to_vec(),
            ..self
        })
    }
}

impl System for Linear {
    fn dim(&self) -> usize {
        self.matrix.dim()
    }

    fn energy(&self, _t: f64, y: &[f64]) -> f64 {
        let mut mean = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        self.matrix.apply(y, &mut mean);
        mix(&mut mean, 0.5, [(1.0, &self.constant)]);
        let half = y.len() / 2;
        dot(&y[half..], &mean[..half]) - dot(&y[..half], &mean[half..])
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        crate::gradient_from_field(self, t, y, out);
    }

    fn field(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.matrix.apply(y, out);
        mix(out, 1.0, [(1.0, &self.constant)]);
    }

    fn is_autonomous(&self) -> bool {
        true
    }

    fn with_jacobian(
        &self,
        _: f64,
        _: &[f64],
        _: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        visit(&self.matrix);
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn is_separable(&self) -> bool {
        self.separable
    }
}

impl Split for Linear {
    fn linear_part(&self) -> &dyn Operator {
        &self.matrix
    }

    fn remainder(&self, _t: f64, _y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.constant);
    }

    fn mean_remainder(&self, t: f64, y: &[f64], _step: &[f64], out: &mut [f64]) -> bool {
        self.remainder(t, y, out);
        true
    }
}
