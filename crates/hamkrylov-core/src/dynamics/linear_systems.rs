//! Two forms of a linear problem that some steppers can exploit.

use super::ModalBasis;
use crate::Error;
use crate::complex::HermitianSum;
use num_complex::Complex64;
use std::sync::Arc;

/// So many velocities lie side by side in [`SecondOrder::dissipation`].
pub const VELOCITIES: usize = 4;

/// `Mq'' + Cq' + Kq = a(t)·f`, with the state `[q; p]` and `p = Mq'`.
pub trait SecondOrder {
    /// The right-hand side.
    fn load(&self) -> &dyn Load;

    /// `M⁻¹p`, with zeros for unknowns without mass.
    fn velocity(&self, p: &[f64]) -> Arc<[f64]>;

    /// `Mv`.
    fn momentum(&self, v: &[f64]) -> Vec<f64>;

    /// `[Kq + Cv, Kv]` for each unknown, where `v` is the velocity of `p`.
    fn internal_forces(&self, q: &[f64], p: &[f64], v: &[f64]) -> Vec<[f64; 2]>;

    /// `vᵀCv` for the first `count` of several velocities.
    fn dissipation(&self, velocities: &[[f64; VELOCITIES]], count: usize) -> [f64; VELOCITIES];

    /// Factorises `M + σC + σ²K`.
    fn factorise(&self, sigma: Complex64) -> Result<Box<dyn ShiftedSolve>, Error>;

    /// For steps of `h`, if some unknowns have damping and no mass, or next to none.
    fn relaxation(&self, h: f64) -> Option<Box<dyn Relaxation>>;

    /// Whether `C` leaves the normal modes apart, and they are few enough to be worth finding.
    fn has_few_modes(&self) -> bool;

    /// The normal modes, each as its amplitude and its velocity.
    fn modes(&self) -> Result<Box<dyn ModalBasis>, Error>;
}

/// A load `a(t)·f`.
pub trait Load {
    /// `f`.
    fn vector(&self) -> &[f64];

    /// `a(t)`.
    fn amplitude(&self, t: f64) -> f64;

    /// Whether `a` is linear between the breakpoints.
    fn is_piecewise_linear(&self) -> bool;
}

/// The factors of a matrix that depends on a complex shift.
pub trait ShiftedSolve: Send + Sync {
    /// Overwrites `x` with the solution.
    fn solve(&self, x: &mut [Complex64]);

    /// About the memory that the factors take.
    fn bytes(&self) -> usize;
}

/// What a load has supplied, `∫ F·q' dt`, and what the damping has taken.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Transfer {
    /// By the load.
    pub supplied: f64,
    /// To the damping.
    pub lost: f64,
}

/// Moves the unknowns that relax within one step to their equilibrium. A Gauss step would
/// leave so fast a decay undamped.
pub trait Relaxation: Send + Sync {
    /// Corrects the state `y`, which a step has reached with this `velocity` under this `force`.
    /// A slow unknown moves by less than the error of a Gauss step with so many `stages`.
    fn apply(&self, stages: usize, force: &[f64], velocity: &[f64], y: &mut [f64]) -> Transfer;
}

/// `iu' = Σ aⱼ(t)·Hⱼu`, with `u = q + ip`, Hermitian `Hⱼ`, and `a₀ = 1`.
pub trait UnitaryGenerator {
    /// The `Hⱼ`.
    fn terms(&self) -> &HermitianSum;

    /// `aⱼ(t)`.
    fn coefficient(&self, term: usize, t: f64) -> f64;
}
