//! The exponential average-vector-field step in a Krylov subspace.
//!
//! With a J-orthogonal basis `S` from the Jacobian and `f(y)`, the step is `Sξ`, where
//! `ξ = h·φ₁(hH̃)·[S⁺∫₀¹f(y + τSξ)dτ - H̃ξ/2]`. That makes `ξ` a skew-symmetric matrix times the
//! mean gradient, so the energy is kept however small the basis is.
//!
//! For a Lanczos basis `SS⁺` is oblique, and its later columns would magnify the nonlinear part of
//! the mean field tenfold and more: the energy would hold, but not the accuracy. So that part acts
//! on the first pair only, and does the same work there.

mod coordinates;
mod iteration;

use super::split_avf::SplitAvf;
use crate::Cause;
use crate::step::Step;
use crate::work::{Work, blame};
use hamkrylov_core::internal::{Column, KrylovInternals, is_oblique, mix};
use hamkrylov_core::{Method, Operator};
use iteration::FixedPoint;

/// A step that fails is halved, at most this often.
const MAX_HALVINGS: u32 = 12;

#[derive(Debug, Default)]
pub(crate) struct Avf {
    jacobian: Vec<f64>,
    field: Column,
    fixed_point: FixedPoint,
    on_linear_part: SplitAvf,
}

impl Step for Avf {
    fn iterates(&self) -> bool {
        true
    }

    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        // For a linear problem the step is `h·φ₁(hL)f(y)`, which then needs no subspace.
        if work.is_jacobian_direct() {
            return self.on_linear_part.step(work, (t, h), y, next);
        }
        mix(next, 0.0, [(1.0, y)]);
        self.advance(work, (t, h), next, 0)
    }
}

impl Avf {
    fn advance(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &mut [f64],
        halvings: u32,
    ) -> Result<(), Cause> {
        // Freezing the time at the middle keeps order 2 under forcing.
        let middle = t + 0.5 * h;
        work.dynamics.rate(middle, y, self.field.fit(y.len()));
        let solved = work.with_jacobian((middle, y), &mut self.jacobian, |work, jacobian| {
            solve(
                &mut self.fixed_point,
                work,
                jacobian,
                (middle, h),
                [y, &self.field],
            )
        })?;
        if solved {
            self.fixed_point.apply(work, y);
            work.info.halvings = work.info.halvings.max(halvings);
            return Ok(());
        }
        if halvings == MAX_HALVINGS {
            return Err(Cause::NoConvergence);
        }
        self.advance(work, (t, 0.5 * h), y, halvings + 1)?;
        self.advance(work, (middle, 0.5 * h), y, halvings + 1)
    }
}

/// Tries the chosen basis, and then an orthogonal one. False if the step is too long for both.
fn solve(
    fixed_point: &mut FixedPoint,
    work: &mut Work<'_>,
    jacobian: &dyn Operator,
    (t, h): (f64, f64),
    [y, field]: [&[f64]; 2],
) -> Result<bool, Cause> {
    for orthogonal in [false, true] {
        let start = (field, work.floor / h.abs());
        let (reached, info) = work
            .flows
            .krylov
            .build_subspace(h, jacobian, start, orthogonal)
            .map_err(blame)?;
        work.record(info);
        work.info.fallbacks += usize::from(orthogonal);
        let oblique = is_oblique(info.method).then_some(jacobian);
        let solved = reached && fixed_point.solve(work, oblique, (t, h), [y, field]).is_ok();
        if solved || !reached || info.method == Method::SymplecticArnoldi {
            return Ok(solved);
        }
    }
    Ok(false)
}
