//! Storage by diagonals, for runs of consecutive rows that share their offsets.
//!
//! Products then need no index and no gather, and a constant diagonal is one number.
//! Boundary rows and the blocks of a Hamiltonian matrix simply start new runs.

use super::short_rows::MAX_COUPLINGS;
use super::view::{Offset, Stretch, View, all};
use std::ops::Range;

/// With shorter runs on average, compressed rows are faster.
const MIN_MEAN_LENGTH: usize = 8;
/// Runs may be short over about so many rows before the search gives up.
const PATIENCE: usize = 4096;
/// With more entries a row, a product costs more than storing its result.
const MAX_CHEAP_DIAGONALS: usize = 7;
/// Rows that are compared at once in looking for the end of a run.
const LEAPS: [usize; 3] = [256, 16, 1];

#[derive(Debug, Default)]
pub(super) struct Runs {
    pub runs: Vec<Run>,
    pub diagonals: Vec<Diagonal>,
    pub values: Vec<f64>,
    /// Whether every run suits `ShortRows`.
    pub has_short_rows: bool,
}

#[derive(Debug)]
pub(super) struct Run {
    pub rows: Range<usize>,
    pub diagonals: Range<usize>,
}

#[derive(Debug)]
pub(super) struct Diagonal {
    /// The column in the run's first row.
    pub column: usize,
    /// Where its values start.
    pub values: usize,
    pub constant: bool,
}

impl Runs {
    /// `None` if the pattern is too irregular, unsorted or out of range, or a value is not finite.
    pub fn new(view: View<'_, impl Offset>) -> Option<Self> {
        let (mut this, dim, mut row) = (Self::default(), view.dim(), 0);
        while row < dim {
            let (rows, columns) = (row..end_of_run(view, row), view.row(row).0);
            let fits = columns
                .last()
                .is_none_or(|&last| last as usize + rows.len() <= dim);
            if (this.runs.len() + 1) * MIN_MEAN_LENGTH > dim.min(2 * row + PATIENCE)
                || !fits
                || !columns.is_sorted_by(|a, b| a < b)
            {
                return None;
            }
            let (first, width) = (this.diagonals.len(), columns.len());
            let values = &view.values[view.starts[row].get()..][..width * rows.len()];
            let is_uniform = all(values.iter().zip(&values[width..]), |(a, b)| a == b);
            for (k, &column) in columns.iter().enumerate() {
                let diagonal = values[k..].iter().step_by(width);
                let constant = is_uniform || diagonal.clone().all(|&value| value == values[k]);
                if !(constant && values[k] == 0.0) {
                    this.diagonals.push(Diagonal {
                        column: column as usize,
                        values: this.values.len(),
                        constant,
                    });
                    this.values
                        .extend(diagonal.take(if constant { 1 } else { rows.len() }));
                }
            }
            row = rows.end;
            this.runs.push(Run {
                rows,
                diagonals: first..this.diagonals.len(),
            });
        }
        this.has_short_rows = this.runs.iter().all(|run| {
            let couplings = || {
                this.stretches_of(run)
                    .filter(|(col, _)| *col != run.rows.start)
            };
            couplings().count() <= MAX_COUPLINGS
                && couplings().all(|(_, stretch)| stretch.values.len() == 1)
        });
        (dim > 0 && all(this.values.iter(), |value| value.is_finite())).then_some(this)
    }

    /// The matrix that does the same to the real and imaginary parts of an interleaved vector.
    pub fn doubled(&self) -> Self {
        let runs = self.runs.iter().map(|run| Run {
            rows: 2 * run.rows.start..2 * run.rows.end,
            diagonals: run.diagonals.clone(),
        });
        let diagonals = self.diagonals.iter().map(|diagonal| Diagonal {
            column: 2 * diagonal.column,
            values: 2 * diagonal.values,
            ..*diagonal
        });
        let values = self.values.iter().flat_map(|&value| [value; 2]);
        Self {
            runs: runs.collect(),
            diagonals: diagonals.collect(),
            values: values.collect(),
            ..*self
        }
    }

    pub fn dim(&self) -> usize {
        self.runs.last().map_or(0, |run| run.rows.end)
    }

