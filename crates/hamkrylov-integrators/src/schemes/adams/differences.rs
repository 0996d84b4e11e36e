//! The backward differences of the remainder, and the order that they speak for.

use super::weights::DIFFERENCES;
use crate::work::Work;
use hamkrylov_core::internal::{Column, mix};

/// The predictor has at least so many terms.
const FEWEST_TERMS: usize = 2;

#[derive(Debug, Default)]
pub(super) struct Differences {
    /// `∇ʲg` at the latest state. They depend on the last eight values of `g` alone, to the bit.
    pub columns: [Column; DIFFERENCES],
    /// The next value of `g`, or any workspace of its length.
    pub spare: Column,
}

impl Differences {
    pub fn fit(&mut self, len: usize) {
        for column in self.columns.iter_mut().chain([&mut self.spare]) {
            column.fit(len);
        }
    }

    /// Moves on to the value in `spare`.
    pub fn push(&mut self) {
        for (j, column) in self.columns.iter_mut().enumerate() {
            std::mem::swap(column, &mut self.spare);
            if j + 1 < DIFFERENCES {
                mix(&mut self.spare, -1.0, [(1.0, column)]);
            }
        }
    }

    /// The terms of the predictor: as many as leave out the smallest difference.
    ///
    /// A high order may be unstable. Its parasitic solution then alternates, so that it shows in the
    /// highest differences first, and the order falls until it is stable. Two differences in a row
    /// must be smaller, since one alone may just be passing through zero.
    pub fn best_terms(&self, work: &Work<'_>) -> usize {
        let size = |j: usize| work.norm(&self.columns[j]);
        let mut terms = DIFFERENCES - 1;
        let [mut own, mut lower] = [terms, terms - 1].map(size);
        while terms > FEWEST_TERMS && lower <= own {
            let lowest = size(terms - 2);
            if lowest > own {
                break;
            }
            (terms, own, lower) = (terms - 1, lower, lowest);
        }
        terms
    }

    /// Turns the value in `spare` into its difference of this order from those before it.
    pub fn subtract_extrapolation(&mut self, terms: usize) {
        for group in self.columns[..terms].chunks(3) {
            match group {
                [a, b, c] => mix(&mut self.spare, 1.0, [(-1.0, a), (-1.0, b), (-1.0, c)]),
                _ => (group.iter()).for_each(|a| mix(&mut self.spare, 1.0, [(-1.0, a)])),
            }
        }
    }
}
