//! From a resolved config to a system and its initial state.

use crate::error::{Blame, Fault};
use crate::fields::Fields;
use crate::resolve::required;
use crate::sampling::{Field, Sampler};
use crate::scope::{Scope, value};
use crate::values::{Equation, InputPath};
use hamkrylov_core::internal::Exchange;
use hamkrylov_core::{Communicator, Error, Method, SparseOperator, System};
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::{Axis, Grid, Linear, Mechanical};
use std::sync::Arc;

/// A system, with the coordinates of its points.
pub(crate) struct Model {
    pub system: Box<dyn System + Send + Sync>,
    pub state: Vec<f64>,
    pub axes: Vec<Vec<f64>>,
}

impl Fields {
    /// Builds the system, and, unless the run is resumed, evaluates its initial state.
    pub fn model(
        &self,
        scope: &Scope,
        communicator: Option<&Arc<dyn Communicator>>,
        resumed: bool,
    ) -> Result<Model, Fault> {
        let ranks = communicator.map_or(1, |communicator| communicator.size());
        if ranks > 1 && self.options()?.method == Method::Extended {
            return Err(Fault::new(
                "method",
                "`extended` factorises the matrix, so it needs one rank",
            ));
        }
        let zero = Some(Field::Constant(0.0));
        let initial = &if resumed {
            Self {
                q: zero.clone(),
                p: zero,
                ..Self::default()
            }
        } else {
            self.clone()
        };
        let model = match required("equation", &self.equation)?.0 {
            Equation::Wave | Equation::Schrodinger => {
                let grid = self.grid(communicator)?;
                let sampler = Sampler {
                    scope,
                    points: Ok(&grid),
                    t: value(&self.t_start).unwrap_or(0.0),
                };
                let coordinates =
                    |axis: &Axis| (0..axis.points).map(|i| axis.coordinate(i)).collect();
                Model {
                    system: self.grid_system(&grid, sampler)?,
                    state: self.grid_state(initial, &grid, sampler)?,
                    axes: grid.axes().iter().map(coordinates).collect(),
                }
            }
            Equation::Custom => {
                return Err(Fault::new(
                    "equation",
                    "a custom system runs only in the program that defines it",
                ));
            }
            equation if ranks > 1 => {
                return Err(Fault::new(
                    "equation",
                    format!("a {equation} system runs on one rank only"),
                ));
            }
            Equation::Linear => self.linear_model(scope, initial)?,
            Equation::Mechanical => self.mechanical_model(scope, initial)?,
        };
        if required("stepper", &self.stepper)?.0 == Scheme::Verlet && !model.system.is_separable() {
            return Err(Fault::new(
                "stepper",
                "verlet needs a separable energy T(p) + V(q), and no damping",
            ));
        }
        if required("stepper", &self.stepper)?.0 == Scheme::ExpAvf
            && model.system.exchange() == Exchange::Damped
        {
            return Err(Fault::new(
                "damping",
                "the stepper exp-avf cannot have it; name another, such as exprb43",
            ));
        }
        Ok(model)
    }

    fn grid(&self, communicator: Option<&Arc<dyn Communicator>>) -> Result<Grid, Fault> {
        let axes: Vec<Axis> = required("grid", &self.grid)?
            .iter()
            .map(Axis::from)
            .collect();
        let ranks = communicator.map_or(1, |communicator| communicator.size());
        let points: f64 = axes.iter().map(|axis| axis.points as f64).product();
        let vectors = self.state_vectors()? * self.component_count().clamp(1, 8);
        let needed = 16.0 * points / ranks as f64 * vectors as f64;
        hamkrylov_formats::check_fits(needed).map_err(|cause| {
            let advice = "use fewer points, a lower `max_dim`, `check: false` or more machines";
            Fault::new(
                "grid",
                format!("{points:.3e} points in up to {vectors} state vectors: {cause}; {advice}"),
            )
        })?;
        let grid = Grid::new(&axes).blame("grid")?;
        communicator
            .cloned()
            .into_iter()
            .try_fold(grid, Grid::distribute)
            .blame("grid")?
            .with_derivatives(self.derivatives.unwrap_or_default().0)
            .blame("derivatives")
    }

