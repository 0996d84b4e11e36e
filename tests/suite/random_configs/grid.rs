//! Random grids, and their operators as dense matrices.

use super::case::Description;
use super::dice::Dice;
use super::matrix::{Hermitian, Matrix};
use hamkrylov::Complex64;
use std::f64::consts::{PI, TAU};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary {
    Periodic,
    Dirichlet,
    Neumann,
}

#[derive(Clone)]
pub struct Axis {
    pub points: usize,
    pub lower: f64,
    pub spacing: f64,
    pub boundary: Boundary,
    /// A wave's values on the two walls.
    pub values: Option<[f64; 2]>,
}

impl Axis {
    pub fn length(&self) -> f64 {
        let cells = self.points + usize::from(self.boundary == Boundary::Dirichlet);
        cells as f64 * self.spacing
    }

    /// The distance of a point from the lower end.
    pub fn offset(&self, index: usize) -> f64 {
        let first = match self.boundary {
            Boundary::Periodic => 0.0,
            Boundary::Neumann => 0.5,
            Boundary::Dirichlet => 1.0,
        };
        (first + index as f64) * self.spacing
    }

    /// The point and the sign by which wrapping or reflection continues the field to `index`.
    fn continued(&self, index: isize) -> (usize, f64) {
        let n = self.points as isize;
        let (point, sign) = match self.boundary {
            Boundary::Periodic => (index.rem_euclid(n), 1.0),
            Boundary::Neumann => match index.rem_euclid(2 * n) {
                inside if inside < n => (inside, 1.0),
                mirrored => (2 * n - 1 - mirrored, 1.0),
            },
            Boundary::Dirichlet => match index.rem_euclid(2 * n + 2) {
                inside if inside < n => (inside, 1.0),
                wall if wall == n || wall == 2 * n + 1 => (0, 0.0),
                mirrored => (2 * n - mirrored, -1.0),
            },
        };
        (point as usize, sign)
    }

    /// The shortest wave of an even periodic axis counts as positive.
    fn wave_number(&self, mode: usize) -> f64 {
        let multiple = match self.boundary {
            Boundary::Periodic if 2 * mode > self.points => {
                TAU * (mode as f64 - self.points as f64)
            }
            Boundary::Periodic => TAU * mode as f64,
            Boundary::Dirichlet => PI * (mode + 1) as f64,
            Boundary::Neumann => PI * mode as f64,
        };
        multiple / self.length()
    }

    /// An eigenfunction of the second derivative, not normalised.
    fn mode(&self, mode: usize, index: usize) -> Complex64 {
        let phase = self.wave_number(mode) * self.offset(index);
        match self.boundary {
            Boundary::Periodic => Complex64::cis(phase),
            Boundary::Dirichlet => phase.sin().into(),
            Boundary::Neumann => phase.cos().into(),
        }
    }

    /// Lagrange's weight of each point, for the `count` points around `x`.
    fn interpolation_weights(&self, x: f64, count: usize) -> Vec<f64> {
        let count = count.min(self.points) as isize;
        let position = (x - self.lower - self.offset(0)) / self.spacing;
        let mut first = position.floor() as isize - (count - 1) / 2;
        if self.boundary != Boundary::Periodic {
            first = first.clamp(0, self.points as isize - count);
        }
        let mut weights = vec![0.0; self.points];
        for node in first..first + count {
            let others = (first..first + count).filter(|other| *other != node);
            let factors = others.map(|other| (position - other as f64) / (node - other) as f64);
            weights[self.continued(node).0] += factors.product::<f64>();
        }
        weights
    }

