//! Where the lines of each bundle lie in a field, and their way there and back.

use super::bundle::{Point, lanes, points};
use super::transpose::{MAX_LANES, transpose};
use hamkrylov_core::internal::Shared;
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;
use std::ptr::NonNull;
use std::slice::from_raw_parts_mut;

/// Two real lines make a complex one. No line is in two bundles.
pub(super) enum Places {
    /// The start of each row, if there is one: by bundle, then by part, then by lane.
    Rows(Vec<Option<usize>>),
    /// The starts of the neighbouring columns of each part of each bundle, and their points' distance.
    Columns(Vec<[Range<usize>; 2]>, usize),
}

impl Places {
    /// All rows of so many points in a real field of `len` values, or in a complex one of that many
    /// real parts and then the imaginary ones.
    pub fn rows(points: usize, len: usize, is_complex: bool) -> Self {
        let starts = (0..len).step_by(points);
        if is_complex {
            return Self::of_rows(starts.map(|start| (start, Some(len + start))));
        }
        let mut starts = Vec::from_iter(starts.map(Some));
        starts.resize(starts.len().next_multiple_of(2 * lanes()), None);
        Self::Rows(starts)
    }

    /// Likewise, all columns at this stride.
    pub fn columns(points: usize, stride: usize, len: usize, is_complex: bool) -> Self {
        let in_plane = |plane: usize| {
            (plane..plane + stride)
                .step_by(lanes())
                .map(move |first| first..(first + lanes()).min(plane + stride))
        };
        let groups = Vec::from_iter((0..len).step_by(points * stride).flat_map(in_plane));
        let bundles = match is_complex {
            true => groups
                .into_iter()
                .map(|re| [re.clone(), len + re.start..len + re.end])
                .collect(),
            false => groups
                .chunks(2)
                .map(|pair| [pair[0].clone(), pair.get(1).cloned().unwrap_or_default()])
                .collect(),
        };
        Self::Columns(bundles, stride)
    }

    /// From the starts of the real and of the imaginary part of each row.
    pub fn of_rows(rows: impl Iterator<Item = (usize, Option<usize>)>) -> Self {
        let (mut starts, lanes) = (Vec::new(), lanes());
        for (index, (re, im)) in rows.enumerate() {
            let (bundle, lane) = (index / lanes * 2 * lanes, index % lanes);
            starts.resize(bundle + 2 * lanes, None);
            (starts[bundle + lane], starts[bundle + lanes + lane]) = (Some(re), im);
        }
        Self::Rows(starts)
    }

    pub fn bundles(&self) -> usize {
        match self {
            Self::Rows(starts) => starts.len() / (2 * lanes()),
            Self::Columns(bundles, _) => bundles.len(),
        }
    }

    /// Fills a bundle from the field if `GATHER`, with zeros where it has no line, or else writes it back.
    ///
    /// # Safety
    /// Nothing else may use that bundle's lines of the field meanwhile.
    pub unsafe fn copy<const GATHER: bool>(
        &self,
        field: &Shared<'_, f64>,
        index: usize,
        bundle: &mut [f64],
    ) {
        Arch::new().dispatch(Transfer::<GATHER> {
            places: self,
            field,
            index,
            bundle,
        });
    }
}

struct Transfer<'a, const GATHER: bool> {
    places: &'a Places,
    field: &'a Shared<'a, f64>,
    index: usize,
    bundle: &'a mut [f64],
}

impl<const GATHER: bool> WithSimd for Transfer<'_, GATHER> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            places,
            field,
            index,
            bundle,
        } = self;
        let (bundle, lanes) = (points::<S>(bundle), S::F64_LANES);
        let len = bundle.len();
        match places {
            Places::Columns(bundles, stride) => {
                let starts = bundles[index].each_ref().map(|columns| {
                    (
                        field.address(columns.start..columns.end + (len - 1) * stride),
                        columns.len(),
                    )
                });
                // SAFETY: the addresses cover these columns, which are this bundle's.
                unsafe {
                    match starts {
                        [(re, a), (im, b)] if a == lanes && b == lanes => {
                            columns::<S, GATHER>(simd, [(re, lanes), (im, lanes)], *stride, bundle)
                        }
                        _ => columns::<S, GATHER>(simd, starts, *stride, bundle),
                    }
                }
            }
            Places::Rows(starts) => {
                for (part, starts) in starts[2 * lanes * index..][..2 * lanes]
                    .chunks_exact(lanes)
                    .enumerate()
                {
                    let mut rows = [None; MAX_LANES];
                    for (row, start) in rows.iter_mut().zip(starts) {
                        *row =
                            start.and_then(|start| NonNull::new(field.address(start..start + len)));
                    }
                    let (whole, rest) = bundle.split_at_mut(len / lanes * lanes);
                    // SAFETY: the addresses cover these rows, which are this bundle's.
                    unsafe {
                        for (at, points) in whole.chunks_exact_mut(lanes).enumerate() {
                            square::<S, GATHER>(simd, &rows, at * lanes, points, part);
                        }
                        if !rest.is_empty() {
                            square::<S, GATHER>(simd, &rows, whole.len(), rest, part);
                        }
                    }
                }
            }
        }
    }
}

/// Moves each part's columns, given by their first address and their number.
#[inline(always)]
unsafe fn columns<S: Simd, const GATHER: bool>(
    simd: S,
    parts: [(*mut f64, usize); 2],
    stride: usize,
    bundle: &mut [Point<S>],
) {
    for (j, point) in bundle.iter_mut().enumerate() {
        for (register, (start, count)) in point.iter_mut().zip(parts) {
            // SAFETY: the caller owns a point of each column for each of the bundle.
            transfer::<S, GATHER>(
                simd,
                unsafe { from_raw_parts_mut(start.add(j * stride), count) },
                register,
            );
        }
    }
}

/// Transposes between some rows, from the column `first` on, and one part of a few points.
#[inline(always)]
#[allow(clippy::needless_range_loop)] // A constant count keeps the square in registers.
unsafe fn square<S: Simd, const GATHER: bool>(
    simd: S,
    rows: &[Option<NonNull<f64>>; MAX_LANES],
    first: usize,
    points: &mut [Point<S>],
    part: usize,
) {
    let (zero, lanes) = (simd.splat_f64s(0.0), S::F64_LANES);
    let mut square = [zero; MAX_LANES];
    if !GATHER {
        for k in 0..lanes {
            square[k] = points.get(k).map_or(zero, |point| point[part]);
        }
        transpose::<S>(&mut square);
    }
    for k in 0..lanes {
        if let Some(row) = rows[k] {
            // SAFETY: the caller owns these points of each row.
            transfer::<S, GATHER>(
                simd,
                unsafe { from_raw_parts_mut(row.as_ptr().add(first), points.len()) },
                &mut square[k],
            );
        }
    }
    if GATHER {
        transpose::<S>(&mut square);
        for k in 0..lanes {
            if let Some(point) = points.get_mut(k) {
                point[part] = square[k];
            }
        }
    }
}

#[inline(always)]
fn transfer<S: Simd, const GATHER: bool>(simd: S, values: &mut [f64], register: &mut S::f64s) {
    match (S::as_mut_simd_f64s(values), GATHER) {
        (([whole], _), true) => *register = *whole,
        (([whole], _), false) => *whole = *register,
        ((_, part), true) => *register = simd.partial_load_f64s(part),
        ((_, part), false) => simd.partial_store_f64s(part, *register),
    }
}