    /// About how many state-sized vectors a run holds, unless Lanczos has to fall back.
    fn state_vectors(&self) -> Result<usize, Fault> {
        let options = self.options()?;
        let dim = options.dim.unwrap_or(options.max_dim);
        let basis = match options.method.hamiltonian_basis() {
            Method::HamiltonianLanczos => dim / 2,
            Method::SymplecticArnoldi => 3 * dim / 2,
            Method::BlockJ => 5 * dim,
            _ => dim,
        };
        let run = match required("stepper", &self.stepper)?.0 {
            Scheme::Verlet => 6,
            Scheme::Split2 | Scheme::Split4 | Scheme::Split6 | Scheme::Split8 => 24,
            Scheme::Auto if self.step_tol.is_none() => 24,
            Scheme::ExpAvf => basis + dim + 16,
            _ => basis + 24,
        };
        Ok(if self.check == Some(true) {
            2 * run + 4
        } else {
            run
        })
    }

    fn linear_model(&self, scope: &Scope, initial: &Self) -> Result<Model, Fault> {
        let system =
            Linear::new(matrix("matrix", required("matrix", &self.matrix)?)?).blame("matrix")?;
        let half = system.dim() / 2;
        let system = system
            .with_constant(&vector(scope, "constant", &self.constant, 2 * half)?)
            .blame("constant")?;
        let state = [
            vector(scope, "q", &initial.q, half)?,
            vector(scope, "p", &initial.p, half)?,
        ]
        .concat();
        Ok(Model {
            system: Box::new(system),
            state,
            axes: indices(half),
        })
    }

    fn mechanical_model(&self, scope: &Scope, initial: &Self) -> Result<Model, Fault> {
        let stiffness = matrix("stiffness", required("stiffness", &self.stiffness)?)?;
        let size = hamkrylov_core::Operator::dim(&stiffness);
        let mass = match &self.mass {
            Some(path) => matrix("mass", path)?,
            None => {
                SparseOperator::from_triplets(size, (0..size).map(|i| (i, i, 1.0))).blame("mass")?
            }
        };
        let system = Mechanical::new(mass, stiffness).map_err(|error| {
            Fault::new(
                if error.to_string().contains("mass") {
                    "mass"
                } else {
                    "stiffness"
                },
                error,
            )
        })?;
        let mut system = system
            .with_force(&vector(scope, "force", &self.force, size)?)
            .blame("force")?;
        if let Some(text) = &self.amplitude {
            let formula = scope.parse_real(text, &["t"]).blame("amplitude")?;
            system = system.with_amplitude(move |t| formula.value(&[t]));
        }
        let q = vector(scope, "q", &initial.q, size)?;
        let state = match initial.velocity {
            Some(_) => system
                .state(&q, &vector(scope, "velocity", &initial.velocity, size)?)
                .blame("velocity")?,
            None => [q, vector(scope, "p", &initial.p, size)?].concat(),
        };
        Ok(Model {
            system: Box::new(system),
            state,
            axes: indices(size),
        })
    }
}

pub(crate) fn indices(len: usize) -> Vec<Vec<f64>> {
    vec![(0..len).map(|i| i as f64).collect()]
}

fn vector(
    scope: &Scope,
    name: &'static str,
    field: &Option<Field>,
    len: usize,
) -> Result<Vec<f64>, Fault> {
    let sampler = Sampler {
        scope,
        points: Err(len),
        t: 0.0,
    };
    sampler
        .real(
            field.as_ref().unwrap_or(&Field::Constant(0.0)),
            1,
            |_, _| 0.0,
        )
        .blame(name)
}

fn matrix(name: &'static str, InputPath(path): &InputPath) -> Result<SparseOperator, Fault> {
    let matrix = hamkrylov_formats::read_matrix(path).blame(name)?;
    if matrix.rows != matrix.cols {
        return Err(Fault::new(
            name,
            Error::NotSquare {
                rows: matrix.rows,
                cols: matrix.cols,
            },
        ));
    }
    if matrix.entries.iter().any(|(_, _, value)| value.im != 0.0) {
        return Err(Fault::new(
            name,
            format!("{} is complex, but must be real", path.display()),
        ));
    }
    let entries = matrix
        .entries
        .iter()
        .map(|&(row, col, value)| (row, col, value.re));
    SparseOperator::from_triplets(matrix.rows, entries).blame(name)
}
