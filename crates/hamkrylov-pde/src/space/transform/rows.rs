//! The rows of a field as bundles: their way there and back, by transposition.

use super::bundle::{Complex, Point, lanes, points};
use super::layout::Layout;
use super::transpose::{MAX_LANES, transpose};
use hamkrylov_core::internal::Column;
use hamkrylov_core::internal::arch;
use pulp::{Simd, WithSimd};

pub(super) struct Rows {
    layout: Layout,
    /// The first register of each part of each line: by bundle, then by part, then by lane.
    starts: Vec<usize>,
    /// How many lines there are, and how many make a bundle.
    counts: [usize; 2],
    /// If there are any, the bundles are multiplied by them on their way out, and divided on the way back.
    pub twiddles: Column,
}

impl Rows {
    /// All of them, in order. Two real ones make a complex line.
    pub fn all(layout: Layout) -> Self {
        let [_, height, depth] = layout.shape;
        let start = |row: usize| 2 * (row / height * layout.pitch + row % height);
        match layout.is_complex {
            true => Self::new(layout, [height * depth, lanes()], |row, part| {
                start(row) + part
            }),
            false => Self::new(layout, [height * depth, 2 * lanes()], |row, _| start(row)),
        }
    }

    /// From the first register of a line's part.
    pub fn new(layout: Layout, counts: [usize; 2], start: impl Fn(usize, usize) -> usize) -> Self {
        let mut rows = Self {
            layout,
            starts: Vec::new(),
            counts,
            twiddles: Column::default(),
        };
        let slots = 0..rows.bundles() * 2 * lanes();
        rows.starts = slots
            .map(|slot| {
                start(
                    rows.line(slot / (2 * lanes()), slot % (2 * lanes())),
                    slot / lanes() % 2,
                )
            })
            .collect();
        rows
    }

    pub fn bundles(&self) -> usize {
        self.counts[0].div_ceil(self.counts[1])
    }

    /// The line that a value of a bundle's points belongs to. The last bundle is filled with its first.
    pub fn line(&self, bundle: usize, value: usize) -> usize {
        let first = bundle * self.counts[1];
        Some(first + value % self.counts[1])
            .filter(|line| *line < self.counts[0])
            .unwrap_or(first)
    }

    /// Fills the bundles from the `first` on if `GATHER`, or else writes them back.
    ///
    /// # Safety
    /// `field` is one of this layout, and nothing else may use those bundles' rows of it meanwhile.
    pub unsafe fn copy<const GATHER: bool>(
        &self,
        field: *mut f64,
        first: usize,
        bundles: &mut [f64],
    ) {
        arch().dispatch(Transfer::<GATHER> {
            rows: self,
            field,
            first,
            bundles,
        });
    }
}

struct Transfer<'a, const GATHER: bool> {
    rows: &'a Rows,
    field: *mut f64,
    first: usize,
    bundles: &'a mut [f64],
}

impl<const GATHER: bool> WithSimd for Transfer<'_, GATHER> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (self.rows.layout.is_complex, self.rows.twiddles.is_empty()) {
            (true, true) => self.run::<S, 1, false>(simd),
            (true, false) => self.run::<S, 1, true>(simd),
            (false, true) => self.run::<S, 2, false>(simd),
            (false, false) => self.run::<S, 2, true>(simd),
        }
    }
}

impl<const GATHER: bool> Transfer<'_, GATHER> {
    /// A real strip has two `HALVES`: its even columns in one register, and its odd ones in the next.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)] // A constant count keeps the tile in registers.
    fn run<S: Simd, const HALVES: usize, const TWIDDLED: bool>(self, simd: S) {
        let (
            Rows {
                layout,
                starts,
                twiddles,
                ..
            },
            lanes,
        ) = (self.rows, S::F64_LANES);
        let ([width, _, depth], twiddles) =
            (layout.shape, S::as_simd_f64s(twiddles).0.as_chunks().0);
        let (columns, zero) = (HALVES * lanes, simd.point([0.0; 2]));
        for (index, bundle) in (self.first..).zip(points::<S>(self.bundles).chunks_exact_mut(width))
        {
            let starts = &starts[2 * lanes * index..][..2 * lanes];
            let twiddles = if TWIDDLED {
                &twiddles[index * width..][..width]
            } else {
                &[]
            };
            let mut strip = self.field.cast::<S::f64s>();
            for column in (0..width).step_by(columns) {
                let is_whole = column + columns <= width;
                for half in 0..HALVES {
                    let mut tile = [zero; MAX_LANES];
                    for k in 0..if GATHER { 0 } else { lanes } {
                        let at = column + half + k * HALVES;
                        let at = if is_whole || at < width {
                            at
                        } else if at < 2 * width {
                            at - width
                        } else {
                            at % width
                        };
                        // SAFETY: `at < width`.
                        tile[k] = unsafe {
                            if TWIDDLED {
                                simd.over(*bundle.get_unchecked(at), *twiddles.get_unchecked(at))
                            } else {
                                *bundle.get_unchecked(at)
                            }
                        };
                    }
                    // SAFETY: the starts lie in the first strip, and these rows are the caller's.
                    unsafe { exchange::<S, GATHER>(strip.add(half), starts, &mut tile) };
                    for k in 0..if GATHER { lanes } else { 0 } {
                        let (at, point) = (column + half + k * HALVES, tile[k]);
                        if !is_whole && at >= width {
                            break;
                        }
                        // SAFETY: `at < width`.
                        unsafe {
                            *bundle.get_unchecked_mut(at) = if TWIDDLED {
                                simd.times(point, *twiddles.get_unchecked(at))
                            } else {
                                point
                            }
                        };
                    }
                }
                strip = strip.wrapping_add(2 * depth * layout.pitch);
            }
        }
    }
}

/// Transposes between a register of each row and as many points as there are lanes.
#[inline(always)]
#[allow(clippy::needless_range_loop)] // A constant count keeps the squares in registers.
unsafe fn exchange<S: Simd, const GATHER: bool>(
    registers: *mut S::f64s,
    starts: &[usize],
    tile: &mut [Point<S>; MAX_LANES],
) {
    for part in 0..2 {
        let mut square = [tile[0][part]; MAX_LANES];
        for k in 0..S::F64_LANES {
            square[k] = if GATHER {
                // SAFETY: the caller owns these registers.
                unsafe {
                    registers
                        .add(starts[part * S::F64_LANES + k])
                        .read_unaligned()
                }
            } else {
                tile[k][part]
            };
        }
        transpose::<S>(&mut square);
        for k in 0..S::F64_LANES {
            match GATHER {
                true => tile[k][part] = square[k],
                // SAFETY: as above.
                false => unsafe {
                    registers
                        .add(starts[part * S::F64_LANES + k])
                        .write_unaligned(square[k])
                },
            }
        }
    }
}
