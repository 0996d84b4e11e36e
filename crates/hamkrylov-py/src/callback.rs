//! Calls from native code back into Python.
//!
//! The numerical traits cannot fail. A callback that raises fills its output with NaN, which ends
//! the computation, and [`detached`] then raises the exception in place of the numerical error.

use crate::errors::{AccuracyWarning, from_core};
use hamkrylov_core::internal::{until_interrupted, within_memory};
use numpy::{Element, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyRuntimeWarning, PyValueError};
use pyo3::prelude::*;
use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long native code may go without looking for Ctrl-C.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// The stack level of the user's own call of `run` or `integrate`.
const CALLER: i32 = 3;

thread_local! {
    static PENDING: RefCell<Option<PyErr>> = const { RefCell::new(None) };
    static POLLED: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Runs `work` without the interpreter lock.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    POLLED.set(Some(Instant::now()));
    let result = py.detach(|| within_memory(|| until_interrupted(Arc::new(should_stop), work)));
    if let Some(exception) = PENDING.take() {
        return Err(exception);
    }
    let result = result.map_err(|error| PyMemoryError::new_err(error.to_string()))?;
    result.map_err(from_core)
}

/// Runs Python code, unless an exception is already waiting.
pub fn attempt<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
    if PENDING.with_borrow(Option::is_some) {
        return None;
    }
    Python::attach(call)
        .map_err(|error| PENDING.set(Some(error)))
        .ok()
}

/// Whether native code should stop, for a signal or an exception.
pub fn should_stop() -> bool {
    if POLLED
        .get()
        .is_none_or(|polled| polled.elapsed() >= POLL_INTERVAL)
    {
        attempt(|py| py.check_signals());
        POLLED.set(Some(Instant::now()));
    }
    PENDING.with_borrow(Option::is_some)
}

/// A copy that Python code may keep or change.
pub fn array<'py, T: Element>(py: Python<'py>, values: &[T]) -> Bound<'py, PyArray1<T>> {
    PyArray1::from_slice(py, values)
}

/// Fills `out` with the array that `call` returns.
pub fn fill<T: Element + Copy + From<f64>>(
    out: &mut [T],
    call: impl for<'py> FnOnce(Python<'py>) -> PyResult<Py<PyAny>>,
) {
    let filled = attempt(|py| {
        let result = call(py)?.into_bound(py);
        let result: PyReadonlyArray1<'_, T> = result.extract()?;
        let (values, needed) = (result.as_slice()?, out.len());
        if values.len() != needed {
            let message = format!(
                "a callback returned {} values, but {needed} are needed",
                values.len()
            );
            return Err(PyValueError::new_err(message));
        }
        out.copy_from_slice(values);
        Ok(())
    });
    if filled.is_none() {
        out.fill(f64::NAN.into());
    }
}

/// Makes the library's warnings Python's.
pub fn forward_warnings() {
    struct Warnings;

    impl log::Log for Warnings {
        fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
            metadata.level() <= log::Level::Warn
        }

        fn log(&self, record: &log::Record<'_>) {
            let message = std::ffi::CString::new(record.args().to_string()).unwrap_or_default();
            attempt(|py| {
                let category = match record.target() {
                    hamkrylov::ACCURACY => py.get_type::<AccuracyWarning>(),
                    _ => py.get_type::<PyRuntimeWarning>(),
                };
                PyErr::warn(py, &category, &message, CALLER)
            });
        }

        fn flush(&self) {}
    }

    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}
