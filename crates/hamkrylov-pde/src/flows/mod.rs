//! What an equation on a grid offers to splitting methods: its kicks, and its linear flows.

mod complex;
mod drift;
mod oscillators;
mod phases;
mod real;

pub(crate) use complex::{ComplexKicks, ComplexSplitting};
pub(crate) use real::{RealKicks, RealSplitting};

/// In a list that reads the same backwards: the first place with the same entry as `index`.
pub(crate) fn mirrored(index: usize, len: usize) -> usize {
    index.min(len - 1 - index)
}
