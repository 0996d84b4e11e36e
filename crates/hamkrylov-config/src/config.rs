//! Reading, changing and writing a config.

use crate::Error;
use crate::error::Fault;
use crate::field::Field;
use crate::scope::{Array, Bind, Count, Number, Scope, ron_options, value};
use crate::values::{AxisConfig, Equation, InputPath, Name, Numbers, Order, PotentialConfig};
use hamkrylov_core::{Method, Reorthogonalization};
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::Problem;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

macro_rules! fields {
    ($($name:ident: $type:ty,)+) => {
        /// Every field of a config; an absent one takes its default.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(rename = "Config", default, deny_unknown_fields)]
        pub(crate) struct Fields {
            $(#[serde(skip_serializing_if = "Option::is_none")] pub $name: Option<$type>,)+
        }

        impl Fields {
            const NAMES: &[&str] = &[$(stringify!($name)),+];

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
    matrix: InputPath,
    constant: Field,
    mass: InputPath,
    stiffness: InputPath,
    force: Field,
    amplitude: String,
    q: Field,
    p: Field,
    velocity: Field,
    u: Field,
    ground_state: GroundState,
    observe: BTreeMap<String, String>,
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

fn show(value: &Option<impl Serialize>) -> String {
    let text = value
        .as_ref()
        .and_then(|value| ron_options().to_string(value).ok());
    text.unwrap_or_else(|| "absent".into())
}

/// The description of a simulation. It holds only what differs from the defaults.
///
/// `Display` writes it as RON.
#[derive(Clone, Debug, Default)]
pub struct Config {
    pub(crate) fields: Fields,
    path: Option<PathBuf>,
    text: String,
    /// The fields whose values no longer come from the text.
    overridden: Vec<String>,
    arrays: BTreeMap<String, Arc<Array>>,
    /// Whether a new run estimates its error where `check` is absent.
    pub(crate) checks_by_default: bool,
}

impl Config {
    /// One of the six model problems, with all its defaults.
    pub fn from_problem(problem: Problem) -> Self {
        Self::from_fields(Fields {
            problem: Some(Name(problem)),
            ..Fields::default()
        })
    }

    pub(crate) fn from_fields(fields: Fields) -> Self {
        Self {
            fields,
            ..Self::default()
        }
    }

    /// Reads RON text. Paths in it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::read(text.trim_start_matches('\u{feff}').to_owned(), None)
    }

    /// Reads a RON file, in UTF-8 or UTF-16. Paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let unreadable = |error: hamkrylov_formats::Error| Error::Config {
            path: None,
            line: None,
            message: error.to_string(),
        };
        Self::read(
            hamkrylov_formats::read_text(&path).map_err(unreadable)?,
            Some(path.as_ref()),
        )
    }

    fn read(text: String, path: Option<&Path>) -> Result<Self, Error> {
        let mut fields: Fields = ron_options()
            .from_str(&text)
            .map_err(|error| Error::Config {
                path: path.map(Path::to_owned),
                line: Some(error.span.end.line),
                message: error.code.to_string(),
            })?;
        fields.anchor(path.and_then(Path::parent).unwrap_or(Path::new("")));
        Ok(Self {
            fields,
            path: path.map(Path::to_owned),
            text,
            ..Self::default()
        })
    }

    /// Overrides one field with a value in RON, as in `set("stepper", "\"exprb43\"")`.
    pub fn set(&mut self, field: &str, value: &str) -> Result<(), Error> {
        let mut change: Fields = ron_options()
            .from_str(&format!("({field}: {value})"))
            .map_err(|error| Error::Config {
                path: None,
                line: None,
                message: format!("{field}: {}", error.code),
            })?;
        change.anchor(Path::new(""));
        if change.tol.is_some() && !self.overridden.iter().any(|field| field == "dim") {
            self.fields.dim = None;
        }
        // An accuracy replaces the text's way of choosing the step.
        if change.accuracy.is_some() && !self.overridden.iter().any(|field| field == "step_tol") {
            self.fields.step_tol = None;
        }
        if change.accuracy.is_some() && !self.overridden.iter().any(|field| field == "step") {
            self.fields.step = None;
        }
        self.fields = change.or(std::mem::take(&mut self.fields));
        self.overridden.push(field.to_owned());
        Ok(())
    }

    /// Takes `NAME=VALUE` for one of the `parameters`, or else for a field. A formula or a name needs no quotes.
    #[doc(hidden)]
    pub fn assign(&mut self, assignment: &str) -> Result<(), Error> {
        let (name, text) = assignment
            .split_once('=')
            .map_or((assignment, ""), |(name, text)| (name.trim(), text.trim()));
        let names = Vec::from_iter(
            self.fields
                .parameters
                .iter()
                .flat_map(BTreeMap::keys)
                .cloned(),
        );
        let message = match (
            text.is_empty(),
            names.iter().any(|known| known == name),
            Fields::NAMES.contains(&name),
        ) {
            (true, ..) => "write NAME=VALUE".into(),
            (_, true, _) => {
                return self.set(
                    "parameters",
                    &format!("{{{name:?}: {:?}}}", text.trim_matches('"')),
                );
            }
            (.., true) => {
                return self
                    .set(name, text)
                    .or_else(|error| self.set(name, &format!("{text:?}")).map_err(|_| error));
            }
            _ => format!("`{name}` is no field, and none of the `parameters` {names:?}"),
        };
        Err(Error::Config {
            path: None,
            line: None,
            message: format!("--set {assignment}: {message}"),
        })
    }

    /// Keeps an array of this shape, by its real and imaginary parts. Returns the RON that stands for it.
    #[doc(hidden)]
    pub fn keep_array(&mut self, shape: Vec<usize>, parts: [Vec<f64>; 2]) -> String {
        // Trajectories hold it, so it must not change with the compiler, as the standard hash may.
        let stir = |hash: u64, x: &f64| {
            (hash.rotate_left(29) ^ x.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let fingerprint = format!(
            "{:016x}",
            parts.iter().flatten().fold(parts[0].len() as u64, stir)
        );
        self.arrays
            .insert(fingerprint.clone(), Array { shape, parts }.into());
        format!("(array: {fingerprint:?})")
    }

    /// Makes a new run estimate its error, unless `check` says otherwise.
    #[doc(hidden)]
    pub fn checked_by_default(self) -> Self {
        Self {
            checks_by_default: true,
            ..self
        }
    }

    /// Its fields with the values of all numbers, and their scope. A trajectory's fields may lend parameters.
    pub(crate) fn bind(&self, stored: Option<&Fields>) -> Result<(Fields, Scope), Fault> {
        let lent = Fields {
            parameters: stored.and_then(|stored| stored.parameters.clone()),
            ..Fields::default()
        };
        let fields = self.fields.clone().or(lent);
        let scope = Scope::new(fields.parameters.as_ref(), self.arrays.clone())
            .map_err(|cause| Fault::new("parameters", cause))?;
        Ok((fields.bound(&scope)?, scope))
    }

    /// The fields of a new run, with every default spelt out.
    pub(crate) fn resolve(&self) -> Result<(Fields, Scope), Fault> {
        let (fields, scope) = self.bind(None)?;
        let check = fields.check.or(self.checks_by_default.then_some(true));
        Ok((Fields { check, ..fields }.resolve()?, scope))
    }

    /// With these fields in place of its own, and the same arrays.
    pub(crate) fn with_fields(&self, fields: Fields) -> Self {
        Self {
            arrays: self.arrays.clone(),
            ..Self::from_fields(fields)
        }
    }

    /// The field `t_end`.
    pub fn t_end(&self) -> Option<f64> {
        self.number(|fields| value(&fields.t_end))
    }

    fn number<T>(&self, pick: impl Fn(&Fields) -> Option<T>) -> Option<T> {
        pick(&self.bind(None).ok()?.0)
    }

    /// The field `output`: where the program writes the trajectory.
    pub fn output(&self) -> Option<&Path> {
        self.fields.output.as_deref()
    }

    /// The field `threads`: how many the program uses.
    pub fn threads(&self) -> Option<usize> {
        self.number(|fields| value(&fields.threads))
    }

    /// Places a fault on the line that sets its field.
    pub(crate) fn locate(&self, Fault { field, message }: Fault) -> Error {
        let is_count =
            field == "grid" && self.fields.points.is_some() && message.contains("points");
        let field = if is_count { "points" } else { field };
        let sets_field = |line: &str| {
            let code = line.split("//").next().unwrap_or_default();
            code.match_indices(field).any(|(at, _)| {
                let is_whole = !code[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
                is_whole && code[at + field.len()..].trim_start().starts_with(':')
            })
        };
        let from_text = !self.overridden.iter().any(|name| name == field);
        let line = self.text.lines().position(sets_field).filter(|_| from_text);
        let is_named = message.starts_with(&format!("{field} "));
        Error::Config {
            path: self.path.clone().filter(|_| from_text),
            line: line.map(|index| index + 1),
            message: if is_named {
                message
            } else {
                format!("{field}: {message}")
            },
        }
    }
}

impl std::fmt::Display for Config {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let style = ron::ser::PrettyConfig::new().depth_limit(1).new_line("\n");
        f.write_str(
            &ron_options()
                .to_string_pretty(&self.fields, style)
                .map_err(|_| std::fmt::Error)?,
        )
    }
}

impl Fields {
    /// Makes the paths independent of the working directory.
    fn anchor(&mut self, folder: &Path) {
        let Self {
            speed,
            spatial_potential,
            source,
            damping,
            constant,
            force,
            q,
            p,
            velocity,
            u,
            ground_state,
            ..
        } = self;
        let trap = ground_state
            .as_mut()
            .map(|state| &mut state.spatial_potential);
        let stored = [
            speed,
            spatial_potential,
            source,
            damping,
            constant,
            force,
            q,
            p,
            velocity,
            u,
        ]
        .into_iter()
        .chain(trap);
        let matrices = [&mut self.matrix, &mut self.mass, &mut self.stiffness]
            .into_iter()
            .flatten();
        for InputPath(path) in stored.flatten().flat_map(Field::files).chain(matrices) {
            let joined = folder.join(&*path);
            // A config must stay writable as text.
            let absolute = std::path::absolute(&joined)
                .ok()
                .filter(|path| path.to_str().is_some());
            *path = absolute.unwrap_or(joined);
        }
        self.output = self.output.take().map(|path| folder.join(path));
    }
}
