//! A Lanczos iteration in one pass over memory, for large banded second-order operators.
//!
//! Storing `H²u` costs six vectors of traffic an iteration. Computing it twice costs three: once
//! for the recurrence, and once, a little behind, for the inner products of the vector just written.

use super::square::Moments;
use crate::basis::Context;
use crate::kernels::Window;
use crate::kernels::{
    BLOCK, Recurrence, SideEffect, Stream, Sums, Task, add, halves, halves_mut, map_groups,
    split_range,
};
use crate::operator::Fusion;

/// Below this length the vectors of an iteration stay in the second-level cache.
const MIN_LENGTH: usize = 1 << 15;
/// Entries by which prefetching leads the next block.
const LEAD: usize = 128;

/// How many rows the inner products keep behind, if this pass pays. All ranks decide alike.
pub(super) fn lag(context: &Context<'_>) -> Option<usize> {
    match context.fusion {
        Fusion::Square { bandwidth } if context.global_dim >= MIN_LENGTH => {
            bandwidth.map(|bandwidth| bandwidth.next_multiple_of(8))
        }
        _ => None,
    }
}

/// `next ← Σ weights·[H²u, u, previous]`, and the moments of `next`. Passes that take turns
/// going `backwards` start on what the last one left in the cache.
pub(super) fn advance(
    context: &Context<'_>,
    lag: usize,
    backwards: bool,
    weights: [f64; 3],
    [u, previous]: [&[f64]; 2],
    next: &mut [f64],
) -> Moments {
    let half = u.len() / 2;
    let (current, previous) = (Window::whole(halves(u)), Window::whole(halves(previous)));
    let mut sums = Sums::default();
    context.details.with_rows(u, &mut |square| {
        sums = map_groups(half, backwards, halves_mut(next), |group, [q, p]| {
            let (first, mut measured) = (group.start, group.start + lag);
            let mut sums = Sums::default();
            for rows in split_range(group, BLOCK) {
                let within = rows.start - first..rows.end - first;
                let ready = rows.end.saturating_sub(lag);
                // Each task fetches one half of the next block, so that memory never idles.
                let ahead = |half: usize, out: &[f64]| {
                    [
                        Stream::new(current.values[half], rows.end + LEAD + lag),
                        Stream::new(previous.values[half], rows.end + LEAD),
                        Stream::new(out, rows.end + LEAD - first),
                    ]
                };
                let measure = Task::Measure(SideEffect::Prefetch(ahead(1, p)));
                let step = Recurrence {
                    weights,
                    ahead: ahead(0, q),
                    previous: previous.cut(rows.start, rows.len()),
                    out: [&mut q[within.clone()], &mut p[within]],
                };
                square(current, rows, Task::Recur(step));
                if ready > measured {
                    let written = Window {
                        first,
                        values: [q, p],
                    };
                    sums = add(sums, square(written, measured..ready, measure));
                    measured = ready;
                }
            }
            sums
        });
    });
    // The rows at the ends of a group read what another thread or rank has written.
    let written = Window::whole(halves(next));
    context.details.with_rows(next, &mut |square| {
        let ends = map_groups(half, !backwards, [], |group, []| {
            let head = group.start..group.end.min(group.start + lag);
            let tail = head.end.max(group.end.saturating_sub(lag))..group.end;
            let pieces = split_range(head, BLOCK).chain(split_range(tail, BLOCK));
            let sums = pieces.map(|rows| square(written, rows, Task::Measure(SideEffect::None)));
            sums.fold(Sums::default(), add)
        });
        sums = add(sums, ends);
    });
    Moments::of_square(context, sums)
}
