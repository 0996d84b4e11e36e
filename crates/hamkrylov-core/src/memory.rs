//! Lets a host survive the want of a state-sized vector, for which Rust would abort.

use std::alloc::{Layout, handle_alloc_error};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// An allocation has failed.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error(
    "out of memory: {0:.2e} more bytes are not to be had; ask for fewer times or frames, or a lower `max_dim`"
)]
pub struct Exhausted(pub f64);

thread_local! {
    static IS_CAUGHT: Cell<bool> = const { Cell::new(false) };
}

/// Gives up `work` if it cannot have a vector. Not for one rank of several, which the others would wait for.
pub fn within_memory<R>(work: impl FnOnce() -> R) -> Result<R, Exhausted> {
    let outer = IS_CAUGHT.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    IS_CAUGHT.set(outer);
    outcome.map_err(|panic| {
        *panic
            .downcast()
            .unwrap_or_else(|other| resume_unwind(other))
    })
}

fn give_up<T>(len: usize) -> ! {
    if IS_CAUGHT.get() {
        resume_unwind(Box::new(Exhausted(len as f64 * size_of::<T>() as f64)));
    }
    handle_alloc_error(Layout::array::<T>(len).unwrap_or(Layout::new::<T>()))
}

/// Zeros, on pages that are mapped as they are first written.
pub(crate) fn zeros(len: usize) -> Vec<f64> {
    bytemuck::try_zeroed_vec(len).unwrap_or_else(|()| give_up::<f64>(len))
}

/// Makes room for `more` values.
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) {
    if vector.try_reserve(more).is_err() && vector.try_reserve_exact(more).is_err() {
        give_up::<T>(more);
    }
}

/// [`Vec::resize`].
pub fn resize<T: Clone>(vector: &mut Vec<T>, len: usize, value: T) {
    reserve(vector, len.saturating_sub(vector.len()));
    vector.resize(len, value);
}

/// `vec![value; len]`.
pub fn filled<T: Clone>(len: usize, value: T) -> Vec<T> {
    let mut vector = Vec::new();
    resize(&mut vector, len, value);
    vector
}

#[test]
fn a_vector_beyond_the_address_space_is_an_error() {
    // An allocation that nothing uses may be optimised away.
    use std::hint::black_box;
    assert!(
        within_memory(|| black_box(zeros(1 << 59))).is_err()
            && within_memory(|| black_box(filled(1 << 59, 0.0))).is_err()
    );
    assert_eq!(within_memory(|| zeros(2)).unwrap(), [0.0; 2]);
}
