//! Linear operators: anything that can multiply a vector.

mod details;
mod foreign;
mod fusion;
mod modes;
mod probe;
mod shared;
mod spectrum;
mod survey;

use details::NoDetails;
pub use details::OperatorDetails;
pub(crate) use foreign::{faer_entries, sprs_entries};
pub use fusion::Fusion;
pub use modes::{Modes, symmetric_eigen};
pub use probe::Scales;
pub(crate) use probe::{
    POWER_PRODUCTS, SYMMETRY_PRODUCTS, Symmetry, power_method, probe_structure, probe_symmetry,
};
pub use shared::SharedOperator;
pub use spectrum::{Form, Spectrum};
pub(crate) use survey::Growth;
pub use survey::Survey;

use crate::{Error, Reduction, Serial};

/// What is known of an operator's symmetry.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Structure {
    /// Nothing: each call finds out, by a few products.
    Unknown,
    /// `JH` is symmetric.
    Hamiltonian,
    /// Hamiltonian and skew-symmetric, as `-iA` is for a Hermitian `A`: the flow keeps norms.
    Unitary,
    /// Not Hamiltonian, by this relative distance of `JH` from its transpose.
    General(f64),
}

/// A real square matrix, known by its action.
///
/// Implemented for `sprs` and `faer` matrices, for [`FnOperator`], and, fastest, for
/// [`SparseOperator`](crate::SparseOperator).
pub trait Operator {
    /// The length of the vectors that it acts on (on this rank).
    fn dim(&self) -> usize;

    /// Overwrites `y` with `Hx`. Both have length [`dim`](Self::dim).
    fn apply(&self, x: &[f64], y: &mut [f64]);

    /// The number of columns, for types that can hold a rectangular matrix.
    fn cols(&self) -> usize {
        self.dim()
    }

    /// The symmetry, if it is known. A claim made here is trusted.
    fn structure(&self) -> Structure {
        Structure::Unknown
    }

    /// Overwrites `x` with `H⁻¹x`. Only the `extended` method asks for it.
    fn solve(&self, _x: &mut [f64]) -> Result<(), Error> {
        Err(Error::NoSolve)
    }

    /// How inner products are summed when several ranks share the vectors.
    fn reduction(&self) -> &dyn Reduction {
        &Serial
    }

    /// What the library's own operators know of themselves beyond their products.
    #[doc(hidden)]
    fn details(&self) -> &dyn OperatorDetails {
        &NoDetails
    }
}

/// A closure `(x, y)` that overwrites `y` with `Hx`, as an operator.
#[derive(Clone, Debug)]
pub struct FnOperator<F> {
    dim: usize,
    apply: F,
    structure: Structure,
}

impl<F: Fn(&[f64], &mut [f64])> FnOperator<F> {
    /// Wraps a product on vectors of length `dim`.
    pub fn new(dim: usize, apply: F) -> Self {
        Self {
            dim,
            apply,
            structure: Structure::Unknown,
        }
    }

    /// Vouches for the symmetry, which saves each call a few products.
    pub fn with_structure(self, structure: Structure) -> Self {
        Self { structure, ..self }
    }
}

impl<F: Fn(&[f64], &mut [f64])> Operator for FnOperator<F> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        (self.apply)(x, y);
    }

    fn structure(&self) -> Structure {
        self.structure
    }
}
