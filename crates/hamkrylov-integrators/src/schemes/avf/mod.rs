//! The exponential average-vector-field step in a Krylov subspace.
//!
//! With a J-orthogonal basis `S` from the Jacobian and `f(y)`, the step is `Sξ`, where
//! `ξ = h·φ₁(hH̃)·[S⁺∫₀¹f(y + τSξ)dτ - H̃ξ/2]`. That makes `ξ` a skew-symmetric matrix times the
//! mean gradient, so the energy is kept however small the basis is.
//!
//! For a Lanczos basis `SS⁺` is oblique, and its later columns would magnify the nonlinear part of
//! the mean field tenfold and more: the energy would hold, but not the accuracy. So that part acts
//! on the first pair only, and does the same work there.

use super::mean::Mean;
use crate::Cause;
use crate::work::{Iteration, Work, blame};
use hamkrylov_core::internal::{Column, Reduced, mix};
use hamkrylov_core::{Method, Operator};

/// A step that fails is halved, at most this often.
const MAX_HALVINGS: usize = 12;
/// The share of a rounding error of the energy that a step may leave. It adds up over a run.
const BIAS: f64 = 0.005;
/// A larger change than this share of the step would be no correction of round-off.
const MAX_CORRECTION: f64 = 1e-13;
/// If even the first pair magnifies the nonlinear term by more, an orthogonal basis takes over.
const MAX_MAGNIFICATION: f64 = 8.0;

#[derive(Debug, Default)]
pub(crate) struct Avf {
    mean: Mean,
    jacobian: Vec<f64>,
    field: Column,
    mean_field: Column,
    linear: Column,
    change: Column,
    scratch: Column,
    xi: Vec<f64>,
    new: Vec<f64>,
    rhs: Vec<f64>,
}

impl Avf {
    pub fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        mix(next, 0.0, [(1.0, y)]);
        self.advance(work, (t, h), next, 0)
    }

    fn advance(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &mut [f64],
        halvings: usize,
    ) -> Result<(), Cause> {
        // Freezing the time at the middle keeps order 2 under forcing.
        let middle = t + 0.5 * h;
        work.system.field(middle, y, self.field.fit(y.len()));
        let mut scratch = std::mem::take(&mut self.jacobian);
        let solved = work.with_jacobian((middle, y), &mut scratch, |work, jacobian| {
            self.solve(work, jacobian, (middle, h), y)
        });
        self.jacobian = scratch;
        if solved? {
            work.krylov.reduced().expand(&self.xi, &mut self.change);
            mix(y, 1.0, [(1.0, &self.change)]);
            return Ok(());
        }
        if halvings == MAX_HALVINGS {
            return Err(Cause::NoConvergence);
        }
        self.advance(work, (t, 0.5 * h), y, halvings + 1)?;
        self.advance(work, (middle, 0.5 * h), y, halvings + 1)
    }

    /// Tries the chosen basis, and then the safe one. False if the step is too long for both.
    fn solve(
        &mut self,
        work: &mut Work<'_>,
        jacobian: &dyn Operator,
        (t, h): (f64, f64),
        y: &[f64],
    ) -> Result<bool, Cause> {
        for safe in [false, true] {
            let start = (&*self.field, work.floor / h.abs());
            let reduced = work.krylov.reduce(h, jacobian, start, safe);
            let (reached, info) = reduced.map_err(blame)?;
            work.record(info);
            work.info.fallbacks += usize::from(safe);
            let oblique = info.method.is_oblique().then_some(jacobian);
            let solved = reached && self.iterate(work, oblique, (t, h), y).is_ok();
            if solved || !reached || info.method == Method::SymplecticArnoldi {
                return Ok(solved);
            }
        }
        Ok(false)
    }

    /// Solves for `ξ`. An oblique basis comes with its Jacobian, to tell the nonlinear term from
    /// the linear one.
    fn iterate(
        &mut self,
        work: &mut Work<'_>,
        oblique: Option<&dyn Operator>,
        (t, h): (f64, f64),
        y: &[f64],
    ) -> Result<(), Cause> {
        let Self {
            mean,
            field,
            xi,
            new,
            rhs,
            ..
        } = self;
        let mean_field = self.mean_field.fit(y.len());
        let (len, system) = (y.len(), work.system);
        let (linear, change, scratch) = (
            self.linear.fit(len),
            self.change.fit(len),
            self.scratch.fit(len),
        );
        let reduced = &mut work.krylov.reduced();
        for vector in [&mut *xi, &mut *new, &mut *rhs] {
            vector.clear();
            vector.reserve(reduced.capacity());
            vector.resize(reduced.norms().len(), 0.0);
        }
        rhs.copy_from_slice(reduced.start());
        let (mut moved, size) = update(reduced, h, rhs, [xi, new]);
        let energy = system.energy(t, y).abs() / system.cell_volume();
        work.linear(y, linear);
        mean.reset();
        let allowance = work.allowance(size);
        // The fallback follows suit: its later columns are sensitive to round-off in `y`.
        let method = work.krylov.options_mut().method;
        let is_confined = method.is_oblique() && method != Method::EnergyArnoldi;
        let mut iteration = Iteration::new();
        loop {
            work.krylov.reduced().expand(xi, change);
            // `Ly` stays apart, so that its rounding errors do not change between iterations.
            mean.evaluate(work, t, [y, change], mean_field)?;
            work.linear(change, scratch);
            mix(mean_field, 1.0, [(1.0, linear), (0.5, scratch)]);
            let reduced = &mut work.krylov.reduced();
            let projected = if is_confined {
                rhs.len().min(2)
            } else {
                rhs.len()
            };
            rhs.fill(0.0);
            // The change of energy that this `ξ` would cause.
            let gain = reduced.restrict(
                system.reduction(),
                [change, mean_field],
                &mut rhs[..projected],
            );
            let (defect, beyond) = (gain.abs(), gain - work_of(xi, rhs));
            reduced.add_product(-0.5, xi, rhs);
            if projected < rhs.len() {
                confine(rhs, xi, beyond, reduced);
            }
            let before = std::mem::replace(&mut moved, update(reduced, h, rhs, [xi, new]).0);
            if let Some(jacobian) = oblique.filter(|_| iteration.is_first()) {
                jacobian.apply(change, scratch);
                mix(scratch, -0.5, [(1.0, mean_field), (-1.0, field)]);
                if moved > MAX_MAGNIFICATION * h.abs() * work.norm(scratch) + allowance {
                    return Err(Cause::NoConvergence);
                }
            }
            // The update has shrunk the defect about as it has shrunk the move.
            let left = defect * (4.0 * moved / before).clamp(0.01, 1.0);
            let stagnant = moved >= 0.5 * before || moved <= f64::EPSILON * size;
            let kept = left <= BIAS * f64::EPSILON * energy
                || stagnant
                    && defect
                        <= 8.0 * f64::EPSILON * (energy + gross_work(work, change, mean_field));
            if kept && moved <= allowance {
                return Ok(());
            }
            iteration.push(moved)?;
        }
    }
}

