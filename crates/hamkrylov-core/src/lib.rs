//! `exp(tH)b` and `φₖ(tH)b` by structure-preserving Krylov methods.
//!
//! States are ordered `[q; p]`, `J = [0 I; -I 0]`, and `H` is Hamiltonian when `JH` is symmetric.
//!
//! ```
//! use hamkrylov_core::{Krylov, Options, SparseOperator};
//!
//! let rotation = SparseOperator::from_triplets(2, [(0, 1, 1.0), (1, 0, -1.0)])?;
//! let mut krylov = Krylov::new(Options::default().with_tol(1e-12));
//! let mut y = [0.0; 2];
//! krylov.expv(0.5, &rotation, &[1.0, 0.0], &mut y)?;
//! assert!((y[0] - 0.5_f64.cos()).abs() < 1e-12);
//! # Ok::<(), hamkrylov_core::Error>(())
//! ```

mod basis;
mod complex;
mod dynamics;
mod error;
mod functions;
mod gauss;
mod interrupt;
mod kernels;
mod memory;
mod method;
mod names;
mod operator;
mod options;
mod precision;
mod reduction;
mod small;
mod sparse;
mod system;

pub use complex::ComplexOperator;
pub use error::Error;
pub use functions::{Basis, Krylov, expv, phiv};
pub use kernels::Threads;
pub use method::{Method, Reorthogonalization};
pub use num_complex::Complex64;
pub use operator::{FnOperator, Operator, Structure};
pub use options::{Info, Options};
pub use reduction::{Communicator, Reduction, Serial};
pub use small::PhiRoute;
pub use sparse::SparseOperator;
pub use system::{Consistency, Half, Split, System, check_system, difference_jacobian};

/// Shared by the hamkrylov crates, which pin each other's version. No compatibility promise.
#[doc(hidden)]
pub mod internal {
    pub use crate::complex::{BLOCK_COLUMNS, ComplexInternals, HermitianSum};
    pub use crate::dynamics::*;
    pub use crate::error::{check_finite, check_length, invalid};
    pub use crate::functions::{KrylovInternals, Purpose, Request, Subspace};
    pub use crate::gauss::{MAX_GAUSS_POINTS, gauss_rule};
    pub use crate::interrupt::{abandonable, check_interrupt, until_interrupted};
    pub use crate::kernels::{
        Arithmetic, BLOCK, Column, absolute_dot, arch, binade, dot, halves, halves_mut, map_blocks,
        mix, noise, vectorized_with,
    };
    pub use crate::kernels::{RowTasks, Window};
    pub use crate::kernels::{Shared, in_parallel};
    pub use crate::kernels::{
        SideEffect, Sink, Source, Sums, Task, Tile, measure_crossed, squared_distance, store,
    };
    pub use crate::memory::{Exhausted, filled, reserve, within_memory};
    pub use crate::method::{hamiltonian_basis, is_oblique};
    pub use crate::named_enum;
    pub use crate::operator::{
        Form, Fusion, Modes, OperatorDetails, Scales, SharedOperator, Spectrum, symmetric_eigen,
    };
    pub use crate::reduction::{half_norms, norm, sum};
    pub use crate::small::dense_phiv;
    pub use crate::sparse::{Factor as Lu, symmetric_part};
    pub use crate::system::{WithLinear, with_differences};
}
