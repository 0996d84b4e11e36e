//! Exponential steppers for Hamiltonian systems, a run loop, and observers.
//!
//! A [`Stepper`] advances the caller's own slice. A [`Run`] drives one to an end time and shows
//! each accepted step to its [`Observer`]s.

mod balance;
mod cache;
mod choice;
mod column_ranges;
mod companion;
mod drivers;
mod error;
mod fingerprint;
mod frequency;
mod grid_error;
mod interrupt;
mod linear_flows;
mod observer;
mod projection;
mod propagator;
mod ranks;
#[cfg(feature = "hdf5")]
mod recorder;
mod schemes;
mod step;
mod stepper;
mod stiffness;
mod units;
mod warnings;
mod work;
mod wrappers;

pub use balance::Balance;
pub use drivers::{Position, Run, Summary};
pub use error::{Cause, Error};
pub use observer::{Event, Observer};
#[cfg(feature = "hdf5")]
pub use recorder::{Recorder, Restart};
pub use schemes::Scheme;
pub use stepper::Stepper;
pub use work::StepInfo;

/// For the config crate and the front ends. No compatibility promise.
#[doc(hidden)]
pub mod internal {
    pub use crate::balance::BALANCE_COLUMNS;
    pub use crate::choice::{Choice, StepSize, Wishes, choose};
    pub use crate::column_ranges::ColumnRanges;
    pub use crate::drivers::dense::{DenseOutput, OutputPlan};
    pub use crate::drivers::{Goal, Ladder, Next, check_position};
    pub use crate::observer::further_columns;
    pub use crate::ranks::agree;
    pub use crate::warnings::ACCURACY;
}
