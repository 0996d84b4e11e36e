//! Time steps on the caller's array.

use crate::krylov::Krylov;
use crate::status::{Status, array_mut, create, destroy, exclusive, guard, named, shared};
use crate::system::System;
use std::ffi::c_char;

/// A time-stepping scheme with its workspace.
pub struct Stepper(hamkrylov::Stepper);

/// Makes a stepper by its name, such as `"exp-avf"`. It copies the options of `krylov`, or takes
/// the defaults if that is null. A `step_tol` other than 0 turns on step-size control.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_stepper_new(
    name: *const c_char,
    krylov: *const Krylov,
    step_tol: f64,
    out: *mut *mut Stepper,
) -> Status {
    // SAFETY: all pointers are null or valid.
    unsafe {
        create(out, || {
            let options = krylov
                .as_ref()
                .map(|krylov| krylov.options)
                .unwrap_or_default();
            let stepper = hamkrylov::Stepper::new(named(name)?).with_krylov(options)?;
            Ok(Stepper(if step_tol == 0.0 {
                stepper
            } else {
                stepper.with_step_tol(step_tol)?
            }))
        })
    }
}

/// Frees a stepper. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_stepper_free(stepper: *mut Stepper) {
    // SAFETY: the handle is null or live.
    unsafe { destroy(stepper) }
}

/// Advances `y`, of `n` entries, and `*t` by one step of size `*h`. Under step-size control the step
/// may be shorter, and `*h` becomes the size to try next. A failure changes none of the three.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_step(
    stepper: *mut Stepper,
    system: *const System,
    t: *mut f64,
    h: *mut f64,
    n: usize,
    y: *mut f64,
) -> Status {
    // SAFETY: all pointers are null or valid.
    guard(|| unsafe {
        let (stepper, system) = (
            exclusive(stepper, "the stepper")?,
            shared(system, "the system")?,
        );
        let (t, h) = (exclusive(t, "t")?, exclusive(h, "h")?);
        let info = stepper
            .0
            .step(&*system.system, *t, *h, array_mut(y, n, "y")?)?;
        (*t, *h) = (*t + info.step, info.next_step);
        Ok(())
    })
}
