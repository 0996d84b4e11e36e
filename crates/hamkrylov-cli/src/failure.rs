//! Messages and exit statuses.

use hamkrylov::{RunError, config, trajectory};
use std::path::Path;
use std::process::ExitCode;

pub enum Failure {
    /// A numerical or I/O failure.
    Failed(String),
    BadInput(String),
    Interrupted,
}

impl Failure {
    fn new(message: String, is_bad_input: bool) -> Self {
        if is_bad_input {
            Self::BadInput(message)
        } else {
            Self::Failed(message)
        }
    }

    /// Reports a large vector that cannot be had, where the process would otherwise abort.
    pub fn within_memory(work: impl FnOnce() -> Result<(), Self>) -> Result<(), Self> {
        hamkrylov_core::internal::within_memory(work)
            .unwrap_or_else(|error| Err(Self::Failed(error.to_string())))
    }

    pub fn cannot_write(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |error| Self::Failed(format!("cannot write {}: {error}", path.display()))
    }

    /// Prints the message if this rank `speaks`.
    pub fn report(self, speaks: bool) -> ExitCode {
        let (status, message) = match self {
            Self::Failed(message) => (1, message),
            Self::BadInput(message) => (2, message),
            Self::Interrupted => return ExitCode::from(130),
        };
        if speaks {
            eprintln!("error: {message}");
        }
        ExitCode::from(status)
    }
}

macro_rules! from_errors {
    ($($error:ty),+) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Self::new(error.to_string(), error.is_bad_input())
            }
        }
    )+};
}

from_errors!(
    hamkrylov::Error,
    trajectory::Error,
    hamkrylov_formats::Error,
    hamkrylov_plot::Error
);

impl From<config::Error> for Failure {
    fn from(error: config::Error) -> Self {
        let hint = match error {
            config::Error::Run(RunError::Trajectory(trajectory::Error::Exists { .. })) => {
                "; pass --resume to go on with it, or --force to overwrite it"
            }
            _ => "",
        };
        Self::new(format!("{error}{hint}"), error.is_bad_input())
    }
}
