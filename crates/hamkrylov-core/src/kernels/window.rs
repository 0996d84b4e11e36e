//! The part of some vectors that a block of rows reads.

use super::fused::{Sums, Task};
use std::ops::Range;

/// The entries from `first` on of `N` vectors.
#[derive(Clone, Copy, Debug)]
pub struct Window<'a, const N: usize> {
    /// The index of the first entry held.
    pub first: usize,
    /// The entries.
    pub values: [&'a [f64]; N],
}

impl<'a, const N: usize> Window<'a, N> {
    /// All entries.
    #[inline]
    pub fn whole(values: [&'a [f64]; N]) -> Self {
        Self { first: 0, values }
    }

    /// `len` entries from index `start` on.
    #[inline(always)]
    pub fn cut(&self, start: usize, len: usize) -> [&'a [f64]; N] {
        let mut values = self.values;
        for values in &mut values {
            *values = &values[start - self.first..][..len];
        }
        values
    }
}

/// Does a task on at most a block of the rows of a product with one or two vectors. The window
/// holds all that they read.
pub type RowTasks<'a> = dyn Fn(Window<'_, 2>, Range<usize>, Task<'_>) -> Sums + Sync + 'a;
