//! Any equation for real and complex fields on a grid, given by its rates or by its energy.
//!
//! `reading/` turns the user's formulas into terms of `algebra/`, where a complex field is two real
//! ones and a derivative is a Fourier multiplier. `assembly.rs` finds their structure: the constant
//! linear part (`linear/`), a remainder with an exact flow (`splitting.rs`), and what is conserved
//! (`conservation.rs`). `evaluation/` runs the result.

mod algebra;
mod assembly;
mod conservation;
mod equation;
mod error;
mod evaluation;
mod functional;
mod ground_state;
mod linear;
mod local_flows;
mod observables;
mod reading;
mod resolution;
mod space;
mod splitting;
mod system;
mod trial_states;

pub use equation::FieldEquation;
pub use error::FieldError;
pub use observables::{WallValues, add_formula_columns, needs_fields};
pub use reading::FieldPlace;
pub use system::{FieldSystem, NamedField};
