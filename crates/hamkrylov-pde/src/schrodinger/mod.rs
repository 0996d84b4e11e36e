//! Nonlinear Schrödinger equations.

mod splitting;
mod system;

pub use system::Schrodinger;
