//! Where the formulas of fields are evaluated: on a periodic grid, by its Fourier modes.

mod domain;
mod images;
mod multipliers;

pub(super) use domain::Domain;
pub(super) use multipliers::{Multiplier, Parity, product, sum};
