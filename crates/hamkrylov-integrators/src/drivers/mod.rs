//! What takes a stepper from a start to an end: the run loop, its schedule, and the search for a step.

mod advance;
mod run;
mod schedule;
mod search;

#[cfg(feature = "hdf5")]
pub(crate) use run::StoredTargets;
pub use run::{Position, Run, Summary};
pub use schedule::check_position;
pub use search::{Found, find_step};
