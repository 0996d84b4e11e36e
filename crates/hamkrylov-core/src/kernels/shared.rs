//! Work that threads divide by rows or lines of one slice.

use super::blocks::PARALLEL_LENGTH;
use super::threads::{helpers, share};
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// Calls `work` with each of `count` items and a thread's own scratch, made by `new` if need be.
/// It takes threads if `size`, in doubles of a plain pass, makes that worth while.
pub fn in_parallel<S: Send>(
    count: usize,
    size: usize,
    (scratches, new): (&mut Vec<S>, impl Fn() -> S),
    work: impl Fn(&mut S, usize) + Sync,
) {
    let helpers = (size >= PARALLEL_LENGTH && count > 1)
        .then(helpers)
        .flatten();
    let threads = helpers
        .as_ref()
        .map_or(1, |pool| pool.current_num_threads() + 1);
    while scratches.len() < threads {
        scratches.push(new());
    }
    let Some(helpers) = helpers else {
        return (0..count).for_each(|item| work(&mut scratches[0], item));
    };
    // Neighbouring items share cache lines, so each thread takes a run of them.
    let next = AtomicUsize::new(0);
    let run = count.div_ceil(4 * threads);
    let free = Mutex::new(scratches.iter_mut());
    share(&helpers, &|| {
        let Some(scratch) = free.lock().unwrap_or_else(PoisonError::into_inner).next() else {
            return;
        };
        while let Some(first) =
            Some(next.fetch_add(run, Ordering::Relaxed)).filter(|&first| first < count)
        {
            (first..count.min(first + run)).for_each(|item| work(scratch, item));
        }
    });
}

/// A slice whose rows several threads divide between them.
#[derive(Debug)]
pub struct Shared<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: every access is through an unsafe method whose caller rules out races.
unsafe impl<T: Send + Sync> Sync for Shared<'_, T> {}

impl<'a, T> Shared<'a, T> {
    /// Lends out all of `values`.
    pub fn new(values: &'a mut [T]) -> Self {
        Self {
            start: values.as_mut_ptr(),
            len: values.len(),
            borrow: PhantomData,
        }
    }

    /// Where some entries begin.
    #[inline]
    pub fn address(&self, range: Range<usize>) -> *mut T {
        assert!(range.start <= range.end && range.end <= self.len);
        self.start.wrapping_add(range.start)
    }

    /// Some entries.
    ///
    /// # Safety
    /// Nothing may write these entries while the result lives.
    #[inline]
    pub unsafe fn read(&self, range: Range<usize>) -> &'a [T] {
        // SAFETY: the range lies within the slice.
        unsafe { std::slice::from_raw_parts(self.address(range.clone()), range.len()) }
    }

    /// Some entries, to be changed.
    ///
    /// # Safety
    /// Nothing else may read or write these entries while the result lives.
    #[inline]
    pub unsafe fn write(&self, range: Range<usize>) -> &'a mut [T] {
        // SAFETY: the range lies within the slice.
        unsafe { std::slice::from_raw_parts_mut(self.address(range.clone()), range.len()) }
    }
}
