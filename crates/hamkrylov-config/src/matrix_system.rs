//! From a config to a system of matrices: a linear one, a structure, or a quantum one.

use crate::error::{Blame, Fault};
use crate::fields::Fields;
use crate::resolve::required;
use crate::sampling::{Field, Sampler};
use crate::scope::{Numeric, Scope, value};
use crate::values::{Equation, Name};
use hamkrylov_core::{Error, Method, Operator, SparseOperator, System};
use hamkrylov_pde::{Linear, Mechanical, Quantum};

/// A system and its initial state.
type Started = (Box<dyn System + Send + Sync>, Vec<f64>);

fn sampler(scope: &Scope, len: usize) -> Sampler<'_> {
    Sampler {
        scope,
        points: Err(len),
        t: 0.0,
    }
}

fn vector(
    scope: &Scope,
    name: &'static str,
    field: &Option<Field>,
    len: usize,
) -> Result<Vec<f64>, Fault> {
    sampler(scope, len)
        .real(
            field.as_ref().unwrap_or(&Field::Constant(0.0)),
            1,
            |_, _| 0.0,
        )
        .blame(name)
}

impl Fields {
    /// Its state is that of `initial`.
    pub fn matrix_system(
        &self,
        equation: Equation,
        scope: &Scope,
        initial: &Self,
    ) -> Result<Started, Fault> {
        match equation {
            Equation::Mechanical => self.structure(scope, initial),
            Equation::Quantum => self.quantum(scope, initial),
            _ => self.linear(scope, initial),
        }
    }

    fn plain_state(&self, scope: &Scope, len: usize) -> Result<Vec<f64>, Fault> {
        Ok([
            vector(scope, "q", &self.q, len)?,
            vector(scope, "p", &self.p, len)?,
        ]
        .concat())
    }

    fn span(&self) -> [f64; 2] {
        [&self.t_start, &self.t_end].map(|time| value(time).unwrap_or(0.0))
    }

    /// Adds each probe to a system.
    fn with_probes<S>(
        &self,
        system: S,
        add: fn(S, &str, usize) -> Result<S, Error>,
    ) -> Result<S, Fault> {
        self.probes
            .iter()
            .flatten()
            .try_fold(system, |system, (name, place)| match place.values()[..] {
                [index] => add(system, name, usize::of(index).blame("probes")?).blame("probes"),
                _ => Err(Fault::new(
                    "probes",
                    format!("{name:?} needs the index of one unknown"),
                )),
            })
    }

    fn linear(&self, scope: &Scope, initial: &Self) -> Result<Started, Fault> {
        let matrix = scope
            .real_matrix(required("matrix", &self.matrix)?)
            .blame("matrix")?;
        let system = if self.method == Some(Name(Method::Arnoldi)) {
            Linear::general(matrix)
        } else {
            Linear::new(matrix)
        };
        let system = system.map_err(|error| match error {
            Error::NotHamiltonian { defect } => format!(
                "the matrix is not Hamiltonian: JH differs from its transpose by {defect:.1e} of its norm; order the unknowns \
                 as [q; p], all positions first, or set the `method` to \"arnoldi\", which runs a general matrix"
            ),
            Error::OddDimension { .. } => format!("{error}; add a row and a column of zeros, or use `expv`"),
            error => error.to_string(),
        }).blame("matrix")?;
        let dim = system.dim();
        let system = system
            .with_constant(&vector(scope, "constant", &self.constant, dim)?)
            .blame("constant")?;
        Ok((Box::new(system), initial.plain_state(scope, dim / 2)?))
    }

