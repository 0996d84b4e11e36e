//! The one model of a problem that steppers see: `y' = f(t, y)`, with plain facts about it and
//! with optional capabilities.

mod adapter;
mod diagonal;
mod energy;
mod facts;
mod linear_flow;
mod linear_systems;
mod oscillator;
mod splitting;
mod timeline;

pub use adapter::SystemAdapter;
pub use diagonal::{Diagonal, DiagonalForm, MAX_PHI, phi_functions, sum_of_products};
pub use energy::{Energy, EnergyExchange, Invariants, Power};
pub use facts::{EnergyLaw, Facts, Identity};
pub use linear_flow::{Block, DirectFlow, LinearFlow, ModalBasis, ModalFlow};
pub use linear_systems::{
    Load, Relaxation, SecondOrder, ShiftedSolve, Transfer, UnitaryGenerator, VELOCITIES,
};
pub use oscillator::{LOAD_TERMS, Response, response, scaled_powers, stumpff};
pub use splitting::{Kick, KickFlow, Splittable, SplittingFacts, Stage, StageFlows};
pub use timeline::{TimeDependence, TimeWindow, Timeline};

use crate::{Half, Operator, Reduction, Split};

/// The right-hand side of `y' = f(t, y)`, for a state of any length.
pub trait VectorField {
    /// The length of the state on this rank.
    fn dim(&self) -> usize;

    /// Overwrites `out` with `f(t, y)`.
    fn rate(&self, t: f64, y: &[f64], out: &mut [f64]);

    /// Calls `visit` once with the Jacobian of `f`. `scratch` is kept between calls.
    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    );

    /// How sums are taken over the ranks.
    fn reduction(&self) -> &dyn Reduction;
}

/// A state `[q; p]` in which `q'` does not depend on `q`, nor `p'` on `p`.
pub trait Separable {
    /// Writes one half of `f(t, y)` to that half of `out`. The other half is arbitrary.
    fn half_rate(&self, half: Half, t: f64, y: &[f64], out: &mut [f64]);
}

/// Unknowns that obey algebraic equations, which the rate leaves alone.
pub trait Constraints {
    /// Solves for those unknowns, given the others.
    fn enforce(&self, t: f64, y: &mut [f64]);
}

/// A scale for momenta that have not yet grown to their size.
pub trait MomentumScale {
    /// About the norm of `p` once the potential energy of `y` has all become kinetic.
    fn peak_momentum(&self, y: &[f64]) -> f64;
}

/// The norm of an error, as a function of the time for which its cause has acted.
pub type ErrorGrowth = Box<dyn Fn(f64) -> f64>;

/// A discretisation in space that can estimate its own error. Every rank must make the same calls.
pub trait Resolution {
    /// The norm of what the points miss of the initial state `y`, as far as that is known.
    fn initial_error(&self, y: &[f64]) -> f64;

    /// How the error grows in a motion that keeps the spectrum of `y`.
    fn error_growth(&self, t: f64, y: &[f64]) -> ErrorGrowth;

    /// What would reduce the error, as advice to the user.
    fn remedy(&self) -> &'static str;
}

/// A vector field with all that it says of itself. Steppers ask for these capabilities, and never
/// for a kind of system.
#[derive(Clone, Copy)]
pub struct Dynamics<'a> {
    /// `f`. Its methods can be called on the `Dynamics` itself.
    pub field: &'a dyn VectorField,
    /// What is known of it.
    pub facts: Facts<'a>,
    /// An energy, to be logged and conserved.
    pub energy: Option<&'a dyn Energy>,
    /// The rates at which that energy is gained and lost.
    pub exchange: Option<&'a dyn EnergyExchange>,
    /// Further conserved quantities.
    pub invariants: Option<&'a dyn Invariants>,
    /// The two halves of the rate, if each depends on the other half of the state alone.
    pub separable: Option<&'a dyn Separable>,
    /// `f = Ly + g`, with a constant `L` that holds the stiffness.
    pub semilinear: Option<&'a dyn Split>,
    /// A faster way to the functions of that `L` than a Krylov method.
    pub direct_flow: Option<&'a dyn DirectFlow>,
    /// Coordinates in which a stepper can take whole steps with a diagonal linear part.
    pub diagonal: Option<&'a dyn DiagonalForm>,
    /// Two parts of `f` whose flows are known.
    pub splittable: Option<&'a dyn Splittable>,
    /// The form `Mq'' + Cq' + Kq = F(t)`.
    pub second_order: Option<&'a dyn SecondOrder>,
    /// The form `iu' = H(t)·u`.
    pub unitary: Option<&'a dyn UnitaryGenerator>,
    /// Algebraic equations, to be solved after each step.
    pub constraints: Option<&'a dyn Constraints>,
    /// The size that `p` will reach.
    pub momentum_scale: Option<&'a dyn MomentumScale>,
    /// The pulses and jumps of its terms. Without it, a dependence on the time can only be sampled.
    pub time_dependence: Option<&'a dyn TimeDependence>,
    /// An estimate of the error of its grid.
    pub resolution: Option<&'a dyn Resolution>,
}

impl<'a> Dynamics<'a> {
    /// With no capability, and nothing known.
    pub fn new(field: &'a dyn VectorField) -> Self {
        Self {
            field,
            facts: Facts::default(),
            energy: None,
            exchange: None,
            invariants: None,
            separable: None,
            semilinear: None,
            direct_flow: None,
            diagonal: None,
            splittable: None,
            second_order: None,
            unitary: None,
            constraints: None,
            momentum_scale: None,
            time_dependence: None,
            resolution: None,
        }
    }

    /// The energy, or NaN if there is none.
    pub fn energy_at(&self, t: f64, y: &[f64]) -> f64 {
        self.energy.map_or(f64::NAN, |energy| energy.value(t, y))
    }

    /// The number of invariants beside the energy.
    pub fn invariant_count(&self) -> usize {
        self.invariants.map_or(0, Invariants::count)
    }
}

impl<'a> std::ops::Deref for Dynamics<'a> {
    type Target = dyn VectorField + 'a;

    fn deref(&self) -> &Self::Target {
        self.field
    }
}
