//! Linear operators: anything that can multiply a vector.

mod foreign;
mod fusion;
mod modes;
mod probe;
mod spectrum;
mod survey;

pub(crate) use foreign::{faer_entries, sprs_entries};
pub use fusion::Fusion;
pub use modes::Modes;
pub use probe::Scales;
pub(crate) use probe::{POWER_PRODUCTS, Symmetry, power_method, probe_structure, probe_symmetry};
pub use spectrum::{Form, Spectrum};
pub(crate) use survey::Growth;
pub use survey::Survey;

use crate::kernels::{RowTasks, Sums};
use crate::{Error, Reduction, Serial};
use std::sync::OnceLock;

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

    /// The relative error of a product beyond round-off, as with finite differences.
    #[doc(hidden)]
    fn inexactness(&self) -> f64 {
        0.0
    }

    /// Whether this rank's rows prove the energy semidefinite, so that no mode grows exponentially.
    #[doc(hidden)]
    fn is_stable(&self) -> bool {
        false
    }

    /// Where an operator that serves many calls keeps its scales.
    #[doc(hidden)]
    fn scales_cache(&self) -> Option<&OnceLock<Scales>> {
        None
    }

    /// Where its eigenvalues provably lie. Every rank gives the same answer.
    #[doc(hidden)]
    fn spectrum(&self) -> Option<Spectrum> {
        None
    }

    /// The eigendecomposition of that spectrum's matrix, if one rank has its entries.
    #[doc(hidden)]
    fn modes(&self) -> Option<&Modes> {
        None
    }

    /// Its entries `(row, column, value)`, whose repeats add up, if one rank has them.
    #[doc(hidden)]
    fn entries(&self) -> Option<Vec<(usize, usize, f64)>> {
        None
    }

    /// Whether it has those entries, and is as fast as a matrix made of them would be.
    #[doc(hidden)]
    fn is_prepared(&self) -> bool {
        false
    }

    /// What those entries prove, if it keeps that.
    #[doc(hidden)]
    fn survey(&self) -> Option<Survey> {
        None
    }

    /// Bounds on the logarithmic 2-norms of `H` and of `-H`, which cost more than that survey.
    #[doc(hidden)]
    fn log_norms(&self) -> Option<[f64; 2]> {
        None
    }

    /// The vectors that lie side by side in one of its own, and which each row serves at once.
    #[doc(hidden)]
    fn columns(&self) -> usize {
        1
    }

    /// Which of the next two methods it has.
    #[doc(hidden)]
    fn fusion(&self) -> Fusion {
        Fusion::None
    }

    /// [`apply`](Self::apply), with the crossed sums of `x` and `y`.
    #[doc(hidden)]
    fn apply_measured(&self, _x: &[f64], _y: &mut [f64]) -> Sums {
        [f64::NAN; 6]
    }

    /// Calls `visit` with the rows of `H²`, or of its spectrum's matrix. What they read from other
    /// ranks is taken from `x`.
    #[doc(hidden)]
    fn with_rows(&self, _x: &[f64], _visit: &mut dyn FnMut(&RowTasks<'_>)) {}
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
