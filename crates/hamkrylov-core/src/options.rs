//! What callers choose, and what they are told.

use crate::error::{Error, invalid};
use crate::method::{Method, Reorthogonalization};

/// The small problem is cubic in the dimension at worst.
const MAX_DIM: usize = 1024;

/// Settings of a [`Krylov`](crate::Krylov) solver.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// The bound on the relative 2-norm error of each result. Default: `1e-10`.
    pub tol: f64,
    /// An absolute error that is allowed on top: at most `atol + tol·‖result‖` in all. Default: 0.
    pub atol: f64,
    /// A fixed dimension: one projection, no substeps, no error control. Methods without a basis
    /// ignore it. Default: none.
    pub dim: Option<usize>,
    /// The dimension at which substeps begin, which bounds the memory. Default: 64.
    pub max_dim: usize,
    /// The work limit: matrix products of one method in one call. Default: a million.
    pub max_products: usize,
    /// Default: [`Reorthogonalization::Monitored`].
    pub reorthogonalization: Reorthogonalization,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tol: 1e-10,
            atol: 0.0,
            dim: None,
            max_dim: 64,
            max_products: 1_000_000,
            reorthogonalization: Reorthogonalization::Monitored,
        }
    }
}

impl Options {
    /// Sets [`method`](Self::method).
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets [`tol`](Self::tol), and clears a fixed dimension.
    pub fn with_tol(self, tol: f64) -> Self {
        Self {
            tol,
            dim: None,
            ..self
        }
    }

    /// Sets [`atol`](Self::atol).
    pub fn with_atol(self, atol: f64) -> Self {
        Self { atol, ..self }
    }

    /// Sets [`dim`](Self::dim). Methods that grow by pairs round it up to an even number.
    pub fn with_dim(self, dim: usize) -> Self {
        Self {
            dim: Some(dim),
            ..self
        }
    }

    /// Sets [`max_dim`](Self::max_dim).
    pub fn with_max_dim(self, max_dim: usize) -> Self {
        Self { max_dim, ..self }
    }

    /// Sets [`max_products`](Self::max_products).
    pub fn with_max_products(self, max_products: usize) -> Self {
        Self {
            max_products,
            ..self
        }
    }

    /// Sets [`reorthogonalization`](Self::reorthogonalization).
    pub fn with_reorthogonalization(self, reorthogonalization: Reorthogonalization) -> Self {
        Self {
            reorthogonalization,
            ..self
        }
    }

    /// Refuses settings outside their ranges. Every call does this itself.
    pub fn validate(&self) -> Result<(), Error> {
        if !(self.tol > 0.0 && self.tol < 1.0) {
            return Err(invalid("tol", self.tol, "between 0 and 1"));
        }
        if !(0.0..f64::INFINITY).contains(&self.atol) {
            return Err(invalid("atol", self.atol, "finite and at least 0"));
        }
        if let Some(dim) = self.dim.filter(|dim| !(1..=MAX_DIM).contains(dim)) {
            return Err(invalid("dim", dim, format!("from 1 to {MAX_DIM}")));
        }
        if !(4..=MAX_DIM).contains(&self.max_dim) {
            return Err(invalid(
                "max_dim",
                self.max_dim,
                format!("from 4 to {MAX_DIM}"),
            ));
        }
        Ok(())
    }
}

/// What a call did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The method that gave the result: never `auto`, and symplectic Arnoldi if every basis fell back to it.
    pub method: Method,
    /// The largest dimension of a basis; 0 for a method without one.
    pub dim: usize,
    /// Products with the operator, all checks included.
    pub products: usize,
    /// The number of steps that make up the result.
    pub substeps: usize,
    /// How many of those fell back to symplectic Arnoldi.
    pub fallbacks: usize,
    /// The estimated relative error; of several results, the largest.
    pub error_estimate: f64,
}
