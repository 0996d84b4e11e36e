//! The eigendecomposition of a symmetric matrix, together with what it got wrong.

use crate::interrupt::{abandonable, check_interrupt};
use crate::kernels::binade;
use crate::precision::{add_multiple, add_product};
use faer::{Mat, Side};
use qd::Quad;

/// From this size on, a decomposition is long enough to be interrupted.
const LONG_SIZE: usize = 500;

/// `S = V(Λ + W)V⁻¹`, where `V` is orthogonal and `W` zero, both to round-off.
#[derive(Debug)]
pub struct Modes {
    pub(crate) vectors: Mat<f64>,
    pub(crate) values: Vec<f64>,
    /// `W`, from the residual in extended precision.
    pub(crate) coupling: Mat<f64>,
}

impl Modes {
    /// From entries whose repeats add up. `None` if the iteration fails.
    pub fn of(dim: usize, entries: &[(usize, usize, f64)]) -> Option<Self> {
        let mut matrix = Mat::zeros(dim, dim);
        for &(i, j, value) in entries {
            matrix[(i, j)] += value;
        }
        let (values, vectors) = symmetric_eigen(&mut matrix)?;
        let mut residual = matrix;
        let [mut sums, mut v] = [(); 2].map(|()| vec![Quad::ZERO; dim]);
        for (mode, &value) in values.iter().enumerate() {
            check_interrupt();
            v.iter_mut()
                .zip(vectors.col_as_slice(mode))
                .for_each(|(v, &entry)| *v = entry.into());
            sums.fill(Quad::ZERO);
            add_multiple(&mut sums, Quad::from(-value), &v);
            add_product(&mut sums, entries, &v);
            for (r, sum) in residual.col_as_slice_mut(mode).iter_mut().zip(&sums) {
                *r = sum.0;
            }
        }
        let coupling = vectors.transpose() * residual;
        Some(Self {
            vectors,
            values,
            coupling,
        })
    }
}

/// The ascending eigenvalues and the eigenvectors of a symmetric matrix, from its lower triangle.
/// `None` if the iteration fails.
///
/// The matrix is scaled in place by a power of two, so that the solver neither overflows nor underflows.
pub fn symmetric_eigen(matrix: &mut Mat<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let scale = binade(matrix.norm_max());
    *matrix *= faer::Scale(scale.recip());
    let lent = std::mem::replace(matrix, Mat::new());
    let eigen;
    (eigen, *matrix) = abandonable(lent.nrows() >= LONG_SIZE, move || {
        (lent.self_adjoint_eigen(Side::Lower), lent)
    });
    let eigen = eigen.ok()?;
    let values = eigen.S().column_vector().iter().map(|value| scale * value);
    Some((values.collect(), eigen.U().to_owned()))
}
