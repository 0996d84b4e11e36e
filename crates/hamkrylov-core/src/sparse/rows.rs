//! The stored rows of a sparse matrix, in whichever layout suits them.

use super::irregular::Irregular;
use super::runs::Runs;
use super::view::Stretch;
use crate::kernels::{Advance, BLOCK, SideEffect, Stored, Sums, Task, Window, store};
use std::ops::Range;
use std::sync::OnceLock;

/// The doubles of a cache line, which a block product fetches at once.
pub(crate) const WIDE: usize = 8;

#[derive(Debug)]
pub(super) enum Rows {
    Irregular(Box<Irregular>),
    /// The second is for complex vectors.
    Banded(Runs, OnceLock<Runs>),
}

impl Rows {
    pub fn dim(&self) -> usize {
        match self {
            Self::Irregular(matrix) => matrix
                .as_symmetric()
                .map_or_else(|| matrix.csr().dim(), |sliced| sliced.dim()),
            Self::Banded(runs, _) => runs.dim(),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Irregular(matrix) => matrix
                .as_symmetric()
                .map_or_else(|| matrix.csr().len(), |sliced| sliced.len()),
            Self::Banded(runs, _) => runs.len(),
        }
    }

    pub fn entries(&self) -> Vec<(usize, usize, f64)> {
        let mut entries = Vec::with_capacity(self.len());
        match self {
            Self::Irregular(matrix) => matrix.csr().entries().for_each(|entry| entries.push(entry)),
            Self::Banded(runs, _) => runs.entries().for_each(|entry| entries.push(entry)),
        }
        entries
    }

    /// Calls `visit` with all entries, each stretch with the row and the column where it starts.
    pub fn for_each_stretch(&self, mut visit: impl FnMut(usize, usize, Stretch<'_>)) {
        match self {
            Self::Irregular(matrix) => matrix.csr().entries().for_each(|(row, col, value)| {
                visit(
                    row,
                    col,
                    Stretch {
                        len: 1,
                        values: &[value],
                    },
                )
            }),
            Self::Banded(runs, _) => runs
                .stretches()
                .for_each(|(row, col, stretch)| visit(row, col, stretch)),
        }
    }

    /// This entry, and perhaps some after it along its diagonal.
    pub fn stretch_at(&self, row: usize, col: usize) -> Stretch<'_> {
        match self {
            Self::Irregular(matrix) => matrix.csr().stretch_at(row, col),
            Self::Banded(runs, _) => runs.stretch_at(row, col),
        }
    }

    pub fn gershgorin(&self) -> [f64; 2] {
        match self {
            Self::Irregular(matrix) => matrix
                .as_symmetric()
                .map_or_else(|| matrix.csr().gershgorin(), |sliced| sliced.interval),
            Self::Banded(runs, _) => runs.gershgorin(),
        }
    }

    pub fn bandwidth(&self) -> Option<usize> {
        match self {
            Self::Irregular(..) => None,
            Self::Banded(runs, _) => Some(runs.bandwidth()),
        }
    }

    /// Writes the rows from `first` on of the products with `N` vectors.
    pub fn multiply<const N: usize>(&self, x: [&[f64]; N], first: usize, out: [&mut [f64]; N]) {
        match self {
            Self::Irregular(matrix) => matrix.csr().multiply(x, first, out),
            Self::Banded(runs, _) => store(
                runs.product(Window::whole(x), first..first + out[0].len()),
                out,
            ),
        }
    }

    /// Does a task on the products with both halves of a state.
    pub fn on_halves(&self, x: Window<'_, 2>, rows: Range<usize>, task: Task<'_>) -> Sums {
        let csr = match self {
            Self::Banded(runs, _) => {
                let Task::Advance(Advance { weights, out }) = task else {
                    return task.run(runs.product(x, rows));
                };
                for (values, out) in x.values.into_iter().zip(out) {
                    runs.advance(
                        Window {
                            first: x.first,
                            values: [values],
                        },
                        rows.start,
                        weights,
                        out,
                    );
                }
                return Sums::default();
            }
            Self::Irregular(matrix) => matrix.csr(),
        };
        let finish = |[q, p]: [&mut [f64]; 2], task: Task<'_>| {
            csr.multiply(x.values, rows.start, [q, p]);
            task.run(Stored {
                x: x.cut(rows.start, rows.len()),
                y: [q, p],
            })
        };
        match task {
            Task::Measure(SideEffect::Store(images)) => {
                finish(images, Task::Measure(SideEffect::None))
            }
            task => finish(
                [[0.0; BLOCK]; 2]
                    .each_mut()
                    .map(|image| &mut image[..rows.len()]),
                task,
            ),
        }
    }

    /// Takes a step on one vector, whose entries have 1, 2 or, if it is irregular, [`WIDE`] lanes.
    pub fn advance(&self, lanes: usize, x: Window<'_, 2>, rows: Range<usize>, step: Advance<'_>) {
        let (
            Window {
                first,
                values: [x, _],
            },
            Advance {
                weights,
                out: [out, _],
            },
        ) = (x, step);
        match self {
            Self::Banded(runs, doubled) => {
                let runs = if lanes == 2 {
                    doubled.get_or_init(|| runs.doubled())
                } else {
                    runs
                };
                runs.advance(Window { first, values: [x] }, rows.start, weights, out);
            }
            Self::Irregular(matrix) if lanes == WIDE => matrix.sliced().advance::<WIDE>(
                x.as_chunks().0,
                rows.start / WIDE,
                weights,
                out.as_chunks_mut().0,
            ),
            Self::Irregular(matrix) if lanes == 2 => matrix.sliced().advance::<2>(
                x.as_chunks().0,
                rows.start / 2,
                weights,
                out.as_chunks_mut().0,
            ),
            Self::Irregular(matrix) => matrix.sliced().advance::<1>(
                x.as_chunks().0,
                rows.start,
                weights,
                out.as_chunks_mut().0,
            ),
        }
    }
}
