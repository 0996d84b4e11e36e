//! A grid of one axis as a sheet, so that it has lines to fill the lanes.
//!
//! Its ring of `m·n` points is laid out in `m` rows of `n`. A transform of the columns, a twiddle and
//! a transform of the rows make that of the ring: Bailey, *FFTs in external or hierarchical memory* (1990).

use super::bundle::{lanes, root_of_unity};
use super::fourier::cost;
use super::layout::Layout;
use super::line::Line;
use super::ring::Ring;
use super::rows::Rows;
use super::sweep::Sheets;
use crate::space::axis::Axis;
use hamkrylov_core::internal::Column;

/// The cycles that a point of a bundle of columns, and of rows, takes beside its transform.
const HANDLING: [f64; 2] = [4.0, 8.0];
/// A bundle of more points leaves the first-level cache.
const CACHED: usize = 256;

pub(super) struct Fold {
    /// The frequency that each row has along the columns.
    frequencies: Vec<usize>,
    ring: Ring,
}

/// The number of rows that is cheapest.
fn best_height(len: usize, is_complex: bool) -> usize {
    let price = |&height: &usize| {
        let (width, lanes) = (len / height, lanes());
        let lines = if is_complex {
            [width, height]
        } else {
            [width.div_ceil(2), height / 2 + 1]
        };
        let pass = |points: usize, lines: usize, handling: f64| {
            let cycles = cost(points, lines.min(lanes)) * if points > CACHED { 1.5 } else { 1.0 };
            (lines.div_ceil(lanes) * points) as f64 * (cycles + handling)
        };
        (pass(height, lines[0], HANDLING[0]) + pass(width, lines[1], HANDLING[1])) as u64
    };
    let divisors = (1..=len.isqrt()).filter(|height| len.is_multiple_of(*height));
    divisors
        .flat_map(|height| [height, len / height])
        .min_by_key(price)
        .unwrap_or(1)
}

impl Fold {
    /// With so many fields.
    pub fn new(axis: &Axis, is_complex: bool, count: usize) -> (Self, Sheets) {
        let ring = Ring::of(axis);
        let (len, lanes) = (ring.len(), lanes());
        let height = best_height(len, is_complex);
        let width = len / height;
        let columns = Line::periodic(height, !is_complex);
        let layout = Layout::new(&[*axis], [width, height, 1], is_complex);
        let (frequencies, mut rows): (Vec<usize>, _) = match is_complex {
            true => (
                (0..height).map(|place| columns.mode(place)).collect(),
                Rows::all(layout),
            ),
            // A cosine plus `i` times its sine is the mode of the opposite frequency.
            false => (
                (0..=height / 2).map(|k| len - k).collect(),
                Rows::new(layout, [height / 2 + 1, lanes], |k, part| {
                    2 * columns.real_mode(k)[part]
                }),
            ),
        };
        let mut twiddles = Column::zeros(rows.bundles() * 2 * lanes * width);
        for (index, point) in twiddles.chunks_mut(2 * lanes).enumerate() {
            for lane in 0..lanes {
                let frequency = frequencies[rows.line(index / width, lane)];
                [point[lane], point[lanes + lane]] =
                    root_of_unity(frequency * (index % width), len);
            }
        }
        rows.twiddles = twiddles;
        let lines = vec![Line::periodic(width, false), columns];
        (
            Self { frequencies, ring },
            Sheets::new(layout, lines, rows, count),
        )
    }

    /// The angle of the mode at a place of a row.
    pub fn angle(&self, rows: &Line, row: usize, place: usize) -> f64 {
        let (len, own) = (self.ring.len(), self.frequencies[row]);
        self.ring
            .angle((own + len / rows.points * rows.mode(place)) % len)
    }
}
