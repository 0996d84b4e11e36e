//! Exponential steppers for Hamiltonian systems, a run loop, and observers.
//!
//! A [`Stepper`] advances the caller's own slice. A [`Run`] drives one to an end time and shows
//! each accepted step to its [`Observer`]s.

mod advance;
mod balance;
mod choice;
mod companion;
mod error;
mod interrupt;
mod observer;
mod projection;
mod propagator;
mod ranks;
#[cfg(feature = "hdf5")]
mod recorder;
mod run;
mod schedule;
mod schemes;
mod search;
mod step;
mod stepper;
mod units;
mod warnings;
mod work;
mod wrappers;

#[doc(hidden)]
pub use balance::BALANCE_COLUMNS;
pub use balance::Balance;
pub use error::{Cause, Error};
pub use observer::{Event, Observer};
#[doc(hidden)]
pub use ranks::agree;
#[cfg(feature = "hdf5")]
pub use recorder::{Recorder, Restart};
pub use run::{Position, Run, Summary};
pub use schemes::Scheme;
#[doc(hidden)]
pub use search::Found;
pub use stepper::Stepper;
#[doc(hidden)]
pub use work::ACCURACY;
pub use work::StepInfo;
