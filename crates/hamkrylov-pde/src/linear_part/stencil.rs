//! A Laplacian and diagonals on one field, as a matrix-free operator with fused kernels.

use super::FieldKind;
use crate::linear_part::rows::{Coefficients, Coupled};
use crate::space::laplacian::Fields;
use crate::{Derivatives, Grid};
use hamkrylov_core::internal::{
    Form, Fusion, Modes, OperatorDetails, RowTasks, Scales, SideEffect, Spectrum, Sums, halves,
    halves_mut, map_blocks, measure_crossed, store,
};
use hamkrylov_core::{Complex64, Error, Operator, Reduction, SparseOperator, Structure};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

/// `[0 I; C 0]` on a real field, and `[diag(d) -B; C -diag(d)]` on a complex one.
#[derive(Debug)]
pub(crate) struct Stencil<'a> {
    pub grid: Grid,
    pub coefficients: Coefficients<'a>,
    kind: FieldKind,
    scales: OnceLock<Scales>,
    interval: OnceLock<[f64; 2]>,
    modes: OnceLock<Option<Modes>>,
    assembled: OnceLock<Result<SparseOperator, Error>>,
}

impl<'a> Stencil<'a> {
    pub fn new(grid: Grid, kind: FieldKind, coefficients: Coefficients<'a>) -> Self {
        Self {
            grid,
            coefficients,
            kind,
            scales: OnceLock::new(),
            interval: OnceLock::new(),
            modes: OnceLock::new(),
            assembled: OnceLock::new(),
        }
    }

    /// The same Laplacian and shift with other diagonals.
    pub fn with_diagonals<'b>(
        &self,
        lower: Cow<'b, [f64]>,
        nonlinear: Option<[Cow<'b, [f64]>; 2]>,
    ) -> Stencil<'b> {
        let Coefficients { scale, shift, .. } = self.coefficients;
        let coefficients = Coefficients {
            scale,
            shift,
            lower,
            nonlinear,
        };
        Stencil::new(self.grid.clone(), self.kind, coefficients)
    }

    pub fn into_owned(self) -> Stencil<'static> {
        let owned = |diagonal: &Cow<'_, [f64]>| Cow::Owned(diagonal.to_vec());
        let Coefficients {
            lower, nonlinear, ..
        } = &self.coefficients;
        let nonlinear = nonlinear.as_ref().map(|both| both.each_ref().map(owned));
        self.with_diagonals(owned(lower), nonlinear)
    }

    /// `out ← Cx`.
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        self.grid.with_fields([x], |field| {
            map_blocks(x.len(), [out], |rows, [out]| {
                self.write_lower(&field, rows, out);
                []
            })
        });
    }

    /// One block of `Cq`.
    pub fn write_lower(&self, field: &Fields<'_, 1>, rows: Range<usize>, out: &mut [f64]) {
        store(self.coefficients.rows(field, rows), [out]);
    }

    /// Encloses the eigenvalues of `C`, on all ranks.
    fn find_interval(&self) -> [f64; 2] {
        let Coefficients {
            scale,
            shift,
            lower,
            ..
        } = &self.coefficients;
        let own =
            [f64::min, f64::max].map(|pick| lower.iter().copied().reduce(pick).unwrap_or(0.0));
        let [low, high] = self.grid.hull(own);
        let fastest = -scale * self.grid.stiffness();
        [
            shift + low + fastest.min(0.0),
            shift + high + fastest.max(0.0),
        ]
    }

    fn block(&self, diagonal: &[f64]) -> impl Iterator<Item = (usize, usize, f64)> {
        self.coefficients
            .entries(diagonal, (self.grid.len(), self.grid.laplacian_entries()))
    }

    /// Rows need no more than their neighbours only with the three-point Laplacian.
    fn bandwidth(&self) -> Option<usize> {
        (self.grid.derivatives() == Derivatives::Second).then(|| self.grid.plane())
    }

    fn assembled(&self) -> Result<&SparseOperator, Error> {
        self.assembled
            .get_or_init(|| self.assemble())
            .as_ref()
            .map_err(Clone::clone)
    }

    fn assemble(&self) -> Result<SparseOperator, Error> {
        if !self.is_prepared() {
            return Err(Error::NoSolve);
        }
        let (half, coefficients) = (self.grid.len(), &self.coefficients);
        let lower = self.block(&coefficients.lower);
        let mut entries: Vec<_> = lower.map(|(i, j, a)| (half + i, j, a)).collect();
        if self.kind == FieldKind::Real {
            entries.extend((0..half).map(|i| (i, half + i, 1.0)));
        } else {
            let [upper, coupling] = match &coefficients.nonlinear {
                Some([upper, coupling]) => [&**upper, coupling],
                None => [&*coefficients.lower, &[]],
            };
            let upper = self.block(upper);
            entries.extend(upper.map(|(i, j, a)| (i, half + j, -a)));
            for (i, &d) in coupling.iter().enumerate() {
                entries.extend([(i, i, d), (half + i, half + i, -d)]);
            }
        }
        SparseOperator::from_triplets(2 * half, entries)
    }
}