    fn text(&self) -> String {
        let Self { points, lower, .. } = self;
        let upper = lower + self.length();
        let boundary = format!("{:?}", self.boundary).to_lowercase();
        let values = self.values.map(|values| format!(", values: {values:?}"));
        let values = values.unwrap_or_default();
        format!(
            "(points: {points}, lower: {lower}, upper: {upper}, boundary: {boundary:?}{values})"
        )
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Derivatives {
    Order(usize),
    Spectral,
}

#[derive(Clone)]
pub struct Grid {
    pub axes: Vec<Axis>,
    pub derivatives: Derivatives,
}

impl Grid {
    pub fn draw(dice: &mut Dice) -> Self {
        use Boundary::{Dirichlet, Neumann, Periodic};
        let dimensions = dice.pick(&[1, 1, 2, 2, 3]);
        // The large sizes fill the lanes of the vectorised kernels.
        let sizes: &[usize] = match (dimensions, dice.chance(0.08)) {
            (1, false) => &[1, 2, 3, 4, 5, 7, 8, 11, 12, 15, 16, 17],
            (1, true) => &[31, 32, 37, 63, 64, 100, 128],
            (2, false) => &[1, 2, 3, 4, 5, 6],
            (2, true) => &[7, 8, 9, 16],
            (_, false) => &[1, 2, 3],
            (_, true) => &[3, 4, 5],
        };
        let boundaries: &[Boundary] = dice.pick(&[
            &[Periodic][..],
            &[Periodic, Dirichlet, Dirichlet, Neumann],
            &[Periodic, Dirichlet, Neumann],
        ]);
        let axis = |_| Axis {
            points: dice.pick(sizes),
            lower: dice.number(-2.0..0.5),
            spacing: dice.pick(&[0.125, 0.3, 0.5, 0.75]),
            boundary: dice.pick(boundaries),
            values: None,
        };
        let axes = (0..dimensions).map(axis).collect();
        let derivatives = match dice.chance(0.25) {
            true => Derivatives::Spectral,
            false => Derivatives::Order(dice.pick(&[2, 2, 2, 2, 4, 6, 8])),
        };
        Self { axes, derivatives }
    }

    pub fn describe(&self, description: &mut Description) {
        let axes = Vec::from_iter(self.axes.iter().map(Axis::text));
        description.set("grid", format_args!("[{}]", axes.join(", ")));
        match self.derivatives {
            Derivatives::Order(2) => {}
            Derivatives::Order(order) => description.set("derivatives", order),
            Derivatives::Spectral => description.set_quoted("derivatives", "spectral"),
        }
    }

    pub fn len(&self) -> usize {
        self.stride(self.axes.len())
    }

    pub fn cell_volume(&self) -> f64 {
        self.axes.iter().map(|axis| axis.spacing).product()
    }

    /// `x` runs fastest.
    pub fn stride(&self, axis: usize) -> usize {
        self.axes[..axis].iter().map(|axis| axis.points).product()
    }

    pub fn index(&self, point: usize, axis: usize) -> usize {
        point / self.stride(axis) % self.axes[axis].points
    }

    /// The point with another index along one axis.
    pub fn moved(&self, point: usize, axis: usize, index: usize) -> usize {
        point - self.index(point, axis) * self.stride(axis) + index * self.stride(axis)
    }

    /// The coordinate of every point along an axis.
    pub fn coordinates(&self, axis: usize) -> Vec<f64> {
        let along = &self.axes[axis];
        let coordinate = |point| along.lower + along.offset(self.index(point, axis));
        (0..self.len()).map(coordinate).collect()
    }

    /// `-Δ`, with zero on the Dirichlet walls.
    pub fn negative_laplacian(&self) -> Matrix {
        // The central differences, from the centre outwards.
        let stencil: &[f64] = match self.derivatives {
            Derivatives::Order(2) => &[-2.0, 1.0],
            Derivatives::Order(4) => &[-5.0 / 2.0, 4.0 / 3.0, -1.0 / 12.0],
            Derivatives::Order(6) => &[-49.0 / 18.0, 3.0 / 2.0, -3.0 / 20.0, 1.0 / 90.0],
            Derivatives::Order(_) => &[
                -205.0 / 72.0,
                8.0 / 5.0,
                -1.0 / 5.0,
                8.0 / 315.0,
                -1.0 / 560.0,
            ],
            Derivatives::Spectral => {
                return self.multiplier(|k| k.iter().map(|k| k * k).sum()).real;
            }
        };
        let reach = stencil.len() as isize - 1;
        let mut matrix = Matrix::from_fn(self.len(), |_, _| 0.0);
        for point in 0..self.len() {
            for (axis, along) in self.axes.iter().enumerate() {
                for shift in -reach..=reach {
                    let (index, sign) = along.continued(self.index(point, axis) as isize + shift);
                    matrix[(point, self.moved(point, axis, index))] -=
                        sign * stencil[shift.unsigned_abs()] / along.spacing.powi(2);
                }
            }
        }
        matrix
    }

    /// The operator that multiplies each mode by a function of its wave vector.
    pub fn multiplier(&self, symbol: impl Fn(&[f64]) -> f64) -> Hermitian {
        let axes = || self.axes.iter().enumerate();
        let (mut shapes, mut factors) = (Vec::new(), Vec::new());
        for mode in 0..self.len() {
            let value = |point| -> Complex64 {
                let factor =
                    |(a, axis): (_, &Axis)| axis.mode(self.index(mode, a), self.index(point, a));
                axes().map(factor).product()
            };
            let shape = Vec::from_iter((0..self.len()).map(value));
            let k = Vec::from_iter(axes().map(|(a, axis)| axis.wave_number(self.index(mode, a))));
            factors.push(symbol(&k) / shape.iter().map(Complex64::norm_sqr).sum::<f64>());
            shapes.push(shape);
        }
        Hermitian::from_fn(self.len(), |i, j| {
            let terms = shapes.iter().zip(&factors);
            terms
                .map(|(shape, factor)| factor * shape[i] * shape[j].conj())
                .sum()
        })
    }

    /// `L_z = x·(-i∂y) - y·(-i∂x)`
    pub fn angular_momentum(&self) -> Hermitian {
        let [x, y] = [0, 1].map(|axis| self.coordinates(axis));
        let [along_x, along_y] = [0, 1].map(|axis| self.multiplier(|k| k[axis]));
        let entry = |matrix: &Hermitian, at| Complex64::new(matrix.real[at], matrix.imag[at]);
        Hermitian::from_fn(self.len(), |i, j| {
            x[i] * entry(&along_y, (i, j)) - y[i] * entry(&along_x, (i, j))
        })
    }

    /// The weight of every point in a probe's reading, from `count` points on each axis.
    pub fn interpolation_weights(&self, place: &[f64], count: usize) -> Vec<f64> {
        let along = |(axis, x): (&Axis, &f64)| axis.interpolation_weights(*x, count);
        let weights = Vec::from_iter(self.axes.iter().zip(place).map(along));
        let product = |point| -> f64 {
            let factors = weights.iter().enumerate();
            factors
                .map(|(axis, weights)| weights[self.index(point, axis)])
                .product()
        };
        (0..self.len()).map(product).collect()
    }
}