/// `ξ ← h·φ₁(hH̃)·rhs`. Returns about how far `Sξ` moved, and its size.
fn update(
    reduced: &mut Reduced<'_>,
    h: f64,
    rhs: &mut [f64],
    [xi, new]: [&mut Vec<f64>; 2],
) -> (f64, f64) {
    new.clear();
    new.extend(reduced.phi1(h, rhs).iter().map(|x| h * x));
    let weighted = |x: f64, j: usize| x.abs() * reduced.norms()[j];
    let size = (0..xi.len()).map(|j| weighted(new[j], j)).sum();
    remove_bias(reduced, rhs, new, size);
    let moved = (0..xi.len()).map(|j| weighted(new[j] - xi[j], j)).sum();
    xi.copy_from_slice(new);
    (moved, size)
}

/// Makes `ξᵀJ(rhs + H̃ξ/2)` vanish, by a Newton step. It is zero but for the
/// rounding of `φ₁`'s coefficients, which is the same in every step and so would add up.
fn remove_bias(reduced: &Reduced<'_>, rhs: &mut [f64], xi: &mut [f64], size: f64) {
    let before = work_of(xi, rhs);
    reduced.add_product(1.0, xi, rhs);
    let mut bias = 0.5 * (before + work_of(xi, rhs));
    // What one coordinate is too coarse to take passes on to the next.
    for (j, norm) in reduced.norms().iter().enumerate() {
        let (slope, old) = (-lever(rhs, j), xi[j]);
        if bias.abs() * norm < MAX_CORRECTION * size * slope.abs() {
            xi[j] -= bias / slope;
            bias += (xi[j] - old) * slope;
        }
    }
}

/// The change of energy along a step if nothing cancelled: the scale of its rounding errors.
fn gross_work(work: &Work<'_>, change: &[f64], field: &[f64]) -> f64 {
    let ((dq, dp), (velocity, force)) = (
        change.split_at(change.len() / 2),
        field.split_at(field.len() / 2),
    );
    work.norm(dq) * work.norm(force) + work.norm(dp) * work.norm(velocity)
}

/// `ξᵀJx`.
fn work_of(xi: &[f64], x: &[f64]) -> f64 {
    (0..x.len()).map(|j| lever(xi, j) * x[j]).sum()
}

fn lever(xi: &[f64], j: usize) -> f64 {
    if j % 2 == 1 { xi[j - 1] } else { -xi[j + 1] }
}

/// Takes the nonlinear term off all pairs but the first. The work that it did there goes to that
/// pair, by the shortest change that leaves `ξᵀJ·rhs` as it was. On those pairs `rhs` comes without
/// the mean field, whose work there is `beyond`.
fn confine(rhs: &mut [f64], xi: &[f64], beyond: f64, reduced: &Reduced<'_>) {
    let (start, norms) = (reduced.start(), reduced.norms());
    let linear = (2..rhs.len()).map(|j| lever(xi, j) * (rhs[j] - start[j]));
    let moved = beyond + linear.sum::<f64>();
    (2..rhs.len()).for_each(|j| rhs[j] = start[j]);
    if moved != 0.0 {
        let levers = [0, 1].map(|j| lever(xi, j) / norms[j]);
        let length = levers[0].hypot(levers[1]);
        (0..2).for_each(|j| rhs[j] += moved / length * (levers[j] / length) / norms[j]);
    }
}
