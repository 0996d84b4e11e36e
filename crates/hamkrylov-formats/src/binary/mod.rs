//! The binary formats, one file each.

pub(crate) mod archive;
mod element;
pub(crate) mod hdf5;
pub(crate) mod mat;
pub(crate) mod npy;
mod variables;
