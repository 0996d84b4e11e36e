//! What takes a stepper from a start to an end: the run loop, its schedule, and the steps for an accuracy.

mod accuracy;
mod advance;
pub(crate) mod dense;
mod run;
mod schedule;
mod stops;

pub(crate) use accuracy::LadderSteps;
pub use accuracy::{Goal, Ladder, Next};
#[cfg(feature = "hdf5")]
pub(crate) use run::StoredTargets;
pub use run::{Position, Run, Summary};
pub use schedule::check_position;
pub(crate) use stops::{windows_met, within_windows};
