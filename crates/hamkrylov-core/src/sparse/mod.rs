//! A sparse matrix prepared for many products.

mod csr;
mod factor;
mod runs;
mod symmetry;

use crate::error::invalid;
use crate::kernels::{Columns, SideEffect, Stored, Sums, Task, map_blocks, noise, store};
use crate::operator::{Fusion, Scales, SquareRows, Window, faer_entries, sprs_entries};
use crate::{Error, Operator, Structure};
use csr::Csr;
use factor::Factor;
use runs::Runs;
use std::ops::Range;
use std::sync::OnceLock;

/// A square sparse matrix, checked once and stored for the fastest products.
///
/// Preparation measures the symmetry, keeps only `A` of a matrix `[0 I; A 0]`, and stores banded
/// stretches by diagonals. The factorisation for `extended` is made on first use and kept.
#[derive(Debug)]
pub struct SparseOperator {
    dim: usize,
    rows: Rows,
    /// If it is `Square`, the rows are those of `A` alone.
    fusion: Fusion,
    structure: Structure,
    is_stable: bool,
    scales: OnceLock<Scales>,
    factor: OnceLock<Result<Factor, Error>>,
}

#[derive(Debug)]
enum Rows {
    Irregular(Csr),
    Banded(Runs),
}

impl Rows {
    /// Writes the rows from `first` on of the products with `N` vectors.
    fn multiply<const N: usize>(&self, x: [&[f64]; N], first: usize, out: [&mut [f64]; N]) {
        match self {
            Self::Irregular(csr) => csr.multiply(x, first, out),
            Self::Banded(runs) => store(
                runs.product(Window::whole(x), first..first + out[0].len()),
                out,
            ),
        }
    }

    fn square(&self, x: Window<'_, 2>, rows: Range<usize>, task: Task<'_>) -> Sums {
        match (self, task) {
            (Self::Banded(runs), task) => task.run(runs.product(x, rows)),
            (Self::Irregular(csr), Task::Measure(SideEffect::Store([q, p]))) => {
                csr.multiply(x.values, rows.start, [q, p]);
                let x = x.cut(rows.start, rows.len());
                Task::Measure(SideEffect::None).run(Stored { x, y: [q, p] })
            }
            (Self::Irregular(_), _) => unreachable!("it declares no bandwidth"),
        }
    }
}

impl SparseOperator {
    /// From entries `(row, column, value)`, counted from 0. Repeated positions are summed.
    pub fn from_triplets(
        dim: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        let csr = Csr::new(dim, &Vec::from_iter(entries))?;
        Ok(Self::from_csr(csr))
    }

    /// From a `sprs` matrix, stored by rows or by columns.
    pub fn from_sprs<I: sprs::SpIndex, P: sprs::SpIndex>(
        matrix: sprs::CsMatViewI<'_, f64, I, P>,
    ) -> Result<Self, Error> {
        Self::from_triplets(square(matrix.shape())?, sprs_entries(matrix))
    }

    /// From a `faer` sparse matrix.
    pub fn from_faer<I: faer::Index>(
        matrix: faer::sparse::SparseColMatRef<'_, I, f64>,
    ) -> Result<Self, Error> {
        Self::from_triplets(square(matrix.shape())?, faer_entries(matrix))
    }

    /// From the products of any operator with all unit vectors, on one rank.
    pub fn from_operator(operator: &dyn Operator) -> Result<Self, Error> {
        let dim = square((operator.dim(), operator.cols()))?;
        let (mut unit, mut image, mut entries) = (vec![0.0; dim], vec![0.0; dim], Vec::new());
        for col in 0..dim {
            unit[col] = 1.0;
            operator.apply(&unit, &mut image);
            unit[col] = 0.0;
            let column = image.iter().enumerate().filter(|(_, value)| **value != 0.0);
            entries.extend(column.map(|(row, &value)| (row, col, value)));
        }
        Self::from_triplets(dim, entries)
    }

