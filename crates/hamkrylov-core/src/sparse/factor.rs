//! A reusable sparse LU factorisation whose solves allocate nothing.

use crate::interrupt::abandonable;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::lu::{
    LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par};
use num_complex::Complex64;
use std::sync::{Mutex, PoisonError};

/// From so many entries on, a factorisation is long enough to be interrupted.
const LONG_ENTRIES: usize = 20_000;

/// The factors of a real sparse matrix.
pub struct Factor {
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    scratch: Mutex<MemBuffer>,
}

impl std::fmt::Debug for Factor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Factor").finish_non_exhaustive()
    }
}

impl Factor {
    /// `None` if the pattern alone makes the matrix singular.
    pub fn new(dim: usize, entries: &[(usize, usize, f64)]) -> Option<Self> {
        let triplets: Vec<_> = entries
            .iter()
            .map(|&(i, j, a)| Triplet::new(i, j, a))
            .collect();
        let matrix = SparseColMat::try_new_from_triplets(dim, dim, &triplets).ok()?;
        abandonable(entries.len() >= LONG_ENTRIES, move || {
            Self::of_matrix(&matrix)
        })
    }

    fn of_matrix(matrix: &SparseColMat<usize, f64>) -> Option<Self> {
        // The simplicial variant panics on a zero pivot; this one yields infinities.
        let params = LuSymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        let symbolic = factorize_symbolic_lu(matrix.symbolic(), params).ok()?;
        let mut numeric = NumericLu::new();
        let needed = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(needed);
        let stack = MemStack::new(&mut scratch);
        symbolic
            .factorize_numeric_lu(
                &mut numeric,
                matrix.as_ref(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        let scratch = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Some(Self {
            symbolic,
            numeric,
            scratch: Mutex::new(scratch),
        })
    }

    /// Those of a complex matrix, for vectors whose real and imaginary parts alternate.
    pub fn of_complex(
        dim: usize,
        entries: impl Iterator<Item = (usize, usize, Complex64)>,
    ) -> Option<Self> {
        let parts = entries.flat_map(|(i, j, a)| {
            [(0, 0, a.re), (0, 1, -a.im), (1, 0, a.im), (1, 1, a.re)]
                .map(|(row, col, value)| (2 * i + row, 2 * j + col, value))
        });
        Self::new(
            2 * dim,
            &Vec::from_iter(parts.filter(|entry| entry.2 != 0.0)),
        )
    }

    /// Overwrites `x` with the solution.
    pub fn solve(&self, x: &mut [f64]) {
        let mut scratch = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let rows = x.len();
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(x, rows, 1),
            Par::Seq,
            MemStack::new(&mut scratch),
        );
    }
}
