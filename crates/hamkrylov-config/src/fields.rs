//! All fields of a config.

use crate::error::Fault;
use crate::sampling::Field;
use crate::scope::{Bind, Count, Number, Scope, ron_options};
use crate::values::{AxisConfig, Equation, InputPath, Name, Numbers, Order, PotentialConfig};
use hamkrylov_core::{Method, Reorthogonalization};
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::Problem;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

macro_rules! fields {
    ($($name:ident: $type:ty,)+) => {
        /// Every field of a config; an absent one takes its default.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(rename = "Config", default, deny_unknown_fields)]
        pub(crate) struct Fields {
            $(#[serde(skip_serializing_if = "Option::is_none")] pub $name: Option<$type>,)+
        }

        impl Fields {
            pub const NAMES: &[&str] = &[$(stringify!($name)),+];

            /// These fields, and `base` for the absent ones.
            pub fn or(self, base: Self) -> Self {
                let parameters = [&base, &self].into_iter().flat_map(|fields| fields.parameters.clone()).reduce(|all, more| all.into_iter().chain(more).collect());
                Self { parameters, ..Self { $($name: self.$name.or(base.$name),)+ } }
            }

            /// With the value of each number that is a formula.
            pub fn bound(mut self, scope: &Scope) -> Result<Self, Fault> {
                $(self.$name.bind(scope).map_err(|cause| Fault::new(stringify!($name), cause))?;)+
                Ok(self)
            }

            /// The name of each field whose value differs, with both values.
            pub fn differences(&self, other: &Self) -> Vec<(&'static str, String, String)> {
                let mut found = Vec::new();
                $(if self.$name != other.$name {
                    found.push((stringify!($name), show(&self.$name), show(&other.$name)));
                })+
                found
            }
        }
    };
}

fields! {
    parameters: BTreeMap<String, Number>,
    problem: Name<Problem>,
    equation: Name<Equation>,
    grid: Vec<AxisConfig>,
    points: Count,
    derivatives: Order,
    components: Count,
    dispersion: String,
    speed: Field,
    alpha: Number,
    beta: Number,
    potential: PotentialConfig,
    spatial_potential: Field,
    source: Field,
    damping: Field,
    rotation: Number,
    matrix: Field,
    constant: Field,
    mass: Field,
    stiffness: Field,
    rayleigh: Numbers,
    force: Field,
    amplitude: Field,
    hamiltonian: Field,
    drives: Vec<Drive>,
    q: Field,
    p: Field,
    velocity: Field,
    u: Field,
    ground_state: GroundState,
    observe: BTreeMap<String, Field>,
    probes: BTreeMap<String, Numbers>,
    stepper: Name<Scheme>,
    conserve: bool,
    check: bool,
    accuracy: Number,
    step: Number,
    t_start: Number,
    t_end: Number,
    step_tol: Number,
    max_step: Number,
    method: Name<Method>,
    tol: Number,
    dim: Count,
    max_dim: Count,
    max_products: Count,
    reorthogonalization: Name<Reorthogonalization>,
    output_times: Vec<Number>,
    save_every: Count,
    compression: Count,
    output: PathBuf,
    threads: Count,
}

/// The masses of a ground state, and the fields in which its system differs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GroundState {
    pub mass: Numbers,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alpha: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beta: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dispersion: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub potential: Option<PotentialConfig>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spatial_potential: Option<Field>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rotation: Option<Number>,
}

impl Bind for GroundState {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        [&mut self.alpha, &mut self.beta, &mut self.rotation]
            .into_iter()
            .try_for_each(|number| number.bind(scope))?;
        self.mass
            .bind(scope)
            .and(self.potential.bind(scope))
            .and(self.spatial_potential.bind(scope))
    }
}

/// A term `a(t)·H` of a quantum system.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Drive {
    pub matrix: Field,
    pub amplitude: Field,
}

impl Bind for Drive {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        self.matrix.bind(scope).and(self.amplitude.bind(scope))
    }
}

fn show(value: &Option<impl Serialize>) -> String {
    let text = value
        .as_ref()
        .and_then(|value| ron_options().to_string(value).ok());
    text.unwrap_or_else(|| "absent".into())
}

impl Fields {
    /// Every value that may come from a file, with the name of its field.
    fn sources(&mut self) -> impl Iterator<Item = (&'static str, &mut Field)> {
        macro_rules! named {
            ($($name:ident),+) => { [$((stringify!($name), self.$name.as_mut())),+] };
        }
        let plain = named!(
            speed,
            spatial_potential,
            source,
            damping,
            matrix,
            constant,
            mass,
            stiffness,
            force,
            amplitude,
            hamiltonian,
            q,
            p,
            velocity,
            u
        );
        let trap = (
            "ground_state",
            self.ground_state
                .as_mut()
                .and_then(|state| state.spatial_potential.as_mut()),
        );
        let drives = self.drives.iter_mut().flatten().flat_map(|drive| {
            [
                ("drives", &mut drive.matrix),
                ("drives", &mut drive.amplitude),
            ]
        });
        let observed = self
            .observe
            .iter_mut()
            .flatten()
            .map(|(_, field)| ("observe", field));
        plain
            .into_iter()
            .chain([trap])
            .filter_map(|(name, field)| Some((name, field?)))
            .chain(drives)
            .chain(observed)
    }

    /// The files that it reads, with their fields.
    pub fn inputs(mut self) -> Vec<(&'static str, PathBuf)> {
        self.sources()
            .flat_map(|(name, field)| {
                field
                    .files()
                    .into_iter()
                    .map(move |path| (name, path.0.clone()))
            })
            .collect()
    }

    pub fn without_initial_state(&self) -> Self {
        Self {
            q: None,
            p: None,
            velocity: None,
            u: None,
            ground_state: None,
            ..self.clone()
        }
    }

    /// Tells names of files from formulas, and makes them independent of the working directory.
    pub fn anchor(&mut self, folder: &Path) {
        self.drives
            .iter_mut()
            .flatten()
            .for_each(|drive| drive.matrix.read_as_path(true));
        for (name, field) in self.sources() {
            match name {
                "matrix" | "mass" | "stiffness" | "hamiltonian" => field.read_as_path(true),
                "damping" | "amplitude" | "drives" | "observe" => field.read_as_path(false),
                _ => {}
            }
            for InputPath(path) in field.files() {
                let joined = folder.join(&*path);
                // A config must stay writable as text.
                let absolute = std::path::absolute(&joined)
                    .ok()
                    .filter(|path| path.to_str().is_some());
                *path = absolute.unwrap_or(joined);
            }
        }
        self.output = self.output.take().map(|path| folder.join(path));
    }
}
