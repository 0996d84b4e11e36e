//! From a resolved config to a system and its initial state.

use crate::error::{Blame, Fault};
use crate::fields::Fields;
use crate::resolve::required;
use crate::sampling::{Field, Sampler};
use crate::scope::{Scope, value};
use crate::values::Equation;
use hamkrylov_core::{Communicator, Error, Method, System};
use hamkrylov_formats::{check_share_fits, file_of};
use hamkrylov_integrators::{BALANCE_COLUMNS, Scheme};
use hamkrylov_pde::{Axis, Grid};
use hamkrylov_trajectory::{COLUMNS, ERROR_ESTIMATE};
use std::fs::File;
use std::io::Read;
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
        for (field, path) in if resumed {
            self.without_initial_state()
        } else {
            self.clone()
        }
        .inputs()
        {
            // To open a pipe would take from it.
            let file = file_of(&path).0;
            let opened = file.metadata().and_then(|metadata| {
                if metadata.is_file() || metadata.is_dir() {
                    File::open(&file)?.read(&mut [0])
                } else {
                    Ok(0)
                }
            });
            if let Err(reason) = opened {
                return Err(Fault {
                    unreadable: Some(reason.kind()),
                    ..Fault::new(
                        field,
                        format!("{}: cannot read the file: {reason}", path.display()),
                    )
                });
            }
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
                Model {
                    system: self.grid_system(&grid, sampler)?,
                    state: self.grid_state(initial, &grid, sampler)?,
                    axes: sampler.axes(),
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
            equation => {
                let (system, state) = self.matrix_system(equation, scope, initial)?;
                Model {
                    axes: indices(state.len() / 2),
                    system,
                    state,
                }
            }
        };
        self.check_names(&*model.system)?;
        if required("stepper", &self.stepper)?.0 == Scheme::Verlet && !model.system.is_separable() {
            return Err(Fault::new(
                "stepper",
                "verlet needs a separable energy T(p) + V(q), and no damping",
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
        check_share_fits(needed, ranks_on_this_machine(ranks)).map_err(|cause| {
            let advice = "use fewer points, a lower `max_dim`, `check: false` or more machines";
            Fault::new(
                "points",
                format!("{points:.3e} points in up to {vectors} state vectors: {cause}; {advice}"),
            )
        })?;
        let grid = Grid::new(&axes).map_err(|error| match error {
            Error::Invalid {
                what: "the number of points",
                ..
            } => Fault::new("points", error),
            error => Fault::new("grid", error),
        })?;
        communicator
            .cloned()
            .into_iter()
            .try_fold(grid, Grid::distribute)
            .blame("grid")?
            .with_derivatives(self.derivatives.unwrap_or_default().0)
            .blame("derivatives")
    }

    fn check_names(&self, system: &dyn System) -> Result<(), Fault> {
        let names = system.observable_names();
        for (index, name) in names.iter().enumerate() {
            let is_taken = COLUMNS
                .iter()
                .chain(&[ERROR_ESTIMATE])
                .chain(&BALANCE_COLUMNS)
                .chain(system.invariant_names())
                .any(|taken| taken == name)
                || names[..index].contains(name);
            if is_taken
                || matches!(name.as_str(), "" | ".")
                || name.contains(|c: char| "/,".contains(c) || c.is_control())
            {
                let field = if self
                    .observe
                    .as_ref()
                    .is_some_and(|all| all.contains_key(name))
                {
                    "observe"
                } else {
                    "probes"
                };
                return Err(Fault::new(
                    field,
                    format!(
                        "{name:?} cannot name a column; take a name that no other has, without '/' or ','"
                    ),
                ));
            }
        }
        Ok(())
    }

    /// About how many state-sized vectors a run holds, unless Lanczos has to fall back.
    fn state_vectors(&self) -> Result<usize, Fault> {
        let options = self.options()?;
        let dim = options.dim.unwrap_or(options.max_dim);
        let basis = match hamkrylov_core::internal::hamiltonian_basis(options.method) {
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
}

pub(crate) fn indices(len: usize) -> Vec<Vec<f64>> {
    vec![(0..len).map(|i| i as f64).collect()]
}

/// As the launcher tells, and otherwise one.
fn ranks_on_this_machine(ranks: usize) -> usize {
    let names = [
        "OMPI_COMM_WORLD_LOCAL_SIZE",
        "MPI_LOCALNRANKS",
        "SLURM_STEP_TASKS_PER_NODE",
    ];
    // Slurm writes `4(x2),3`.
    let number = |name: &&str| {
        std::env::var(name)
            .ok()?
            .split(['(', ','])
            .next()?
            .parse::<usize>()
            .ok()
    };
    names.iter().find_map(number).unwrap_or(1).min(ranks)
}
