//! The Rust snippets of the README and the manual, as documentation tests.

#![cfg(doctest)]

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../docs/equations.md")]
mod equations {}

#[doc = include_str!("../../docs/fields.md")]
mod fields {}

#[doc = include_str!("../../docs/krylov.md")]
mod krylov {}

#[doc = include_str!("../../docs/matrices.md")]
mod matrices {}

#[doc = include_str!("../../docs/steppers.md")]
mod steppers {}

#[doc = include_str!("../../docs/trajectories.md")]
mod trajectories {}

#[cfg(feature = "mpi")]
#[doc = include_str!("../../docs/mpi.md")]
mod mpi {}
