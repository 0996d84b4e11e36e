//! The user's own wave or Schrödinger equation: a grid, a linear part, and a density `U(t, x, fields)`
//! from which all that acts point by point is derived.

mod build;
mod check;
mod equation;
mod ground_state;
mod jacobian;
mod kernel;
mod linear;
mod probe;
mod splitting;
mod system;
mod walls;

pub use equation::{Equation, Place};
pub use system::Pde;
