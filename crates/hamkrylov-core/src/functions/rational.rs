//! Shift-and-invert Arnoldi, whose cost does not grow with the stiffness of a decay.
//!
//! Van den Eshof and Hochbruck, *Preconditioning Lanczos approximations to the matrix exponential*
//! (2006). The basis is built on `B = (I - γH)⁻¹`, and `H̃ = (I - B̃⁻¹)/γ`. An undamped vibration
//! converges only slowly, and the change between two dimensions proves nothing, so a
//! cross-check is always needed.

use super::call::Call;
use super::dense::Chain;
use super::evaluator::{Attempt, Evaluator, Outputs};
use super::request::{Leg, Request};
use crate::basis::expand;
use crate::kernels::{Columns, add_dots, binade, divide, dot, mix};
use crate::precision::{add_multiple, add_product};
use crate::reduction::{Serial, norm};
use crate::sparse::Factor;
use crate::{Error, Info, Method};
use qd::Quad;

/// One shift serves times within this ratio.
pub(super) const BAND: f64 = 16.0;
/// `γ`, as a share of the furthest time of a band.
const SHIFT: f64 = 0.1;
/// The first dimension that is checked, and the spacing of the checks.
const CHECKS: [usize; 2] = [18, 6];
/// The part of the tolerance that the change between two checks may take.
const AIM: f64 = 1.0 / 64.0;
const MAX_REFINEMENTS: usize = 4;
/// Round-off could give a vanishing eigenvalue of `B̃` the sign of a growing mode. This share of its
/// norm keeps it off.
const REGULARISATION: f64 = 8.0 * f64::EPSILON;

pub(super) struct Rational;

impl Evaluator for Rational {
    fn evaluate(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Info, Error> {
        let entries = call.details.entries().unwrap_or_default();
        let mut info = Info {
            method: Method::Rational,
            ..Info::default()
        };
        outputs.fill(call, request, |outputs, leg, _, [q, p]| {
            for band in leg.bands(BAND) {
                // A power of two leaves the entries as they are.
                let gamma = binade(SHIFT * band[1]) * if attempt.is_varied { 2.0 } else { 1.0 };
                let mut space = Space::new(call, &entries, leg.sign * gamma)?;
                // Normalising would round the vector just as the other bases do, and they would agree.
                let unit = binade(q.hypot(p));
                divide(&mut space.basis[0], request.vectors[leg.vector], unit);
                for ((output, _), (x, change)) in leg.within(band).zip(space.converge(leg, band)?) {
                    let (keep, size) = (f64::from(outputs.keeps(output)), unit * norm(&Serial, &x));
                    let x: Vec<f64> = x.iter().map(|x| unit * x).collect();
                    expand(space.basis.first(x.len()), &x, keep, outputs.get(output));
                    outputs.tallies[output].limit_range(unit);
                    outputs.tallies[output].add(
                        size,
                        unit * change + size * REGULARISATION / SHIFT,
                        f64::INFINITY,
                    );
                }
                (info.dim, info.substeps) = (info.dim.max(space.columns.len()), info.substeps + 1);
            }
            Ok(())
        })?;
        Ok(info)
    }
}

struct Space<'a> {
    call: &'a Call<'a>,
    gamma: f64,
    /// Those of `γH`.
    entries: Vec<(usize, usize, f64)>,
    factor: Factor,
    basis: Columns,
    /// Of the Hessenberg matrix `B̃`.
    columns: Vec<Vec<f64>>,
}

impl<'a> Space<'a> {
    fn new(call: &'a Call<'a>, entries: &[(usize, usize, f64)], gamma: f64) -> Result<Self, Error> {
        let dim = call.global_dim;
        let entries: Vec<_> = entries
            .iter()
            .map(|&(row, col, value)| (row, col, gamma * value))
            .collect();
        let shifted = entries
            .iter()
            .map(|&(row, col, value)| (row, col, -value))
            .chain((0..dim).map(|i| (i, i, 1.0)));
        let factor = Factor::new(dim, &Vec::from_iter(shifted)).ok_or(Error::Overflow)?;
        Ok(Self {
            call,
            gamma,
            entries,
            factor,
            basis: Columns::new(dim),
            columns: Vec::new(),
        })
    }

    /// The coordinates of each result in the band, and how much the last check changed them.
    fn converge(&mut self, leg: &Leg<'_>, band: [f64; 2]) -> Result<Vec<(Vec<f64>, f64)>, Error> {
        let (options, mut results) = (self.call.options, Vec::<(Vec<f64>, f64)>::new());
        loop {
            let is_complete = self.grow()?;
            let dim = self.columns.len();
            let is_last = is_complete || dim >= options.max_dim.max(CHECKS[0] + CHECKS[1]);
            if !is_last && (dim < CHECKS[0] || !dim.is_multiple_of(CHECKS[1])) {
                continue;
            }
            let mut before = results.into_iter();
            let compared = self.small_problem(leg, band)?.into_iter().map(|x| {
                let gap = before.next().map(|(old, _)| {
                    x.iter()
                        .zip(old.iter().chain([0.0].iter().cycle()))
                        .fold(0.0, |gap, (a, b)| f64::hypot(gap, a - b))
                });
                (
                    x,
                    if is_complete {
                        0.0
                    } else {
                        gap.unwrap_or(f64::INFINITY)
                    },
                )
            });
            results = compared.collect();
            let has_settled = |(x, change): &(Vec<f64>, f64)| {
                *change <= (AIM * options.tol).max(REGULARISATION / SHIFT) * norm(&Serial, x)
            };
            if is_last || results.iter().all(has_settled) {
                return Ok(results);
            }
        }
    }

