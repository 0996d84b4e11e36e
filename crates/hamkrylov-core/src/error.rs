//! What can go wrong in a matrix function.

use crate::method::Method;

/// Why a call gave no trustworthy answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A slice does not match the size of the problem.
    #[error("{what} has length {found}, but {expected} is needed")]
    Length {
        /// The slice.
        what: &'static str,
        /// The length that the problem needs.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The matrix is not square.
    #[error("the matrix is {rows} x {cols}, but must be square")]
    NotSquare {
        /// Number of rows.
        rows: usize,
        /// Number of columns.
        cols: usize,
    },
    /// A state `[q; p]` needs an even length.
    #[error("the dimension {dim} is odd, but a Hamiltonian state [q; p] has even length")]
    OddDimension {
        /// The dimension given.
        dim: usize,
    },
    /// An input holds NaN or infinity.
    #[error("{what} holds NaN or infinity")]
    NonFinite {
        /// The input.
        what: &'static str,
    },
    /// A setting is outside its range.
    #[error("{what} is {value}, but must be {requirement}")]
    Invalid {
        /// The setting.
        what: &'static str,
        /// The value given.
        value: String,
        /// What it has to be.
        requirement: String,
    },
    /// A name is none of the valid choices.
    #[error("unknown {what} `{name}`; the choices are {}", choices.join(", "))]
    UnknownName {
        /// The kind of thing named.
        what: &'static str,
        /// The name given.
        name: String,
        /// The valid names.
        choices: &'static [&'static str],
    },
    /// A Hamiltonian matrix is needed.
    #[error(
        "the matrix is not Hamiltonian: JH differs from its transpose by {defect:.1e} of its norm; \
         order the unknowns as [q; p], all positions first, or use `auto` or `arnoldi` for a \
         general matrix function"
    )]
    NotHamiltonian {
        /// `‖JH - (JH)ᵀ‖ / ‖H‖` in the Frobenius norm, with `q` and `p` in like units; an estimate
        /// for a matrix-free operator.
        defect: f64,
    },
    /// A solve met a matrix that is singular to working precision.
    #[error("the matrix is singular to working precision, and {needed_by} needs its inverse")]
    Singular {
        /// What asked for the solve.
        needed_by: &'static str,
    },
    /// The `extended` method needs [`Operator::solve`](crate::Operator::solve).
    #[error("`extended` needs to solve with the operator: pass a prepared sparse one, on one rank")]
    NoSolve,
    /// The method named cannot serve this operator.
    #[error("`{method}` needs {needs}; use `auto`")]
    #[non_exhaustive]
    Unsuitable {
        /// The method.
        method: Method,
        /// What it would take.
        needs: &'static str,
    },
    /// The result exceeds the range of `f64`.
    #[error(
        "the result overflows double precision; shorten the time, or shift the matrix by a multiple of the identity"
    )]
    Overflow,
    /// The result is too small for `f64` to hold it to the tolerance.
    #[error(
        "the result underflows double precision; any positive `atol` accepts zeros in its place"
    )]
    Underflow,
    /// Rounding errors exceed the tolerance. The output holds the best approximation found.
    #[error("the tolerance {tol:.1e} is below what round-off allows for this problem: {}", remedy(*estimate, *absolute))]
    #[non_exhaustive]
    ToleranceNotMet {
        /// The tolerance asked for.
        tol: f64,
        /// The estimated relative error of the output; infinite if nothing confirms it.
        estimate: f64,
        /// Its estimated absolute error.
        absolute: f64,
    },
    /// The method stopped converging, and substeps would be uselessly short.
    #[error("`{method}` stalls on this matrix, at an error of about {estimate:.1e}; use `auto`")]
    #[non_exhaustive]
    Stalled {
        /// The method.
        method: Method,
        /// The estimated relative error of a substep of ordinary length.
        estimate: f64,
    },
    /// The call would need more products than [`Options::max_products`](crate::Options).
    #[error(
        "about {needed:.1e} matrix products are needed, above the work limit of {limit}; shorten \
         the time or raise the limit (`max_products`)"
    )]
    #[non_exhaustive]
    WorkLimit {
        /// The predicted number of products.
        needed: f64,
        /// The limit.
        limit: usize,
    },
    /// The energy has no minimum at the masses given, and the search for one ended on the scale of the grid.
    #[error(
        "the state collapses: at this mass the energy falls without bound as the state narrows, so \
         no ground state exists, and a finer grid would not help; lower the mass or the attraction, \
         or set `lattice: true` if the points are the model"
    )]
    Collapse,
    /// A signal stopped the work.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Whether the input is at fault, rather than the computation.
    pub fn is_bad_input(&self) -> bool {
        !matches!(
            self,
            Self::Singular { .. }
                | Self::Overflow
                | Self::Underflow
                | Self::ToleranceNotMet { .. }
                | Self::Stalled { .. }
                | Self::WorkLimit { .. }
                | Self::Interrupted
        )
    }
}

/// Tolerances that would do: powers of ten, with room for another run's round-off.
fn remedy(estimate: f64, absolute: f64) -> String {
    let [tol, atol] = [estimate, absolute].map(|error| (4.0 * error).log10().ceil());
    match (tol < 0.0, atol.is_finite()) {
        (true, _) => format!(
            "the error is estimated at {estimate:.1e}; ask for `tol` 1e{tol} or `atol` 1e{atol}"
        ),
        (_, true) => {
            format!("the error of {absolute:.1e} swamps the result; ask for `atol` 1e{atol}")
        }
        _ => "no two methods agree; shorten the time, or pass the entries of the matrix".into(),
    }
}

/// Builds [`Error::Invalid`].
pub fn invalid(
    what: &'static str,
    value: impl std::fmt::Debug,
    requirement: impl Into<String>,
) -> Error {
    Error::Invalid {
        what,
        value: format!("{value:?}"),
        requirement: requirement.into(),
    }
}

/// Refuses a wrong length.
pub fn check_length(what: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Length {
        what,
        expected,
        found,
    })
}

/// Refuses NaN and infinity.
pub fn check_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    if values
        .iter()
        .fold(true, |all, value| all & value.is_finite())
    {
        return Ok(());
    }
    Err(Error::NonFinite { what })
}

pub(crate) fn check_square((rows, cols): (usize, usize)) -> Result<usize, Error> {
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
