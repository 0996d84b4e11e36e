//! What every scheme works with during one step.

use crate::Cause;
use crate::linear_flows::LinearFlows;
use crate::propagator::Settings;
use hamkrylov_core::internal::{
    DiagonalForm, Dynamics, KrylovInternals, Request, Transfer, check_length, invalid, mix, noise,
    norm,
};
use hamkrylov_core::{Error, Info, Operator};

/// Errors below this share of the state's norm are rounding errors.
const STATE_ROUNDING: f64 = 32.0 * f64::EPSILON;
/// A greater effect of the last bits is a jump of the field, and excuses nothing.
const MAX_NOISE: f64 = 1e-7;
/// Nothing this small matters to a state at rest.
pub(crate) const NEGLIGIBLE: f64 = 1e-290;

/// Iteration errors do not average out over a long run, so they get this share of the tolerance.
pub(crate) const ITERATION_SHARE: f64 = 0.1;

/// What one step did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StepInfo {
    /// The signed size of the step. Under step-size control it may be shorter than asked.
    pub step: f64,
    /// The size proposed for the next step; without control, the same.
    pub next_step: f64,
    /// The largest Krylov dimension.
    pub krylov_dim: usize,
    /// Matrix products in Krylov methods.
    pub products: usize,
    /// Bases that fell back to symplectic Arnoldi.
    pub fallbacks: usize,
    /// Attempts that step-size control rejected.
    pub rejections: usize,
    /// How far a conserving stepper moved the state, relative to its size. A large one is the
    /// sign of a bad step.
    pub correction: f64,
    /// How often `exp-avf` had to halve a part of the step.
    pub(crate) halvings: u32,
    /// The energy balance, where the step has integrated it.
    pub(crate) transfer: Option<Transfer>,
    /// The relative error of matrix functions whose tolerance was below their round-off.
    pub(crate) round_off: f64,
    /// The relative error that step-size control has estimated.
    pub(crate) local_error: f64,
}

impl StepInfo {
    /// Of a step of this size, before any work.
    pub(crate) fn of(step: f64) -> Self {
        Self {
            step,
            next_step: step,
            ..Self::default()
        }
    }
}

pub(crate) struct Work<'a> {
    pub dynamics: &'a Dynamics<'a>,
    pub flows: &'a mut LinearFlows,
    pub settings: &'a Settings,
    pub info: &'a mut StepInfo,
    /// The norm of the state.
    pub size: f64,
    /// An absolute error that rounding the state would cause anyway.
    pub floor: f64,
    /// The round-off of the remainder, where it has been measured.
    pub noise: f64,
}

impl<'a> Work<'a> {
    pub fn new(
        dynamics: &'a Dynamics<'a>,
        flows: &'a mut LinearFlows,
        settings: &'a Settings,
        info: &'a mut StepInfo,
        size: f64,
    ) -> Self {
        let floor = (STATE_ROUNDING * size).max(NEGLIGIBLE);
        Self {
            dynamics,
            flows,
            settings,
            info,
            size,
            floor,
            noise: 0.0,
        }
    }

    /// Raises the floor to what the last bits of `y` do to the remainder over a step. In a stiff
    /// field that is far above the round-off of its size, and no iteration gets below it.
    pub fn measure_noise(
        &mut self,
        (t, h): (f64, f64),
        y: &[f64],
        [point, known, fresh]: [&mut [f64]; 3],
    ) {
        for (i, (point, y)) in point.iter_mut().zip(y).enumerate() {
            *point = y * (1.0 + 2.0 * f64::EPSILON * noise(5, i));
        }
        self.remainder(t, y, known);
        self.remainder(t, point, fresh);
        mix(fresh, 1.0, [(-1.0, known)]);
        self.noise = self.norm(fresh).min(self.size * MAX_NOISE / h.abs());
        self.floor = self.floor.max(h.abs() * self.noise);
    }

    pub fn finite_norm(&self, x: &[f64]) -> Result<f64, Cause> {
        Some(self.norm(x))
            .filter(|norm| norm.is_finite())
            .ok_or(Cause::BlowUp)
    }

    pub fn norm(&self, x: &[f64]) -> f64 {
        norm(self.dynamics.reduction(), x)
    }

    /// The absolute error allowed in a step that changes the state by `size`.
    pub fn allowance(&self, size: f64) -> f64 {
        self.flows.krylov.options().tol * size + self.floor
    }

