//! A J-orthogonal subspace in which a stepper solves the nonlinear problem.

use super::engine::{Engine, USUAL_ORDER, is_eager};
use super::projection::Goal;
use super::{Info, Krylov, Method};
use crate::basis::{expand, restrict};
use crate::error::check_length;
use crate::kernels::Columns;
use crate::small::{Projected, Small};
use crate::{Error, Operator, Reduction, Structure};
use std::cell::Cell;

/// Explicit pairs `S = [u₁, v₁, u₂, …]` and the Hamiltonian `H̃`.
///
/// Being explicit, `S` and `Sᵀ` agree to round-off even if the products behind them did not.
#[derive(Debug, Default)]
pub struct Reduced {
    columns: Columns,
    norms: Vec<f64>,
    start: Vec<f64>,
    projected: Projected,
    small: Small,
}

impl Krylov {
    /// Builds the subspace on `b` that `φ₁(tH)b` needs, up to the absolute error `floor`.
    ///
    /// Methods without J-orthogonality, and any if `safe`, yield to symplectic Arnoldi. The flag
    /// is false if the dimension cap does not reach `t`.
    #[doc(hidden)]
    pub fn reduce(
        &mut self,
        t: f64,
        h: &dyn Operator,
        (b, floor): (&[f64], f64),
        safe: bool,
        reduced: &mut Reduced,
    ) -> Result<(bool, Info), Error> {
        let products = Cell::new(0);
        let input = check_length("the vector", b.len(), h.dim());
        let mut engine = Engine::new(self, h, input, &products)?;
        if let Structure::General(defect) = engine.structure {
            return Err(Error::NotHamiltonian { defect });
        }
        if safe || matches!(engine.method, Method::Arnoldi | Method::EnergyArnoldi) {
            engine.method = Method::SymplecticArnoldi;
            engine.options.dim = engine.options.dim.map(|dim| 2 * dim);
        }
        engine.host.inverted = true;
        reduced.prepare(b.len(), engine.memory.capacity() + 2);
        let norm = engine.load(b)?;
        if norm == 0.0 {
            return Ok((true, engine.report()));
        }
        let reached = engine
            .project(&Goal::single(t, 1, engine.options.tol, floor / norm))?
            .time
            == t;
        if reached {
            for j in 0..engine.memory.store.factorization.projected.size() {
                engine.column(j, &mut reduced.columns[j]);
            }
            let factorization = &mut engine.memory.store.factorization;
            reduced
                .start
                .extend(factorization.start.iter().map(|c| norm * c));
            reduced.norms.extend(&factorization.norms);
            std::mem::swap(&mut reduced.projected, &mut factorization.projected);
        }
        Ok((reached, engine.report()))
    }
}

impl Reduced {
    fn prepare(&mut self, len: usize, size: usize) {
        self.columns
            .prepare(len, if is_eager(len, size) { size } else { 0 });
        for vector in [&mut self.norms, &mut self.start] {
            vector.clear();
            vector.reserve(size);
        }
        self.projected.clear();
        self.projected.reserve(size);
        self.small.reserve(size, USUAL_ORDER);
    }

    /// The 2-norm of each column.
    pub fn norms(&self) -> &[f64] {
        &self.norms
    }

    /// The coordinates of the vector that it was built on.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// The number of columns that fit without allocating.
    pub fn capacity(&self) -> usize {
        self.norms.capacity()
    }

    /// `out ← Sx`.
    pub fn expand(&self, x: &[f64], out: &mut [f64]) {
        expand(self.columns.first(x.len()), x, 0.0, out);
    }

    /// `x ← S⁺y`.
    pub fn restrict(&self, reduction: &dyn Reduction, y: &[f64], x: &mut [f64]) {
        restrict(reduction, self.columns.first(x.len()), y, x);
    }

    /// `y ← y + factor·H̃x`.
    pub fn add_product(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.projected.add_product(factor, x, y);
    }

    /// `φ₁(tH̃)x`.
    pub fn phi1(&mut self, t: f64, x: &[f64]) -> &[f64] {
        self.small.solve(&self.projected, t, x, 1, 1);
        self.small.phi(1)
    }
}
