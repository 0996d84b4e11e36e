//! The algorithms that callers can name.

use crate::named_enum;

named_enum! {
    /// How a matrix function is evaluated.
    #[derive(Default)]
    pub enum Method as "Krylov method" {
        /// Whichever suits the operator and the request. With a fixed dimension, Hamiltonian Lanczos
        /// for a Hamiltonian matrix and Arnoldi for any other.
        #[default]
        Auto = "auto",
        /// Orthonormal; for any matrix, but keeps no structure.
        Arnoldi = "arnoldi",
        /// J-orthogonal, by a three-term recurrence; the fastest.
        HamiltonianLanczos = "hamiltonian-lanczos",
        /// Orthonormal and J-orthogonal; the fallback when another method breaks down.
        SymplecticArnoldi = "symplectic-arnoldi",
        /// Orthonormal and J-orthogonal, but may stall.
        IsotropicArnoldi = "isotropic-arnoldi",
        /// J-orthogonal, from powers of `H` and of `H⁻¹`.
        Extended = "extended",
        /// Block-diagonal, from both halves of the Arnoldi vectors.
        BlockJ = "block-j",
        /// Orthonormal in the energy inner product; for definite energies.
        EnergyArnoldi = "energy-arnoldi",
        /// By a three-term recurrence, for symmetric and Hermitian matrices.
        Lanczos = "lanczos",
        /// A polynomial without inner products, for symmetric, Hermitian and Hamiltonian matrices.
        Chebyshev = "chebyshev",
        /// Taylor steps in the original coordinates; for any matrix, however far from normal.
        Taylor = "taylor",
        /// From the eigenvectors, or by squaring; for small matrices, at any time.
        Dense = "dense",
        /// Shift-and-invert Arnoldi, for stiff decay.
        Rational = "rational",
    }
}

impl Method {
    /// Whether it projects onto powers of the matrix, so that a dimension means something to it.
    pub(crate) fn has_basis(self) -> bool {
        !matches!(
            self,
            Self::Chebyshev | Self::Taylor | Self::Dense | Self::Rational
        )
    }
}

/// The method that replaces `method` where a basis of a Hamiltonian matrix is needed.
pub fn hamiltonian_basis(method: Method) -> Method {
    match method.has_basis() && !matches!(method, Method::Auto | Method::Lanczos) {
        true => method,
        false => Method::HamiltonianLanczos,
    }
}

/// Whether the method's basis can be far from orthogonal, and so magnify errors.
pub fn is_oblique(method: Method) -> bool {
    matches!(
        method,
        Method::Auto | Method::HamiltonianLanczos | Method::Extended | Method::EnergyArnoldi
    )
}

named_enum! {
    /// When a new vector is (J-)orthogonalised once more against the whole basis.
    #[derive(Default)]
    pub enum Reorthogonalization as "reorthogonalization" {
        /// Only where a vector is nearly dependent.
        Never = "never",
        /// When a cheap monitor predicts a loss that would show in the result.
        #[default]
        Monitored = "monitored",
        /// Every time.
        Always = "always",
    }
}
