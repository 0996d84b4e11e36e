//! The eigenvectors of the matrix of one mode: by balancing, Schur's form, and back substitution.
//!
//! Golub and Van Loan, *Matrix Computations* (2013), sections 7.5 and 7.6.

use super::matrix::Matrix;
use hamkrylov_core::Complex64;

/// An entry below this share of its matrix is round-off.
const ROUND_OFF: f64 = 8.0 * f64::EPSILON;
/// Eigenvalues that are closer than this share of their matrix are equal.
const SAME_EIGENVALUE: f64 = 1e-13;
/// Eigenvectors that would magnify round-off by more are not used.
const MAX_CONDITION: f64 = 1e3;
const MAX_SWEEPS_PER_EIGENVALUE: usize = 60;
/// Every so many sweeps take another shift, since Wilkinson's stalls on some matrices.
const SWEEPS_PER_EXCEPTIONAL_SHIFT: usize = 10;
const BALANCING_SWEEPS: usize = 32;
/// A matrix that is this much slower than those of most modes, and whose balancing takes such a
/// factor, is a Jordan block but for round-off. So is a wave's mean with a mass of 1e-16.
const NEGLIGIBLE_FREQUENCY: f64 = 1e-5;
const LARGE_IMBALANCE: f64 = 1e3;

/// `A = V·diag(values)·V⁻¹ + leftover`.
#[derive(Clone)]
pub(super) struct Eigen {
    pub values: Vec<Complex64>,
    pub vectors: Matrix,
    pub inverse: Matrix,
    /// Only a matrix without a good basis of eigenvectors has one.
    pub leftover: Option<Matrix>,
}

impl Eigen {
    /// `typical_frequency` is about the largest eigenvalue of most modes.
    pub fn of(matrix: &Matrix, typical_frequency: f64) -> Self {
        let (size, (mut triangle, scales)) = (matrix.size, balanced(matrix));
        let [least, greatest] =
            [f64::min, f64::max].map(|pick| scales.iter().copied().fold(1.0, pick));
        let is_negligible = triangle.norm() < NEGLIGIBLE_FREQUENCY * typical_frequency
            && greatest > LARGE_IMBALANCE * least;
        let Some(unitary) = (!is_negligible)
            .then(|| triangularise(&mut triangle))
            .flatten()
        else {
            return Self {
                values: matrix.diagonal(),
                vectors: Matrix::identity(size),
                inverse: Matrix::identity(size),
                leftover: Some(matrix.off_diagonal()),
            };
        };
        let mut vectors = Matrix::from_fn(size, |i, j| scales[i] * unitary[[i, j]]);
        let mut inverse = Matrix::from_fn(size, |i, j| unitary[[j, i]].conj() / scales[j]);
        let mut leftover = None;
        match eigenvectors_of_triangle(&triangle) {
            Some([own, own_inverse]) => {
                (vectors, inverse) = (&vectors * &own, &own_inverse * &inverse)
            }
            None => leftover = Some(&(&vectors * &triangle.off_diagonal()) * &inverse),
        }
        // A coordinate is then as large as the part of the fields that it stands for.
        let length = |j| {
            (0..size)
                .map(|i| vectors[[i, j]].norm_sqr())
                .sum::<f64>()
                .sqrt()
        };
        let lengths = Vec::from_iter((0..size).map(length));
        Self {
            values: without_noise(triangle.diagonal()),
            vectors: Matrix::from_fn(size, |i, j| vectors[[i, j]] / lengths[j]),
            inverse: Matrix::from_fn(size, |i, j| inverse[[i, j]] * lengths[i]),
            leftover,
        }
    }

    /// The eigenvalues of another matrix, if it has the same eigenvectors.
    pub fn values_of(&self, matrix: &Matrix) -> Option<Vec<Complex64>> {
        let similar = &(&self.inverse * matrix) * &self.vectors;
        let is_diagonal = similar.off_diagonal().norm() <= ROUND_OFF * similar.norm();
        is_diagonal.then(|| without_noise(similar.diagonal()))
    }
}

