//! First-order linear systems.

use hamkrylov_core::internal::{
    Dynamics, EnergyExchange, EnergyLaw, Identity, Power, check_finite, check_length, dot, mix,
};
use hamkrylov_core::{Error, Operator, SparseOperator, Split, Structure, System};
use std::sync::{Mutex, PoisonError};

/// `y' = Hy + c` for a Hamiltonian `H`, with the energy `yᵀJᵀ(Hy/2 + c)`.
#[derive(Debug)]
pub struct Linear {
    matrix: SparseOperator,
    constant: Vec<f64>,
    has_constant: bool,
    separable: bool,
    /// For a general matrix, its Hamiltonian part.
    part: Option<SparseOperator>,
    scratch: Mutex<Vec<f64>>,
    identity: Identity,
}

impl Linear {
    /// With `c = 0`. A matrix that is not Hamiltonian is refused.
    pub fn new(matrix: SparseOperator) -> Result<Self, Error> {
        match matrix.structure() {
            Structure::General(defect) if matrix.dim().is_multiple_of(2) => {
                Err(Error::NotHamiltonian { defect })
            }
            _ => Self::general(matrix),
        }
    }

    /// The same for any matrix of even size. The energy is that of its Hamiltonian part, and what
    /// the rest does to it counts as a loss.
    pub fn general(matrix: SparseOperator) -> Result<Self, Error> {
        let (dim, half) = (matrix.dim(), matrix.dim() / 2);
        if dim % 2 == 1 {
            return Err(Error::OddDimension { dim });
        }
        // `(H + JHᵀJ)/2`.
        let with_twin = |(i, j, a): (usize, usize, f64)| {
            [
                (i, j, 0.5 * a),
                (
                    (j + half) % dim,
                    (i + half) % dim,
                    if (i < half) == (j < half) { -0.5 } else { 0.5 } * a,
                ),
            ]
        };
        let is_general = matches!(matrix.structure(), Structure::General(_));
        let part = is_general
            .then(|| {
                SparseOperator::from_triplets(
                    dim,
                    matrix.triplets().into_iter().flat_map(with_twin),
                )
            })
            .transpose()?;
        let separable = !is_general
            && matrix
                .triplets()
                .iter()
                .all(|&(i, j, _)| (i < dim / 2) != (j < dim / 2));
        Ok(Self {
            matrix,
            constant: vec![0.0; dim],
            has_constant: false,
            separable,
            part,
            scratch: vec![0.0; dim].into(),
            identity: Identity::unique(),
        })
    }

    /// Sets `c`.
    pub fn with_constant(self, constant: &[f64]) -> Result<Self, Error> {
        check_length("the constant", constant.len(), self.matrix.dim())?;
        check_finite("the constant", constant)?;
        Ok(Self {
            constant: constant.to_vec(),
            has_constant: constant.iter().any(|c| *c != 0.0),
            identity: Identity::unique(),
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
        self.part
            .as_ref()
            .unwrap_or(&self.matrix)
            .apply(y, &mut mean);
        mix(&mut mean, 0.5, [(1.0, &self.constant)]);
        let half = y.len() / 2;
        dot(&y[half..], &mean[..half]) - dot(&y[..half], &mean[half..])
    }

    fn gradient(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.part.as_ref().unwrap_or(&self.matrix).apply(y, out);
        mix(out, 1.0, [(1.0, &self.constant)]);
        crate::rate_to_gradient(out);
    }

    fn field(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.matrix.apply(y, out);
        mix(out, 1.0, [(1.0, &self.constant)]);
    }

    fn is_autonomous(&self) -> bool {
        self.part.is_none()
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

    fn declare<'a>(&'a self, dynamics: &mut Dynamics<'a>) {
        let facts = &mut dynamics.facts;
        facts.identity = Some(self.identity);
        facts.is_linear = true;
        facts.has_constant_remainder = true;
        facts.has_source = self.has_constant;
        facts.energy_law = EnergyLaw::of(false, self.part.is_some());
        dynamics.exchange = Some(self);
        dynamics.time_dependence = Some(&crate::timeline::NoFormulas);
    }
}

impl EnergyExchange for Linear {
    fn power(&self, t: f64, _interval: f64, y: &[f64]) -> Power {
        let [mut gradient, mut field] = [y.to_vec(), y.to_vec()];
        self.gradient(t, y, &mut gradient);
        self.field(t, y, &mut field);
        Power {
            supplied: 0.0,
            lost: -dot(&gradient, &field),
        }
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
