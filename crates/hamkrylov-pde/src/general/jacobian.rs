//! The Jacobian: the linear part, and a few entries at each point.

use super::linear::Linear;
use super::system::Pde;
use crate::stencil::Family;
use hamkrylov_core::internal::{Exchange, Kick, halves, mix};
use hamkrylov_core::{Operator, Reduction, Structure};
use std::borrow::Cow;

struct Jacobian<'a> {
    linear: &'a Linear,
    /// Each entry's row and column among the fields, and its values.
    entries: &'a [[usize; 2]],
    values: &'a [f64],
    structure: Structure,
}

impl Pde {
    pub(super) fn linearize(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        let ((kernel, entries), [q, p], points) =
            (&self.kernels.jacobian, halves(y), self.grid().len());
        scratch.resize(entries.len() * points, 0.0);
        kernel.write((t, Kick::default()), [q, p, &[]], 0.0, scratch);
        let is_damped = self.exchange == Exchange::Damped;
        match (
            self.linear.as_stencil().filter(|_| !is_damped),
            self.linear.family,
            &entries[..],
        ) {
            (Some(stencil), _, []) => visit(stencil),
            (Some(stencil), Family::Wave, _) => {
                visit(&stencil.with_diagonals(Cow::Borrowed(scratch), None))
            }
            (Some(stencil), _, [[0, 0], [1, 0], [0, 1], [1, 1]]) => {
                mix(&mut scratch[2 * points..3 * points], -1.0, []);
                let [coupling, lower, upper] =
                    [0, 1, 2].map(|k| Cow::Borrowed(&scratch[k * points..][..points]));
                visit(&stencil.with_diagonals(lower, Some([upper, coupling])));
            }
            (Some(stencil), _, [[1, 0], [0, 1]]) => {
                visit(&stencil.with_diagonals(Cow::Borrowed(&scratch[..points]), None))
            }
            _ => {
                let structure = if is_damped {
                    Structure::General(1.0)
                } else {
                    Structure::Hamiltonian
                };
                visit(&Jacobian {
                    linear: &self.linear,
                    entries,
                    values: scratch,
                    structure,
                });
            }
        }
    }
}

impl Operator for Jacobian<'_> {
    fn dim(&self) -> usize {
        self.linear.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let points = self.linear.grid().len();
        self.linear.fastest_operator().apply(x, y);
        for (&[row, column], values) in self.entries.iter().zip(self.values.chunks(points)) {
            let terms = values.iter().zip(&x[column * points..]);
            y[row * points..]
                .iter_mut()
                .zip(terms)
                .for_each(|(y, (value, x))| *y += value * x);
        }
    }

    fn structure(&self) -> Structure {
        self.structure
    }

    fn reduction(&self) -> &dyn Reduction {
        self.linear.reduction()
    }
}
