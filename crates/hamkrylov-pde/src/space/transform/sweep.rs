//! Some fields in their [`Layout`], and passes over all their lines along an axis.

use super::bundle::lanes;
use super::layout::Layout;
use super::line::Line;
use super::rows::Rows;
use hamkrylov_core::internal::{Column, Shared, in_parallel, vectorized_with};

/// So many fields are transformed together at most.
pub(crate) const MAX_FIELDS: usize = 8;
/// A transform costs a value about so many plain passes.
const WEIGHT: usize = 4;
/// Short bundles go in batches of up to so many doubles, which the first-level cache holds.
const BATCH: usize = 1024;

pub(crate) struct Sheets {
    pub layout: Layout,
    /// One for each axis, of which there are two or three.
    pub(super) lines: Vec<Line>,
    pub(super) rows: Rows,
    pub(super) count: usize,
    fields: Column,
    ring: Column,
    /// What a line's transform needs.
    room: usize,
    /// Each thread's room, and after it for a batch of each field.
    scratches: Vec<Column>,
}

/// Some bundles of every field.
pub(crate) struct Batch<'a, 'b> {
    /// The place of their first value: in the layout along the second axis, and otherwise among all
    /// bundles along this one.
    pub first: usize,
    pub fields: &'a mut [&'b mut [f64]],
    line: &'a Line,
    scratch: &'a mut [f64],
}

impl Batch<'_, '_> {
    pub fn transform(&mut self, is_forward: bool) {
        for bundles in self.fields.iter_mut() {
            self.line.transform(is_forward, bundles, self.scratch);
        }
    }
}

impl Sheets {
    pub(super) fn new(layout: Layout, lines: Vec<Line>, rows: Rows, count: usize) -> Self {
        let room = lines
            .iter()
            .map(|line| line.scratch_len(lanes()))
            .max()
            .unwrap_or(0)
            .next_multiple_of(2 * lanes());
        Self {
            layout,
            lines,
            rows,
            count,
            room,
            fields: Column::zeros(count * layout.len()),
            ring: Column::default(),
            scratches: Vec::new(),
        }
    }

    /// Sets all fields, from their real and their imaginary parts in the order of the grid. Real
    /// fields have no use for the second.
    pub fn load(&mut self, parts: [&[f64]; 2]) {
        let len = parts[0].len() / self.count;
        for (index, field) in self.fields.chunks_mut(self.layout.len()).enumerate() {
            let parts =
                parts.map(|part| part.get(index * len..(index + 1) * len).unwrap_or_default());
            self.layout.load(parts, &mut self.ring, field);
        }
    }

    /// The reverse.
    pub fn store(&mut self, mut parts: [&mut [f64]; 2]) {
        let len = parts[0].len() / self.count;
        for (index, field) in self.fields.chunks(self.layout.len()).enumerate() {
            let parts = parts.each_mut().map(|part| {
                part.get_mut(index * len..(index + 1) * len)
                    .unwrap_or_default()
            });
            self.layout.store(field, &mut self.ring, parts);
        }
    }

    /// Exchanges the fields for others that are in its layout already.
    pub(super) fn swap_fields(&mut self, fields: &mut Column) {
        fields.fit(self.fields.len());
        std::mem::swap(&mut self.fields, fields);
    }

    /// The bundles along an axis.
    pub(super) fn bundles(&self, axis: usize) -> usize {
        let [_, height, depth] = self.layout.shape;
        [
            self.rows.bundles(),
            self.layout.strips() * depth,
            self.layout.strips() * height,
        ][axis]
    }

    /// Calls `work` with all lines along an axis. Those along the second are the fields themselves.
    /// Others come from the fields if it `reads`, and go there if it `writes`.
    pub fn sweep(
        &mut self,
        axis: usize,
        [reads, writes]: [bool; 2],
        work: &(dyn Fn(&mut Batch<'_, '_>) + Sync),
    ) {
        let (bundles, point) = (self.bundles(axis), 2 * lanes());
        let Self {
            layout,
            lines,
            rows,
            count,
            room,
            ..
        } = self;
        let (line, field_len, [_, height, depth]) = (&lines[axis], layout.len(), layout.shape);
        let (len, has_gaps) = (point * line.points, axis == 1 && layout.pitch > height);
        let batch = if has_gaps { 1 } else { (BATCH / len).max(1) };
        let longest = || (point * layout.shape[0].max(depth)).max(BATCH);
        let (size, fields) = (WEIGHT * self.fields.len(), Shared::new(&mut self.fields));
        let new = || Column::zeros(*room + *count * longest());
        in_parallel(
            bundles.div_ceil(batch),
            size,
            (&mut self.scratches, new),
            |scratch, item| {
                let (first, (scratch, mut spare)) = (item * batch, scratch.split_at_mut(*room));
                let start = first * if axis == 1 { point * layout.pitch } else { len };
                let len = len * batch.min(bundles - first);
                let mut batch: [&mut [f64]; MAX_FIELDS] = Default::default();
                for (index, bundles) in batch[..*count].iter_mut().enumerate() {
                    *bundles = match axis {
                        // SAFETY: each item has lines of its own.
                        1 => unsafe {
                            fields.write(index * field_len + start..index * field_len + start + len)
                        },
                        _ => spare.split_off_mut(..len).unwrap_or_default(),
                    };
                }
                let batch = &mut batch[..*count];
                let copy = |gathers: bool, batch: &mut [&mut [f64]]| {
                    for (index, bundles) in batch.iter_mut().enumerate() {
                        let field = fields.address(index * field_len..(index + 1) * field_len);
                        // SAFETY: as above.
                        unsafe {
                            match axis {
                                0 if gathers => rows.copy::<true>(field, first, bundles),
                                0 => rows.copy::<false>(field, first, bundles),
                                2 => copy_across_planes(layout, gathers, field, first, bundles),
                                _ => {}
                            }
                        }
                    }
                };
                if reads {
                    copy(true, batch);
                }
                work(&mut Batch {
                    first: start,
                    fields: batch,
                    line,
                    scratch,
                });
                if writes {
                    copy(false, batch);
                }
            },
        );
    }
}

/// Like [`Rows::copy`], for the lines along the third axis.
unsafe fn copy_across_planes(
    layout: &Layout,
    gathers: bool,
    field: *mut f64,
    first: usize,
    bundles: &mut [f64],
) {
    let ([_, height, depth], pitch) = (layout.shape, layout.pitch);
    vectorized_with(
        #[inline(always)]
        |math| {
            let len = 2 * math.lanes();
            for (index, bundle) in (first..).zip(bundles.chunks_exact_mut(depth * len)) {
                let start = index / height * depth * pitch + index % height;
                for (plane, point) in bundle.chunks_exact_mut(len).enumerate() {
                    // SAFETY: the caller owns this line.
                    let place = unsafe {
                        std::slice::from_raw_parts_mut(
                            field.add((start + plane * pitch) * len),
                            len,
                        )
                    };
                    if gathers {
                        point.copy_from_slice(place)
                    } else {
                        place.copy_from_slice(point)
                    }
                }
            }
        },
    );
}
