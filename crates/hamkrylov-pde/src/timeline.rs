//! What the built-in systems tell of their dependence on the time.

use crate::terms::kernel::Compiler;
use hamkrylov_core::internal::{TimeDependence, Timeline};
use hamkrylov_formula::{Term, TimeFormulas};
use std::sync::Arc;

/// The timeline of a system that has no formula in the time.
pub(crate) struct NoFormulas;

impl TimeDependence for NoFormulas {
    fn timeline(&self, _span: [f64; 2]) -> Arc<Timeline> {
        Arc::default()
    }
}

/// Prepares the terms of an equation on a grid for inspection. Every rank must call it, and all get
/// the same, since the ranges are those of the whole grid.
pub(crate) fn on_grid<'g>(
    compiler: &mut Compiler<'g>,
    terms: impl Iterator<Item = Term<'g>>,
) -> TimeFormulas {
    let (grid, mut formulas) = (compiler.grid, TimeFormulas::default());
    for term in terms {
        formulas.add(term, |profile| grid.hull(compiler.table(profile).range()));
    }
    formulas
}