/// An oscillation must neither grow nor decay by round-off.
fn without_noise(mut values: Vec<Complex64>) -> Vec<Complex64> {
    let noise = ROUND_OFF * values.iter().map(Complex64::l1_norm).sum::<f64>();
    for value in values.iter_mut().filter(|value| value.re.abs() <= noise) {
        let is_oscillation = value.im.abs() > noise;
        value.re = if is_oscillation { 0.0 } else { value.re };
    }
    values
}

/// `D⁻¹AD` with rows and columns of like size, and the powers of two in `D`.
pub(super) fn balanced(matrix: &Matrix) -> (Matrix, Vec<f64>) {
    let (size, mut matrix, mut scales) = (matrix.size, matrix.clone(), vec![1.0; matrix.size]);
    for _ in 0..BALANCING_SWEEPS {
        let mut has_changed = false;
        for i in 0..size {
            let others = (0..size).filter(|j| *j != i);
            let row: f64 = others.clone().map(|j| matrix[[i, j]].l1_norm()).sum();
            let column: f64 = others.map(|j| matrix[[j, i]].l1_norm()).sum();
            let factor = (0.5 * (row / column).log2()).round().exp2();
            if factor.is_normal() && factor != 1.0 {
                for j in 0..size {
                    matrix[[i, j]] /= factor;
                    matrix[[j, i]] *= factor;
                }
                (scales[i], has_changed) = (scales[i] * factor, true);
            }
        }
        if !has_changed {
            break;
        }
    }
    (matrix, scales)
}

/// Applies to `A` the similarity, and to `Q` the rotation, whose rows `i` and `j` take `[a, b]` to `[r, 0]`.
fn rotate([matrix, unitary]: [&mut Matrix; 2], [i, j]: [usize; 2], [a, b]: [Complex64; 2]) {
    if b == Complex64::ZERO {
        return;
    }
    let length = a.norm().hypot(b.norm());
    let (c, s) = (a / length, b / length);
    for k in 0..matrix.size {
        let (x, y) = (matrix[[i, k]], matrix[[j, k]]);
        (matrix[[i, k]], matrix[[j, k]]) = (c.conj() * x + s.conj() * y, c * y - s * x);
    }
    for target in [matrix, unitary] {
        for k in 0..target.size {
            let (x, y) = (target[[k, i]], target[[k, j]]);
            (target[[k, i]], target[[k, j]]) = (c * x + s * y, c.conj() * y - s.conj() * x);
        }
    }
}

/// Overwrites `A` with the upper triangular `QᴴAQ`, and returns `Q`. `None` if that does not converge.
fn triangularise(matrix: &mut Matrix) -> Option<Matrix> {
    let (size, noise) = (matrix.size, f64::EPSILON * matrix.norm());
    let mut unitary = Matrix::identity(size);
    for column in 0..size.saturating_sub(2) {
        for row in column + 2..size {
            let pair = [matrix[[column + 1, column]], matrix[[row, column]]];
            rotate([matrix, &mut unitary], [column + 1, row], pair);
        }
    }
    for last in (1..size).rev() {
        for sweep in 1.. {
            let is_coupled = |row: &usize| matrix[[*row, row - 1]].l1_norm() > noise;
            let Some(first) = (1..=last)
                .rev()
                .take_while(is_coupled)
                .last()
                .map(|row| row - 1)
            else {
                break;
            };
            if sweep > MAX_SWEEPS_PER_EIGENVALUE {
                return None;
            }
            let mut shift = wilkinson_shift(matrix, last);
            if sweep % SWEEPS_PER_EXCEPTIONAL_SHIFT == 0 {
                shift += Complex64::from_polar(matrix[[last, last - 1]].norm(), sweep as f64);
            }
            for row in first..last {
                let pair = match row == first {
                    true => [matrix[[row, row]] - shift, matrix[[row + 1, row]]],
                    false => [matrix[[row, row - 1]], matrix[[row + 1, row - 1]]],
                };
                rotate([matrix, &mut unitary], [row, row + 1], pair);
            }
        }
    }
    *matrix = Matrix::from_fn(size, |i, j| matrix[[i, j]] * f64::from(i <= j));
    Some(unitary)
}

