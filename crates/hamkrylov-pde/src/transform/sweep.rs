//! One pass over all lines of a field along an axis, a bundle at a time.

use super::bundle::{Factors, lanes, multiply};
use super::line::Line;
use super::places::Places;
use crate::axis::Axis;
use hamkrylov_core::internal::{Column, Shared, in_parallel};

/// A transform costs a value about so many plain passes.
const WEIGHT: usize = 4;

pub(crate) struct Sweep {
    pub line: Line,
    pub(super) places: Places,
    /// Each thread's bundle, and after it the line's scratch.
    scratches: Vec<Column>,
}

impl Sweep {
    pub(super) fn new(line: Line, places: Places) -> Self {
        Self {
            line,
            places,
            scratches: Vec::new(),
        }
    }

    /// Along one of some axes of a real or of a complex field.
    pub fn along(axes: &[Axis], axis: usize, is_complex: bool) -> Self {
        let [stride, len] =
            [&axes[..axis], axes].map(|axes| axes.iter().map(|axis| axis.points).product());
        let Axis {
            points, boundary, ..
        } = axes[axis];
        let places = if axis == 0 {
            Places::rows(points, len, is_complex)
        } else {
            Places::columns(points, stride, len, is_complex)
        };
        Self::new(Line::new(points, boundary, !is_complex), places)
    }

    /// The doubles in a bundle.
    pub(super) fn bundle_len(&self) -> usize {
        2 * lanes() * self.line.points
    }

    /// Calls `work` with each bundle's index, the bundle and a scratch. The bundle comes from the
    /// field if it `reads`, and goes there if it `writes`. `before` has the field first, and may
    /// touch that bundle's lines.
    pub(super) fn run(
        &mut self,
        field: &mut [f64],
        [reads, writes]: [bool; 2],
        before: impl Fn(usize, &Shared<'_, f64>) + Sync,
        work: impl Fn(&Line, usize, &mut [f64], &mut [f64]) + Sync,
    ) {
        let (len, line, places) = (self.bundle_len(), &self.line, &self.places);
        let (size, field) = (WEIGHT * field.len(), Shared::new(field));
        let new = || Column::zeros(len + line.scratch_len(lanes()));
        in_parallel(
            places.bundles(),
            size,
            (&mut self.scratches, new),
            |scratch, index| {
                let (bundle, scratch) = scratch.split_at_mut(len);
                before(index, &field);
                if reads {
                    // SAFETY: each index has lines of its own.
                    unsafe { places.copy::<true>(&field, index, bundle) };
                }
                work(line, index, bundle, scratch);
                if writes {
                    // SAFETY: as above.
                    unsafe { places.copy::<false>(&field, index, bundle) };
                }
            },
        );
    }

    pub(super) fn transform(&mut self, is_forward: bool, field: &mut [f64]) {
        self.run(
            field,
            [true; 2],
            |_, _| (),
            |line, _, bundle, scratch| line.transform(is_forward, bundle, scratch),
        );
    }

    /// Multiplies each mode of a complex field by its factor. Along the first axis, `prepare` may
    /// change some of its rows, given their first index, just before they are needed.
    pub fn convolve(
        &mut self,
        field: &mut [f64],
        factors: &[[f64; 2]],
        prepare: Option<&(dyn Fn(usize, [&mut [f64]; 2]) + Sync)>,
    ) {
        let (half, batch) = (field.len() / 2, self.bundle_len() / 2);
        let before = |index: usize, field: &Shared<'_, f64>| {
            if let Some(prepare) = prepare {
                let (first, end) = (index * batch, half.min((index + 1) * batch));
                // SAFETY: these are the bundle's rows.
                prepare(
                    first,
                    [0, half].map(|part| unsafe { field.write(part + first..part + end) }),
                );
            }
        };
        self.run(field, [true; 2], before, |line, _, bundle, scratch| {
            line.transform(true, bundle, scratch);
            multiply(bundle, Factors::Common(factors));
            line.transform(false, bundle, scratch);
        });
    }
}
