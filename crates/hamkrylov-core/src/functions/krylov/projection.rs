//! One basis on one vector: its growth, its error, and its results.

use super::estimate::{Estimate, Estimator};
use super::goal::Goal;
use super::policy::Policy;
use super::workspace::Workspace;
use crate::basis::{Context, Factorization, Stop, balance, zeroed};
use crate::functions::call::{Call, Purpose};
use crate::kernels::divide;
use crate::operator::Scales;
use crate::reduction::half_norms;
use crate::{Error, Method};

pub(super) struct Projection<'a> {
    pub call: &'a Call<'a>,
    pub context: Context<'a>,
    pub workspace: &'a mut Workspace,
    /// The method of the present basis.
    pub method: Method,
    /// Those of the whole operator, where what the basis has not met could matter; otherwise zero.
    pub scales: Scales,
    /// The weight that balances the operator, once an orthogonal method has needed it.
    balance: Option<f64>,
    estimator: Estimator,
}

impl<'a> Projection<'a> {
    pub fn new(call: &'a Call<'a>, policy: &Policy, workspace: &'a mut Workspace) -> Self {
        workspace.processes.reset();
        let may_hide_modes =
            call.purpose == Purpose::Answer && policy.dim.is_none() && !call.is_normal();
        let scales = match may_hide_modes {
            true => call.scales(&mut workspace.store.scratch),
            false => Scales::default(),
        };
        let context = Context {
            operator: call.operator,
            details: call.details,
            fusion: call.details.fusion(),
            reduction: call.operator.reduction(),
            products: &call.products,
            global_dim: call.global_dim,
            reorthogonalization: policy.reorthogonalization,
            window: policy.window(),
            weight: 1.0,
            horizon: 0.0,
            tol: None,
            needs_inverse: false,
        };
        let mut estimator = Estimator::default();
        estimator.radius = scales.radius;
        Self {
            call,
            context,
            workspace,
            method: policy.method,
            scales,
            balance: None,
            estimator,
        }
    }

    pub fn basis(&self) -> &Factorization {
        &self.workspace.store.factorization
    }

    /// Makes `b`, normalised, the start of the next basis, and returns its norm.
    pub fn load(&mut self, b: &[f64]) -> Result<f64, Error> {
        let [q, p] = half_norms(self.context.reduction, b);
        let norm = q.hypot(p);
        if !norm.is_finite() {
            return Err(Error::NonFinite { what: "the vector" });
        }
        if norm > 0.0 {
            divide(&mut self.workspace.store.krylov[0], b, norm);
            if self.call.is_hamiltonian() {
                let [from_q, from_p] = self.scales.gains;
                self.estimator.sensitivity = from_q * (q / norm) + from_p * (p / norm);
            }
        }
        Ok(norm)
    }

    /// Starts a basis on the loaded vector.
    pub fn start(&mut self, policy: &Policy, goal: &Goal) -> Result<(), Stop> {
        let Workspace {
            store, processes, ..
        } = self.workspace;
        self.context.weight = match policy.balances() {
            true => *self
                .balance
                .get_or_insert_with(|| balance(&self.context, &mut store.scratch)),
            false => 1.0,
        };
        self.context.horizon = if goal.time == 0.0 {
            f64::INFINITY
        } else {
            goal.time.abs()
        };
        self.context.tol = policy.dim.is_none().then_some(goal.tol + goal.floor);
        self.method = policy.method;
        self.estimator.forget();
        processes.start(self.method, &self.context, store)
    }

    pub fn has_room(&self, dim: usize) -> bool {
        !self.basis().complete && self.basis().dim < dim
    }

    pub fn grow(&mut self) -> Result<(), Stop> {
        self.call.poll()?;
        self.estimator.forget();
        let Workspace {
            store, processes, ..
        } = self.workspace;
        processes.get(self.method).grow(&self.context, store)
    }

    /// The quality of `φₖ(time·H)b` for `k = order`. The small problem is left solved up to `highest`.
    pub fn estimate(&mut self, time: f64, order: usize, highest: usize) -> Estimate {
        self.estimator
            .estimate(&self.context, self.workspace, time, [order, highest])
    }

    /// That estimate over the relative and absolute error allowed.
    pub fn excess(&mut self, time: f64, order: usize, highest: usize, allowed: [f64; 2]) -> f64 {
        let estimate = self.estimate(time, order, highest);
        estimate.excess(self.basis(), self.call.details.inexactness(), time, allowed)
    }

    /// `out ← keep·out + S·coordinates`.
    pub fn expand(&mut self, keep: f64, out: &mut [f64]) {
        let Workspace {
            processes,
            store,
            coordinates,
            ..
        } = self.workspace;
        processes
            .get(self.method)
            .expand(&self.context, store, coordinates, keep, out);
    }

    /// Column `j` of the basis.
    pub fn column(&mut self, j: usize, out: &mut [f64]) {
        let whole_pairs = self.basis().projected.size().min((j | 1) + 1);
        zeroed(&mut self.workspace.coordinates, whole_pairs)[j] = 1.0;
        self.expand(0.0, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::functions::krylov::fixtures::{call, error, lanczos, oscillators};

    #[test]
    fn the_estimate_follows_the_true_error() {
        let (h, mut y) = (oscillators(50), [1.0; 100]);
        let call = call(&h, Options::default());
        let (policy, mut workspace) = lanczos(&call);
        let mut projection = Projection::new(&call, &policy, &mut workspace);
        let norm = projection.load(&y).unwrap();
        projection
            .start(&policy, &Goal::single(0.1, 0, 1e-10, 0.0))
            .unwrap();
        while projection.has_room(12) {
            projection.grow().unwrap();
        }
        let estimate = norm * projection.estimate(0.1, 0, 0).truncation;
        let Workspace {
            small, coordinates, ..
        } = projection.workspace;
        *coordinates = small.phi(0).iter().map(|x| norm * x).collect();
        projection.expand(0.0, &mut y);
        assert!((0.5..4.0).contains(&(estimate / error(0.1, &y))));
    }
}