    pub fn len(&self) -> usize {
        self.runs
            .iter()
            .map(|run| run.rows.len() * run.diagonals.len())
            .sum()
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let stored = self.runs.iter().flat_map(move |run| {
            run.rows.clone().enumerate().flat_map(move |(i, row)| {
                let diagonals = self.diagonals[run.diagonals.clone()].iter();
                diagonals.map(move |diagonal| (row, diagonal.column + i, self.value(diagonal, i)))
            })
        });
        stored.filter(|entry| entry.2 != 0.0)
    }

    /// The columns at which a run's diagonals start, and their values.
    fn stretches_of(&self, run: &Run) -> impl Iterator<Item = (usize, Stretch<'_>)> {
        let len = run.rows.len();
        self.diagonals[run.diagonals.clone()]
            .iter()
            .map(move |diagonal| {
                let values =
                    &self.values[diagonal.values..][..if diagonal.constant { 1 } else { len }];
                (diagonal.column, Stretch { len, values })
            })
    }

    /// All diagonals, with the row and the column at which they start.
    pub fn stretches(&self) -> impl Iterator<Item = (usize, usize, Stretch<'_>)> {
        self.runs.iter().flat_map(|run| {
            self.stretches_of(run)
                .map(|(col, stretch)| (run.rows.start, col, stretch))
        })
    }

    /// The entries from this one to the end of its run.
    pub fn stretch_at(&self, row: usize, col: usize) -> Stretch<'_> {
        let run = &self.runs[self.runs.partition_point(|run| run.rows.end <= row)];
        let i = row - run.rows.start;
        let found = self.stretches_of(run).find(|(start, _)| start + i == col);
        found.map_or(Stretch::zeros(run.rows.end - row), |(_, stretch)| {
            stretch.cut(i, usize::MAX)
        })
    }

    /// The union of Gershgorin's intervals.
    pub fn gershgorin(&self) -> [f64; 2] {
        let [mut low, mut high] = [f64::MAX, f64::MIN];
        let mut ends = Vec::new();
        for run in &self.runs {
            ends.clear();
            let distinct = self
                .stretches_of(run)
                .map(|(_, stretch)| stretch.values.len())
                .max();
            ends.resize(distinct.unwrap_or(1), [0.0; 2]);
            for (col, stretch) in self.stretches_of(run) {
                for (i, [low, high]) in ends.iter_mut().enumerate() {
                    let value = stretch.get(i);
                    let [down, up] = if col == run.rows.start {
                        [value; 2]
                    } else {
                        [-value.abs(), value.abs()]
                    };
                    (*low, *high) = (*low + down, *high + up);
                }
            }
            for [down, up] in &ends {
                (low, high) = (low.min(*down), high.max(*up));
            }
        }
        [low, high]
    }

    #[inline(always)]
    pub fn value(&self, diagonal: &Diagonal, i: usize) -> f64 {
        self.values[diagonal.values + if diagonal.constant { 0 } else { i }]
    }

    /// A row at least so far from both ends reads no entry further than this from its own.
    pub fn bandwidth(&self) -> usize {
        let dim = self.dim();
        // Rows near an end may wrap round.
        let width = |(row, col, stretch): (usize, usize, Stretch<'_>)| {
            row.abs_diff(col).min(row + stretch.len).min(dim - row)
        };
        self.stretches().map(width).max().unwrap_or(0)
    }

    /// Whether applying it twice is cheaper than storing a product.
    pub fn is_cheap(&self) -> bool {
        self.len() <= MAX_CHEAP_DIAGONALS * self.dim()
    }
}

/// The first row after `first` whose columns are not those of the row above, moved on by one.
fn end_of_run(view: View<'_, impl Offset>, first: usize) -> usize {
    let (width, mut end) = (view.row(first).0.len(), first + 1);
    let continues = |rows: Range<usize>| {
        let starts = &view.starts[rows.start..=rows.end];
        let at = view.starts[rows.start].get();
        all(starts.iter().zip(&starts[1..]), |(start, end)| {
            start.get() + width == end.get()
        }) && {
            let here = &view.columns[at..][..width * rows.len()];
            all(
                here.iter().zip(&view.columns[at - width..]),
                |(&here, &above)| here == above.wrapping_add(1),
            )
        }
    };
    if end < view.dim() && continues(end..end + 1) {
        for leap in LEAPS {
            while end + leap <= view.dim() && continues(end..end + leap) {
                end += leap;
            }
        }
    }
    end
}
