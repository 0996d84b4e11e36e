//! The Krylov evaluator: error control, substeps and fallback, for every basis.
//!
//! Each part uses only those after it: `verify` holds a result to the tolerance, `sweep` covers
//! the time in substeps, `projector` grows one `projection` until its `estimate` meets the `goal`,
//! and `policy` has the rules.

mod estimate;
mod export;
mod findings;
#[cfg(test)]
mod fixtures;
mod goal;
mod policy;
mod projection;
mod projector;
mod subspace;
mod sweep;
mod verify;
mod workspace;

pub use export::Basis;
pub use subspace::Subspace;

use super::call::Call;
use super::evaluator::{Attempt, Evaluator, Outputs};
use super::request::Request;
use crate::kernels::{Column, Columns};
use crate::small::reserve;
use crate::{Error, Info, Method, Structure};
use findings::Account;
use policy::Policy;
use projection::Projection;
use sweep::Sweeper;
use workspace::{USUAL_ORDER, Workspace};

/// A cross-check of so many results finds its room ready.
const USUAL_RESULTS: usize = 4;

#[derive(Debug, Default)]
pub(super) struct KrylovEvaluator {
    workspace: Workspace,
    carry: Column,
    accounts: Vec<Account>,
    cross_check: Vec<f64>,
}

impl Evaluator for KrylovEvaluator {
    fn evaluate(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Info, Error> {
        let policy = self.prepare(call, attempt.method);
        verify::estimate(
            &mut self.sweeper(call, &policy).0,
            policy,
            attempt.share,
            request,
            outputs,
        )
    }
}

impl KrylovEvaluator {
    fn sweeper<'a>(
        &'a mut self,
        call: &'a Call<'a>,
        policy: &Policy,
    ) -> (Sweeper<'a>, &'a mut Vec<f64>) {
        let sweeper = Sweeper {
            projection: Projection::new(call, policy, &mut self.workspace),
            carry: &mut self.carry,
            accounts: &mut self.accounts,
        };
        (sweeper, &mut self.cross_check)
    }

    /// Meets the tolerance, or takes the fixed dimension, without help from another algorithm.
    pub fn evaluate_alone(
        &mut self,
        call: &Call<'_>,
        method: Method,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<Info, Error> {
        let policy = self.prepare(call, method);
        let (mut sweeper, cross_check) = self.sweeper(call, &policy);
        let mut attempt = |policy| verify::solve(&mut sweeper, policy, request, out, cross_check);
        let outcome = attempt(policy);
        let met_round_off = matches!(
            outcome,
            Err(Error::ToleranceNotMet { .. } | Error::Overflow)
        );
        if !(met_round_off && policy.magnifies_round_off() && policy.dim.is_none()) {
            return outcome;
        }
        let fallback = attempt(policy.fallback());
        let estimate = |outcome: &Result<Info, Error>| match outcome {
            Err(Error::ToleranceNotMet { estimate, .. }) => *estimate,
            Err(Error::WorkLimit { .. } | Error::Overflow) => f64::INFINITY,
            _ => 0.0,
        };
        if estimate(&outcome) < estimate(&fallback) {
            // The first result was the better one. It has been overwritten, and was affordable.
            call.renew_limit();
            return attempt(policy);
        }
        fallback.map(|info| Info {
            fallbacks: info.substeps,
            ..info
        })
    }

    /// Makes room for a second result, if the workspace is small enough to be allocated whole.
    pub fn reserve_cross_check(&self, cross_check: &mut Vec<f64>) {
        reserve(cross_check, self.cross_check.capacity());
    }

    /// Vectors that hold nothing between calls.
    pub fn scratch(&mut self) -> &mut Columns {
        &mut self.workspace.store.scratch
    }

    pub fn export(&mut self, call: &Call<'_>, method: Method, b: &[f64]) -> Result<Basis, Error> {
        let policy = self.prepare(call, method);
        Basis::build(
            Projection::new(call, &policy, &mut self.workspace),
            &policy,
            b,
        )
    }

    pub fn build_subspace(
        &mut self,
        call: &Call<'_>,
        (method, orthogonal): (Method, bool),
        t: f64,
        start: (&[f64], f64),
    ) -> Result<(bool, Info), Error> {
        if let Structure::General(defect) = call.structure {
            return Err(Error::NotHamiltonian { defect });
        }
        let policy = self.prepare(call, method);
        let yields = orthogonal || matches!(method, Method::Arnoldi | Method::EnergyArnoldi);
        let policy = if yields { policy.fallback() } else { policy };
        subspace::build(
            Projection::new(call, &policy, &mut self.workspace),
            &policy,
            t,
            start,
        )
    }

    pub fn subspace(&mut self) -> Subspace<'_> {
        Subspace(&mut self.workspace)
    }

    fn prepare(&mut self, call: &Call<'_>, method: Method) -> Policy {
        let (policy, len) = (Policy::new(call, method), call.operator.dim());
        if self.workspace.prepare(len, policy.columns()) {
            self.carry.fit(len);
            reserve(&mut self.cross_check, USUAL_RESULTS * len);
        }
        reserve(&mut self.accounts, USUAL_ORDER);
        policy
    }
}
