//! Where fields live: grids, their differences, and the transforms that diagonalise those.

pub(crate) mod axis;
mod fields;
pub(crate) mod grid;
mod halo;
pub(crate) mod laplacian;
mod radial;
mod strip;
mod table;
pub(crate) mod transform;
mod weights;
mod wide;

pub(crate) use table::{PointOrder, Table, for_each_block, sum_block, total};
pub(crate) use weights::Weights;
