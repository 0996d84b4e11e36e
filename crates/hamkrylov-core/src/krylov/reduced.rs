//! A J-orthogonal subspace in which a stepper solves the nonlinear problem.

use super::engine::{Engine, Memory};
use super::projection::Goal;
use super::{Info, Krylov, Method};
use crate::basis::{add_forms, expand, turn, zeroed};
use crate::error::check_length;
use crate::{Error, Operator, Reduction, Structure};
use std::cell::Cell;

/// The pairs `S = [u₁, v₁, u₂, …]` and the Hamiltonian `H̃` of the last [`Krylov::reduce`].
///
/// `Sx` takes no product, so it is linear in `x` to round-off even if the products are not.
#[derive(Debug)]
pub struct Reduced<'a>(&'a mut Memory);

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
    ) -> Result<(bool, Info), Error> {
        let products = Cell::new(0);
        let input = check_length("the vector", b.len(), h.dim());
        let mut engine = Engine::new(self, self.options, h, input, &products)?;
        if let Structure::General(defect) = engine.structure {
            return Err(Error::NotHamiltonian { defect });
        }
        if safe || matches!(engine.method, Method::Arnoldi | Method::EnergyArnoldi) {
            engine.method = Method::SymplecticArnoldi;
            engine.options.dim = engine.options.dim.map(|dim| 2 * dim);
        }
        engine.host.inverted = true;
        engine.memory.is_implicit = false;
        let norm = engine.load(b)?;
        if norm == 0.0 {
            engine.memory.store.factorization.clear();
            return Ok((true, engine.report()));
        }
        let goal = Goal::single(t, 1, engine.options.tol, floor / norm);
        let reached = engine.project(&goal)?.time == t;
        if reached && engine.active == Method::HamiltonianLanczos {
            engine.frame_lanczos();
        }
        let start = &mut engine.memory.store.factorization.start;
        start.iter_mut().for_each(|c| *c *= norm);
        Ok((reached, engine.report()))
    }

    /// The subspace that [`reduce`](Self::reduce) has built.
    #[doc(hidden)]
    pub fn reduced(&mut self) -> Reduced<'_> {
        Reduced(&mut self.memory)
    }
}

impl Engine<'_> {
    /// Writes the pairs to the frame, where the other methods keep theirs. The first is enough
    /// if the recurrence gives the rest.
    fn frame_lanczos(&mut self) {
        let is_implicit = self.memory.processes.lanczos.spares_products(&self.host);
        let size = self.memory.store.factorization.projected.size();
        let mut frame = std::mem::take(&mut self.memory.store.frame);
        for j in 0..if is_implicit { 2 } else { size } {
            self.column(j, &mut frame[j]);
        }
        (self.memory.store.frame, self.memory.is_implicit) = (frame, is_implicit);
    }
}

impl Reduced<'_> {
    /// The 2-norm of each column.
    pub fn norms(&self) -> &[f64] {
        &self.0.store.factorization.norms
    }

    /// The coordinates of the vector that it was built on.
    pub fn start(&self) -> &[f64] {
        &self.0.store.factorization.start
    }

    /// The most columns that it can have.
    pub fn capacity(&self) -> usize {
        self.0.capacity() + 2
    }

    /// `out ← Sx`.
    pub fn expand(&mut self, x: &[f64], out: &mut [f64]) {
        let Memory {
            processes, store, ..
        } = self.0;
        match self.0.is_implicit {
            true => processes.lanczos.expand_by_recurrence(store, x, 0.0, out),
            false => expand(store.frame.first(x.len()), x, 0.0, out),
        }
    }

    /// Overwrites `x` with the leading entries of `S⁺y`, and returns `otherᵀJy`.
    /// Of a Lanczos basis, only the first two entries may be asked for.
    pub fn restrict(
        &mut self,
        reduction: &dyn Reduction,
        [other, y]: [&[f64]; 2],
        x: &mut [f64],
    ) -> f64 {
        let (store, count) = (&mut self.0.store, x.len());
        let forms = zeroed(&mut store.coefficients, count + 1);
        let frame = store.frame.first(count);
        add_forms(forms, |j| frame.get(j).map_or(other, |column| column), y);
        reduction.sum(forms);
        x.copy_from_slice(&forms[..count]);
        turn(x);
        forms[count]
    }

    /// `y ← y + factor·H̃x`.
    pub fn add_product(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.0
            .store
            .factorization
            .projected
            .add_product(factor, x, y);
    }

    /// `φ₁(tH̃)x`.
    pub fn phi1(&mut self, t: f64, x: &[f64]) -> &[f64] {
        let Memory { small, store, .. } = self.0;
        small.solve(&store.factorization.projected, t, x, 1, 1);
        small.phi(1)
    }
}