    fn from_csr(csr: Csr) -> Self {
        let (dim, structure) = (csr.dim(), symmetry::structure(&csr));
        let is_stable = structure == Structure::Hamiltonian && symmetry::has_dominant_hessian(&csr);
        let second_order = csr.is_second_order();
        let csr = if second_order {
            csr.into_acceleration()
        } else {
            csr
        };
        let rows = Runs::new(&csr).map_or(Rows::Irregular(csr), Rows::Banded);
        let fusion = match &rows {
            _ if !second_order => Fusion::None,
            Rows::Irregular(_) => Fusion::Square { bandwidth: None },
            Rows::Banded(runs) => Fusion::Square {
                bandwidth: runs.bandwidth(),
            },
        };
        let this = Self {
            dim,
            rows,
            fusion,
            structure,
            is_stable,
            scales: OnceLock::new(),
            factor: OnceLock::new(),
        };
        this.scales
            .get_or_init(|| Scales::of(&this, &mut Columns::new(dim)));
        this
    }

    /// The entries `(row, column, value)`, by rows.
    pub fn triplets(&self) -> Vec<(usize, usize, f64)> {
        let stored: Vec<_> = match &self.rows {
            Rows::Irregular(csr) => csr.entries().collect(),
            Rows::Banded(runs) => runs.entries().collect(),
        };
        if self.fusion == Fusion::None {
            return stored;
        }
        let half = self.dim / 2;
        let identity = (0..half).map(|i| (i, half + i, 1.0));
        let lower = stored
            .into_iter()
            .map(|(row, col, value)| (half + row, col, value));
        identity.chain(lower).collect()
    }

    /// Factorises, and proves on a test vector that the factors do solve.
    fn factorize(&self) -> Result<Factor, Error> {
        let singular = Error::Singular {
            needed_by: "`extended`",
        };
        let factor = Factor::new(self.dim, &self.triplets()).ok_or(singular.clone())?;
        // The bias gives the vector a part along a constant null vector, the commonest kind.
        let b: Vec<f64> = (0..self.dim).map(|i| 0.5 + noise(4, i)).collect();
        let (mut x, mut image) = (b.clone(), b.clone());
        factor.solve(&mut x);
        self.apply(&x, &mut image);
        let solved = image
            .iter()
            .zip(&b)
            .all(|(image, b)| (image - b).abs() < 1e-3);
        if solved { Ok(factor) } else { Err(singular) }
    }
}

pub(crate) fn square((rows, cols): (usize, usize)) -> Result<usize, Error> {
    if rows != cols {
        return Err(Error::NotSquare { rows, cols });
    }
    Ok(rows)
}

pub(crate) fn check_position(row: usize, col: usize, dim: usize) -> Result<(), Error> {
    if row >= dim || col >= dim {
        let requirement = format!("inside the {dim} x {dim} matrix, counted from 0");
        return Err(invalid("the position of an entry", (row, col), requirement));
    }
    Ok(())
}

impl Operator for SparseOperator {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        if self.fusion == Fusion::None {
            map_blocks(self.dim, [y], |range, y| {
                self.rows.multiply([x], range.start, y);
                []
            });
            return;
        }
        let ((q, p), (dq, dp)) = (x.split_at(self.dim / 2), y.split_at_mut(self.dim / 2));
        map_blocks(q.len(), [dq, dp], |range, [dq, dp]| {
            self.rows.multiply([q], range.start, [dp]);
            dq.copy_from_slice(&p[range]);
            []
        });
    }

    fn structure(&self) -> Structure {
        self.structure
    }

    fn solve(&self, x: &mut [f64]) -> Result<(), Error> {
        crate::error::check_length("the right-hand side", x.len(), self.dim)?;
        let factor = self.factor.get_or_init(|| self.factorize());
        factor.as_ref().map_err(Clone::clone)?.solve(x);
        Ok(())
    }

    fn is_stable(&self) -> bool {
        self.is_stable
    }

    fn scales_cache(&self) -> Option<&OnceLock<Scales>> {
        Some(&self.scales)
    }

    fn fusion(&self) -> Fusion {
        self.fusion
    }

    fn with_square(&self, _x: &[f64], visit: &mut dyn FnMut(&SquareRows<'_>)) {
        visit(&|x, rows, task| self.rows.square(x, rows, task));
    }
}
