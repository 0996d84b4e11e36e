//! What structures and quantum systems offer to the steppers that are made for them.

use super::Memory;
use crate::Error;
use crate::complex::HermitianSum;
use crate::gauss::Collocation;

/// What a load has supplied over a step, `∫ F·q' dt`, and what the damping has taken.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Transfer {
    /// By the load.
    pub supplied: f64,
    /// To the damping.
    pub lost: f64,
}

/// `Mq'' + Cq' + Kq = F(t)`.
pub trait Vibrating {
    /// Tells it from all others, since a stepper may meet another at any step.
    fn identity(&self) -> u64;

    /// Whether it is small, and its damping leaves its modes apart.
    fn has_modes(&self) -> bool;

    /// Whether the load is linear in the time between its corners.
    fn is_load_linear(&self) -> bool;

    /// The load's part of the energy.
    fn load_energy(&self, t: f64, y: &[f64]) -> f64;

    /// About the norm of `p` once the strain of `y` has all become motion.
    fn latent_momentum(&self, y: &[f64]) -> f64;

    /// The amplitudes of the modes in a state, and their rates.
    fn to_modes(&self, y: &[f64], modal: &mut [f64]) -> Result<(), Error>;

    /// Advances those over `(t, h)`, and writes their state to `next`.
    fn advance_modes(
        &self,
        memory: &mut Memory,
        span: (f64, f64),
        modal: &mut [f64],
        next: &mut [f64],
    ) -> Result<Transfer, Error>;

    /// One step of a collocation method.
    fn collocate(
        &self,
        memory: &mut Memory,
        rule: &Collocation,
        span: (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<Transfer, Error>;

    /// Moves the unknowns without inertia to where the forces on them balance.
    fn settle(&self, t: f64, y: &mut [f64]);
}

/// `iu' = Σ aⱼ(t)·Hⱼu`, with `u = q + ip` and `a₀ = 1`.
pub trait Driven {
    /// The `Hⱼ`.
    fn terms(&self) -> &HermitianSum;

    /// `aⱼ(t)`.
    fn amplitude(&self, term: usize, t: f64) -> f64;
}
