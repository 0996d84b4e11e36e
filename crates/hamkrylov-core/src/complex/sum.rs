//! Real combinations of Hermitian matrices, of which none is ever assembled.

use super::hermitian::apply_by_rows;
use super::real_form::Layout;
use super::{ComplexInternals, ComplexOperator, Source};
use crate::error::{check_length, invalid};
use crate::kernels::{Advance, RowTasks, Sums, Task};
use crate::operator::{Form, Fusion, OperatorDetails, Spectrum};
use crate::sparse::symmetric_part;
use crate::{Error, Operator, SparseOperator, Structure};
use num_complex::Complex64;
use std::sync::Arc;

/// Matrices of one size, for vectors whose real and imaginary parts alternate.
#[derive(Debug, Default)]
pub struct HermitianSum(Vec<Term>);

#[derive(Debug)]
struct Term {
    /// A real matrix, which serves two lanes, or the real form of a complex one.
    matrix: Arc<SparseOperator>,
    lanes: usize,
    factor: f64,
    spectrum: Spectrum,
}

impl Term {
    fn new(matrix: Arc<SparseOperator>, lanes: usize, factor: f64) -> Option<Self> {
        let spectrum = matrix
            .spectrum()
            .filter(|spectrum| spectrum.form == Form::Symmetric)?;
        Some(Self {
            matrix,
            lanes,
            factor,
            spectrum,
        })
    }

    /// `(A + A*)/2`, which is exactly Hermitian.
    fn symmetrised(
        what: &'static str,
        dim: usize,
        entries: &[(usize, usize, Complex64)],
    ) -> Result<Self, Error> {
        let lanes = 1 + usize::from(entries.iter().all(|entry| entry.2.im == 0.0));
        let real = match lanes {
            2 => SparseOperator::from_triplets(dim, entries.iter().map(|&(i, j, a)| (i, j, a.re)))?,
            _ => Layout::Interleaved.matrix(dim, (Complex64::ONE, 0.0), entries)?,
        };
        let refusal = |defect: f64| {
            invalid(
                what,
                format_args!("off its adjoint by {defect:.1e} of its largest entry"),
                "Hermitian",
            )
        };
        let (mut matrix, mut factor) =
            (symmetric_part(&real).map_err(refusal)?.unwrap_or(real), 1.0);
        // `[0 I; A 0]` is stored in another way, but no other multiple of it is.
        if matrix.fusion() != Fusion::None {
            let doubled = matrix
                .triplets()
                .into_iter()
                .map(|(i, j, a)| (i, j, 2.0 * a));
            (matrix, factor) = (SparseOperator::from_triplets(matrix.dim(), doubled)?, 0.5);
        }
        Self::new(matrix.into(), lanes, factor).ok_or_else(|| refusal(0.0))
    }
}

impl HermitianSum {
    /// Appends a term, and refuses it as `what` if it is not Hermitian.
    pub fn add(&mut self, what: &'static str, term: &ComplexOperator<'_>) -> Result<(), Error> {
        match &term.source {
            Source::Product(_) => Err(invalid(
                what,
                format_args!("a closure"),
                "a matrix of entries",
            )),
            Source::Real(matrix, Complex64::ONE) if self.push_real(matrix) => Ok(()),
            _ => self.push(what, term.dim, &term.entries()),
        }
    }

    /// Adds a real matrix, unless it is not plainly symmetric, or of another size.
    fn push_real(&mut self, matrix: &Arc<SparseOperator>) -> bool {
        let term = Term::new(matrix.clone(), 2, 1.0)
            .filter(|_| self.is_empty() || matrix.dim() == self.dim());
        term.map(|term| self.0.push(term)).is_some()
    }

    fn push(
        &mut self,
        what: &'static str,
        dim: usize,
        entries: &[(usize, usize, Complex64)],
    ) -> Result<(), Error> {
        check_length(
            what,
            dim,
            if self.is_empty() {
                dim.max(1)
            } else {
                self.dim()
            },
        )?;
        let is_complex = entries.iter().any(|entry| entry.2.im != 0.0);
        let real_form = is_complex
            .then(|| Layout::Interleaved.matrix(dim, (Complex64::ONE, 0.0), entries))
            .transpose()?;
        let term = real_form.and_then(|matrix| Term::new(matrix.into(), 1, 1.0));
        self.0
            .push(term.map_or_else(|| Term::symmetrised(what, dim, entries), Ok)?);
        Ok(())
    }

    /// The number of terms.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The complex numbers in a vector.
    pub fn dim(&self) -> usize {
        self.0
            .first()
            .map_or(0, |term| term.lanes * term.matrix.dim() / 2)
    }

    /// `factor·Σ weight(j)·Hⱼ`.
    pub fn combination<'a>(
        &'a self,
        factor: Complex64,
        weight: &'a (dyn Fn(usize) -> f64 + Sync),
    ) -> impl Operator + 'a {
        Combination {
            terms: self,
            factor,
            weight,
        }
    }
}

struct Combination<'a> {
    terms: &'a HermitianSum,
    factor: Complex64,
    weight: &'a (dyn Fn(usize) -> f64 + Sync),
}

impl Combination<'_> {
    /// The terms that count, with their weights; the first if none does.
    fn terms(&self) -> impl Iterator<Item = (&Term, f64)> {
        let all = self
            .terms
            .0
            .iter()
            .enumerate()
            .map(|(j, term)| (term, term.factor * (self.weight)(j)));
        let is_zero = all.clone().all(|term| term.1 == 0.0);
        all.enumerate()
            .filter(move |(j, term)| term.1 != 0.0 || is_zero && *j == 0)
            .map(|(_, term)| term)
    }
}

impl Operator for Combination<'_> {
    fn dim(&self) -> usize {
        2 * self.terms.dim()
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

impl OperatorDetails for Combination<'_> {
    fn spectrum(&self) -> Option<Spectrum> {
        let form = Form::Complex {
            factor: self.factor,
            interleaved: true,
        };
        let mut sum = Spectrum {
            form,
            interval: [0.0; 2],
            bandwidth: Some(0),
            row_length: 0.0,
        };
        for (
            Term {
                spectrum, lanes, ..
            },
            weight,
        ) in self.terms()
        {
            let [a, b] = spectrum.interval.map(|end| weight * end);
            sum.interval = [sum.interval[0] + a.min(b), sum.interval[1] + a.max(b)];
            sum.bandwidth = sum
                .bandwidth
                .zip(spectrum.bandwidth)
                .map(|(widest, own)| widest.max(lanes * own));
            sum.row_length += spectrum.row_length;
        }
        Some(sum)
    }

    fn with_rows(&self, _x: &[f64], visit: &mut dyn FnMut(&RowTasks<'_>)) {
        visit(&|x, rows, task| {
            let Task::Advance(Advance {
                weights: [product, mut own, mut kept],
                out: [out, _],
            }) = task
            else {
                unreachable!("it declares no fusion")
            };
            for (term, weight) in self.terms() {
                let step = Advance {
                    weights: [weight * product, own, kept],
                    out: [&mut *out, &mut []],
                };
                term.matrix.advance(term.lanes, x, rows.clone(), step);
                (own, kept) = (0.0, 1.0);
            }
            Sums::default()
        });
    }
}
