//! The order and the pattern in which a sum of symmetric matrices is factorised, both by `faer`.

use super::precise::Entry;
use faer::Side;
use faer::sparse::SymbolicSparseColMat;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{abandonable, invalid};
use std::ops::Range;
use std::sync::Arc;

/// From so many unknowns on, finding the order is long enough to be interrupted.
const LONG_SIZE: usize = 20_000;

/// Columns of the factor that share their pattern.
#[derive(Debug)]
pub(super) struct Supernode {
    pub columns: Range<usize>,
    /// The rows below them, rising.
    pub below: Vec<u32>,
}

#[derive(Debug)]
pub(super) struct Tree {
    /// The unknown that each column stands for.
    pub order: Vec<usize>,
    /// Each comes before its parent.
    pub nodes: Vec<Supernode>,
}

/// An entry of one of the matrices, in the lower triangle of the new order.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Placed {
    pub row: u32,
    pub matrix: u32,
    pub value: f64,
}

#[derive(Debug)]
pub(super) struct Pencil {
    pub tree: Arc<Tree>,
    starts: Vec<usize>,
    entries: Vec<Placed>,
}

impl Pencil {
    pub fn new(dim: usize, matrices: &[Vec<Entry>]) -> Result<Self, Error> {
        let lower = || {
            let each = matrices
                .iter()
                .zip(0..)
                .flat_map(|(entries, matrix)| entries.iter().map(move |entry| (*entry, matrix)));
            each.filter(|((i, j, _), _)| i >= j)
        };
        let tree = Tree::new(dim, lower().map(|((i, j, _), _)| (i, j))).ok_or_else(|| {
            invalid(
                "the number of unknowns",
                dim,
                "small enough for a factorisation to fit in memory",
            )
        })?;
        let mut place = vec![0; dim];
        tree.order
            .iter()
            .enumerate()
            .for_each(|(new, &old)| place[old] = new);
        let mut starts = vec![0; dim + 2];
        lower().for_each(|((i, j, _), _)| starts[place[i].min(place[j]) + 2] += 1);
        (2..dim + 2).for_each(|col| starts[col] += starts[col - 1]);
        let mut entries = vec![Placed::default(); starts[dim + 1]];
        for ((i, j, value), matrix) in lower() {
            let at = &mut starts[place[i].min(place[j]) + 1];
            entries[*at] = Placed {
                row: place[i].max(place[j]) as u32,
                matrix,
                value,
            };
            *at += 1;
        }
        Ok(Self {
            tree: tree.into(),
            starts,
            entries,
        })
    }

    pub fn column(&self, col: usize) -> &[Placed] {
        &self.entries[self.starts[col]..self.starts[col + 1]]
    }
}

impl Tree {
    fn new(dim: usize, lower: impl Iterator<Item = (usize, usize)>) -> Option<Self> {
        let mut rows = Vec::from_iter((0..dim).map(|i| vec![i]));
        lower.for_each(|(i, j)| rows[i].push(j));
        let (mut starts, mut indices) = (vec![0], Vec::new());
        for mut row in rows {
            row.sort_unstable();
            row.dedup();
            indices.extend(row);
            starts.push(indices.len());
        }
        let upper = SymbolicSparseColMat::<usize>::new_checked(dim, dim, starts, None, indices);
        let symbolic = abandonable(dim >= LONG_SIZE, move || {
            let params = CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            };
            factorize_symbolic_cholesky(upper.as_ref(), Side::Upper, SymmetricOrdering::Amd, params)
        })
        .ok()?;
        let nodes = match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(pattern) => (0..pattern.n_supernodes())
                .map(|node| Supernode {
                    columns: pattern.supernode_begin()[node]..pattern.supernode_end()[node],
                    below: pattern
                        .supernode(node)
                        .pattern()
                        .iter()
                        .map(|&row| row as u32)
                        .collect(),
                })
                .collect(),
            SymbolicCholeskyRaw::Simplicial(pattern) => (0..dim)
                .map(|col| Supernode {
                    columns: col..col + 1,
                    below: pattern
                        .factor()
                        .row_idx_of_col(col)
                        .filter(|&row| row > col)
                        .map(|row| row as u32)
                        .collect(),
                })
                .collect(),
        };
        Some(Self {
            order: symbolic.perm()?.arrays().0.to_vec(),
            nodes,
        })
    }
}
