//! From a config to a system of matrices: a linear one, a structure, or a quantum one.

use crate::error::{Blame, Cause, Fault};
use crate::model::Model;
use crate::sampling::{Field, NO_PRESET, Sampler};
use crate::scope::{Numeric, Scope};
use crate::table::{LinearFields, MechanicalFields, QuantumFields, Stepping};
use crate::values::Numbers;
use hamkrylov_core::{Error, Method, Operator, SparseOperator, System};
use hamkrylov_pde::{Linear, Mechanical, Quantum};
use std::collections::BTreeMap;

/// An absent vector is zero.
fn vector(
    scope: &Scope,
    name: &'static str,
    field: &Option<Field>,
    len: usize,
) -> Result<Vec<f64>, Fault> {
    let field = field.as_ref().unwrap_or(&Field::Constant(0.0));
    Sampler::of_vector(scope, len)
        .real(field, 1, NO_PRESET)
        .blame(name)
}

fn state_of(
    scope: &Scope,
    q: &Option<Field>,
    p: &Option<Field>,
    len: usize,
) -> Result<Vec<f64>, Fault> {
    Ok([vector(scope, "q", q, len)?, vector(scope, "p", p, len)?].concat())
}

fn with_probes<S>(
    mut system: S,
    probes: &BTreeMap<String, Numbers>,
    add: fn(S, &str, usize) -> Result<S, Error>,
) -> Result<S, Fault> {
    for (name, place) in probes {
        let [index] = place.values()[..] else {
            return Err(format!("{name:?} needs the index of one unknown")).blame("probes");
        };
        system = add(system, name, usize::of(index).blame("probes")?).blame("probes")?;
    }
    Ok(system)
}

impl LinearFields {
    pub fn model(&self, stepping: &Stepping, scope: &Scope) -> Result<Model, Fault> {
        let matrix = scope.real_matrix(&self.matrix).blame("matrix")?;
        let system = if stepping.method == Method::Arnoldi {
            Linear::general(matrix)
        } else {
            Linear::new(matrix)
        };
        let system = system.map_err(with_matrix_remedy).blame("matrix")?;
        let dim = system.dim();
        let system = system
            .with_constant(&vector(scope, "constant", &self.constant, dim)?)
            .blame("constant")?;
        let state = state_of(scope, &self.q, &self.p, dim / 2)?;
        Ok(Model::without_grid(Box::new(system), state))
    }
}

fn with_matrix_remedy(error: Error) -> String {
    match error {
        Error::NotHamiltonian { defect } => format!(
            "the matrix is not Hamiltonian: JH differs from its transpose by {defect:.1e} of its \
             norm; order the unknowns as [q; p], all positions first, or set the `method` to \
             \"arnoldi\", which runs a general matrix"
        ),
        Error::OddDimension { .. } => {
            format!("{error}; add a row and a column of zeros, or use `expv`")
        }
        error => error.to_string(),
    }
}

enum Damping {
    /// This multiple of the mass matrix.
    Rate(f64),
    Matrix(Box<SparseOperator>),
}

impl MechanicalFields {
    pub fn model(&self, stepping: &Stepping, scope: &Scope) -> Result<Model, Fault> {
        let stiffness = scope.real_matrix(&self.stiffness).blame("stiffness")?;
        let size = stiffness.dim();
        let mass = match &self.mass {
            Some(field) => scope.real_matrix(field).blame("mass")?,
            None => {
                SparseOperator::from_triplets(size, (0..size).map(|i| (i, i, 1.0))).blame("mass")?
            }
        };
        let damping = self.read_damping(scope, &mass)?;
        let mut system = Mechanical::new(mass, stiffness).map_err(|error| match error {
            Error::Invalid {
                what: "the stiffness matrix" | "the asymmetry of the stiffness matrix",
                ..
            } => Fault::new("stiffness", error),
            error => Fault::new("mass", error),
        })?;
        system = self
            .with_damping(system, damping)?
            .with_force(&vector(scope, "force", &self.force, size)?)
            .blame("force")?;
        if let Some(field) = &self.amplitude {
            let amplitude = scope.amplitude(field, stepping.span()).blame("amplitude")?;
            system = system.with_load_history(amplitude);
        }
        let mut state = state_of(scope, &self.q, &self.p, size)?;
        if self.velocity.is_some() {
            let velocity = vector(scope, "velocity", &self.velocity, size)?;
            state = system.state(&state[..size], &velocity).blame("velocity")?;
        }
        let system = with_probes(system, &self.probes, Mechanical::with_probe)?;
        Ok(Model::without_grid(Box::new(system), state))
    }

