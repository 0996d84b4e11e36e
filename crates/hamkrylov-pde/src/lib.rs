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
mod axis;
mod fields;
mod flows;
mod general;
mod grid;
mod halo;
mod laplacian;
mod linear;
mod mechanical;
mod potential;
mod problems;
mod quantum;
mod resolution;
mod rows;
mod schrodinger;
mod stencil;
mod strip;
mod transform;
mod view;
mod wave;
mod wide;

pub use amplitude::Amplitude;
pub use axis::{Axis, Boundary, Derivatives};
pub use general::{Equation, Pde, Place};
pub use grid::Grid;
pub use hamkrylov_formula::Term;
pub use linear::Linear;
pub use mechanical::Mechanical;
pub use potential::Potential;
pub use problems::Problem;
#[doc(hidden)]
pub use problems::{Definition, Terms};
pub use quantum::Quantum;
pub use schrodinger::Schrodinger;
pub use view::ComplexView;
pub use wave::Wave;

/// `∇E = Jᵀf`, for the systems that compute their field directly.
fn gradient_from_field(system: &dyn hamkrylov_core::System, t: f64, y: &[f64], out: &mut [f64]) {
    system.field(t, y, out);
    let (q, p) = out.split_at_mut(y.len() / 2);
    q.iter_mut().zip(p).for_each(|(q, p)| (*q, *p) = (-*p, *q));
}
