//! Sums `Σ Cₖvₖ` over the terms of a recurrence `vₖ₊₁ = aSvₖ + bvₖ + cvₖ₋₁`, in two vectors.
//!
//! No term needs an inner product, so for a banded `S` several are made while their rows are in
//! the cache, each a bandwidth behind the one before. That leaves a trapezoid of finished rows in
//! each thread's part, and the wedges beside it are filled afterwards. Every entry gets the same
//! arithmetic however the rows are cut.

use super::accumulate::{Channels, accumulate};
use super::blocks::PARALLEL_LENGTH;
use super::fused::{Advance, Task};
use super::shared::Shared;
use super::threads::{helpers, share};
use super::window::{RowTasks, Window};
use super::{BLOCK, map_blocks, mix, split_range};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Doubles that a second-level cache can be trusted to hold.
const CACHE: usize = 48 << 10;
/// More terms in one pass would save little traffic, and widen the wedges.
const MAX_DEPTH: usize = 24;
/// Entries of each vector that a term advances at once: three vectors fit the first-level cache.
const STRIDE: usize = 1024;

/// One series, and where it goes.
#[derive(Clone, Debug)]
pub(crate) struct Sum {
    /// At least two of them.
    pub coefficients: Range<usize>,
    /// Which output; `None` is the carried vector.
    pub output: Option<usize>,
    /// Whether it adds to what is there.
    pub keep: bool,
}

/// Calls its second argument with the rows of `S`. What they read from other ranks is in the first.
pub(crate) type WithRows<'a> = dyn Fn(&[f64], &mut dyn FnMut(&RowTasks<'_>)) + 'a;

pub(crate) struct ThreeTerm<'a> {
    pub channels: Channels,
    /// `[a, b, c]`. The first step takes half of `a` and `b`.
    pub weights: [f64; 3],
    /// Given if `S` is banded.
    pub bandwidth: Option<usize>,
    /// How many blocks the rows of `S` must be taken in, where it serves several vectors at once.
    pub columns: usize,
    /// `v₀ = scale·start`, or `scale` times the carried vector.
    pub start: &'a [f64],
    pub is_carried: bool,
    pub scale: f64,
    pub sums: &'a [Sum],
    pub coefficients: &'a [[f64; 4]],
}

impl ThreeTerm<'_> {
    /// `between` is told of each batch of products, and may end the work.
    pub fn run<E>(
        &self,
        with_rows: &WithRows<'_>,
        [even, odd, carry]: [&mut [f64]; 3],
        out: &mut [f64],
        mut between: impl FnMut(usize) -> Result<(), E>,
    ) -> Result<(), E> {
        let count = if self.channels == Channels::Stacked {
            2
        } else {
            1
        };
        let sweep = Sweep {
            terms: self,
            rows: self.start.len() / count,
            vectors: [even, odd].map(Shared::new),
            carry: Shared::new(carry),
            out: Shared::new(out),
        };
        let terms = self
            .sums
            .iter()
            .map(|sum| sum.coefficients.len())
            .max()
            .unwrap_or(0);
        let lag = self
            .bandwidth
            .map_or(usize::MAX, |width| width.max(1).next_multiple_of(8));
        let depth = (CACHE / (3 * count) / lag).min(MAX_DEPTH);
        if depth < 3 {
            map_blocks(sweep.rows, [], |rows, []| {
                sweep.load(rows);
                []
            });
            return (1..terms).try_for_each(|k| {
                sweep.plain(with_rows, k);
                between(1)
            });
        }
        let depth = (terms - 1).div_ceil((terms - 1).div_ceil(depth));
        split_range(1..terms, depth).try_for_each(|levels| {
            sweep.skewed(with_rows, levels.clone(), lag, STRIDE / count);
            between(levels.len())
        })
    }
}

struct Sweep<'a> {
    terms: &'a ThreeTerm<'a>,
    rows: usize,
    /// The terms of even and of odd index.
    vectors: [Shared<'a, f64>; 2],
    carry: Shared<'a, f64>,
    out: Shared<'a, f64>,
}

