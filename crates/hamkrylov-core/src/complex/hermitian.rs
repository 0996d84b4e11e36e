//! A multiple of a Hermitian matrix, acting on the caller's complex vectors as they lie.

use super::offset::{FAR, turn};
use super::real_form::{Layout, are_alike, bilinear_forms};
use crate::kernels::{Advance, RowTasks, Task, Window, map_blocks};
use crate::operator::{Form, Modes, OperatorDetails, Spectrum, Survey};
use crate::sparse::WIDE;
use crate::{Error, Info, Krylov, Operator, SparseOperator, Structure};
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;
use qd::Quad;
use std::cell::OnceCell;
use std::sync::{Arc, OnceLock};

/// The vectors of a block product.
pub const BLOCK_COLUMNS: usize = WIDE / 2;

/// `A = unit·S`.
pub(super) struct Hermitian {
    /// `S` if it is real, and else its interleaved real form, which is symmetric.
    matrix: Arc<SparseOperator>,
    is_real: bool,
    unit: Complex64,
    spectrum: Spectrum,
    centred: OnceLock<Option<Box<Self>>>,
}

impl Hermitian {
    pub fn of_real(matrix: &Arc<SparseOperator>, unit: Complex64) -> Option<Self> {
        Self::new(matrix.clone(), true, unit)
    }

    pub fn of_entries(dim: usize, entries: &[(usize, usize, Complex64)]) -> Option<Self> {
        let [forward, backward] = bilinear_forms(dim, entries, |i| (i, 1.0));
        let mut units = [(Complex64::ONE, 1.0), (Complex64::I, -1.0)].into_iter();
        let (unit, _) = units.find(|(_, sign)| are_alike(forward, sign * backward.conj()))?;
        Self::new(
            Layout::Interleaved
                .matrix(dim, (unit.conj(), 0.0), entries)
                .ok()?
                .into(),
            false,
            unit,
        )
    }

    fn new(matrix: Arc<SparseOperator>, is_real: bool, unit: Complex64) -> Option<Self> {
        let spectrum = matrix
            .spectrum()
            .filter(|spectrum| spectrum.form == Form::Symmetric)?;
        Some(Self {
            matrix,
            is_real,
            unit,
            spectrum,
            centred: OnceLock::new(),
        })
    }

    /// `φₖ(t·factor·A)b` for each time.
    pub fn solve(
        &self,
        krylov: &mut Krylov,
        (factor, times): (Complex64, &[f64]),
        b: &[Complex64],
        k: usize,
        out: &mut [Complex64],
    ) -> Result<Info, Error> {
        let (operator, centre) = self.multiple(factor, k);
        let outcome = krylov.phiv_times(times, &operator, cast_slice(b), k, cast_slice_mut(out));
        centre.into_iter().for_each(|rate| turn(out, times, rate));
        outcome
    }

    /// Whether a block product pays, and a bound on all columns holds for each. Bands are as fast
    /// without, and only a unitary flow keeps the columns in proportion.
    pub fn takes_blocks(&self, factor: Complex64) -> bool {
        self.is_real && self.spectrum.bandwidth.is_none() && (factor * self.unit).re == 0.0
    }

    /// The exponentials of [`BLOCK_COLUMNS`] vectors that lie side by side.
    pub fn solve_block(
        &self,
        krylov: &mut Krylov,
        (factor, times): (Complex64, &[f64]),
        b: &[Complex64],
        out: &mut [Complex64],
    ) -> Option<Info> {
        let (single, centre) = self.multiple(factor, 0);
        single
            .hermitian
            .spectrum
            .bandwidth
            .is_none()
            .then_some(())?;
        let block = Multiple {
            columns: BLOCK_COLUMNS,
            survey: OnceCell::new(),
            ..single
        };
        let info =
            krylov.expv_block(times, [&single, &block], cast_slice(b), cast_slice_mut(out))?;
        centre.into_iter().for_each(|rate| turn(out, times, rate));
        Some(info)
    }

    /// `factor·A`, less a far centre of its spectrum, and the rate of the turn that makes up for that.
    fn multiple(&self, factor: Complex64, k: usize) -> (Multiple<'_>, Option<Quad>) {
        let [low, high] = self.spectrum.interval;
        let (centre, factor) = (0.5 * low + 0.5 * high, factor * self.unit);
        let is_far = k == 0 && factor.re == 0.0 && centre.abs() > FAR * (high - centre);
        let centred = is_far
            .then(|| self.centred.get_or_init(|| self.shifted(centre)).as_deref())
            .flatten();
        let operator = Multiple {
            hermitian: centred.unwrap_or(self),
            factor,
            columns: 1,
            survey: OnceCell::new(),
        };
        (
            operator,
            centred.map(|_| Quad::from(centre) * Quad::from(factor.im)),
        )
    }

