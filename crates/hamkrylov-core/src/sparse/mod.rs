//! A sparse matrix prepared for many products.

mod csr;
mod factor;
mod irregular;
mod rows;
mod run_products;
mod runs;
mod short_rows;
mod sliced;
mod survey;
mod symmetrise;
mod symmetry;
mod view;

pub use factor::Factor;
pub(crate) use rows::WIDE;
pub use symmetrise::symmetric_part;

use crate::error::{check_length, check_square, invalid};
use crate::kernels::{Advance, RowTasks, Sums, Task, Window, map_blocks, noise};
use crate::memory::reserve;
use crate::operator::{
    Form, Fusion, Modes, OperatorDetails, Scales, Spectrum, Survey, faer_entries, sprs_entries,
};
use crate::{Error, Operator, Structure};
use csr::Csr;
use irregular::Irregular;
use rows::Rows;
use runs::Runs;
use std::ops::Range;
use std::sync::OnceLock;
use view::{Offset, View, all};

/// A square sparse matrix, checked once and stored for the fastest products.
///
/// It keeps only `A` of a matrix `[0 I; A 0]`, and stores banded stretches by diagonals. Whatever
/// else a method needs, from the symmetry to a factorisation, is found on first use and kept.
#[derive(Debug)]
pub struct SparseOperator {
    dim: usize,
    rows: Rows,
    /// If it is `Square`, the rows are those of `A` alone.
    fusion: Fusion,
    /// Gershgorin's, of the rows.
    interval: OnceLock<[f64; 2]>,
    structure: OnceLock<Structure>,
    is_stable: OnceLock<bool>,
    spectrum: OnceLock<Option<Spectrum>>,
    survey: OnceLock<Option<Survey>>,
    log_norms: OnceLock<Option<[f64; 2]>>,
    scales: OnceLock<Scales>,
    modes: OnceLock<Option<Modes>>,
    factor: OnceLock<Result<Factor, Error>>,
}

impl SparseOperator {
    /// From entries `(row, column, value)`, counted from 0. Repeated positions are summed.
    pub fn from_triplets(
        dim: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        let (mut entries, mut all) = (entries.into_iter(), Vec::new());
        while let Some(entry) = entries.next() {
            reserve(&mut all, entries.size_hint().0.saturating_add(1));
            all.push(entry);
        }
        Self::from_csr(Csr::new(dim, &all)?)
    }

    /// From compressed rows: row `i` has the entries `starts[i]..starts[i + 1]`, in any order.
    ///
    /// This is the quickest way in, above all with sorted rows.
    pub fn from_compressed_rows(
        starts: &[u32],
        columns: &[u32],
        values: &[f64],
    ) -> Result<Self, Error> {
        check_length("the values", values.len(), columns.len())?;
        let ends_within = starts
            .last()
            .is_some_and(|&end| end as usize <= columns.len());
        if !(ends_within
            && starts.len() <= u32::MAX as usize
            && all(starts.iter().zip(&starts[1..]), |(a, b)| a <= b))
        {
            let requirement = "rising, one more than the rows, and within the entries";
            return Err(invalid(
                "the list of row starts",
                format_args!("malformed"),
                requirement,
            ));
        }
        let view = View {
            starts,
            columns,
            values,
        };
        match Self::banded(view, view.acceleration()) {
            // Stored zeros or disorder may hide a second-order form.
            Some(banded)
                if banded.fusion != Fusion::None || all(values.iter(), |&value| value != 0.0) =>
            {
                Ok(banded)
            }
            banded => match banded
                .is_none()
                .then(|| Irregular::symmetric(view))
                .flatten()
            {
                Some(matrix) => Ok(Self::new(
                    view.dim(),
                    Rows::Irregular(matrix.into()),
                    Fusion::None,
                )),
                None => Self::from_csr(Csr::copy(view)?),
            },
        }
    }

    /// From a `sprs` matrix, stored by rows or by columns.
    pub fn from_sprs<I: sprs::SpIndex, P: sprs::SpIndex>(
        matrix: sprs::CsMatViewI<'_, f64, I, P>,
    ) -> Result<Self, Error> {
        Self::from_triplets(check_square(matrix.shape())?, sprs_entries(matrix))
    }

    /// From a `faer` sparse matrix.
    pub fn from_faer<I: faer::Index>(
        matrix: faer::sparse::SparseColMatRef<'_, I, f64>,
    ) -> Result<Self, Error> {
        Self::from_triplets(check_square(matrix.shape())?, faer_entries(matrix))
    }

