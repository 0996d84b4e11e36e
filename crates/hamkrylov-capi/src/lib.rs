//! The C interface. `include/hamkrylov.h` is generated from it.
//!
//! Every pointer must be null or valid for what its documentation says; null is reported, not
//! followed. A handle may be used by one thread at a time.

// The one rule above is the safety contract of every function.
#![allow(clippy::missing_safety_doc)]
// Two handles that share an operator may be freed by two threads.
#![allow(clippy::arc_with_non_send_sync)]

mod krylov;
mod operator;
mod status;
mod stepper;
mod system;

use std::ffi::{c_int, c_void};

/// Overwrites `y` with `Hx`; both have `n` entries. Any result but 0 ends the call.
pub type Product =
    Option<unsafe extern "C" fn(user: *mut c_void, n: usize, x: *const f64, y: *mut f64) -> c_int>;

/// Replaces each of `n` values by its sum over all ranks, as an in-place `MPI_Allreduce` does.
pub type Sum = Option<unsafe extern "C" fn(user: *mut c_void, n: usize, values: *mut f64) -> c_int>;

/// Writes a function of `(t, y)` to `out`: one value for the energy, `n` for its gradient.
pub type Function = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        t: f64,
        n: usize,
        y: *const f64,
        out: *mut f64,
    ) -> c_int,
>;

/// Overwrites `out` with the derivative of `J grad E` at `(t, y)` along `v`.
pub type Jacobian = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        t: f64,
        n: usize,
        y: *const f64,
        v: *const f64,
        out: *mut f64,
    ) -> c_int,
>;
