//! Fourier multipliers that take real fields to real fields: `m(-k)` is the conjugate of `m(k)`.

use super::Domain;
use crate::Derivatives;
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::Diagonal;
use std::f64::consts::PI;
use std::sync::Arc;

/// The weights of `sin θ`, `sin 2θ` and so on in the central differences of order 2 to 8.
const CENTRAL_DIFFERENCES: [&[f64]; 4] = [
    &[1.0],
    &[4.0 / 3.0, -1.0 / 6.0],
    &[1.5, -0.3, 1.0 / 30.0],
    &[1.6, -0.4, 8.0 / 105.0, -1.0 / 140.0],
];
/// A part of a multiplier that is below this share of it at every mode is round-off.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;

/// What a reflection does to something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::fields) enum Parity {
    Even,
    Odd,
    /// It is a sum of an even and an odd part, or a function that has both.
    Mixed,
    /// It holds a multiplier that the reflection turns into another, such as a shift.
    Unknown,
}

impl Parity {
    pub fn of_product(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unknown, _) | (_, Self::Unknown) => Self::Unknown,
            (Self::Mixed, _) | (_, Self::Mixed) => Self::Mixed,
            _ if self == other => Self::Even,
            _ => Self::Odd,
        }
    }
}

#[derive(Clone, Debug)]
pub(in crate::fields) struct Multiplier {
    pub values: Arc<Diagonal>,
    /// Along each axis. It matters between walls only.
    pub parities: [Parity; 3],
}

fn is_nyquist(angle: f64) -> bool {
    angle.abs() > PI * (1.0 - 1e-12)
}

impl Multiplier {
    fn new(domain: &Domain, parities: [Parity; 3], of: impl Fn([f64; 3]) -> Complex64) -> Self {
        let entry = |mode: usize| of(domain.angles.each_ref().map(|angles| angles[mode]));
        Self {
            values: Diagonal::from_fn(domain.modes(), entry).into(),
            parities,
        }
    }

    /// `∂/∂x`. It removes the shortest wave, whose slope vanishes at every point.
    pub fn derivative(domain: &Domain, axis: usize) -> Self {
        let parities = [0, 1, 2].map(|k| if k == axis { Parity::Odd } else { Parity::Even });
        let (order, spacing) = (
            domain.grid.derivatives(),
            domain.grid.axes()[axis].spacing(),
        );
        Self::new(domain, parities, |angles| match angles[axis] {
            angle if is_nyquist(angle) => Complex64::ZERO,
            angle => Complex64::new(0.0, Self::slope(order, angle) / spacing),
        })
    }

    /// What the first derivative of this order makes of the angle of a mode.
    pub fn slope(order: Derivatives, angle: f64) -> f64 {
        let Some(weights) = CENTRAL_DIFFERENCES.get(order as usize) else {
            return angle;
        };
        let terms = (1..).zip(*weights);
        (terms.map(|(j, weight)| weight * (f64::from(j) * angle).sin())).sum()
    }

    pub fn laplacian(domain: &Domain) -> Self {
        Self::new(domain, [Parity::Even; 3], |angles| {
            domain.grid.symbol(angles).into()
        })
    }

    /// Gives the value so many cells further along each axis.
    pub fn shift(domain: &Domain, cells: [f64; 3]) -> Self {
        let parities = cells.map(|cells| {
            if cells == 0.0 {
                Parity::Even
            } else {
                Parity::Unknown
            }
        });
        Self::new(domain, parities, |angles| {
            let along = |k: usize| match is_nyquist(angles[k]) {
                true => (cells[k] * PI).cos().into(),
                false => Complex64::cis(cells[k] * angles[k]),
            };
            along(0) * along(1) * along(2)
        })
    }

    /// Gives the integral over the grid at every point.
    pub fn integral(domain: &Domain) -> Self {
        let points: usize = (0..3).map(|axis| domain.points_along(axis)).product();
        let volume = points as f64 * domain.point_volume();
        let of = |angles: [f64; 3]| (volume * f64::from(angles == [0.0; 3])).into();
        Self::new(domain, [Parity::Even; 3], of)
    }

