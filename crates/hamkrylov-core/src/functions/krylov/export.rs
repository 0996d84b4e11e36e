//! A finished basis, for study.

use super::goal::Goal;
use super::policy::Policy;
use super::projection::Projection;
use super::projector::project;
use crate::error::invalid;
use crate::kernels::{combine, dot};
use crate::small::{PhiRoute, dense_phiv};
use crate::{Error, Method};
use faer::MatRef;

/// A basis `S`, the projection `H̃` of the matrix onto it, and the coordinates `c` of `b = Sc`.
///
/// J-orthogonal bases are ordered `[U V]`, so that `SᵀJS = J`.
#[derive(Clone, Debug)]
pub struct Basis {
    method: Method,
    columns: Vec<Vec<f64>>,
    projected: Vec<f64>,
    coordinates: Vec<f64>,
    residual_norm: Option<f64>,
}

impl Basis {
    pub(super) fn build(
        mut projection: Projection<'_>,
        policy: &Policy,
        b: &[f64],
    ) -> Result<Self, Error> {
        let norm = projection.load(b)?;
        if norm == 0.0 {
            return Err(invalid(
                "the norm of the vector",
                norm,
                "positive to start a basis",
            ));
        }
        project(&mut projection, policy, &Goal::single(0.0, 0, 0.0, 0.0))?;
        let factorization = projection.basis();
        let size = factorization.projected.size();
        let order: Vec<usize> = match projection.method {
            Method::Arnoldi | Method::Lanczos | Method::EnergyArnoldi => (0..size).collect(),
            _ => (0..size).step_by(2).chain((1..size).step_by(2)).collect(),
        };
        let entries = order
            .iter()
            .flat_map(|&j| order.iter().map(move |&i| (i, j)));
        let mut basis = Self {
            method: projection.method,
            columns: vec![vec![0.0; b.len()]; size],
            projected: entries
                .map(|(i, j)| factorization.projected.entry(i, j))
                .collect(),
            coordinates: order
                .iter()
                .map(|&j| norm * factorization.start[j])
                .collect(),
            residual_norm: factorization.residual.map(|[residual, _]| residual),
        };
        for (column, &j) in basis.columns.iter_mut().zip(&order) {
            projection.column(j, column);
        }
        Ok(basis)
    }

    /// The method that built it.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The columns of `S`.
    pub fn columns(&self) -> &[Vec<f64>] {
        &self.columns
    }

    /// `H̃`, column after column.
    pub fn projected(&self) -> &[f64] {
        &self.projected
    }

    /// `c`.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// The largest entry of `SᵀJS - J`, each over the norms of its two columns. On one rank only.
    pub fn j_defect(&self) -> f64 {
        let (half, pairs) = (self.columns[0].len() / 2, self.columns.len() / 2);
        let norms: Vec<f64> = self.columns.iter().map(|x| dot(x, x).sqrt()).collect();
        let mut defect = 0.0_f64;
        for (j, y) in self.columns.iter().enumerate() {
            for (i, x) in self.columns[..j].iter().enumerate() {
                let form = dot(&x[..half], &y[half..]) - dot(&x[half..], &y[..half]);
                defect =
                    defect.max((form - f64::from(j == i + pairs)).abs() / (norms[i] * norms[j]));
            }
        }
        defect
    }

    /// `S·φₖ(tH̃)c`, without error control.
    pub fn phiv(&self, t: f64, k: usize, route: PhiRoute) -> Result<Vec<f64>, Error> {
        let x = self.small(t, k, route)?;
        let mut out = vec![0.0; self.columns[0].len()];
        combine(&mut out, 0.0, x.len(), |j| (x[j], &self.columns[j]));
        Ok(out)
    }

    /// The paper's estimate `|t·eₘᵀφ₁(tH̃)c|·‖r‖` of the absolute error of `exp(tH)b`.
    ///
    /// It can be a hundred times too small for waves. `None` unless the residual is one vector,
    /// as with the Arnoldi methods and Hamiltonian Lanczos.
    pub fn one_term_estimate(&self, t: f64) -> Option<f64> {
        let x = self.small(t, 1, PhiRoute::Augmented).ok()?;
        Some((t * x.last()?).abs() * self.residual_norm?)
    }

    fn small(&self, t: f64, k: usize, route: PhiRoute) -> Result<Vec<f64>, Error> {
        let size = self.columns.len();
        let matrix = MatRef::from_column_major_slice(&self.projected, size, size);
        dense_phiv(t, matrix, &self.coordinates, k, route)
    }
}