    /// Adds a column to `B̃`. True if the space is invariant.
    fn grow(&mut self) -> Result<bool, Error> {
        let count = self.columns.len() + 1;
        let mut next = self.solve(&self.basis[count - 1])?;
        let (known, length) = (self.basis.first(count), norm(&Serial, &next));
        let mut column = vec![0.0; count];
        for _ in 0..2 {
            let mut c = vec![0.0; count];
            add_dots(&mut c, -1.0, |j| &known[j], &next);
            c[0] /= dot(&known[0], &known[0]);
            expand(known, &c, 1.0, &mut next);
            mix(&mut column, 1.0, [(-1.0, &c)]);
        }
        let link = norm(&Serial, &next);
        if !link.is_finite() {
            return Err(Error::Overflow);
        }
        divide(&mut self.basis[count], &next, link);
        column.push(link);
        self.columns.push(column);
        Ok(link <= f64::EPSILON * length || count == next.len())
    }

    /// `Bv`. Refinement in extended precision removes the error of `ε·‖γH‖` that the factors leave.
    fn solve(&self, v: &[f64]) -> Result<Vec<f64>, Error> {
        let (mut x, mut residual) = (vec![Quad::ZERO; v.len()], v.to_vec());
        let mut last = 0.0;
        for round in 0..MAX_REFINEMENTS {
            self.call.afford(1.0)?;
            self.call.spend(1)?;
            self.factor.solve(&mut residual);
            for (x, &change) in x.iter_mut().zip(&residual) {
                *x += Quad::from(change);
            }
            let change = norm(&Serial, &residual);
            // The changes fall geometrically.
            if round > 0 && change * (change / last) <= f64::EPSILON * last || change == 0.0 {
                break;
            }
            last = change;
            let mut rest: Vec<Quad> = v.iter().zip(&x).map(|(&v, &x)| Quad::from(v) - x).collect();
            add_product(&mut rest, &self.entries, &x);
            for (residual, rest) in residual.iter_mut().zip(rest) {
                *residual = rest.0;
            }
        }
        Ok(x.into_iter().map(|x| x.0).collect())
    }

    /// In extended precision, since `H̃` is as stiff as `H`, and dense.
    fn small_problem(&self, leg: &Leg<'_>, band: [f64; 2]) -> Result<Vec<Vec<f64>>, Error> {
        let (dim, scale) = (self.columns.len(), Quad::from(self.gamma.abs().recip()));
        let inverse = self.inverse();
        let entries = (0..dim * dim).map(|at| (at / dim, at % dim)).map(|(i, j)| {
            (
                i,
                j,
                scale * (Quad::from(f64::from(i == j)) - inverse[i][j]),
            )
        });
        let start: Vec<f64> = (0..dim).map(|i| f64::from(i == 0)).collect();
        let chain = Chain::new(entries, &start, leg.request.order, band[1], false);
        let mut vectors: Vec<_> = leg
            .within(band)
            .map(|(output, t)| chain.start(&start, t, |k| leg.weight(output, k)))
            .collect();
        chain.flow(&mut vectors, || self.call.poll())?;
        Ok(vectors
            .iter()
            .map(|(_, x)| x[..dim].iter().map(|x| x.0).collect())
            .collect())
    }

    /// The rows of `B̃⁻¹`, by Gauss-Jordan elimination with partial pivoting.
    fn inverse(&self) -> Vec<Vec<Quad>> {
        let dim = self.columns.len();
        let size = self
            .columns
            .iter()
            .map(|column| norm(&Serial, column))
            .fold(0.0, f64::max);
        let entry = |i: usize, j: usize| match self.columns.get(j) {
            Some(column) => {
                Quad::from(*column.get(i).unwrap_or(&0.0))
                    + Quad::from(REGULARISATION * size * f64::from(i == j))
            }
            None => f64::from(j == dim + i).into(),
        };
        let mut rows: Vec<Vec<Quad>> = (0..dim)
            .map(|i| (0..2 * dim).map(|j| entry(i, j)).collect())
            .collect();
        for j in 0..dim {
            if j + 1 < dim && rows[j + 1][j].0.abs() > rows[j][j].0.abs() {
                rows.swap(j, j + 1);
            }
            let pivot: Vec<Quad> = rows[j].iter().map(|&entry| entry / rows[j][j]).collect();
            for row in &mut rows {
                let factor = -row[j];
                add_multiple(row, factor, &pivot);
            }
            rows[j] = pivot;
        }
        rows.iter().map(|row| row[dim..].to_vec()).collect()
    }
}