impl Operator for Stencil<'_> {
    fn dim(&self) -> usize {
        2 * self.grid.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let ([q, p], y) = (halves(x), halves_mut(y));
        match self.kind {
            FieldKind::Real => self.grid.with_fields([q], |field| {
                map_blocks(q.len(), y, |rows, [dq, dp]| {
                    dq.copy_from_slice(&p[rows.clone()]);
                    self.write_lower(&field, rows, dp);
                    []
                })
            }),
            FieldKind::Complex => self.grid.with_fields([q, p], |fields| {
                map_blocks(q.len(), y, |rows, out| {
                    store(Coupled(self.coefficients.rows(&fields, rows)), out);
                    []
                })
            }),
        };
    }

    fn structure(&self) -> Structure {
        match (self.kind, &self.coefficients.nonlinear) {
            (FieldKind::Complex, None) => Structure::Unitary,
            _ => Structure::Hamiltonian,
        }
    }

    fn solve(&self, x: &mut [f64]) -> Result<(), Error> {
        self.assembled()?.solve(x)
    }

    fn reduction(&self) -> &dyn Reduction {
        self.grid.reduction()
    }

    fn details(&self) -> &dyn OperatorDetails {
        self
    }
}

impl OperatorDetails for Stencil<'_> {
    fn is_stable(&self) -> bool {
        let Coefficients { shift, lower, .. } = &self.coefficients;
        let largest = lower.iter().copied().reduce(f64::max).unwrap_or(0.0);
        self.kind == FieldKind::Real && shift + largest <= 0.0
    }

    fn spectrum(&self) -> Option<Spectrum> {
        let form = match (self.kind, &self.coefficients.nonlinear) {
            (FieldKind::Real, _) => Form::Wave,
            (_, None) => Form::Complex {
                factor: Complex64::I,
                interleaved: false,
            },
            _ => return None,
        };
        Some(Spectrum {
            form,
            interval: *self.interval.get_or_init(|| self.find_interval()),
            bandwidth: self.bandwidth(),
            row_length: (2 * self.grid.axes().len() + 1) as f64,
        })
    }

    fn modes(&self) -> Option<&Modes> {
        self.spectrum().filter(|_| self.is_prepared())?;
        let entries = || Vec::from_iter(self.block(&self.coefficients.lower));
        self.modes
            .get_or_init(|| Modes::of(self.grid.len(), &entries()))
            .as_ref()
    }

    fn is_prepared(&self) -> bool {
        !self.grid.is_distributed() && self.bandwidth().is_some()
    }

    fn entries(&self) -> Option<Vec<(usize, usize, f64)>> {
        self.assembled().ok()?.entries()
    }

    fn scales_cache(&self) -> Option<&OnceLock<Scales>> {
        Some(&self.scales)
    }

    fn fusion(&self) -> Fusion {
        match self.kind {
            FieldKind::Real => Fusion::Square {
                bandwidth: self.bandwidth(),
            },
            FieldKind::Complex => Fusion::Product,
        }
    }

    fn apply_measured(&self, x: &[f64], y: &mut [f64]) -> Sums {
        self.grid.with_fields(halves(x), |fields| {
            map_blocks(x.len() / 2, halves_mut(y), |rows, out| {
                measure_crossed(
                    Coupled(self.coefficients.rows(&fields, rows)),
                    SideEffect::Store(out),
                )
            })
        })
    }

    fn with_rows(&self, x: &[f64], visit: &mut dyn FnMut(&RowTasks<'_>)) {
        self.grid.with_fields(halves(x), |whole| {
            visit(&|window, rows, task| {
                task.run(self.coefficients.rows(&whole.through(window), rows))
            });
        });
    }
}
