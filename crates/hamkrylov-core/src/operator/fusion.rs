//! How an operator lets Lanczos work on its rows as they are computed.

use crate::kernels::{Sums, Task};
use std::ops::Range;

/// Which rows an operator can hand over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fusion {
    /// None: it only has `apply`.
    None,
    /// Those of `Hx`, through [`Operator::apply_measured`](crate::Operator::apply_measured).
    Product,
    /// `H = [0 I; A 0]`, so that `H²x = [Aq; Ap]`: those, through
    /// [`Operator::with_square`](crate::Operator::with_square).
    Square {
        /// Given if `A` is banded and cheaper to apply twice than a vector is to store. A row
        /// at least so far from both ends reads no entry further than this from its own.
        bandwidth: Option<usize>,
    },
}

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

/// Does a task on at most a block of the rows of `[Aq; Ap]`. The window holds all that they read.
pub type SquareRows<'a> = dyn Fn(Window<'_, 2>, Range<usize>, Task<'_>) -> Sums + Sync + 'a;
