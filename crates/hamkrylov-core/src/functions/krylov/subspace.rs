//! A J-orthogonal subspace in which a stepper solves the nonlinear problem.

use super::findings::Findings;
use super::goal::Goal;
use super::policy::Policy;
use super::projection::Projection;
use super::projector::project;
use super::workspace::Workspace;
use crate::basis::{add_forms, expand, turn, zeroed};
use crate::{Error, Info, Method, Reduction};

/// The pairs `S = [u₁, v₁, u₂, …]` and the Hamiltonian `H̃`.
///
/// `Sx` takes no product, so it is linear in `x` to round-off even if the products are not.
#[derive(Debug)]
pub struct Subspace<'a>(pub(super) &'a mut Workspace);

/// Builds it on `b`, for `φ₁(tH)b` up to the absolute error `floor`. False if that is out of reach.
pub(super) fn build(
    mut projection: Projection<'_>,
    policy: &Policy,
    t: f64,
    (b, floor): (&[f64], f64),
) -> Result<(bool, Info), Error> {
    let (call, mut findings) = (projection.call, Findings::default());
    projection.context.needs_inverse = true;
    projection.workspace.is_implicit = false;
    let norm = projection.load(b)?;
    if norm == 0.0 {
        projection.workspace.store.factorization.clear();
        return Ok((true, findings.info(policy.method, call.products.get())));
    }
    let goal = Goal::single(t, 1, call.options.tol, floor / norm);
    let substep = project(&mut projection, policy, &goal)?;
    findings.count(&projection, &substep);
    let reached = substep.time == t;
    if reached && projection.method == Method::HamiltonianLanczos {
        frame_lanczos(&mut projection);
    }
    let start = &mut projection.workspace.store.factorization.start;
    start.iter_mut().for_each(|c| *c *= norm);
    Ok((reached, findings.info(policy.method, call.products.get())))
}

/// Writes the pairs to the frame, where the other methods keep theirs. The first is enough if the
/// recurrence gives the rest.
fn frame_lanczos(projection: &mut Projection<'_>) {
    let is_implicit = projection
        .workspace
        .processes
        .lanczos
        .spares_products(&projection.context);
    let count = if is_implicit {
        2
    } else {
        projection.basis().projected.size()
    };
    // If a product panics, the next call prepares the frame anew.
    let mut frame = std::mem::take(&mut projection.workspace.store.frame);
    (0..count).for_each(|j| projection.column(j, &mut frame[j]));
    projection.workspace.store.frame = frame;
    projection.workspace.is_implicit = is_implicit;
}

impl Subspace<'_> {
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
        self.0.columns + 2
    }

    /// `out ← Sx`.
    pub fn expand(&mut self, x: &[f64], out: &mut [f64]) {
        let Workspace {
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
        let Workspace { small, store, .. } = self.0;
        small.solve(&store.factorization.projected, t, x, 1, 1);
        small.phi(1)
    }
}
