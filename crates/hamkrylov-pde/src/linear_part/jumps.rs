//! Finds the steps and walls of a potential, which make splitting slow.

use super::LinearPart;
use std::f64::consts::PI;

/// A difference between neighbours is a jump if it exceeds, by this factor,
const ABRUPTNESS: f64 = 8.0;
/// so many differences on one side of it. Near a smooth extremum a few of them are small.
const NEIGHBOURS: usize = 3;

impl LinearPart {
    /// The frequency of the largest jump in the local terms. It is zero on several ranks, which
    /// would each find another.
    pub(super) fn jump_frequency(&self) -> f64 {
        *self.jump.get_or_init(|| {
            if self.grid().is_distributed() {
                return 0.0;
            }
            let (mut largest, mut stride) = (0.0_f64, 1);
            for axis in self.grid().axes() {
                for profile in &self.local.profiles {
                    for slab in profile.chunks(stride * axis.points) {
                        for first in 0..stride {
                            let value = |i: usize| slab[first + i * stride];
                            largest = largest.max(largest_jump(axis.points, value));
                        }
                    }
                }
                stride *= axis.points;
            }
            self.principal.kind.frequency(largest)
        })
    }

    /// That frequency over the highest one of the derivatives.
    pub fn jump_ratio(&self) -> f64 {
        let highest = self.principal.symbol([PI; 3]);
        self.jump_frequency()
            / self
                .principal
                .kind
                .frequency(highest)
                .max(f64::MIN_POSITIVE)
    }
}

/// Along one line of the grid.
fn largest_jump(points: usize, value: impl Fn(usize) -> f64) -> f64 {
    let count = points.saturating_sub(1);
    let difference = |i: usize| (value(i + 1) - value(i)).abs();
    let is_jump = |&i: &usize| {
        let is_smaller = |j: usize| ABRUPTNESS * difference(j) < difference(i);
        i >= NEIGHBOURS && (i - NEIGHBOURS..i).all(is_smaller)
            || i + NEIGHBOURS < count && (i + 1..=i + NEIGHBOURS).all(is_smaller)
    };
    (0..count)
        .filter(is_jump)
        .map(difference)
        .fold(0.0, f64::max)
}

#[test]
fn walls_and_spikes_are_jumps_and_traps_are_not() {
    let jump = |potential: fn(f64) -> f64| largest_jump(40, |i| potential(i as f64 - 19.5));
    assert_eq!(jump(|x| 1e6 * f64::from(x.abs() > 8.0)), 1e6);
    assert_eq!(jump(|x| 7.0 * f64::from(x == 0.5)), 7.0);
    assert_eq!(jump(|x| x * x), 0.0);
    assert_eq!(jump(|x| x.powi(4)), 0.0);
    assert_eq!(jump(|x| 1e6 * x.cos()), 0.0);
}