    /// `L`; none stands for zero.
    fn linear_part(&self) -> Option<&'a dyn Operator> {
        self.dynamics.semilinear.map(|split| split.linear_part())
    }

    /// Coordinates in which `L` is diagonal, unless the user has asked for a Krylov method.
    pub fn diagonal_form(&self) -> Option<&'a dyn DiagonalForm> {
        (self.dynamics.diagonal).filter(|_| !self.settings.names_method())
    }

    /// `out ← Ly`.
    pub fn linear(&self, y: &[f64], out: &mut [f64]) {
        match self.linear_part() {
            Some(linear) => linear.apply(y, out),
            None => out.fill(0.0),
        }
    }

    /// `out ← f(t, y) - Ly`.
    pub fn remainder(&self, t: f64, y: &[f64], out: &mut [f64]) {
        match self.dynamics.semilinear {
            Some(split) => split.remainder(t, y, out),
            None => self.dynamics.rate(t, y, out),
        }
    }

    /// Calls `solve` with the Jacobian at `(t, y)`.
    pub fn with_jacobian<R>(
        &mut self,
        (t, y): (f64, &[f64]),
        scratch: &mut Vec<f64>,
        mut solve: impl FnMut(&mut Self, &dyn Operator) -> Result<R, Cause>,
    ) -> Result<R, Cause> {
        let mut outcome = None;
        self.dynamics.with_jacobian(t, y, scratch, &mut |jacobian| {
            let fits = check_length("the Jacobian", jacobian.dim(), y.len());
            outcome = Some(
                fits.map_err(Cause::from)
                    .and_then(|()| solve(self, jacobian)),
            );
        });
        let missing = || invalid("the Jacobian", None::<()>, "passed to `visit`");
        outcome.unwrap_or_else(|| Err(missing().into()))
    }

    /// Evaluates matrix functions of `L`, by the fastest route on offer.
    pub fn of_linear_part(&mut self, request: &Request<'_>, out: &mut [f64]) -> Result<(), Cause> {
        match self.linear_part() {
            None => of_zero(request, out),
            Some(_) if self.flows.evaluate_directly(self.dynamics, request, out) => {}
            Some(linear) => return self.by_krylov(linear, request, out),
        }
        Ok(())
    }

    /// Whether the Jacobian is `L`, and that has a faster route than a Krylov method.
    pub fn is_jacobian_direct(&mut self) -> bool {
        self.dynamics.facts.is_linear && self.flows.is_direct(self.dynamics)
    }

    /// Evaluates matrix functions of the Jacobian, likewise.
    pub fn of_jacobian(
        &mut self,
        jacobian: &dyn Operator,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<(), Cause> {
        match self.is_jacobian_direct() {
            true => self.of_linear_part(request, out),
            false => self.by_krylov(jacobian, request, out),
        }
    }

    pub fn by_krylov(
        &mut self,
        operator: &dyn Operator,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<(), Cause> {
        let info = self.flows.krylov.evaluate(operator, request, out);
        self.record(info.map_err(blame)?);
        Ok(())
    }

    pub fn record(&mut self, info: Info) {
        self.info.krylov_dim = self.info.krylov_dim.max(info.dim);
        self.info.products += info.products;
        self.info.fallbacks += info.fallbacks;
    }
}

/// Evaluates matrix functions of the zero matrix, where `φₖ = 1/k!`.
fn of_zero(request: &Request<'_>, out: &mut [f64]) {
    out.fill(0.0);
    for (output, out) in out.chunks_mut(request.vectors[0].len()).enumerate() {
        for (vector, b) in request.vectors.iter().enumerate() {
            let weight =
                |sum: f64, k: usize| (request.weight)(vector, output, k) + sum / (k + 1) as f64;
            mix(out, 1.0, [((0..=request.order).rev().fold(0.0, weight), b)]);
        }
    }
}

/// The state was finite, so anything else that is not has blown up within the step.
pub(crate) fn blame(error: Error) -> Cause {
    match error {
        Error::NonFinite { .. } | Error::Overflow => Cause::BlowUp,
        error => Cause::Krylov(error),
    }
}

/// Watches a fixed-point iteration.
pub(crate) struct Iteration {
    count: usize,
    smallest: f64,
}

impl Iteration {
    /// Enough to reach round-off at a contraction of one half.
    const MAX: usize = 60;
    /// A change this far above the smallest so far is no transient.
    const RUNAWAY: f64 = 100.0;

    pub fn new() -> Self {
        Self {
            count: 0,
            smallest: f64::INFINITY,
        }
    }

    pub fn is_first(&self) -> bool {
        self.count == 0
    }

    /// Takes the size of the latest change, and fails if the iteration runs away or crawls.
    pub fn push(&mut self, change: f64) -> Result<(), Cause> {
        self.count += 1;
        self.smallest = self.smallest.min(change);
        let is_sound =
            change.is_finite() && change <= Self::RUNAWAY * self.smallest && self.count < Self::MAX;
        if is_sound {
            Ok(())
        } else {
            Err(Cause::NoConvergence)
        }
    }
}
