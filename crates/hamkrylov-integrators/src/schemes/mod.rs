//! The schemes: a file for each family.

mod avf;
mod composition;
mod explicit;
mod lawson;
mod mean;
mod midpoint;
mod tableaux;
mod verlet;

use crate::Cause;
use crate::work::Work;
use hamkrylov_core::named_enum;

named_enum! {
    /// A time-stepping scheme.
    #[derive(Default)]
    pub enum Scheme as "stepper" {
        /// Exponential Euler on the fixed linear part; order 1.
        ExpEuler = "exp-euler",
        /// Exponential Runge-Kutta on the fixed linear part; order 4.
        ExpRk4 = "exp-rk4",
        /// Exponential Rosenbrock-Euler; order 2.
        Exprb2 = "exprb2",
        /// Exponential Rosenbrock of order 3, with step-size control.
        Exprb32 = "exprb32",
        /// Exponential Rosenbrock of order 4, with step-size control.
        Exprb43 = "exprb43",
        /// Exponential Rosenbrock of order 5, with step-size control.
        Exprb54 = "exprb54",
        /// The explicit, symmetric two-step exponential midpoint rule; order 2.
        ExpMidpoint = "exp-midpoint",
        /// Symplectic Lawson-Gauss; order 2.
        Symplectic2 = "symplectic2",
        /// Symplectic Lawson-Gauss; order 4.
        Symplectic4 = "symplectic4",
        /// Symplectic Lawson-Gauss; order 6.
        Symplectic6 = "symplectic6",
        /// Keeps the energy to round-off at any Krylov dimension; order 2.
        #[default]
        ExpAvf = "exp-avf",
        /// Keeps the energy to the Krylov tolerance; order 4.
        ExpAvf4 = "exp-avf4",
        /// Störmer-Verlet, for separable systems; order 2.
        Verlet = "verlet",
    }
}

impl Scheme {
    /// The order of convergence.
    pub fn order(self) -> u32 {
        match self {
            Self::ExpEuler => 1,
            Self::Exprb2 | Self::ExpMidpoint | Self::Symplectic2 | Self::ExpAvf | Self::Verlet => 2,
            Self::Exprb32 => 3,
            Self::ExpRk4 | Self::Exprb43 | Self::Symplectic4 | Self::ExpAvf4 => 4,
            Self::Exprb54 => 5,
            Self::Symplectic6 => 6,
        }
    }

    /// Whether it has the error estimate that step-size control needs.
    pub fn is_adaptive(self) -> bool {
        matches!(self, Self::Exprb32 | Self::Exprb43 | Self::Exprb54)
    }
}

/// The workspace of a scheme.
#[derive(Debug)]
pub(crate) enum Family {
    Explicit(Box<explicit::Explicit>),
    Midpoint(midpoint::Midpoint),
    Lawson(lawson::Lawson),
    Avf(Box<avf::Avf>),
    Composition(composition::Composition),
    Verlet(verlet::Verlet),
}

impl Family {
    pub fn new(scheme: Scheme) -> Self {
        let explicit = |tableau| Self::Explicit(Box::new(explicit::Explicit::new(tableau)));
        match scheme {
            Scheme::ExpEuler => explicit(&tableaux::EULER),
            Scheme::ExpRk4 => explicit(&tableaux::RK4),
            Scheme::Exprb2 => explicit(&tableaux::RB2),
            Scheme::Exprb32 => explicit(&tableaux::RB32),
            Scheme::Exprb43 => explicit(&tableaux::RB43),
            Scheme::Exprb54 => explicit(&tableaux::RB54),
            Scheme::ExpMidpoint => Self::Midpoint(Default::default()),
            Scheme::Symplectic2 | Scheme::Symplectic4 | Scheme::Symplectic6 => {
                Self::Lawson(lawson::Lawson::new(scheme.order() as usize / 2))
            }
            Scheme::ExpAvf => Self::Avf(Default::default()),
            Scheme::ExpAvf4 => Self::Composition(Default::default()),
            Scheme::Verlet => Self::Verlet(Default::default()),
        }
    }

    /// Writes the state at `t + h` to `next`. Returns the absolute error estimate, if asked.
    pub fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
        estimate: bool,
    ) -> Result<f64, Cause> {
        match self {
            Self::Explicit(family) => return family.step(work, (t, h), y, next, estimate),
            Self::Midpoint(family) => family.step(work, (t, h), y, next)?,
            Self::Lawson(family) => family.step(work, (t, h), y, next)?,
            Self::Avf(family) => family.step(work, (t, h), y, next)?,
            Self::Composition(family) => family.step(work, (t, h), y, next)?,
            Self::Verlet(family) => family.step(work.system, (t, h), y, next),
        }
        Ok(0.0)
    }

    /// What a two-step scheme hands to its next step: that step's size, and a vector.
    pub fn memory(&self) -> Option<(f64, &[f64])> {
        match self {
            Self::Midpoint(midpoint) => midpoint.memory(),
            _ => None,
        }
    }
}
