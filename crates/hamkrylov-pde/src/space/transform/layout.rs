//! The order in which transforms hold a field.
//!
//! It is cut into strips of one column for each lane, or two if it is real, so that each line along
//! the second axis is a bundle as it lies. A grid of one axis is folded into a sheet first.
//! Columns beyond the last repeat the first ones, so that a kick meets only true values.

use super::bundle::lanes;
use super::ring::Ring;
use super::transpose::MAX_LANES;
use crate::space::axis::{Axis, Boundary};
use hamkrylov_core::internal::{Column, Shared, in_parallel, vectorized_with};

/// Lines of a multiple of so many points would compete for the same places in the cache.
const ALIASED: usize = 32;
/// The rows that are moved at a time.
const ROWS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// The columns, the rows of a plane, and the planes.
    pub(super) shape: [usize; 3],
    pub(super) is_complex: bool,
    /// The points from one line to the next.
    pub(super) pitch: usize,
    /// An only axis between walls, which makes a ring with its mirror image.
    walled: Option<Ring>,
}

impl Layout {
    pub(super) fn new(axes: &[Axis], shape: [usize; 3], is_complex: bool) -> Self {
        Self {
            shape,
            is_complex,
            pitch: shape[1] + usize::from(shape[1].is_multiple_of(ALIASED)),
            walled: (axes.len() == 1 && axes[0].boundary != Boundary::Periodic)
                .then(|| Ring::of(&axes[0])),
        }
    }

    pub(super) fn strips(&self) -> usize {
        self.shape[0].div_ceil(lanes() * (2 - usize::from(self.is_complex)))
    }

    /// The doubles of a field.
    pub fn len(&self) -> usize {
        self.strips() * self.shape[2] * self.pitch * 2 * lanes()
    }

    /// A value for each point, in this order. A complex field has one for both of its parts.
    pub fn table(&self, values: &[f64]) -> Column {
        let mut table = Column::zeros(if values.is_empty() { 0 } else { self.len() });
        if values.is_empty() {
            return table;
        }
        let even = self.walled.map(|ring| {
            let mut even = vec![0.0; ring.len()];
            ring.unfold_coefficient(values, &mut even);
            even
        });
        self.scatter([even.as_deref().unwrap_or(values); 2], &mut table);
        if self.is_complex {
            once_a_point(&table)
        } else {
            table
        }
    }

    /// For a real field with a Dirichlet wall: the sign that each value has in the ring, and 0 on the walls.
    pub fn signs(&self) -> Column {
        let mut signs = Column::default();
        if let Some(ring) = self.walled.filter(Ring::is_odd) {
            self.load(
                [&vec![1.0; ring.points]; 2],
                &mut Column::default(),
                signs.fit(self.len()),
            );
        }
        signs
    }

    /// Fills `field` from a real and an imaginary part. A real field has no use for the second.
    pub(super) fn load(&self, parts: [&[f64]; 2], ring: &mut Column, field: &mut [f64]) {
        let Some(walled) = self.walled else {
            return self.scatter(parts, field);
        };
        let len = self.shape[0] * self.shape[1];
        let (re, im) = ring.fit(2 * len).split_at_mut(len);
        for (ring, part) in [&mut *re, &mut *im]
            .into_iter()
            .zip(parts)
            .take(1 + usize::from(self.is_complex))
        {
            walled.unfold_field(part, ring);
        }
        self.scatter([re, im], field);
    }

    /// The reverse.
    pub(super) fn store(&self, field: &[f64], ring: &mut Column, parts: [&mut [f64]; 2]) {
        let Some(walled) = self.walled else {
            return self.gather(field, parts);
        };
        let len = self.shape[0] * self.shape[1];
        let (re, im) = ring.fit(2 * len).split_at_mut(len);
        self.gather(field, [re, im]);
        for (part, ring) in parts.into_iter().zip([re, im]) {
            walled.restrict(ring, part);
        }
    }

