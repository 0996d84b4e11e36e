//! A rough model of what each attempt costs on one core. It reads no clock, so that a call's
//! choices, and with them its bits, are the same on every run.
//!
//! The constants here count operations, and those of `prices.rs` give their times.
//! `benches/fit_costs.py` repeats the formulas in order to fit them, so change both together.

use super::call::Call;
use super::chebyshev::{Plan, guess};
use super::dense::{EIGEN_MULTIPLICATIONS, modal_form};
use super::evaluator::Attempt;
use super::prices::{self, Prices, prices, row_length};
use super::rational::BAND;
use super::request::Request;
use super::scope::Scope;
use super::taylor::Pace;
use crate::Method;
use crate::operator::Form;

/// The products of a Krylov method before it begins to converge.
const KRYLOV_BASE_PRODUCTS: f64 = 12.0;
/// Its products for each unit of `|t|·ρ`, if the modes oscillate.
const OSCILLATION_PRODUCTS: f64 = 1.6;
/// If they decay, a basis of dimension `m` covers `|t|·ρ = m²` divided by this.
const DECAY_DIMENSION_SQUARED: f64 = 30.0;
/// A decay takes at most so many products for each unit of `|t|·ρ`.
const MAX_DECAY_PRODUCTS: f64 = 1.5;
/// The vector updates for each product of Hamiltonian Lanczos, most of whose work is fused into it.
const HAMILTONIAN_LANCZOS_UPDATES: f64 = 0.5;
/// The vector updates for each product of symmetric Lanczos.
const LANCZOS_UPDATES: f64 = 12.0;
/// The vector updates for each product and basis vector of a method that orthogonalises fully.
const ARNOLDI_UPDATES: f64 = 2.0;

/// The products with which Taylor's method sizes its steps.
const TAYLOR_BASE_PRODUCTS: f64 = 10.0;
/// The vector updates for each of its terms.
const TAYLOR_UPDATES: f64 = 3.0;
/// The rate that sets its steps, over `ρ`, where a shift centres a decaying spectrum.
const TAYLOR_SHIFTED_RATE: f64 = 0.7;
/// The same without a shift.
const TAYLOR_UNSHIFTED_RATE: f64 = 1.3;

/// The squarings of scaling and squaring, beyond `log₂(|t|·ρ)`.
const EXTRA_SQUARINGS: f64 = 2.0;
/// The terms of the series for the scaled matrix.
const SERIES_TERMS: f64 = 15.0;
/// The same in extended precision.
const EXTENDED_SERIES_TERMS: f64 = 25.0;
/// A term costs as much as if each row of the matrix had so many more entries.
const SERIES_EXTRA_ENTRIES: f64 = 2.0;
/// A multiplication in a sparse product takes as long as so many in a dense one.
const SPARSE_SLOWDOWN: f64 = 8.0;
/// One in a dense product with a vector takes as long as so many in a product with a matrix.
const VECTOR_SLOWDOWN: f64 = 3.0;
/// The products with a vector for each output, beyond one for each squaring.
const OUTPUT_PRODUCTS: f64 = 16.0;
/// The products of two matrices that the work limit counts beyond the squarings.
const COUNTED_SERIES_TERMS: f64 = 20.0;

/// A row of a triangular factor fills in so many entries, times the root of the envelope's width.
const FILL_FACTOR: f64 = 4.0;
/// The iterative refinement of a solve costs as much as reading the matrix so many times.
const REFINEMENT_PASSES: f64 = 4.0;
/// Orthogonalising its result costs as much as reading so many entries in each row.
const ORTHOGONALISATION_ENTRIES: f64 = 30.0;
/// The products that the work limit counts for shift-and-invert Arnoldi.
const RATIONAL_PRODUCTS: f64 = 100.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    pub nanoseconds: f64,
    /// As the work limit counts them.
    pub products: f64,
}

/// The expected cost of an attempt.
pub(super) fn of(call: &Call<'_>, attempt: &Attempt, request: &Request<'_>, scope: &Scope) -> Cost {
    let problem = Problem {
        call,
        request,
        scope,
        dim: call.global_dim as f64,
        outputs: request.times.len() as f64,
        row_length: row_length(call),
        prices: prices(call),
    };
    let mut cost = match attempt.method {
        Method::Chebyshev => problem.chebyshev(),
        Method::Taylor => problem.taylor(attempt),
        Method::Dense => match modal_form(call, attempt) {
            Some(form) => problem.eigendecomposition(form),
            None => problem.scaling_and_squaring(attempt.is_extended),
        },
        Method::Rational => problem.shift_and_invert(),
        method => problem.krylov(method),
    };
    cost.nanoseconds *= request.vectors.len().max(1) as f64;
    cost
}

/// What the cost for one vector depends on.
struct Problem<'a> {
    call: &'a Call<'a>,
    request: &'a Request<'a>,
    scope: &'a Scope,
    dim: f64,
    outputs: f64,
    row_length: f64,
    prices: Prices,
}

