//! Symplectic exponential integrators and structure-preserving Krylov methods for large
//! Hamiltonian systems.
//!
//! - [`Krylov`] computes `exp(tH)b` and `φₖ(tH)b` for any [`Operator`].
//! - A `Stepper` advances any [`System`] on the caller's slice; a `Run` drives it to an end time.
//! - The module `pde` has ready-made systems, `config` whole simulations, and `trajectory` reads
//!   what they write.
//!
//! With `default-features = false` only the matrix functions are compiled.
//!
//! ```
//! # #[cfg(feature = "config")] {
//! use hamkrylov::{Run, Scheme, Stepper, pde::Problem};
//!
//! let (system, mut y) = Problem::SineGordon.build()?;
//! let mut stepper = Stepper::new(Scheme::Auto);
//! let summary = Run::new(1.0, 0.01).integrate(&mut stepper, &*system, &mut y, &mut [])?;
//! assert!(summary.position.max_drift < 1e-13);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use hamkrylov_core::{
    Basis, Communicator, Complex64, ComplexOperator, Consistency, Error, FnOperator, Half, Info,
    Krylov, Method, Operator, Options, PhiRoute, Reduction, Reorthogonalization, Serial,
    SparseOperator, Split, Structure, System, Threads, check_system, difference_jacobian, expv,
    phiv,
};
#[cfg(feature = "integrators")]
#[doc(hidden)]
pub use hamkrylov_integrators::internal::{ACCURACY, BALANCE_COLUMNS, further_columns};
#[cfg(feature = "integrators")]
pub use hamkrylov_integrators::{
    Balance, Cause, Error as RunError, Event, Observer, Position, Run, Scheme, StepInfo, Stepper,
    Summary,
};
/// The versions whose matrices are operators.
pub use {faer, sprs};

/// Equations on grids, and linear systems.
#[cfg(feature = "pde")]
pub mod pde {
    pub use hamkrylov_pde::{
        Amplitude, Axis, Boundary, ComplexView, Derivatives, Equation, Expression, FieldEquation,
        FieldError, FieldPlace, FieldSystem, Geometry, Grid, GroundState, Linear, Mechanical,
        NamedField, Pde, Place, Potential, Problem, Quantum, Schrodinger, Term, Wave,
    };
}

/// Recording, resuming and reading HDF5 trajectories.
#[cfg(feature = "hdf5")]
pub mod trajectory {
    pub use hamkrylov_integrators::{Recorder, Restart};
    pub use hamkrylov_trajectory::{Error, FieldName, Header, Part, Reader};
}

/// RON configs, and the simulations that they describe.
#[cfg(feature = "config")]
pub mod config {
    #[doc(hidden)]
    pub use hamkrylov_config::front_end;
    pub use hamkrylov_config::{Config, Error, Simulation};
}

/// Several ranks.
#[cfg(feature = "mpi")]
pub mod mpi {
    pub use hamkrylov_mpi::{Mpi, rsmpi};
}
