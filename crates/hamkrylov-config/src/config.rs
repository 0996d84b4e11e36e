//! Reading, changing and writing a config.

use crate::Error;
use crate::error::Fault;
use crate::field::{Field, Stored};
use crate::values::{
    AxisConfig, Count, Equation, InputPath, Name, Order, PotentialConfig, ron_options,
};
use hamkrylov_core::{Method, Reorthogonalization};
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::Problem;
use serde::{Deserialize, Serialize};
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
            /// These fields, and `base` for the absent ones.
            pub fn or(self, base: Self) -> Self {
                Self { $($name: self.$name.or(base.$name),)+ }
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
    problem: Name<Problem>,
    equation: Name<Equation>,
    grid: Vec<AxisConfig>,
    points: Count,
    derivatives: Order,
    speed: f64,
    alpha: f64,
    beta: f64,
    potential: PotentialConfig,
    spatial_potential: Field,
    source: Field,
    matrix: InputPath,
    constant: Field,
    mass: InputPath,
    stiffness: InputPath,
    force: Field,
    amplitude: String,
    q: Field,
    p: Field,
    velocity: Field,
    stepper: Name<Scheme>,
    conserve: bool,
    check: bool,
    accuracy: f64,
    step: f64,
    t_start: f64,
    t_end: f64,
    step_tol: f64,
    max_step: f64,
    method: Name<Method>,
    tol: f64,
    dim: Count,
    max_dim: Count,
    max_products: Count,
    reorthogonalization: Name<Reorthogonalization>,
    output_times: Vec<f64>,
    save_every: Count,
    compression: Count,
    output: PathBuf,
    threads: Count,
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

    /// Makes a new run estimate its error, unless `check` says otherwise.
    #[doc(hidden)]
    pub fn checked_by_default(self) -> Self {
        Self {
            checks_by_default: true,
            ..self
        }
    }

    /// The fields of a new run, with every default spelt out.
    pub(crate) fn resolve(&self) -> Result<Fields, Fault> {
        let check = self.fields.check.or(self.checks_by_default.then_some(true));
        Fields {
            check,
            ..self.fields.clone()
        }
        .resolve()
    }

    /// The field `t_end`.
    pub fn t_end(&self) -> Option<f64> {
        self.fields.t_end
    }

    /// The field `output`: where the program writes the trajectory.
    pub fn output(&self) -> Option<&Path> {
        self.fields.output.as_deref()
    }

    /// The field `threads`: how many the program uses.
    pub fn threads(&self) -> Option<usize> {
        self.fields.threads.map(|count| count.0)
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
            spatial_potential,
            source,
            constant,
            force,
            q,
            p,
            velocity,
            ..
        } = self;
        let stored = [spatial_potential, source, constant, force, q, p, velocity].into_iter();
        let files = stored.filter_map(|field| match field {
            Some(Field::Stored(Stored { file, .. })) => Some(file),
            _ => None,
        });
        for InputPath(path) in files
            .chain([&mut self.matrix, &mut self.mass, &mut self.stiffness])
            .flatten()
        {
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
