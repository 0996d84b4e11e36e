//! Nonlinear wave equations.

mod splitting;
mod system;

pub use system::Wave;
