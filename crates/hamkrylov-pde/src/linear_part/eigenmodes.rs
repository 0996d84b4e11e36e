//! The basis of a dense eigendecomposition, for a small grid with a high wall in its potential.

use super::{FieldKind, LinearPart};
use faer::Mat;
use hamkrylov_core::internal::{Block, ModalBasis, dot, halves, halves_mut, mix, symmetric_eigen};
use std::sync::Arc;

/// A decomposition of more unknowns takes many seconds.
const MAX_UNKNOWNS: usize = 2100;
/// A Krylov method's work for each unknown and each radian of the fastest mode, where a change of
/// basis has the work 1 for each entry of its matrix.
const KRYLOV_WORK: f64 = 10.0;
/// The work of the decomposition, for each cube of the unknowns,
const DECOMPOSITION_WORK: f64 = 0.2;
/// and the number of steps that are expected to share it.
const EXPECTED_STEPS: f64 = 16.0;
/// Eigenvalues below this share of the largest have lost five digits, and are found again.
const LOW_SHARE: f64 = 1e-5;
/// The error of an eigenvalue, relative to the largest one of its matrix.
const EIGENVALUE_ERROR: f64 = 2.0 * f64::EPSILON;

/// `SCS⁻¹ = VΛVᵀ`. The diagonal `S` holds the square roots of the weights, which make it symmetric.
pub(super) struct Decomposition {
    /// `S`, which is empty if it is the identity.
    root_weights: Vec<f64>,
    vectors: Mat<f64>,
    blocks: Vec<Block>,
    errors: Vec<f64>,
}

impl LinearPart {
    /// The size of `C`.
    fn unknowns(&self) -> usize {
        self.principal.components * self.grid().len()
    }

    /// Whether they are on offer, and faster than a Krylov method in steps of `h`.
    pub(super) fn are_eigenmodes_faster(&self, h: f64) -> bool {
        let size = self.unknowns() as f64;
        let dense_work = size * size * (1.0 + DECOMPOSITION_WORK * size / EXPECTED_STEPS);
        // A rotation makes `C` complex.
        self.unknowns() <= MAX_UNKNOWNS
            && self.principal.rotation() == 0.0
            && KRYLOV_WORK * size * h.abs() * self.jump_frequency() > dense_work
    }

    fn root_weights(&self) -> Vec<f64> {
        let weights = self
            .grid()
            .weights
            .values()
            .repeat(self.principal.components);
        weights.into_iter().map(f64::sqrt).collect()
    }

    /// `SCS⁻¹` times each of some columns. `None` if that is not real, as under an odd dispersion.
    fn times_columns(&self, count: usize, column: impl Fn(usize) -> Vec<f64>) -> Option<Mat<f64>> {
        let size = self.unknowns();
        let imaginary_len = match self.principal.kind {
            FieldKind::Real => 0,
            FieldKind::Complex => size,
        };
        let (zeros, mut imaginary) = (vec![0.0; imaginary_len], vec![0.0; imaginary_len]);
        let (mut images, mut largest_imaginary) = (Mat::zeros(size, count), 0.0_f64);
        let roots = self.root_weights();
        for j in 0..count {
            let (mut column, image) = (column(j), images.col_as_slice_mut(j));
            divide(&mut column, &roots);
            self.multiply([&column, &zeros], [image, &mut imaginary]);
            multiply(image, &roots);
            largest_imaginary = largest_imaginary.max(dot(&imaginary, &imaginary).sqrt());
        }
        let rounding = size as f64 * f64::EPSILON;
        let highest = self.principal.symbol([std::f64::consts::PI; 3]).abs();
        (largest_imaginary <= rounding * highest).then_some(images)
    }

    fn decompose(&self) -> Option<Decomposition> {
        let size = self.unknowns();
        let unit = |j: usize| Vec::from_iter((0..size).map(|i| f64::from(i == j)));
        let (mut values, mut vectors) = symmetric_eigen(&mut self.times_columns(size, unit)?)?;
        let largest = |values: &[f64]| values.iter().fold(0.0, |most, x| x.abs().max(most));
        let mut errors = vec![EIGENVALUE_ERROR * largest(&values); size];

        // The low modes almost vanish inside a wall, so their products with `C` are accurate.
        let limit = LOW_SHARE * largest(&values);
        let low = values.partition_point(|value| *value <= -limit)
            ..values.partition_point(|value| *value < limit);
        if !low.is_empty() {
            let mode = |j: usize| vectors.col_as_slice(low.start + j).to_vec();
            let images = self.times_columns(low.len(), mode)?;
            let basis = vectors.subcols(low.start, low.len());
            let (low_values, rotation) = symmetric_eigen(&mut (basis.transpose() * images))?;
            let rotated = basis * rotation;
            vectors.subcols_mut(low.start, low.len()).copy_from(rotated);
            let of_derivatives = self.principal.symbol([std::f64::consts::PI; 3]).abs();
            // What is left of a low mode inside the wall counts to second order.
            let of_wall = EIGENVALUE_ERROR * largest(&values);
            let scale = largest(&low_values).max(of_derivatives).max(of_wall);
            errors[low.clone()].fill(EIGENVALUE_ERROR * scale);
            values[low].copy_from_slice(&low_values);
        }
        let blocks = values.iter().map(|value| self.principal.kind.block(*value));
        Some(Decomposition {
            root_weights: self.root_weights(),
            vectors,
            blocks: blocks.collect(),
            errors,
        })
    }
}

fn multiply(x: &mut [f64], diagonal: &[f64]) {
    x.iter_mut().zip(diagonal).for_each(|(x, d)| *x *= d);
}

fn divide(x: &mut [f64], diagonal: &[f64]) {
    x.iter_mut().zip(diagonal).for_each(|(x, d)| *x /= d);
}

/// All steppers of one equation share its decomposition.
pub(super) struct Eigenmodes {
    shared: Arc<Decomposition>,
    /// `S` times a state.
    scaled: Vec<f64>,
}

impl Eigenmodes {
    /// `None` if `C` is not real, or the dense solver fails.
    pub fn new(linear: &LinearPart) -> Option<Self> {
        let decompose = || linear.decompose().map(Arc::new);
        Some(Self {
            shared: linear.eigenmodes.get_or_init(decompose).clone()?,
            scaled: Vec::new(),
        })
    }
}

impl ModalBasis for Eigenmodes {
    fn blocks(&self) -> &[Block] {
        &self.shared.blocks
    }

    fn eigenvalue_errors(&self) -> &[f64] {
        &self.shared.errors
    }

    fn forward(&mut self, y: &[f64], modal: &mut [f64]) {
        y.clone_into(&mut self.scaled);
        for half in halves_mut(&mut self.scaled) {
            multiply(half, &self.shared.root_weights);
        }
        let ([q, p], [first, second]) = (halves(&self.scaled), halves_mut(modal));
        for j in 0..q.len() {
            let mode = self.shared.vectors.col_as_slice(j);
            (first[j], second[j]) = (dot(mode, q), dot(mode, p));
        }
    }

    fn backward(&mut self, modal: &mut [f64], y: &mut [f64]) {
        y.fill(0.0);
        let ([first, second], [q, p]) = (halves(modal), halves_mut(y));
        for j in 0..q.len() {
            let mode = self.shared.vectors.col_as_slice(j);
            mix(q, 1.0, [(first[j], mode)]);
            mix(p, 1.0, [(second[j], mode)]);
        }
        for half in [q, p] {
            divide(half, &self.shared.root_weights);
        }
    }
}
