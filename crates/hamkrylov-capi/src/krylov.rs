//! Matrix functions.

use crate::operator::Operator;
use crate::status::{
    Failure, Status, array, array_mut, create, destroy, exclusive, guard, named, shared,
};
use hamkrylov::{Info, Options};
use hamkrylov_core::internal::reserve;
use std::ffi::c_char;

/// Options and a workspace for matrix functions.
#[derive(Default)]
pub struct Krylov {
    pub(crate) options: Options,
    solver: hamkrylov::Krylov,
    info: Info,
    /// A copy of the input, which may be the output too.
    input: Vec<f64>,
}

unsafe fn change(
    krylov: *mut Krylov,
    change: impl FnOnce(Options) -> Result<Options, Failure>,
) -> Status {
    guard(|| {
        // SAFETY: the handle is null or live.
        let krylov = unsafe { exclusive(krylov, "the solver") }?;
        let options = change(krylov.options)?;
        options.validate()?;
        krylov.options = options;
        Ok(())
    })
}

/// Makes a solver with the default options: method `auto`, tolerance 1e-10.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_new(out: *mut *mut Krylov) -> Status {
    // SAFETY: `out` is null or valid.
    unsafe { create(out, || Ok(Krylov::default())) }
}

/// Frees a solver. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_free(krylov: *mut Krylov) {
    // SAFETY: the handle is null or live.
    unsafe { destroy(krylov) }
}

/// Sets the method by its name, such as `"hamiltonian-lanczos"`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_set_method(
    krylov: *mut Krylov,
    name: *const c_char,
) -> Status {
    // SAFETY: both pointers are null or valid.
    unsafe { change(krylov, |options| Ok(options.with_method(named(name)?))) }
}

/// Sets `"never"`, `"monitored"` or `"always"`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_set_reorthogonalization(
    krylov: *mut Krylov,
    name: *const c_char,
) -> Status {
    // SAFETY: both pointers are null or valid.
    unsafe {
        change(krylov, |options| {
            Ok(options.with_reorthogonalization(named(name)?))
        })
    }
}

/// Sets the bound on the relative error, and clears a fixed dimension.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_set_tol(krylov: *mut Krylov, tol: f64) -> Status {
    // SAFETY: the handle is null or live.
    unsafe { change(krylov, |options| Ok(options.with_tol(tol))) }
}

/// Sets an absolute error that is allowed on top of the relative one. The default is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_set_atol(krylov: *mut Krylov, atol: f64) -> Status {
    // SAFETY: the handle is null or live.
    unsafe { change(krylov, |options| Ok(options.with_atol(atol))) }
}

/// Fixes the dimension: one projection, without error control.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_set_dim(krylov: *mut Krylov, dim: usize) -> Status {
    // SAFETY: the handle is null or live.
    unsafe { change(krylov, |options| Ok(options.with_dim(dim))) }
}

/// Sets the dimension at which substeps begin.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_set_max_dim(
    krylov: *mut Krylov,
    max_dim: usize,
) -> Status {
    // SAFETY: the handle is null or live.
    unsafe { change(krylov, |options| Ok(options.with_max_dim(max_dim))) }
}

/// Sets the work limit of a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_set_max_products(
    krylov: *mut Krylov,
    max_products: usize,
) -> Status {
    // SAFETY: the handle is null or live.
    unsafe {
        change(
            krylov,
            |options| Ok(options.with_max_products(max_products)),
        )
    }
}

/// Reports on the last call that succeeded. Null outputs are skipped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_info(
    krylov: *const Krylov,
    dim: *mut usize,
    products: *mut usize,
    error_estimate: *mut f64,
) -> Status {
    // SAFETY: all pointers are null or valid.
    guard(|| unsafe {
        let info = shared(krylov, "the solver")?.info;
        dim.as_mut().into_iter().for_each(|out| *out = info.dim);
        products
            .as_mut()
            .into_iter()
            .for_each(|out| *out = info.products);
        error_estimate
            .as_mut()
            .into_iter()
            .for_each(|out| *out = info.error_estimate);
        Ok(())
    })
}

/// Writes the name of the method that gave the last result to `name`, which has room for `size`
/// bytes. 32 are enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_krylov_method(
    krylov: *const Krylov,
    size: usize,
    name: *mut c_char,
) -> Status {
    // SAFETY: both pointers are null or valid.
    guard(|| unsafe {
        let method = shared(krylov, "the solver")?.info.method.name();
        if name.is_null() || size <= method.len() {
            let (what, expected, found) = (
                "the room for the name",
                method.len() + 1,
                if name.is_null() { 0 } else { size },
            );
            return Err(hamkrylov::Error::Length {
                what,
                expected,
                found,
            }
            .into());
        }
        name.copy_from_nonoverlapping(method.as_ptr().cast(), method.len());
        name.add(method.len()).write(0);
        Ok(())
    })
}

/// Computes `out = exp(tH) b` on arrays of `n` entries, which may be the same array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_expv(
    krylov: *mut Krylov,
    t: f64,
    matrix: *const Operator,
    n: usize,
    b: *const f64,
    out: *mut f64,
) -> Status {
    // SAFETY: the same contract.
    unsafe { hamkrylov_phiv(krylov, t, matrix, n, b, 0, out) }
}

/// Computes `out = phi_k(tH) b` on arrays of `n` entries, which may be the same array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_phiv(
    krylov: *mut Krylov,
    t: f64,
    matrix: *const Operator,
    n: usize,
    b: *const f64,
    k: usize,
    out: *mut f64,
) -> Status {
    // SAFETY: all pointers are null or valid, and `b` is copied before `out` is borrowed.
    guard(|| unsafe {
        let (krylov, matrix) = (
            exclusive(krylov, "the solver")?,
            shared(matrix, "the operator")?,
        );
        let b = array(b, n, "b")?;
        krylov.input.clear();
        reserve(&mut krylov.input, n);
        krylov.input.extend(b);
        *krylov.solver.options_mut() = krylov.options;
        krylov.info =
            krylov
                .solver
                .phiv(t, &*matrix.0, &krylov.input, k, array_mut(out, n, "out")?)?;
        Ok(())
    })
}
