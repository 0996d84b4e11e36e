//! The algorithms that callers can name.

use crate::named_enum;

named_enum! {
    /// How the Krylov basis is built.
    #[derive(Default)]
    pub enum Method as "Krylov method" {
        /// Hamiltonian Lanczos for a Hamiltonian matrix, Arnoldi for any other.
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
    }
}

impl Method {
    /// Whether its basis can be far from orthogonal, and so magnify errors.
    #[doc(hidden)]
    pub fn is_oblique(self) -> bool {
        matches!(
            self,
            Self::Auto | Self::HamiltonianLanczos | Self::Extended | Self::EnergyArnoldi
        )
    }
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
