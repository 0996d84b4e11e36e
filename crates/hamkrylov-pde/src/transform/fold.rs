//! A grid of one axis as a sheet, so that it has lines to fill the lanes.
//!
//! Its ring of `m·n` points is laid out in `m` rows of `n`. A transform of the columns, a twiddle and
//! a transform of the rows make that of the ring: Bailey, *FFTs in external or hierarchical memory* (1990).

use super::bundle::{lanes, root_of_unity};
use super::fourier::cost;
use super::line::Line;
use super::places::Places;
use super::sweep::Sweep;
use crate::axis::{Axis, Boundary};
use hamkrylov_core::internal::Column;
use std::f64::consts::TAU;

/// The cycles that a point of a bundle of columns, and of rows, takes beside its transform.
const HANDLING: [f64; 2] = [4.0, 14.0];
/// A bundle of more points leaves the first-level cache.
const CACHED: usize = 256;

pub(super) struct Fold {
    /// For the bundles of rows.
    twiddles: Column,
    /// The frequency that each row has along the columns.
    frequencies: Vec<usize>,
    axis: Axis,
    /// Between walls, the field and its mirror image.
    ring: Column,
}

/// The points of the ring that an axis makes with its mirror image.
fn ring_len(axis: &Axis) -> usize {
    match axis.boundary {
        Boundary::Periodic => axis.points,
        Boundary::Dirichlet => 2 * axis.points + 2,
        Boundary::Neumann => 2 * axis.points,
    }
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
    /// With its sweeps along the columns and along the rows.
    pub fn new(axis: &Axis, is_complex: bool) -> (Self, [Sweep; 2]) {
        let (len, lanes) = (ring_len(axis), lanes());
        let height = best_height(len, is_complex);
        let (width, line) = (
            len / height,
            Line::new(height, Boundary::Periodic, !is_complex),
        );
        let (frequencies, rows): (Vec<usize>, _) = match is_complex {
            true => (
                (0..height).map(|place| line.mode(place)).collect(),
                Places::rows(width, len, true),
            ),
            // A cosine plus `i` times its sine is the mode of the opposite frequency.
            false => (
                (0..=height / 2).map(|k| len - k).collect(),
                Places::of_rows(
                    line.real_modes()
                        .map(|(cos, sin)| (cos * width, sin.map(|sin| sin * width))),
                ),
            ),
        };
        let mut twiddles = Column::zeros(rows.bundles() * 2 * lanes * width);
        for (row, frequency) in frequencies.iter().enumerate() {
            for column in 0..width {
                let at = (row / lanes * width + column) * 2 * lanes + row % lanes;
                [twiddles[at], twiddles[at + lanes]] = root_of_unity(frequency * column, len);
            }
        }
        let ring = Column::zeros(if len == axis.points {
            0
        } else {
            len * (1 + usize::from(is_complex))
        });
        let columns = Sweep::new(line, Places::columns(height, width, len, is_complex));
        let rows = Sweep::new(Line::new(width, Boundary::Periodic, false), rows);
        (
            Self {
                twiddles,
                frequencies,
                axis: *axis,
                ring,
            },
            [columns, rows],
        )
    }

    /// The angle of the mode at a place of a row, if there is such a row.
    pub fn angle(&self, rows: &Line, row: usize, place: usize) -> Option<f64> {
        let len = ring_len(&self.axis);
        let frequency = (self.frequencies.get(row)? + len / rows.points * rows.mode(place)) % len;
        // Between Dirichlet walls the mean is round-off, which must not outgrow the true modes.
        let lowest = usize::from(self.axis.boundary == Boundary::Dirichlet);
        Some(TAU * frequency.min(len - frequency).max(lowest) as f64 / len as f64)
    }

    /// Calls `work` with the field as a ring, and the twiddles.
    pub fn on_ring(
        &mut self,
        field: &mut [f64],
        [reads, writes]: [bool; 2],
        work: impl FnOnce(&mut [f64], &[f64]),
    ) {
        if self.ring.is_empty() {
            return work(field, &self.twiddles);
        }
        let (points, len) = (self.axis.points, ring_len(&self.axis));
        let (wall, sign) = if len == 2 * points {
            (0, 1.0)
        } else {
            (1, -1.0)
        };
        for (ring, field) in self
            .ring
            .chunks_mut(len)
            .zip(field.chunks(points))
            .filter(|_| reads)
        {
            let (own, image) = ring.split_at_mut(len / 2);
            (own[0], image[0]) = (0.0, 0.0);
            own[wall..].copy_from_slice(field);
            image[wall..]
                .iter_mut()
                .zip(field.iter().rev())
                .for_each(|(image, x)| *image = sign * x);
        }
        work(&mut self.ring, &self.twiddles);
        for (ring, field) in self
            .ring
            .chunks(len)
            .zip(field.chunks_mut(points))
            .filter(|_| writes)
        {
            field.copy_from_slice(&ring[wall..][..points]);
        }
    }
}
