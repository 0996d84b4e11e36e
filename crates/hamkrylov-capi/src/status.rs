//! Status codes, messages, and the checks at the boundary.

use hamkrylov_core::internal::within_memory;
use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The outcome of a call. Later releases may add codes; any but 0 is a failure.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub enum Status {
    /// Success.
    Ok = 0,
    /// No trustworthy result: round-off, overflow, the work limit, or a step that failed.
    Numerical = 1,
    /// An argument is wrong.
    BadInput = 2,
    /// A callback returned something other than 0.
    Callback = 3,
    /// A fault in the library itself.
    Internal = 4,
    /// Memory has run out.
    OutOfMemory = 5,
}

pub struct Failure(Status, String);

pub fn bad_input(message: impl Into<String>) -> Failure {
    Failure(Status::BadInput, message.into())
}

macro_rules! from_errors {
    ($($error:ty),+) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Self(if error.is_bad_input() { Status::BadInput } else { Status::Numerical }, error.to_string())
            }
        }
    )+};
}

from_errors!(hamkrylov::Error, hamkrylov::RunError);

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
    /// What the first failing callback of the present call returned.
    static CALLBACK_CODE: Cell<c_int> = const { Cell::new(0) };
}

/// The message of this thread's last failure. It is valid until the next failure.
#[unsafe(no_mangle)]
pub extern "C" fn hamkrylov_last_error() -> *const c_char {
    MESSAGE.with_borrow(|message| message.as_ptr())
}

/// Runs the body of an exported function, so that no error and no panic escapes.
pub fn guard(body: impl FnOnce() -> Result<(), Failure>) -> Status {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        within_memory(body)
            .unwrap_or_else(|error| Err(Failure(Status::OutOfMemory, error.to_string())))
    }));
    let Failure(status, message) = match (CALLBACK_CODE.take(), outcome) {
        (0, Ok(Ok(()))) => return Status::Ok,
        (0, Ok(Err(failure))) => failure,
        (0, Err(_)) => Failure(Status::Internal, "the library panicked".into()),
        (code, _) => Failure(Status::Callback, format!("a callback returned {code}")),
    };
    MESSAGE.set(CString::new(message).unwrap_or_default());
    status
}

/// Lets a callback fill `out`. Once one has failed, NaN ends the computation instead.
pub fn call_back(out: &mut [f64], call: impl FnOnce(*mut f64) -> c_int) {
    if CALLBACK_CODE.get() == 0 {
        CALLBACK_CODE.set(call(out.as_mut_ptr()));
    }
    if CALLBACK_CODE.get() != 0 {
        out.fill(f64::NAN);
    }
}

pub fn null(what: &str) -> Failure {
    bad_input(format!("{what} is null"))
}

pub unsafe fn shared<'a, T: ?Sized>(pointer: *const T, what: &str) -> Result<&'a T, Failure> {
    // SAFETY: the caller's pointer is null or valid.
    unsafe { pointer.as_ref() }.ok_or_else(|| null(what))
}

pub unsafe fn exclusive<'a, T: ?Sized>(pointer: *mut T, what: &str) -> Result<&'a mut T, Failure> {
    // SAFETY: the caller's pointer is null or valid.
    unsafe { pointer.as_mut() }.ok_or_else(|| null(what))
}

pub unsafe fn array<'a, T>(pointer: *const T, len: usize, what: &str) -> Result<&'a [T], Failure> {
    // SAFETY: the caller's pointer is null or valid for `len` entries.
    unsafe {
        if len == 0 {
            Ok(&[])
        } else {
            shared(std::ptr::slice_from_raw_parts(pointer, len), what)
        }
    }
}

pub unsafe fn array_mut<'a>(
    pointer: *mut f64,
    len: usize,
    what: &str,
) -> Result<&'a mut [f64], Failure> {
    // SAFETY: the caller's pointer is null or valid for `len` entries.
    unsafe { exclusive(std::ptr::slice_from_raw_parts_mut(pointer, len), what) }
}

/// Parses a name such as `"exp-avf"`.
pub unsafe fn named<T: std::str::FromStr<Err = hamkrylov::Error>>(
    name: *const c_char,
) -> Result<T, Failure> {
    if name.is_null() {
        return Err(null("the name"));
    }
    // SAFETY: the caller's string ends in a zero byte.
    Ok(unsafe { CStr::from_ptr(name) }.to_string_lossy().parse()?)
}

/// Stores a new handle in `out`, or null on a failure.
pub unsafe fn create<T>(out: *mut *mut T, make: impl FnOnce() -> Result<T, Failure>) -> Status {
    guard(|| {
        // SAFETY: the caller's pointer is null or valid.
        let out = unsafe { exclusive(out, "the place for the handle") }?;
        *out = std::ptr::null_mut();
        *out = Box::into_raw(Box::new(make()?));
        Ok(())
    })
}

pub unsafe fn destroy<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: the handle came from `create`, and is not used again.
        drop(unsafe { Box::from_raw(handle) });
    }
}