/// The eigenvalue of the 2×2 block that ends in the row `last` which is nearer to its last entry.
fn wilkinson_shift(matrix: &Matrix, last: usize) -> Complex64 {
    let (corner, coupling) = (
        matrix[[last, last]],
        matrix[[last, last - 1]] * matrix[[last - 1, last]],
    );
    let half_gap = 0.5 * (matrix[[last - 1, last - 1]] - corner);
    let root = (half_gap * half_gap + coupling).sqrt();
    let [one, other] = [half_gap + root, half_gap - root];
    corner
        + if one.norm_sqr() < other.norm_sqr() {
            one
        } else {
            other
        }
}

/// Its eigenvectors and their inverse, unless they are nearly dependent.
fn eigenvectors_of_triangle(triangle: &Matrix) -> Option<[Matrix; 2]> {
    let (size, noise) = (triangle.size, SAME_EIGENVALUE * triangle.norm());
    let (mut vectors, mut inverse) = (Matrix::identity(size), Matrix::identity(size));
    for column in 1..size {
        for row in (0..column).rev() {
            let later = row + 1..=column;
            let coupling: Complex64 = later
                .clone()
                .map(|k| triangle[[row, k]] * vectors[[k, column]])
                .sum();
            let gap = triangle[[column, column]] - triangle[[row, row]];
            let is_repeated = gap.l1_norm() <= noise && coupling.l1_norm() <= noise;
            if !is_repeated {
                vectors[[row, column]] = coupling.fdiv(gap);
            }
            let known: Complex64 = later
                .map(|k| vectors[[row, k]] * inverse[[k, column]])
                .sum();
            inverse[[row, column]] = -known;
        }
    }
    let is_sound = vectors.norm() + inverse.norm() <= MAX_CONDITION * size as f64;
    is_sound.then_some([vectors, inverse])
}

#[test]
fn the_factors_give_the_matrix_back() {
    use hamkrylov_core::internal::noise;
    for (size, seed) in (1..=8).flat_map(|size| (0..60).map(move |seed| (size, seed))) {
        let random = |i: usize, j: usize| {
            Complex64::new(noise(seed, i * size + j), noise(seed + 99, i * size + j))
        };
        let matrix = Matrix::from_fn(size, |i, j| match seed % 6 {
            0 => random(i, j),
            1 => random(i, j) - random(j, i).conj(),
            // A cycle, a Jordan block, repeated eigenvalues, and mixed units.
            2 => f64::from((i + 1) % size == j).into(),
            3 => f64::from(i == j || i + 1 == j).into(),
            4 => Complex64::I * f64::from(i + j + 1 == size),
            _ => random(i, j) * 1e4_f64.powi(i as i32 - j as i32),
        });
        let eigen = Eigen::of(&matrix, 1.0);
        let is_defective = seed % 6 == 3 && size > 1;
        assert_eq!(eigen.leftover.is_some(), is_defective, "{size}, {seed}");
        let values = Matrix::from_fn(size, |i, j| eigen.values[i] * f64::from(i == j));
        let product = &(&eigen.vectors * &values) * &eigen.inverse;
        for (index, (found, expected)) in product.entries.iter().zip(&matrix.entries).enumerate() {
            let leftover =
                (eigen.leftover.as_ref()).map_or(Complex64::ZERO, |own| own.entries[index]);
            let gap = (found + leftover - expected).norm();
            assert!(
                gap < 1e-11 * expected.norm().max(1.0),
                "{size}, {seed}: {gap}"
            );
        }
    }
}