    fn with_damping(&self, system: Mechanical, damping: Damping) -> Result<Mechanical, Fault> {
        let rate = match damping {
            Damping::Rate(rate) => rate,
            Damping::Matrix(_) => 0.0,
        };
        let system = match self.rayleigh.as_ref().map(Numbers::values).as_deref() {
            None if rate == 0.0 => system,
            None => system.with_rayleigh(rate, 0.0).blame("damping")?,
            Some(&[a, b]) => system.with_rayleigh(a + rate, b).blame("rayleigh")?,
            Some(_) => return Err("give [a, b], for the damping a·M + b·K").blame("rayleigh"),
        };
        match damping {
            Damping::Rate(_) => Ok(system),
            Damping::Matrix(matrix) => system.with_damping(*matrix).blame("damping"),
        }
    }

    /// The field `damping` is a matrix, or else a rate for each unknown.
    fn read_damping(&self, scope: &Scope, mass: &SparseOperator) -> Result<Damping, Fault> {
        let Some(field) = &self.damping else {
            return Ok(Damping::Rate(0.0));
        };
        let not_a_matrix = match scope.real_matrix(field) {
            Ok(matrix) => return Ok(Damping::Matrix(matrix.into())),
            Err(cause) => Fault::new("damping", cause),
        };
        let rates =
            vector(scope, "damping", &self.damping, mass.dim()).map_err(|fault| match field {
                Field::Formula(_) | Field::Constant(_) => fault,
                _ => not_a_matrix,
            })?;
        if let Some(rate) = rates.iter().find(|rate| **rate < 0.0) {
            return Err(format!("the rate {rate} is negative")).blame("damping");
        }
        if rates.iter().all(|rate| *rate == rates[0]) {
            return Ok(Damping::Rate(rates[0]));
        }
        let entries = mass
            .triplets()
            .into_iter()
            .map(|(i, j, mass)| (i, j, mass * (rates[i] * rates[j]).sqrt()));
        SparseOperator::from_triplets(mass.dim(), entries)
            .map(|matrix| Damping::Matrix(matrix.into()))
            .blame("damping")
    }
}

impl QuantumFields {
    pub fn model(&self, stepping: &Stepping, scope: &Scope) -> Result<Model, Fault> {
        let hamiltonian = scope
            .complex_matrix(&self.hamiltonian)
            .blame("hamiltonian")?;
        let mut system = Quantum::new(&hamiltonian).blame("hamiltonian")?;
        for drive in self.drives.iter().flatten() {
            let amplitude = scope
                .amplitude(&drive.amplitude, stepping.span())
                .blame("drives")?;
            let matrix = scope.complex_matrix(&drive.matrix).blame("drives")?;
            system = system.with_drive(&matrix, amplitude).blame("drives")?;
        }
        for (name, field) in &self.observe {
            system = scope
                .complex_matrix(field)
                .and_then(|matrix| Ok(system.with_observable(name, &matrix)?))
                .map_err(|cause: Cause| cause.within(name))
                .blame("observe")?;
        }
        let len = hamiltonian.dim();
        let state = match &self.u {
            Some(u) => Sampler::of_vector(scope, len)
                .complex(u, 1, NO_PRESET)
                .blame("u")?
                .concat(),
            None => state_of(scope, &self.q, &self.p, len)?,
        };
        let system = with_probes(system, &self.probes, Quantum::with_probe)?;
        Ok(Model::without_grid(Box::new(system), state))
    }
}
