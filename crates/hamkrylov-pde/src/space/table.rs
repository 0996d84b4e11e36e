//! Values at the points of a grid, in its own order or in that of a transform.

use super::laplacian::ZEROS;
use super::transform::{MAX_FIELDS, MAX_LANES, Transform};
use hamkrylov_core::internal::{BLOCK, Column, Shared, dot, map_blocks};
use std::sync::Arc;

/// The order in which the points come.
#[derive(Clone, Copy)]
pub(crate) enum PointOrder<'a> {
    Grid,
    Transform(&'a Transform),
}

/// A value for each point of this rank. By default it is empty, which stands for zeros.
#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// The last value is repeated to fill a SIMD register.
    padded: Arc<Column>,
    points: usize,
}

impl Table {
    pub fn new(values: &[f64]) -> Self {
        let mut padded = Column::zeros(values.len().next_multiple_of(MAX_LANES));
        padded.fill(values.last().copied().unwrap_or(0.0));
        padded[..values.len()].copy_from_slice(values);
        Self {
            padded: padded.into(),
            points: values.len(),
        }
    }

    pub fn arranged(&self, order: PointOrder<'_>) -> Self {
        let PointOrder::Transform(transform) = order else {
            return self.clone();
        };
        let arranged = transform.arrange(self);
        Self {
            points: arranged.len(),
            padded: arranged.into(),
        }
    }

    /// The values from a point on, for at least one block.
    #[inline]
    pub fn starting_at(&self, first: usize) -> &[f64] {
        match self.points {
            0 => &ZEROS,
            _ => &self.padded[first..],
        }
    }

    /// The least and the greatest value.
    pub fn range(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| self.iter().copied().reduce(pick).unwrap_or(0.0))
    }
}

impl std::ops::Deref for Table {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.padded[..self.points]
    }
}

/// Calls `visit` with the first point of each block, and with that block of every component of
/// `input` and of the `outputs`. The components have so many `points` each, and follow each other.
#[inline]
pub(crate) fn for_each_block<const M: usize>(
    points: usize,
    input: &[f64],
    outputs: [&mut [f64]; M],
    visit: impl Fn(usize, &[&[f64]], [&mut [&mut [f64]]; M]) + Sync,
) {
    let (count, outputs) = (input.len() / points, outputs.map(Shared::new));
    map_blocks(points, [], |block, []| {
        let mut inputs: [&[f64]; MAX_FIELDS] = Default::default();
        let mut blocks: [[&mut [f64]; MAX_FIELDS]; M] = std::array::from_fn(|_| Default::default());
        for component in 0..count {
            let range = component * points + block.start..component * points + block.end;
            inputs[component] = &input[range.clone()];
            for (blocks, output) in blocks.iter_mut().zip(&outputs) {
                // SAFETY: each block has points of its own.
                blocks[component] = unsafe { output.write(range.clone()) };
            }
        }
        let blocks = blocks.each_mut().map(|blocks| &mut blocks[..count]);
        visit(block.start, &inputs[..count], blocks);
        []
    });
}

/// The sum of up to a block of values.
pub(crate) fn total(values: &[f64]) -> f64 {
    static ONES: [f64; BLOCK] = [1.0; BLOCK];
    dot(values, &ONES[..values.len()])
}

/// The sum of up to a block of values, which `write` makes.
#[inline]
pub(crate) fn sum_block(len: usize, write: impl FnOnce(&mut [f64])) -> f64 {
    let values = &mut [0.0; BLOCK][..len];
    write(values);
    total(values)
}
