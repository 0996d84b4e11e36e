//! Hamiltonian systems: nonlinear waves and Schrödinger equations on grids of one to three
//! dimensions, and structures, quantum systems and other linear ones from sparse matrices.
//!
//! ```
//! use hamkrylov_core::System;
//! use hamkrylov_pde::{Axis, Boundary, Grid, Potential, Wave};
//!
//! let grid = Grid::new(&[Axis::new(256, -20.0, 20.0, Boundary::Neumann)])?;
//! let kink = grid.sample_state(|[x, _, _]| [4.0 * x.exp().atan(), 0.0]);
//! let sine_gordon = Wave::new(grid, Potential::sine(1.0));
//! assert!((sine_gordon.energy(0.0, &kink) - 8.0).abs() < 0.01);
//! # Ok::<(), hamkrylov_core::Error>(())
//! ```

mod amplitude;
mod collapse;
mod diagnostics;
mod equation;
mod fields;
mod flows;
mod grid_error;
mod ground_state;
mod linear;
mod linear_part;
mod masses;
mod model;
mod problems;
mod quantum;
mod space;
mod structure;
mod terms;
mod timeline;
mod view;

pub use amplitude::{Amplitude, amplitude_of_formula};
pub use equation::{Equation, Place, Schrodinger, Wave};
pub use fields::{
    FieldEquation, FieldError, FieldPlace, FieldSystem, NamedField, WallValues,
    add_formula_columns, needs_fields,
};
pub use ground_state::GroundState;
pub use hamkrylov_formula::{Expression, Term};
pub use linear::Linear;
pub use model::Pde;
pub use problems::{Definition, Problem, Terms};
pub use quantum::Quantum;
pub use space::axis::{Axis, Boundary, Derivatives, Geometry};
pub use space::grid::Grid;
pub use structure::Mechanical;
pub use terms::potential::Potential;
pub use view::ComplexView;

/// Turns a Hamiltonian rate `f` into the gradient `Jᵀf` of its energy.
fn rate_to_gradient(rate: &mut [f64]) {
    let (q, p) = rate.split_at_mut(rate.len() / 2);
    q.iter_mut().zip(p).for_each(|(q, p)| (*q, *p) = (-*p, *q));
}
