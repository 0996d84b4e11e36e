//! A structure's state in the coordinates of its normal modes.

use super::matrices::{Matrices, times};
use super::modes::Modes;
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{Block, ModalBasis, dot, halves, halves_mut, vectorized_with};
use std::sync::Arc;

pub(super) struct NormalModes {
    matrices: Arc<Matrices>,
    modes: Arc<Modes>,
    blocks: Vec<Block>,
}

impl NormalModes {
    pub fn new(matrices: Arc<Matrices>, modes: Arc<Modes>) -> Self {
        let [of_mass, of_stiffness] = matrices.damping.rayleigh;
        let block = |eigenvalue: &f64| Block {
            upper: 1.0,
            lower: -eigenvalue,
            damping: of_mass + of_stiffness * eigenvalue,
        };
        Self {
            blocks: modes.values.iter().map(block).collect(),
            matrices,
            modes,
        }
    }
}

impl ModalBasis for NormalModes {
    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// Each half of `modal` may be longer than the number of modes, and then ends with zeros.
    fn forward(&mut self, y: &[f64], modal: &mut [f64]) {
        let [q, p] = halves(y);
        modal.fill(0.0);
        let weighted = [&times(&self.matrices.mass, q), p];
        for (coordinates, weighted) in halves_mut(modal).into_iter().zip(weighted) {
            for (j, coordinate) in coordinates[..self.blocks.len()].iter_mut().enumerate() {
                *coordinate = dot(self.modes.shapes.col_as_slice(j), weighted);
            }
        }
    }

    fn backward(&mut self, modal: &mut [f64], y: &mut [f64]) {
        let ([amplitudes, rates], [q, p]) = (halves(modal), halves_mut(y));
        let mut velocity = vec![0.0; q.len()];
        q.fill(0.0);
        vectorized_with(
            #[inline(always)]
            |arithmetic| {
                // The small ones first.
                for j in (0..self.blocks.len()).rev() {
                    let (amplitude, rate) = (amplitudes[j], rates[j]);
                    let shape = self.modes.shapes.col_as_slice(j);
                    for ((q, v), &entry) in q.iter_mut().zip(&mut velocity).zip(shape) {
                        *q = arithmetic.fused(amplitude, entry, *q);
                        *v = arithmetic.fused(rate, entry, *v);
                    }
                }
            },
        );
        self.matrices.mass.apply(&velocity, p);
    }
}