impl Sweep<'_> {
    fn plain(&self, with_rows: &WithRows<'_>, k: usize) {
        with_rows(self.whole(k - 1), &mut |tasks| {
            let columns = self.terms.columns;
            map_blocks(self.rows / columns, [], |rows, []| {
                self.advance(
                    tasks,
                    k,
                    0..self.rows,
                    columns * rows.start..columns * rows.end,
                );
                []
            });
        });
    }

    fn skewed(&self, with_rows: &WithRows<'_>, levels: Range<usize>, lag: usize, stride: usize) {
        let helpers = (self.terms.start.len() >= PARALLEL_LENGTH)
            .then(helpers)
            .flatten();
        let count = helpers
            .as_ref()
            .map_or(1, |pool| pool.current_num_threads() + 1);
        let parts = || split_range(0..self.rows, self.rows.div_ceil(count).next_multiple_of(8));
        // The rows of a part that a level can reach without its neighbours.
        let inner = |part: &Range<usize>, k: usize| {
            let margin = (k + 1 - levels.start) * lag;
            match 2 * margin < part.len() {
                true => part.start + margin..part.end - margin,
                false => part.end..part.end,
            }
        };
        with_rows(self.terms.start, &mut |tasks| {
            let next = AtomicUsize::new(0);
            let work = || {
                while let Some(part) = parts().nth(next.fetch_add(1, Ordering::Relaxed)) {
                    for front in part.clone().step_by(stride) {
                        let end = part.end.min(front + stride);
                        if levels.start == 1 {
                            self.load(front..end);
                        }
                        for (k, behind) in levels.clone().zip((lag..).step_by(lag)) {
                            let inner = inner(&part, k);
                            let rows = front.saturating_sub(behind).max(inner.start)
                                ..end.saturating_sub(behind).min(inner.end);
                            if !rows.is_empty() {
                                self.advance(tasks, k, part.clone(), rows);
                            }
                        }
                    }
                }
            };
            match &helpers {
                Some(helpers) => share(helpers, &work),
                None => work(),
            }
        });
        for k in levels.clone() {
            with_rows(self.whole(k - 1), &mut |tasks| {
                for part in parts() {
                    let inner = inner(&part, k);
                    let wedges = [part.start..inner.start, inner.end..part.end];
                    for rows in wedges
                        .into_iter()
                        .flat_map(|wedge| split_range(wedge, BLOCK))
                    {
                        self.advance(tasks, k, 0..self.rows, rows);
                    }
                }
            });
        }
    }

    /// Term `k`, while nothing writes it.
    fn whole(&self, k: usize) -> &[f64] {
        // SAFETY: until the next level, only the other vector and the sums are written.
        unsafe { self.vectors[k % 2].read(0..self.terms.start.len()) }
    }

    /// Where these rows of each channel lie in a vector that starts at `offset`.
    fn places(&self, offset: usize, rows: &Range<usize>) -> [Range<usize>; 2] {
        let shifted = |by: usize| offset + by + rows.start..offset + by + rows.end;
        [
            shifted(0),
            if self.terms.channels == Channels::Stacked {
                shifted(self.rows)
            } else {
                0..0
            },
        ]
    }

    fn load(&self, rows: Range<usize>) {
        for place in self.places(0, &rows) {
            // SAFETY: these rows are this thread's, and no level has begun on them.
            let (carried, first) = unsafe {
                let carried = self
                    .terms
                    .is_carried
                    .then(|| self.carry.read(place.clone()));
                (carried, self.vectors[0].write(place.clone()))
            };
            mix(
                first,
                0.0,
                [(
                    self.terms.scale,
                    carried.unwrap_or(&self.terms.start[place]),
                )],
            );
        }
    }

    /// Makes some rows of term `k` from the `visible` ones of the term before, and adds the two
    /// to the sums that are due.
    fn advance(&self, tasks: &RowTasks<'_>, k: usize, visible: Range<usize>, rows: Range<usize>) {
        let [a, b, c] = self.terms.weights;
        let weights = if k == 1 {
            [0.5 * a, 0.5 * b, 0.0]
        } else {
            [a, b, c]
        };
        // SAFETY: other threads write only rows of their own, and `visible` has none of those in
        // this vector. The two vectors are distinct.
        let (values, mut new) = unsafe {
            (
                self.places(0, &visible)
                    .map(|place| self.vectors[(k - 1) % 2].read(place)),
                self.places(0, &rows)
                    .map(|place| self.vectors[k % 2].write(place)),
            )
        };
        let out = new.each_mut().map(|new| &mut **new);
        tasks(
            Window {
                first: visible.start,
                values,
            },
            rows.clone(),
            Task::Advance(Advance { weights, out }),
        );

        let within = rows.start - visible.start..rows.end - visible.start;
        let terms = [
            values.map(|old| old.get(within.clone()).unwrap_or_default()),
            new.map(|new| &*new),
        ];
        for sum in self.terms.sums {
            let coefficients = match self.terms.coefficients[sum.coefficients.clone()].get(k - 1..)
            {
                Some([old, new, ..]) if k % 2 == 1 => [*old, *new],
                Some([_, last]) => [[0.0; 4], *last],
                _ => continue,
            };
            let (target, offset) = match sum.output {
                Some(output) => (&self.out, output * self.terms.start.len()),
                None => (&self.carry, 0),
            };
            // SAFETY: these rows of every sum are this thread's, and are borrowed one at a time.
            let out = self
                .places(offset, &rows)
                .map(|place| unsafe { target.write(place) });
            accumulate(
                self.terms.channels,
                out,
                sum.keep || k > 1,
                coefficients,
                terms,
            );
        }
    }
}
