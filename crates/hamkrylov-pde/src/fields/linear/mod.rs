//! The constant linear part: a small matrix for each mode, and the exact solution that it has.

mod diagonal_form;
mod eigen;
mod flow;
mod matrix;
mod symbols;

pub(super) use diagonal_form::Eigencoordinates;
pub(super) use flow::SymbolFlow;
pub(super) use symbols::{SymbolRows, Symbols};
