//! The linear parts and Jacobians of both families, as matrix-free operators.

use crate::Grid;
use crate::laplacian::Field;
use hamkrylov_core::internal::{Acceleration, BLOCK, dot, map_blocks};
use hamkrylov_core::{Error, Operator, Reduction, SparseOperator, Structure};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

/// `scale·Δ + shift + diag(diagonal)`, where an empty diagonal is zero.
#[derive(Clone, Debug)]
pub(crate) struct Elliptic<'a> {
    pub scale: f64,
    pub shift: f64,
    pub diagonal: Cow<'a, [f64]>,
}

impl Elliptic<'_> {
    /// One block of its product with `x`, plus `coupling[0]∘coupling[1]` unless that is empty.
    #[inline]
    pub fn rows(&self, x: &Field<'_>, coupling: [&[f64]; 2], first: usize, out: &mut [f64]) {
        let (factors, own) = ([self.scale, self.shift], [&*self.diagonal, x.values]);
        match (self.diagonal.is_empty(), coupling[0].is_empty()) {
            (true, true) => x.laplace(factors, [], first, out),
            (false, true) => x.laplace(factors, [own], first, out),
            (true, false) => x.laplace(factors, [coupling], first, out),
            (false, false) => x.laplace(factors, [own, coupling], first, out),
        }
    }

    /// One block of `-xᵀAx`.
    pub fn quadratic_form(&self, x: &Field<'_>, rows: Range<usize>, scratch: &mut [f64]) -> f64 {
        let values = &x.values[rows.clone()];
        let mut form = self.scale * x.squared_gradient(rows.clone(), scratch);
        if self.shift != 0.0 {
            form -= self.shift * dot(values, values);
        }
        if let Some(diagonal) = self.diagonal.get(rows) {
            let pairs = diagonal.iter().zip(values);
            scratch
                .iter_mut()
                .zip(pairs)
                .for_each(|(out, (d, x))| *out = d * x);
            form -= dot(scratch, values);
        }
        form
    }

    fn entries(&self, grid: &Grid) -> impl Iterator<Item = (usize, usize, f64)> {
        let own = |i: usize| (i, i, self.shift + self.diagonal.get(i).unwrap_or(&0.0));
        let laplacian = grid.laplacian_entries().into_iter();
        laplacian
            .map(|(i, j, weight)| (i, j, self.scale * weight))
            .chain((0..grid.len()).map(own))
    }
}

/// `[diag(d) B; C -diag(d)]`, where `B` is the identity for a wave.
#[derive(Debug)]
pub(crate) struct Stencil<'a> {
    pub grid: Grid,
    pub upper: Option<Elliptic<'a>>,
    pub lower: Elliptic<'a>,
    /// `d` followed by `-d`, or empty.
    pub coupling: Cow<'a, [f64]>,
    pub structure: Structure,
    radius: OnceLock<f64>,
    assembled: OnceLock<Result<SparseOperator, Error>>,
}

pub(crate) const UNCOUPLED: [&[f64]; 2] = [&[], &[]];

impl<'a> Stencil<'a> {
    pub fn new(grid: Grid, upper: Option<Elliptic<'a>>, lower: Elliptic<'a>) -> Self {
        let (coupling, structure) = (Cow::Borrowed(&[][..]), Structure::Hamiltonian);
        Self {
            grid,
            upper,
            lower,
            coupling,
            structure,
            radius: OnceLock::new(),
            assembled: OnceLock::new(),
        }
    }

    /// `y ← Hx`, where `finish` may change each block of both halves while it is in the cache.
    #[inline]
    pub fn apply_then(
        &self,
        x: &[f64],
        y: &mut [f64],
        finish: impl Fn(Range<usize>, [&mut [f64]; 2]) + Sync,
    ) {
        let half = self.grid.len();
        let ((q, p), y) = (x.split_at(half), y.split_at_mut(half).into());
        let Some(upper) = &self.upper else {
            self.grid.with_fields([q], |[q]| {
                map_blocks(half, y, |rows, [dq, dp]| {
                    dq.copy_from_slice(&p[rows.clone()]);
                    self.lower.rows(&q, UNCOUPLED, rows.start, dp);
                    finish(rows, [dq, dp]);
                    []
                })
            });
            return;
        };
        let (d, minus_d) = self.coupling.split_at(self.coupling.len() / 2);
        self.grid.with_fields([q, p], |[q, p]| {
            map_blocks(half, y, |rows, [dq, dp]| {
                upper.rows(&p, [d, q.values], rows.start, dq);
                self.lower.rows(&q, [minus_d, p.values], rows.start, dp);
                finish(rows, [dq, dp]);
                []
            })
        });
    }

    fn assemble(&self) -> Result<SparseOperator, Error> {
        if self.grid.halo.is_some() {
            return Err(Error::NoSolve);
        }
        let half = self.grid.len();
        let mut entries: Vec<_> = match &self.upper {
            Some(upper) => upper
                .entries(&self.grid)
                .map(|(i, j, a)| (i, half + j, a))
                .collect(),
            None => (0..half).map(|i| (i, half + i, 1.0)).collect(),
        };
        entries.extend(
            self.lower
                .entries(&self.grid)
                .map(|(i, j, a)| (half + i, j, a)),
        );
        entries.extend(self.coupling.iter().enumerate().map(|(i, &d)| (i, i, d)));
        SparseOperator::from_triplets(2 * half, entries)
    }
}

impl Operator for Stencil<'_> {
    fn dim(&self) -> usize {
        2 * self.grid.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.apply_then(x, y, |_, _| ());
    }

    fn structure(&self) -> Structure {
        self.structure
    }

    fn solve(&self, x: &mut [f64]) -> Result<(), Error> {
        self.assembled
            .get_or_init(|| self.assemble())
            .as_ref()
            .map_err(Clone::clone)?
            .solve(x)
    }

    fn reduction(&self) -> &dyn Reduction {
        self.grid.reduction()
    }

    fn radius_cache(&self) -> Option<&OnceLock<f64>> {
        Some(&self.radius)
    }

    fn with_acceleration(&self, x: &[f64], visit: &mut dyn FnMut(&Acceleration<'_>)) {
        if self.upper.is_none() {
            self.grid
                .with_fields(x.split_at(self.grid.len()).into(), |[q, p]| {
                    visit(&|first, [out_q, out_p]| {
                        self.lower.rows(&q, UNCOUPLED, first, out_q);
                        self.lower.rows(&p, UNCOUPLED, first, out_p);
                    });
                });
        }
    }
}

/// The sum of one block.
pub(crate) fn total(block: &[f64]) -> f64 {
    static ONES: [f64; BLOCK] = [1.0; BLOCK];
    dot(block, &ONES[..block.len()])
}
