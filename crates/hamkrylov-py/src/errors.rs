//! Rust errors as Python exceptions.

use hamkrylov::{RunError, config, trajectory};
use pyo3::exceptions::{
    PyFileExistsError, PyFileNotFoundError, PyMemoryError, PyOSError, PyRuntimeError,
    PyRuntimeWarning, PyValueError,
};
use pyo3::prelude::*;

pyo3::create_exception!(
    hamkrylov,
    NumericalError,
    PyRuntimeError,
    "A computation could not meet its tolerance, overflowed, or blew up."
);

pyo3::create_exception!(
    hamkrylov,
    AccuracyWarning,
    PyRuntimeWarning,
    "A run has ended, but its step or its grid is too coarse to trust it."
);

fn exception(message: String, is_bad_input: bool) -> PyErr {
    if is_bad_input {
        PyValueError::new_err(message)
    } else {
        NumericalError::new_err(message)
    }
}

/// Raises `MemoryError` for a result that the system might grant, but could not back.
#[pyfunction]
pub fn check_fits(bytes: f64) -> PyResult<()> {
    hamkrylov_formats::check_fits(bytes).map_err(|cause| PyMemoryError::new_err(cause.to_string()))
}

pub fn from_core(error: hamkrylov::Error) -> PyErr {
    exception(error.to_string(), error.is_bad_input())
}

pub fn from_config(error: config::Error) -> PyErr {
    let message = error.to_string();
    match &error {
        config::Error::Run(RunError::Trajectory(cause)) => match cause {
            trajectory::Error::Exists { .. } => PyFileExistsError::new_err(
                message + "; pass resume=True, or overwrite=True (or force=True)",
            ),
            trajectory::Error::NotFound { .. } => PyFileNotFoundError::new_err(message),
            _ => PyOSError::new_err(message),
        },
        config::Error::Config {
            unreadable: Some(kind),
            ..
        } => {
            let name = if *kind == std::io::ErrorKind::NotFound {
                "MissingInput"
            } else {
                "UnreadableInput"
            };
            let raise = |py: Python<'_>| {
                Ok(PyErr::from_value(
                    py.import("hamkrylov._errors")?
                        .getattr(name)?
                        .call1((message,))?,
                ))
            };
            Python::attach(raise).unwrap_or_else(|error: PyErr| error)
        }
        _ => exception(message, error.is_bad_input()),
    }
}
