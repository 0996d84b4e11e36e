//! A problem with a known solution, for testing each part alone.

use super::policy::Policy;
use super::workspace::Workspace;
use crate::functions::call::{Call, Purpose};
use crate::functions::request::Request;
use crate::kernels::Columns;
use crate::{Method, Options, SparseOperator};

/// Uncoupled oscillators of frequencies `1, 2, …`.
pub(super) fn oscillators(count: usize) -> SparseOperator {
    let pair = |i: usize| {
        [
            (i, count + i, 1.0),
            (count + i, i, -((i + 1).pow(2) as f64)),
        ]
    };
    SparseOperator::from_triplets(2 * count, (0..count).flat_map(pair)).unwrap()
}

/// The distance of `y` from the oscillators' flow of a vector of ones.
pub(super) fn error(t: f64, y: &[f64]) -> f64 {
    let count = y.len() / 2;
    let squares = (0..count).map(|i| {
        let omega = (i + 1) as f64;
        let (sin, cos) = (omega * t).sin_cos();
        (y[i] - cos - sin / omega).powi(2) + (y[count + i] - cos + omega * sin).powi(2)
    });
    squares.sum::<f64>().sqrt()
}

pub(super) fn call(h: &SparseOperator, options: Options) -> Call<'_> {
    Call::new(h, options, Purpose::Answer, Ok(()), &mut Columns::default()).unwrap()
}

pub(super) fn lanczos(call: &Call<'_>) -> (Policy, Workspace) {
    let policy = Policy::new(call, Method::HamiltonianLanczos);
    let mut workspace = Workspace::default();
    workspace.prepare(call.global_dim, policy.columns());
    (policy, workspace)
}

pub(super) fn exponential<'a>(times: &'a [f64], vectors: &'a [&'a [f64]]) -> Request<'a> {
    Request {
        vectors,
        times,
        order: 0,
        weight: &|_, _, _| 1.0,
        floor: 0.0,
    }
}
