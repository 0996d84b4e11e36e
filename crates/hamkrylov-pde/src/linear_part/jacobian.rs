//! The Jacobian: the linear part, and a few entries at each point.

use super::{LinearPart, Stencil};
use hamkrylov_core::internal::mix;
use hamkrylov_core::{Operator, Reduction, Structure};
use std::borrow::Cow;

struct Jacobian<'a> {
    linear: &'a LinearPart,
    pattern: &'a [[usize; 2]],
    values: &'a [f64],
    structure: Structure,
}

impl LinearPart {
    /// Calls `visit` with the sum of this operator and of some diagonal blocks. `pattern` has the row
    /// and the column of each among the real fields of a state, and `values` their diagonals in turn.
    pub fn with_local_entries(
        &self,
        (pattern, values): (&[[usize; 2]], &mut [f64]),
        structure: Structure,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        if pattern.is_empty() {
            return visit(self.operator());
        }
        match &self.stencil {
            Some(stencil) if structure == Structure::Hamiltonian => {
                visit(&stencil.with_local_entries(pattern, values));
            }
            _ => visit(&Jacobian {
                linear: self,
                pattern,
                values,
                structure,
            }),
        }
    }
}

impl Stencil<'_> {
    /// The same sum for Hamiltonian entries on a single field, as a stencil on the changed `values`.
    pub fn with_local_entries<'v>(
        &self,
        pattern: &[[usize; 2]],
        values: &'v mut [f64],
    ) -> Stencil<'v> {
        let own = &*self.coefficients.lower;
        let add_own = |values: &'v mut [f64], sign: f64| {
            match own {
                [] if sign > 0.0 => {}
                [] => mix(values, sign, []),
                _ => mix(values, sign, [(1.0, own)]),
            }
            Some(Cow::Borrowed(&*values))
        };
        let [mut lower, mut upper, mut coupling] = [None, None, None];
        for (entry, values) in pattern.iter().zip(values.chunks_mut(self.grid.len())) {
            match entry {
                [1, 0] => lower = add_own(values, 1.0),
                [0, 1] => upper = add_own(values, -1.0),
                [0, 0] => coupling = Some(Cow::Borrowed(&*values)),
                // It is minus the upper left block.
                _ => {}
            }
        }
        let lower = lower.unwrap_or_else(|| own.to_vec().into());
        // Without a coupling the term is linear, and both blocks are alike.
        let nonlinear = upper.zip(coupling).map(Into::into);
        self.with_diagonals(lower, nonlinear)
    }
}

impl Operator for Jacobian<'_> {
    fn dim(&self) -> usize {
        self.linear.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let points = self.linear.grid().len();
        self.linear.operator().apply(x, y);
        for (&[row, column], values) in self.pattern.iter().zip(self.values.chunks(points)) {
            let terms = values.iter().zip(&x[column * points..]);
            for (y, (value, x)) in y[row * points..].iter_mut().zip(terms) {
                *y += value * x;
            }
        }
    }

    fn structure(&self) -> Structure {
        self.structure
    }

    fn reduction(&self) -> &dyn Reduction {
        self.linear.reduction()
    }
}
