//! Loops over fixed blocks. The order of every sum depends on the length alone, so that the
//! number of threads changes no bit of a result.

use super::threads::{MAX_THREADS, helpers, share};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// Entries in a block: the few streams of a fused kernel fit the first-level cache.
pub const BLOCK: usize = 1024;
/// Blocks are dealt to threads in at most this many groups.
const GROUPS: usize = MAX_THREADS;
/// A group is long enough for its ends to matter little.
const MIN_GROUP: usize = 16 * BLOCK;
/// Below this length, waking a thread costs more than it saves.
pub(super) const PARALLEL_LENGTH: usize = 60_000;

/// Calls `kernel` on each block of `0..len`, with that block of each output, and adds up what
/// it returns. An empty output has empty blocks.
#[inline]
pub fn map_blocks<const M: usize, const K: usize>(
    len: usize,
    outputs: [&mut [f64]; M],
    kernel: impl Fn(Range<usize>, [&mut [f64]; M]) -> [f64; K] + Sync,
) -> [f64; K] {
    if len <= BLOCK {
        return kernel(0..len, outputs);
    }
    map_groups(len, false, outputs, |group, outputs| {
        pieces(group, BLOCK, false, outputs)
            .map(|(range, outputs)| kernel(range, outputs))
            .fold([0.0; K], add)
    })
}

/// [`map_blocks`] for whole groups of blocks, each of which one thread works through.
/// They are taken from the last one if `backwards`.
pub(crate) fn map_groups<const M: usize, const K: usize>(
    len: usize,
    backwards: bool,
    outputs: [&mut [f64]; M],
    kernel: impl Fn(Range<usize>, [&mut [f64]; M]) -> [f64; K] + Sync,
) -> [f64; K] {
    let group_len = len.div_ceil(GROUPS).max(MIN_GROUP).next_multiple_of(BLOCK);
    let groups = pieces(0..len, group_len, backwards, outputs);
    let group_sum = |(range, outputs)| kernel(range, outputs);
    let helpers = (len >= PARALLEL_LENGTH).then(helpers);
    let Some(helpers) = helpers.flatten() else {
        return groups.map(group_sum).fold([0.0; K], add);
    };
    let mut sums = [[0.0; K]; GROUPS];
    let queue = Mutex::new(groups.zip(&mut sums));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    share(&helpers, &|| {
        while let Some((group, sum)) = next() {
            *sum = group_sum(group);
        }
    });
    sums.into_iter().fold([0.0; K], add)
}

fn pieces<const M: usize>(
    range: Range<usize>,
    size: usize,
    backwards: bool,
    mut outputs: [&mut [f64]; M],
) -> impl Iterator<Item = (Range<usize>, [&mut [f64]; M])> {
    let mut ranges = split_range(range, size);
    std::iter::from_fn(move || {
        let piece = if backwards {
            ranges.next_back()
        } else {
            ranges.next()
        }?;
        let parts = outputs.each_mut().map(|rest| {
            let len = piece.len().min(rest.len());
            let part = match backwards {
                true => rest.split_off_mut(rest.len() - len..),
                false => rest.split_off_mut(..len),
            };
            part.unwrap_or_default()
        });
        Some((piece, parts))
    })
}

/// `range` in pieces of `size`, of which the last may be shorter.
pub(crate) fn split_range(
    range: Range<usize>,
    size: usize,
) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let end = range.end;
    range
        .step_by(size)
        .map(move |start| start..end.min(start + size))
}

pub(crate) fn add<const K: usize>(a: [f64; K], b: [f64; K]) -> [f64; K] {
    std::array::from_fn(|k| a[k] + b[k])
}