    fn scatter(&self, parts: [&[f64]; 2], field: &mut [f64]) {
        let field = Shared::new(field);
        self.for_each_point(
            #[inline(always)]
            |lanes, at, row, column| {
                // SAFETY: each point is visited once.
                let (re, im) = unsafe { field.write(at..at + 2 * lanes) }.split_at_mut(lanes);
                let (width, first) = (self.shape[0], row + column);
                match self.is_complex {
                    true if column + lanes <= width => {
                        re.copy_from_slice(&parts[0][first..first + lanes]);
                        im.copy_from_slice(&parts[1][first..first + lanes]);
                    }
                    false if column + 2 * lanes <= width => {
                        let mut values = [0.0; 2 * MAX_LANES];
                        values[..2 * lanes].copy_from_slice(&parts[0][first..first + 2 * lanes]);
                        (0..lanes)
                            .for_each(|k| (re[k], im[k]) = (values[2 * k], values[2 * k + 1]));
                    }
                    _ => {
                        let mut at = first;
                        let mut next = || {
                            let following = if at + 1 == row + width { row } else { at + 1 };
                            std::mem::replace(&mut at, following)
                        };
                        for k in 0..lanes {
                            let at = next();
                            (re[k], im[k]) = (
                                parts[0][at],
                                if self.is_complex {
                                    parts[1][at]
                                } else {
                                    parts[0][next()]
                                },
                            );
                        }
                    }
                }
            },
        );
    }

    fn gather(&self, field: &[f64], parts: [&mut [f64]; 2]) {
        let parts = parts.map(Shared::new);
        self.for_each_point(
            #[inline(always)]
            |lanes, at, row, column| {
                let (point, left) = (&field[at..at + 2 * lanes], self.shape[0] - column);
                // SAFETY: each point is visited once.
                let part = |part: usize, len: usize| unsafe {
                    parts[part].write(row + column..row + column + len)
                };
                let (copy, weave) = (
                    |len: usize| {
                        (0..2)
                            .for_each(|k| part(k, len).copy_from_slice(&point[k * lanes..][..len]))
                    },
                    |len: usize| {
                        part(0, len)
                            .iter_mut()
                            .enumerate()
                            .for_each(|(k, x)| *x = point[k % 2 * lanes + k / 2])
                    },
                );
                // Whole strips get a constant length.
                match self.is_complex {
                    true if left >= lanes => copy(lanes),
                    true => copy(left),
                    false if left >= 2 * lanes => {
                        // A local array cannot overlap the point, so the compiler shuffles registers.
                        let mut woven = [0.0; 2 * MAX_LANES];
                        (0..2 * lanes).for_each(|k| woven[k] = point[k % 2 * lanes + k / 2]);
                        part(0, 2 * lanes).copy_from_slice(&woven[..2 * lanes]);
                    }
                    false => weave(left),
                }
            },
        );
    }

    /// Calls `visit` with the lanes, and each point's place, the start of its row and its first column.
    #[inline(always)]
    fn for_each_point(&self, visit: impl Fn(usize, usize, usize, usize) + Sync) {
        let ([width, height, depth], strips) = (self.shape, self.strips());
        let groups = height.div_ceil(ROWS);
        in_parallel(
            groups * depth,
            self.len(),
            (&mut Vec::new(), || ()),
            |(), item| {
                let (plane, first) = (item / groups, item % groups * ROWS);
                vectorized_with(
                    #[inline(always)]
                    |math| {
                        let (lanes, columns) = (
                            math.lanes(),
                            math.lanes() * (2 - usize::from(self.is_complex)),
                        );
                        for strip in 0..strips {
                            for row in first..height.min(first + ROWS) {
                                let at = (strip * depth + plane) * self.pitch + row;
                                visit(
                                    lanes,
                                    2 * lanes * at,
                                    (plane * height + row) * width,
                                    strip * columns,
                                );
                            }
                        }
                    },
                );
            },
        );
    }
}

/// The first register of each point.
pub(crate) fn once_a_point(values: &[f64]) -> Column {
    let (mut once, lanes) = (Column::zeros(values.len() / 2), lanes());
    for (once, point) in once.chunks_mut(lanes).zip(values.chunks(2 * lanes)) {
        once.copy_from_slice(&point[..lanes]);
    }
    once
}