impl Problem<'_> {
    fn krylov(&self, method: Method) -> Cost {
        let Prices { product, update } = self.prices;
        let angle = self.scope.angle();
        let max_dim = self.call.options.max_dim.min(self.call.global_dim) as f64;
        let converging = if self.scope.decays {
            let in_one_basis = (DECAY_DIMENSION_SQUARED * angle).sqrt();
            let in_substeps = DECAY_DIMENSION_SQUARED * angle / max_dim;
            in_one_basis
                .max(in_substeps)
                .min(MAX_DECAY_PRODUCTS * angle)
        } else {
            OSCILLATION_PRODUCTS * angle
        };
        let mut products = converging + KRYLOV_BASE_PRODUCTS;
        if max_dim == self.dim {
            products = products.min(self.dim);
        }
        let basis_dim = products.min(max_dim);
        let updates = match method {
            Method::HamiltonianLanczos => HAMILTONIAN_LANCZOS_UPDATES,
            Method::Lanczos => LANCZOS_UPDATES,
            _ => ARNOLDI_UPDATES * basis_dim,
        };
        let basis = products * (product + prices::KRYLOV_STEP_NS + updates * update);
        let outputs = self.outputs * basis_dim * (update + prices::KRYLOV_OUTPUT_NS);
        Cost {
            nanoseconds: basis + outputs,
            products,
        }
    }

    fn chebyshev(&self) -> Cost {
        let (spectrum, guessing_products) = match self.call.details.spectrum() {
            Some(proven) => (proven, 0),
            None => (guess::expected_spectrum(self.scope), guess::PRODUCTS),
        };
        let plan = Plan::new(
            &spectrum,
            self.scope.time,
            self.call.options.tol,
            (self.request.times.len(), self.request.order > 0),
            self.prices,
        );
        Cost {
            nanoseconds: plan.nanoseconds + guessing_products as f64 * self.prices.product,
            products: plan.products,
        }
    }

    fn taylor(&self, attempt: &Attempt) -> Cost {
        let horizon = self.scope.time.abs();
        let rate = match self.scope.decays && self.request.order == 0 {
            true => TAYLOR_SHIFTED_RATE * self.scope.radius,
            false => TAYLOR_UNSHIFTED_RATE * self.scope.radius,
        };
        let pace = Pace::damped(self.call, attempt, self.request)
            .unwrap_or_else(|| Pace::at_rate(self.call, attempt, horizon, rate));
        let steps = pace.steps(horizon).max(self.outputs);
        let products = TAYLOR_BASE_PRODUCTS + steps * pace.terms(horizon / steps) as f64;
        let term = if attempt.is_extended {
            let row = prices::EXTENDED_ROW_NS + prices::EXTENDED_ENTRY_NS * self.row_length;
            prices::EXTENDED_TERM_NS + self.dim * row
        } else {
            self.prices.product + prices::TAYLOR_TERM_NS + TAYLOR_UPDATES * self.prices.update
        };
        Cost {
            nanoseconds: products * term,
            products,
        }
    }

    fn eigendecomposition(&self, form: Form) -> Cost {
        // The other forms are built from a symmetric matrix of half their order.
        let order = if form == Form::Symmetric {
            self.dim
        } else {
            self.dim / 2.0
        };
        let entry = prices::EIGEN_CUBIC_NS * order
            + prices::EIGEN_QUADRATIC_NS
            + prices::EIGEN_RESIDUAL_NS * self.row_length
            + prices::EIGEN_OUTPUT_ENTRY_NS * self.outputs;
        let functions = prices::EIGEN_OUTPUT_MODE_NS * order * self.outputs;
        Cost {
            nanoseconds: prices::EIGEN_START_NS + order * order * entry + functions,
            products: EIGEN_MULTIPLICATIONS * self.dim,
        }
    }

    fn scaling_and_squaring(&self, is_extended: bool) -> Cost {
        // The matrix is augmented by a row for each order of `φ`.
        let order = self.dim + self.request.order as f64;
        let squarings = self.scope.angle().max(1.0).log2() + EXTRA_SQUARINGS;
        // The series multiplies by the sparse matrix, and is counted in dense products.
        let entries = self.row_length + SERIES_EXTRA_ENTRIES;
        let (series, multiply) = if is_extended {
            (
                EXTENDED_SERIES_TERMS * entries / self.dim,
                prices::EXTENDED_MULTIPLY_NS,
            )
        } else {
            let term = (SPARSE_SLOWDOWN * entries / self.dim).min(1.0);
            (SERIES_TERMS * term, prices::DENSE_MULTIPLY_NS)
        };
        let matrix_product =
            prices::DENSE_START_NS + order * order * (multiply * order + prices::DENSE_ENTRY_NS);
        let vector_row = prices::DENSE_VECTOR_ROW_NS + VECTOR_SLOWDOWN * multiply * order;
        let outputs = self.outputs * (squarings + OUTPUT_PRODUCTS) * order * vector_row;
        Cost {
            nanoseconds: (squarings + series) * matrix_product + outputs,
            products: (squarings + COUNTED_SERIES_TERMS) * self.dim,
        }
    }

    fn shift_and_invert(&self) -> Cost {
        let survey = self.call.details.survey();
        let elimination = survey.map_or(f64::INFINITY, |survey| survey.elimination_work);
        // Nested dissection does better than the envelope, by about a root of its width.
        let envelope_width = (elimination / self.dim).sqrt();
        let factor_row = self.row_length + FILL_FACTOR * envelope_width.sqrt();
        let both_factors = 2.0 * factor_row;
        let entries =
            both_factors + REFINEMENT_PASSES * self.row_length + ORTHOGONALISATION_ENTRIES;
        let one_shift = prices::RATIONAL_START_NS
            + prices::FACTOR_MULTIPLY_NS * elimination
            + self.dim * (prices::FACTOR_ROW_NS + prices::SOLVES_ENTRY_NS * entries);
        let legs = self.request.legs(0);
        let shifts: usize = legs.iter().map(|leg| leg.bands(BAND).count()).sum();
        Cost {
            nanoseconds: one_shift * shifts.max(1) as f64,
            products: RATIONAL_PRODUCTS,
        }
    }
}
