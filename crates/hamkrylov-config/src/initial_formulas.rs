//! The formulas of an initial state on a grid, kept so that a run can sample them between the points.

use crate::sampling::{Field, sample_on_grid, variables};
use crate::scope::Scope;
use crate::table::GridFields;
use hamkrylov_formula::Formula;
use hamkrylov_pde::Grid;

/// For each component, its formula if it has one.
type Components = Vec<Option<Formula>>;

pub(crate) enum InitialFormulas {
    Complex(Components),
    Real { q: Components, p: Components },
}

impl InitialFormulas {
    pub fn new(fields: &GridFields, scope: &Scope) -> Self {
        let parse = |field: Option<&Field>| match field? {
            Field::Formula(text) => scope.parse(text, variables(fields.grid.len())).ok(),
            _ => None,
        };
        let of_components = |field: Option<&Field>| {
            Vec::from_iter((0..fields.components).map(|component| match field {
                Some(Field::List(list)) if list.len() == fields.components => {
                    parse(list.get(component))
                }
                _ => parse(field),
            }))
        };
        match &fields.u {
            Some(u) => Self::Complex(of_components(Some(u))),
            None => Self::Real {
                q: of_components(fields.q.as_ref()),
                p: of_components(fields.velocity.as_ref().or(fields.p.as_ref())),
            },
        }
    }

    /// The state `[q; p]` on this grid, with NaN for a field that is no formula.
    pub fn sample(&self, grid: &Grid, t: f64) -> Vec<f64> {
        let parts = |components: &Components| {
            let (mut re, mut im) = (Vec::new(), Vec::new());
            for formula in components {
                let [own_re, own_im] = match formula {
                    Some(formula) => sample_on_grid(formula, grid, t),
                    None => [(); 2].map(|()| vec![f64::NAN; grid.local_points().len()]),
                };
                re.extend(own_re);
                im.extend(own_im);
            }
            [re, im]
        };
        match self {
            Self::Complex(u) => parts(u).concat(),
            Self::Real { q, p } => {
                let ([q, _], [p, _]) = (parts(q), parts(p));
                [q, p].concat()
            }
        }
    }
}
