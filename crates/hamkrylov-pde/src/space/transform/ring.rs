//! The ring that a line between walls makes with its mirror image.
//!
//! The modes of the line are Fourier modes of that ring. Between a Dirichlet and a Neumann wall
//! they are `sin((m + ½)πj/(n + ½))`, where `j` counts the points from the Dirichlet wall. With the
//! sign of every other point reversed they become `±sin(2πj(n - m)/(2n + 1))`, so an odd ring of
//! `2n + 1` points holds them, with its frequencies in reverse order.

use crate::space::axis::{Axis, Boundary};
use std::f64::consts::{PI, TAU};

/// The ring of an axis. That of a periodic axis is the axis itself.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ring {
    pub points: usize,
    ends: [Boundary; 2],
}

impl Ring {
    pub fn of(axis: &Axis) -> Self {
        Self {
            points: axis.points,
            ends: axis.ends(),
        }
    }

    /// Whether the image has the opposite sign, as it has in a Dirichlet wall.
    pub fn is_odd(&self) -> bool {
        self.ends.contains(&Boundary::Dirichlet)
    }

    pub fn is_mixed(&self) -> bool {
        self.ends[0] != self.ends[1]
    }

    pub fn len(&self) -> usize {
        match self.ends[0] {
            _ if self.is_mixed() => 2 * self.points + 1,
            Boundary::Periodic => self.points,
            Boundary::Dirichlet => 2 * self.points + 2,
            Boundary::Neumann => 2 * self.points,
        }
    }

    /// Between mixed walls: the place of a point in the ring, and the sign that it has there.
    #[inline(always)]
    pub fn mixed_place(&self, point: usize) -> (usize, f64) {
        let place = match self.ends[0] {
            Boundary::Dirichlet => point + 1,
            _ => self.points - point,
        };
        (place, if place.is_multiple_of(2) { 1.0 } else { -1.0 })
    }

    /// Fills `ring` with a field between walls and its image.
    pub fn unfold_field(&self, field: &[f64], ring: &mut [f64]) {
        self.unfold(field, ring, true);
    }

    /// Likewise for a coefficient, which has no signs, and on a wall the value beside it.
    pub fn unfold_coefficient(&self, values: &[f64], ring: &mut [f64]) {
        self.unfold(values, ring, false);
    }

    fn unfold(&self, values: &[f64], ring: &mut [f64], has_signs: bool) {
        let (n, first) = (self.points, usize::from(self.is_odd()));
        if self.is_mixed() {
            for (point, &value) in values.iter().enumerate() {
                let (place, sign) = self.mixed_place(point);
                ring[place] = if has_signs { sign * value } else { value };
            }
        } else {
            ring[first..first + n].copy_from_slice(values);
        }
        let is_negated = has_signs && self.is_odd();
        let [on_wall, in_image] = if is_negated { [0.0, -1.0] } else { [1.0; 2] };
        let (own, image) = ring.split_at_mut(self.len() - n);
        for (image, value) in image.iter_mut().zip(own[first..first + n].iter().rev()) {
            *image = in_image * value;
        }
        if self.is_odd() {
            own[0] = on_wall * own[1];
        }
        if self.ends == [Boundary::Dirichlet; 2] {
            own[n + 1] = on_wall * own[n];
        }
    }

    /// The inverse of [`unfold_field`](Self::unfold_field).
    pub fn restrict(&self, ring: &[f64], field: &mut [f64]) {
        if !self.is_mixed() {
            return field.copy_from_slice(&ring[usize::from(self.is_odd())..][..field.len()]);
        }
        for (point, value) in field.iter_mut().enumerate() {
            let (place, sign) = self.mixed_place(point);
            *value = sign * ring[place];
        }
    }

    /// How far the line's mode turns from point to point, given its frequency in the ring.
    pub fn angle(&self, frequency: usize) -> f64 {
        let len = self.len();
        // In an odd ring the mean is round-off, which must not outgrow the true modes.
        let lowest = usize::from(self.is_odd());
        let turns = frequency.min(len - frequency).max(lowest);
        let angle = turns as f64 * TAU / len as f64;
        match self.ends[0] {
            _ if self.is_mixed() => PI * (len - 2 * turns) as f64 / len as f64,
            Boundary::Periodic if 2 * frequency > len => -angle,
            _ => angle,
        }
    }
}
