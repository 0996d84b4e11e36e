//! Operators: a sparse matrix, or a callback.

use crate::status::{Failure, Status, array, bad_input, call_back, create, destroy, null};
use crate::{Product, Sum};
use hamkrylov::{Reduction, SparseOperator};
use std::ffi::c_void;
use std::sync::Arc;

/// A real square matrix.
pub struct Operator(pub(crate) Arc<dyn hamkrylov::Operator>);

/// The caller's pointer, and its way of summing over ranks.
pub(crate) struct User {
    pub pointer: *mut c_void,
    pub sum: Sum,
}

impl Reduction for User {
    fn sum(&self, values: &mut [f64]) {
        let Some(sum) = self.sum else { return };
        // It is called even after a failure, since the other ranks wait for it.
        // SAFETY: the callback gets the pointer that it was registered with, and a live array.
        let code = unsafe { sum(self.pointer, values.len(), values.as_mut_ptr()) };
        if code != 0 {
            call_back(values, |_| code);
        }
    }
}

struct Callback {
    dim: usize,
    product: Product,
    user: User,
}

impl hamkrylov::Operator for Callback {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        call_back(y, |y| {
            // SAFETY: the callback gets its own user pointer, and live arrays.
            self.product.map_or(0, |product| unsafe {
                product(self.user.pointer, x.len(), x.as_ptr(), y)
            })
        });
    }

    fn reduction(&self) -> &dyn Reduction {
        &self.user
    }
}

/// Copies an `n` by `n` matrix in compressed rows. `row_starts` has `n + 1` entries, and all
/// indices count from its first: 0 in C, 1 in Fortran.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_operator_from_csr(
    n: usize,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    out: *mut *mut Operator,
) -> Status {
    let make = || -> Result<_, Failure> {
        if n > u32::MAX as usize {
            return Err(bad_input(format!("the dimension {n} is not below 2^32")));
        }
        // SAFETY: `row_starts` has `n + 1` entries.
        let starts = unsafe { array(row_starts, n + 1, "row_starts") }?;
        let base = starts[0];
        if !(0..=1).contains(&base) || !starts.is_sorted() {
            return Err(bad_input(
                "row_starts must begin with 0 or 1, and never fall",
            ));
        }
        let count = (starts[n] - base) as usize;
        // SAFETY: both have as many entries as `row_starts` says.
        let (columns, values) = unsafe {
            (
                array(columns, count, "columns")?,
                array(values, count, "values")?,
            )
        };
        let entries = starts.windows(2).enumerate().flat_map(|(row, ends)| {
            let places = (ends[0] - base) as usize..(ends[1] - base) as usize;
            places.map(move |at| (row, columns[at].wrapping_sub(base) as usize, values[at]))
        });
        Ok(Operator(Arc::new(SparseOperator::from_triplets(
            n, entries,
        )?)))
    };
    // SAFETY: `out` is null or valid.
    unsafe { create(out, make) }
}

/// Wraps a product on vectors of `n` entries. `sum` is null unless ranks share the vectors, each
/// holding `[q_local; p_local]`. Both callbacks get `user`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_operator_from_callback(
    n: usize,
    product: Product,
    sum: Sum,
    user: *mut c_void,
    out: *mut *mut Operator,
) -> Status {
    let make = || {
        product.ok_or_else(|| null("the product"))?;
        Ok(Operator(Arc::new(Callback {
            dim: n,
            product,
            user: User { pointer: user, sum },
        })))
    };
    // SAFETY: `out` is null or valid.
    unsafe { create(out, make) }
}

/// Frees an operator. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_operator_free(matrix: *mut Operator) {
    // SAFETY: the handle is null or live.
    unsafe { destroy(matrix) }
}