    /// That of the two-thirds rule, or else 1.
    pub fn dealiasing(domain: &Domain) -> Self {
        let entry = |mode| f64::from(domain.keeps(mode)).into();
        Self {
            values: Diagonal::from_fn(domain.modes(), entry).into(),
            parities: [Parity::Even; 3],
        }
    }

    /// `[a, b]` such that any function of the wave vector is `a + ib`. `sample` gives its real and
    /// imaginary parts, given the components of all wave vectors. It counts as 0 where it is not finite.
    pub fn parts_of(
        domain: &Domain,
        sample: impl Fn(&[Vec<f64>; 3]) -> [Vec<f64>; 2],
    ) -> [Self; 2] {
        let sample_at = |signs: [f64; 3], nyquist_sign: f64| {
            let wave_vectors = [0, 1, 2].map(|k| {
                let spacing = domain.grid.axes().get(k).map_or(1.0, |axis| axis.spacing());
                let factor = |angle| signs[k] * if is_nyquist(angle) { nyquist_sign } else { 1.0 };
                let angles = domain.angles[k].iter();
                Vec::from_iter(angles.map(|&angle| factor(angle) * angle / spacing))
            });
            let [re, im] = sample(&wave_vectors);
            let values = re
                .into_iter()
                .zip(im)
                .map(|(re, im)| Complex64::new(re, im));
            values.map(|value| {
                if value.is_finite() {
                    value
                } else {
                    Complex64::ZERO
                }
            })
        };
        // The shortest wave along an axis runs both ways at once.
        let at = |signs: [f64; 3]| {
            let both = sample_at(signs, 1.0).zip(sample_at(signs, -1.0));
            Vec::from_iter(both.map(|(one, other)| 0.5 * (one + other)))
        };
        let (own, opposite) = (at([1.0; 3]), at([-1.0; 3]));
        let parities = [0, 1, 2].map(|axis| {
            if domain.mirrors.iter().all(|mirror| mirror.axis != axis) {
                return Parity::Unknown;
            }
            let reflected = at([0, 1, 2].map(|k| if k == axis { -1.0 } else { 1.0 }));
            let has_sign = |sign: f64| {
                let mut pairs = own.iter().zip(&reflected);
                pairs.all(|(a, b)| (a - sign * b).l1_norm() <= ROUND_OFF * a.l1_norm())
            };
            match (has_sign(1.0), has_sign(-1.0)) {
                (true, _) => Parity::Even,
                (_, true) => Parity::Odd,
                _ => Parity::Unknown,
            }
        });
        [(1.0, Complex64::ONE), (-1.0, -Complex64::I)].map(|(sign, turn)| {
            let entry = |mode: usize| 0.5 * turn * (own[mode] + sign * opposite[mode].conj());
            let is_noise = |mode: usize| entry(mode).l1_norm() <= ROUND_OFF * own[mode].l1_norm();
            let values = match (0..own.len()).all(is_noise) {
                true => Diagonal::Uniform(Complex64::ZERO),
                false => Diagonal::from_fn(own.len(), entry),
            };
            Self {
                values: values.into(),
                parities,
            }
        })
    }

    pub fn adjoint(&self, modes: usize) -> Self {
        let values = match &*self.values {
            Diagonal::Real(_) => self.values.clone(),
            values => Diagonal::from_fn(modes, |mode| values.at(mode).conj()).into(),
        };
        Self { values, ..*self }
    }
}

pub(in crate::fields) fn product(
    a: &Arc<Diagonal>,
    b: &Arc<Diagonal>,
    modes: usize,
) -> Arc<Diagonal> {
    match (&**a, &**b) {
        _ if a.as_real_number() == Some(1.0) => b.clone(),
        _ if b.as_real_number() == Some(1.0) => a.clone(),
        (Diagonal::Uniform(a), Diagonal::Uniform(b)) => Diagonal::Uniform(a * b).into(),
        _ => Diagonal::from_fn(modes, |mode| a.at(mode) * b.at(mode)).into(),
    }
}

pub(in crate::fields) fn sum(a: &Diagonal, b: &Diagonal, modes: usize) -> Arc<Diagonal> {
    match (a, b) {
        (Diagonal::Uniform(a), Diagonal::Uniform(b)) => Diagonal::Uniform(a + b).into(),
        _ => Diagonal::from_fn(modes, |mode| a.at(mode) + b.at(mode)).into(),
    }
}
