//! The table of schemes, and a file for each family.

mod adams;
mod affine;
mod avf;
mod diagonal_stages;
mod explicit;
mod gauss;
mod lawson;
mod magnus;
mod mean;
mod midpoint;
mod modal;
mod split_avf;
mod splitting;
mod tableaux;
mod verlet;

use crate::step::Step;
use crate::wrappers::Composed;
use adams::Adams;
use avf::Avf;
use explicit::Explicit;
use gauss::Gauss;
use hamkrylov_core::internal::{Dynamics, EnergyLaw};
use lawson::Lawson;
use magnus::Magnus;
use midpoint::Midpoint;
use modal::Modal;
use split_avf::SplitAvf;
pub(crate) use splitting::Particles;
use splitting::Split;
use verlet::Verlet;

/// The form that a scheme needs a problem to have.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Requirement {
    Nothing,
    Separable,
    Hamiltonian,
    SecondOrder,
    Unitary,
}

impl Requirement {
    pub fn is_met_by(self, dynamics: &Dynamics<'_>) -> bool {
        let facts = &dynamics.facts;
        match self {
            Self::Nothing => true,
            Self::Separable => dynamics.separable.is_some(),
            Self::Hamiltonian => facts.is_canonical && facts.energy_law != EnergyLaw::Dissipative,
            Self::SecondOrder => dynamics.second_order.is_some(),
            Self::Unitary => dynamics.unitary.is_some(),
        }
    }
}

macro_rules! schemes {
    ($($(#[$meta:meta])* $variant:ident = $name:literal, order $order:literal, needs $needs:ident, $step:expr;)+) => {
        hamkrylov_core::named_enum! {
            /// A time-stepping scheme.
            #[derive(Default)]
            pub enum Scheme as "stepper" {
                $($(#[$meta])* $variant = $name,)+
            }
        }

        impl Scheme {
            /// The order of convergence.
            pub fn order(self) -> u32 {
                match self {
                    $(Self::$variant => $order,)+
                }
            }

            pub(crate) fn requirement(self) -> Requirement {
                match self {
                    $(Self::$variant => Requirement::$needs,)+
                }
            }

            pub(crate) fn build(self) -> Box<dyn Step> {
                match self {
                    $(Self::$variant => Box::new($step),)+
                }
            }
        }
    };
}

schemes! {
    /// Exponential Euler on the fixed linear part; order 1.
    ExpEuler = "exp-euler", order 1, needs Nothing, Explicit::new(&tableaux::EULER);
    /// Exponential Runge-Kutta on the fixed linear part; order 4.
    ExpRk4 = "exp-rk4", order 4, needs Nothing, Explicit::new(&tableaux::RK4);
    /// Exponential Rosenbrock-Euler; order 2.
    Exprb2 = "exprb2", order 2, needs Nothing, Explicit::new(&tableaux::RB2);
    /// Exponential Rosenbrock of order 3, with step-size control.
    Exprb32 = "exprb32", order 3, needs Nothing, Explicit::new(&tableaux::RB32);
    /// Exponential Rosenbrock of order 4, with step-size control.
    Exprb43 = "exprb43", order 4, needs Nothing, Explicit::new(&tableaux::RB43);
    /// Exponential Rosenbrock of order 5, with step-size control.
    Exprb54 = "exprb54", order 5, needs Nothing, Explicit::new(&tableaux::RB54);
    /// The explicit, symmetric two-step exponential midpoint rule; order 2.
    ExpMidpoint = "exp-midpoint", order 2, needs Nothing, Midpoint::default();
    /// Symplectic Lawson-Gauss; order 2.
    Symplectic2 = "symplectic2", order 2, needs Nothing, Lawson::new(1);
    /// Symplectic Lawson-Gauss; order 4.
    Symplectic4 = "symplectic4", order 4, needs Nothing, Lawson::new(2);
    /// Symplectic Lawson-Gauss; order 6.
    Symplectic6 = "symplectic6", order 6, needs Nothing, Lawson::new(3);
    /// Keeps the energy to round-off at any Krylov dimension; order 2.
    ExpAvf = "exp-avf", order 2, needs Hamiltonian, Avf::default();
    /// Keeps the energy to the Krylov tolerance; order 4.
    ExpAvf4 = "exp-avf4", order 4, needs Nothing, Composed::suzuki(Box::new(SplitAvf::default()));
    /// Störmer-Verlet, for separable systems; order 2.
    Verlet = "verlet", order 2, needs Separable, Verlet::default();
    /// Strang's splitting of the linear part from the rest; order 2.
    Split2 = "split2", order 2, needs Nothing, Split::new(2);
    /// Splitting with optimised coefficients; order 4.
    Split4 = "split4", order 4, needs Nothing, Split::new(4);
    /// Splitting with optimised coefficients; order 6.
    Split6 = "split6", order 6, needs Nothing, Split::new(6);
    /// Splitting with optimised coefficients; order 8.
    Split8 = "split8", order 8, needs Nothing, Split::new(8);
    /// Gauss collocation, the implicit midpoint rule; order 2.
    Gauss2 = "gauss2", order 2, needs Nothing, Gauss::new(1);
    /// Gauss collocation; order 4.
    Gauss4 = "gauss4", order 4, needs Nothing, Gauss::new(2);
    /// Gauss collocation; order 6.
    Gauss6 = "gauss6", order 6, needs Nothing, Gauss::new(3);
    /// The exact flow of a structure's modes; `exprb43` on any other system.
    Modal = "modal", order 4, needs SecondOrder, Modal::default();
    /// A commutator-free Magnus method for a quantum system; `exprb43` on any other.
    Magnus4 = "magnus4", order 4, needs Unitary, Magnus::default();
    /// One of order 4 or more that suits the system, with conservation.
    #[default]
    Auto = "auto", order 4, needs Nothing, Explicit::new(&tableaux::RB43);
    /// Krogstad's exponential Runge-Kutta method on the fixed linear part; order 4.
    EtdRk4 = "etd-rk4", order 4, needs Nothing, Explicit::new(&tableaux::KROGSTAD);
    /// The exponential Adams method on the fixed linear part, which chooses its order, up to 8.
    /// Its first steps limit the order of a whole run to 5.
    ExpAdams = "exp-adams", order 5, needs Nothing, Adams::new();
}

impl Scheme {
    /// Whether it has an error estimate of its own, which makes step-size control cheap.
    pub fn is_adaptive(self) -> bool {
        self.build().embedded().is_some()
    }
}