    /// From the products of any operator with all unit vectors, on one rank.
    pub fn from_operator(operator: &dyn Operator) -> Result<Self, Error> {
        let dim = check_square((operator.dim(), operator.cols()))?;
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

    fn from_csr(csr: Csr) -> Result<Self, Error> {
        let (dim, acceleration) = (csr.dim(), csr.view().acceleration());
        if let Some(banded) = Self::banded(csr.view(), acceleration) {
            return Ok(banded);
        }
        let (csr, fusion) = match acceleration {
            Some(acceleration) => (Csr::copy(acceleration)?, Fusion::Square { bandwidth: None }),
            None => (csr, Fusion::None),
        };
        Ok(Self::new(
            dim,
            Rows::Irregular(Irregular::new(csr).into()),
            fusion,
        ))
    }

    fn banded<P: Offset>(view: View<'_, P>, acceleration: Option<View<'_, P>>) -> Option<Self> {
        let runs = Runs::new(acceleration.unwrap_or(view))?;
        let fusion = match acceleration {
            Some(_) => Fusion::Square {
                bandwidth: runs.is_cheap().then(|| runs.bandwidth()),
            },
            None => Fusion::None,
        };
        Some(Self::new(
            view.dim(),
            Rows::Banded(runs, OnceLock::new()),
            fusion,
        ))
    }

    fn new(dim: usize, rows: Rows, fusion: Fusion) -> Self {
        let (interval, structure, is_stable, spectrum, survey, scales, modes, factor) =
            Default::default();
        Self {
            dim,
            rows,
            fusion,
            interval,
            structure,
            is_stable,
            spectrum,
            survey,
            log_norms: OnceLock::new(),
            scales,
            modes,
            factor,
        }
    }

    fn interval(&self) -> [f64; 2] {
        *self.interval.get_or_init(|| self.rows.gershgorin())
    }

    fn on_all_rows<R>(&self, find: fn(&Rows) -> R) -> Option<R> {
        Some(match self.fusion {
            Fusion::None => find(&self.rows),
            _ => find(&Rows::Irregular(
                Irregular::new(Csr::new(self.dim, &self.triplets()).ok()?).into(),
            )),
        })
    }

    fn find_spectrum(&self) -> Option<Spectrum> {
        let form = match self.fusion {
            _ if self.dim == 0 => return None,
            Fusion::None if symmetry::is_mirrored(&self.rows, 1.0) => Form::Symmetric,
            Fusion::None => symmetry::is_mirrored(&self.rows, -1.0).then_some(Form::Skew)?,
            _ if matches!(self.structure(), Structure::General(_)) => return None,
            _ => Form::Wave,
        };
        Some(Spectrum {
            form,
            interval: Some(self.interval()).filter(|[low, high]| (high - low).is_finite())?,
            bandwidth: self.rows.bandwidth().filter(|_| form != Form::Skew),
            row_length: self.rows.len() as f64 / self.rows.dim() as f64,
        })
    }

    /// The rows of a matrix that is not of second order, for vectors whose entries have so many lanes.
    pub(crate) fn with_single_rows(&self, lanes: usize, visit: &mut dyn FnMut(&RowTasks<'_>)) {
        visit(&|x, rows, task| {
            let Task::Advance(step) = task else {
                unreachable!("it declares no fusion")
            };
            self.rows.advance(lanes, x, rows, step);
            Sums::default()
        });
    }

    /// One task on those rows.
    pub(crate) fn advance(
        &self,
        lanes: usize,
        x: Window<'_, 2>,
        rows: Range<usize>,
        step: Advance<'_>,
    ) {
        self.rows.advance(lanes, x, rows, step);
    }

    /// The entries `(row, column, value)`, by rows.
    pub fn triplets(&self) -> Vec<(usize, usize, f64)> {
        let stored = self.rows.entries();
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

impl Operator for SparseOperator {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        if self.fusion == Fusion::None {
            map_blocks(self.dim, [y], |range, [y]| {
                match &self.rows {
                    Rows::Irregular(matrix) => matrix.sliced().advance::<1>(
                        x.as_chunks().0,
                        range.start,
                        [1.0, 0.0, 0.0],
                        y.as_chunks_mut().0,
                    ),
                    rows => rows.multiply([x], range.start, [y]),
                }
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
        *self.structure.get_or_init(|| match self.fusion {
            Fusion::None => match self.spectrum() {
                // A Hamiltonian matrix that is also symmetric has its discs in pairs about zero.
                Some(Spectrum {
                    form: Form::Symmetric,
                    interval: [low, high],
                    ..
                }) if (low + high).abs() > 0.01 * (high - low) => {
                    Structure::General((low + high).abs() / (low.abs() + high.abs()))
                }
                _ => symmetry::structure(&self.rows),
            },
            _ => symmetry::second_order_structure(&self.rows, self.interval()),
        })
    }

    fn solve(&self, x: &mut [f64]) -> Result<(), Error> {
        check_length("the right-hand side", x.len(), self.dim)?;
        let factor = self.factor.get_or_init(|| self.factorize());
        factor.as_ref().map_err(Clone::clone)?.solve(x);
        Ok(())
    }

    fn details(&self) -> &dyn OperatorDetails {
        self
    }
}

impl OperatorDetails for SparseOperator {
    fn is_stable(&self) -> bool {
        let prove = || match (self.fusion, self.interval()) {
            (Fusion::None, _) => symmetry::has_dominant_hessian(&self.rows),
            (_, [low, high]) => high <= -2.0 * f64::EPSILON * low,
        };
        self.structure() == Structure::Hamiltonian && *self.is_stable.get_or_init(prove)
    }

    fn spectrum(&self) -> Option<Spectrum> {
        *self.spectrum.get_or_init(|| self.find_spectrum())
    }

    fn modes(&self) -> Option<&Modes> {
        self.spectrum()
            .filter(|spectrum| spectrum.form != Form::Skew)?;
        self.modes
            .get_or_init(|| Modes::of(self.rows.dim(), &self.rows.entries()))
            .as_ref()
    }

    fn entries(&self) -> Option<Vec<(usize, usize, f64)>> {
        Some(self.triplets())
    }

    fn is_prepared(&self) -> bool {
        true
    }

    fn survey(&self) -> Option<Survey> {
        *self.survey.get_or_init(|| self.on_all_rows(survey::survey))
    }

    fn log_norms(&self) -> Option<[f64; 2]> {
        *self
            .log_norms
            .get_or_init(|| self.on_all_rows(survey::log_norms))
    }

    fn scales_cache(&self) -> Option<&OnceLock<Scales>> {
        Some(&self.scales)
    }

    fn fusion(&self) -> Fusion {
        self.fusion
    }

    fn with_rows(&self, _x: &[f64], visit: &mut dyn FnMut(&RowTasks<'_>)) {
        match self.fusion {
            Fusion::None => self.with_single_rows(1, visit),
            _ => visit(&|x, rows, task| self.rows.on_halves(x, rows, task)),
        }
    }
}
