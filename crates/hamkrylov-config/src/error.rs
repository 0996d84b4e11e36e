//! What can go wrong with a config or its run.

use std::path::{Path, PathBuf};

/// Why a simulation could not be set up or finished.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The config is wrong.
    #[error("{}{message}", place(path, line))]
    #[non_exhaustive]
    Config {
        /// The config's file, if it came from one.
        path: Option<PathBuf>,
        /// The line at fault, if the value came from the text.
        line: Option<usize>,
        /// The field at fault, if one is.
        field: Option<String>,
        /// If the config or an input file cannot be read, why not.
        unreadable: Option<std::io::ErrorKind>,
        /// The field and the cause.
        message: String,
    },
    /// The run or its trajectory failed.
    #[error(transparent)]
    Run(#[from] hamkrylov_integrators::Error),
}

fn place(path: &Option<PathBuf>, line: &Option<usize>) -> String {
    match (path, line) {
        (Some(path), Some(line)) => format!("{}:{line}: ", path.display()),
        (Some(path), None) => format!("{}: ", path.display()),
        (None, Some(line)) => format!("line {line}: "),
        (None, None) => String::new(),
    }
}

impl Error {
    /// Of a config as a whole.
    pub(crate) fn new(path: Option<&Path>, cause: impl Into<Cause>) -> Self {
        let Cause {
            message,
            unreadable,
        } = cause.into();
        Self::Config {
            path: path.map(Path::to_owned),
            line: None,
            field: None,
            unreadable,
            message,
        }
    }

    /// In this file, or else in a text that the user has never seen whole.
    pub(crate) fn placed(mut self, file: Option<&Path>, has_lines: bool) -> Self {
        if let Self::Config { path, line, .. } = &mut self {
            (*path, *line) = (file.map(Path::to_owned), line.filter(|_| has_lines));
        }
        self
    }

    /// Whether the input is at fault, rather than the computation or the disk.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Config { .. } => true,
            Self::Run(error) => error.is_bad_input(),
        }
    }
}

/// What is wrong with a value, before its field is known.
#[derive(Debug)]
pub(crate) struct Cause {
    pub message: String,
    /// If a file cannot be read, why not.
    pub unreadable: Option<std::io::ErrorKind>,
}

impl Cause {
    /// Names the part of the value that is at fault.
    pub fn within(mut self, part: &str) -> Self {
        self.message = format!("{part}: {}", self.message);
        self
    }
}

macro_rules! plain_causes {
    ($($error:ty),+) => {$(
        impl From<$error> for Cause {
            fn from(error: $error) -> Self {
                Self { message: error.to_string(), unreadable: None }
            }
        }
    )+};
}

plain_causes!(
    &str,
    String,
    hamkrylov_core::Error,
    hamkrylov_integrators::Error
);

impl From<hamkrylov_formats::Error> for Cause {
    fn from(error: hamkrylov_formats::Error) -> Self {
        let unreadable = match &error {
            hamkrylov_formats::Error::Read { reason, .. } => Some(reason.kind()),
            _ => None,
        };
        Self {
            message: error.to_string(),
            unreadable,
        }
    }
}

/// A fault in one field, before its line is known.
#[derive(Debug)]
pub(crate) struct Fault {
    pub field: &'static str,
    pub cause: Cause,
}

impl Fault {
    pub fn new(field: &'static str, cause: impl Into<Cause>) -> Self {
        Self {
            field,
            cause: cause.into(),
        }
    }
}

/// Blames an error on a field.
pub(crate) trait Blame<T> {
    fn blame(self, field: &'static str) -> Result<T, Fault>;
}

impl<T, E: Into<Cause>> Blame<T> for Result<T, E> {
    fn blame(self, field: &'static str) -> Result<T, Fault> {
        self.map_err(|error| Fault::new(field, error))
    }
}