    fn shifted(&self, centre: f64) -> Option<Box<Self>> {
        let (dim, entries) = (self.matrix.dim(), self.matrix.triplets());
        let matrix = SparseOperator::from_triplets(
            dim,
            entries.into_iter().chain((0..dim).map(|i| (i, i, -centre))),
        );
        Self::new(matrix.ok()?.into(), self.is_real, self.unit).map(Box::new)
    }
}

/// `factor·S`.
struct Multiple<'a> {
    hermitian: &'a Hermitian,
    factor: Complex64,
    /// More than one serve Chebyshev's recurrence alone.
    columns: usize,
    survey: OnceCell<Option<Survey>>,
}

impl Multiple<'_> {
    /// The doubles of a vector that one row of the matrix serves.
    fn lanes(&self) -> usize {
        self.columns * (1 + usize::from(self.hermitian.is_real))
    }

    /// Each entry of the real form in two parts, so that the factor rounds nothing.
    fn real_entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let (lanes, Complex64 { re, im }) = (self.lanes(), self.factor);
        let on_lanes = move |(i, j, a): (usize, usize, f64)| {
            (0..lanes).map(move |lane| (lanes * i + lane, lanes * j + lane, a))
        };
        // The factor mixes each row with the other part of its number.
        let mixed = move |(i, j, a): (usize, usize, f64)| {
            let products = [(i, re), (i ^ 1, if i % 2 == 0 { im } else { -im })]
                .map(|(row, factor)| (row, Quad::from(factor) * Quad::from(a)));
            products
                .into_iter()
                .flat_map(move |(row, Quad(high, low))| [(row, j, high), (row, j, low)])
        };
        self.hermitian
            .matrix
            .triplets()
            .into_iter()
            .flat_map(on_lanes)
            .flat_map(mixed)
            .filter(|entry| entry.2 != 0.0)
    }
}

impl Operator for Multiple<'_> {
    fn dim(&self) -> usize {
        self.lanes() * self.hermitian.matrix.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        apply_by_rows(self, self.factor, x, y);
    }

    fn structure(&self) -> Structure {
        Structure::General(1.0)
    }

    fn details(&self) -> &dyn OperatorDetails {
        self
    }
}

impl OperatorDetails for Multiple<'_> {
    fn spectrum(&self) -> Option<Spectrum> {
        let spectrum = self.hermitian.spectrum;
        Some(Spectrum {
            form: Form::Complex {
                factor: self.factor,
                interleaved: true,
            },
            bandwidth: spectrum.bandwidth.map(|width| self.lanes() * width),
            ..spectrum
        })
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn modes(&self) -> Option<&Modes> {
        self.hermitian.matrix.modes()
    }

    fn entries(&self) -> Option<Vec<(usize, usize, f64)>> {
        Some(self.real_entries().collect())
    }

    fn is_prepared(&self) -> bool {
        true
    }

    fn survey(&self) -> Option<Survey> {
        *self.survey.get_or_init(|| {
            SparseOperator::from_triplets(self.dim(), self.real_entries())
                .ok()?
                .survey()
        })
    }

    fn with_rows(&self, _x: &[f64], visit: &mut dyn FnMut(&RowTasks<'_>)) {
        self.hermitian.matrix.with_single_rows(self.lanes(), visit);
    }
}

/// `y ← factor·Sx`, by the rows of `S` that the operator offers.
pub(super) fn apply_by_rows(
    operator: &dyn OperatorDetails,
    factor: Complex64,
    x: &[f64],
    y: &mut [f64],
) {
    operator.with_rows(x, &mut |tasks| {
        map_blocks(x.len(), [&mut *y], |rows, [y]| {
            tasks(
                Window::whole([x, &[]]),
                rows,
                Task::Advance(Advance {
                    weights: [1.0, 0.0, 0.0],
                    out: [y, &mut []],
                }),
            );
            for z in cast_slice_mut::<_, Complex64>(y) {
                *z *= factor;
            }
            []
        });
    });
}