    fn structure(&self, scope: &Scope, initial: &Self) -> Result<Started, Fault> {
        let stiffness = scope
            .real_matrix(required("stiffness", &self.stiffness)?)
            .blame("stiffness")?;
        let size = stiffness.dim();
        let mass = match &self.mass {
            Some(field) => scope.real_matrix(field).blame("mass")?,
            None => {
                SparseOperator::from_triplets(size, (0..size).map(|i| (i, i, 1.0))).blame("mass")?
            }
        };
        let (rate, damping) = self.drag(scope, &mass)?;
        let mut system = Mechanical::new(mass, stiffness).map_err(|error| match error {
            Error::Invalid {
                what: "the stiffness matrix" | "the asymmetry of the stiffness matrix",
                ..
            } => Fault::new("stiffness", error),
            error => Fault::new("mass", error),
        })?;
        system = match self
            .rayleigh
            .as_ref()
            .map(|weights| weights.values())
            .as_deref()
        {
            None if rate == 0.0 => system,
            None => system.with_rayleigh(rate, 0.0).blame("damping")?,
            Some(&[a, b]) => system.with_rayleigh(a + rate, b).blame("rayleigh")?,
            Some(_) => {
                return Err(Fault::new(
                    "rayleigh",
                    "give [a, b], for the damping a·M + b·K",
                ));
            }
        };
        system = damping
            .into_iter()
            .try_fold(system, Mechanical::with_damping)
            .blame("damping")?;
        system = system
            .with_force(&vector(scope, "force", &self.force, size)?)
            .blame("force")?;
        if let Some(field) = &self.amplitude {
            system =
                system.with_load_history(scope.amplitude(field, self.span()).blame("amplitude")?);
        }
        let mut state = initial.plain_state(scope, size)?;
        if initial.velocity.is_some() {
            state = system
                .state(
                    &state[..size],
                    &vector(scope, "velocity", &initial.velocity, size)?,
                )
                .blame("velocity")?;
        }
        Ok((
            Box::new(self.with_probes(system, Mechanical::with_probe)?),
            state,
        ))
    }

    /// The field `damping`, as one rate for all unknowns or as a matrix.
    fn drag(
        &self,
        scope: &Scope,
        mass: &SparseOperator,
    ) -> Result<(f64, Option<SparseOperator>), Fault> {
        let Some(field) = &self.damping else {
            return Ok((0.0, None));
        };
        let not_a_matrix = match scope.real_matrix(field) {
            Ok(matrix) => return Ok((0.0, Some(matrix))),
            Err(cause) => Fault::new("damping", cause),
        };
        let rates =
            vector(scope, "damping", &self.damping, mass.dim()).map_err(|fault| match field {
                Field::Formula(_) | Field::Constant(_) => fault,
                _ => not_a_matrix,
            })?;
        if let Some(rate) = rates.iter().find(|rate| **rate < 0.0) {
            return Err(Fault::new(
                "damping",
                format!("the rate {rate} is negative"),
            ));
        }
        if rates.iter().all(|rate| *rate == rates[0]) {
            return Ok((rates[0], None));
        }
        let entries = mass
            .triplets()
            .into_iter()
            .map(|(i, j, mass)| (i, j, mass * (rates[i] * rates[j]).sqrt()));
        Ok((
            0.0,
            Some(SparseOperator::from_triplets(mass.dim(), entries).blame("damping")?),
        ))
    }

    fn quantum(&self, scope: &Scope, initial: &Self) -> Result<Started, Fault> {
        let hamiltonian = scope
            .complex_matrix(required("hamiltonian", &self.hamiltonian)?)
            .blame("hamiltonian")?;
        let (mut system, len) = (
            Quantum::new(&hamiltonian).blame("hamiltonian")?,
            hamiltonian.dim(),
        );
        for drive in self.drives.iter().flatten() {
            let amplitude = scope
                .amplitude(&drive.amplitude, self.span())
                .blame("drives")?;
            system = system
                .with_drive(
                    &scope.complex_matrix(&drive.matrix).blame("drives")?,
                    amplitude,
                )
                .blame("drives")?;
        }
        for (name, field) in self.observe.iter().flatten() {
            let matrix = scope
                .complex_matrix(field)
                .map_err(|cause| format!("{name}: {cause}"))
                .blame("observe")?;
            system = system
                .with_observable(name, &matrix)
                .map_err(|cause| format!("{name}: {cause}"))
                .blame("observe")?;
        }
        let state = match &initial.u {
            Some(u) => sampler(scope, len)
                .complex(u, 1, |_, _| 0.0)
                .blame("u")?
                .concat(),
            None => initial.plain_state(scope, len)?,
        };
        Ok((
            Box::new(self.with_probes(system, Quantum::with_probe)?),
            state,
        ))
    }
}
