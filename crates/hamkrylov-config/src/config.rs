//! Reading, changing and writing a config.

use crate::Error;
use crate::array::Array;
use crate::error::Fault;
use crate::fields::Fields;
use crate::outline::Outline;
use crate::scope::{Scope, ron_options, value};
use crate::syntax;
use crate::values::Name;
use hamkrylov_pde::Problem;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Of the file of a config, once it is unpacked.
const MAX_BYTES: usize = 1 << 25;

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
        let failure = |error: hamkrylov_formats::Error| {
            let unreadable = if let hamkrylov_formats::Error::Read { reason, .. } = &error {
                Some(reason.kind())
            } else {
                None
            };
            Error::Config {
                path: None,
                line: None,
                field: None,
                unreadable,
                message: error.to_string(),
            }
        };
        Self::read(
            hamkrylov_formats::read_text_within(path.as_ref(), MAX_BYTES).map_err(failure)?,
            Some(path.as_ref()),
        )
    }

    fn read(text: String, path: Option<&Path>) -> Result<Self, Error> {
        let mut fields = syntax::read(&text).map_err(|error| error.placed(path, true))?;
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
        let mut change = syntax::read(&format!("({field}: {value})"))
            .map_err(|error| error.placed(None, false))?;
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
            _ if self.fields.equation.is_none() && self.fields.problem.is_none() => {
                format!("`{name}` is no field, and a resumed run keeps its parameters")
            }
            _ => format!("`{name}` is no field, and none of the `parameters` {names:?}"),
        };
        Err(Error::new(None, format!("--set {assignment}: {message}")))
    }

    /// Keeps an array of this shape, by its real and imaginary parts and, if it is a sparse matrix,
    /// the rows and columns of its entries. Returns the RON that stands for it.
    #[doc(hidden)]
    pub fn keep_array(
        &mut self,
        shape: Vec<usize>,
        parts: [Vec<f64>; 2],
        places: Option<[Vec<usize>; 2]>,
    ) -> String {
        let array = Array {
            shape,
            parts,
            places,
        };
        let fingerprint = array.fingerprint();
        self.arrays.insert(fingerprint.clone(), array.into());
        format!("(array: {fingerprint:?})")
    }

    /// The arrays that a resumed run needs, as a trajectory stores them.
    pub(crate) fn archived_arrays(&self) -> Vec<(String, Vec<f64>)> {
        let system = Self::from_fields(self.fields.without_initial_state()).to_string();
        let needed = self
            .arrays
            .iter()
            .filter(|(fingerprint, _)| system.contains(*fingerprint));
        needed
            .map(|(fingerprint, array)| (fingerprint.clone(), array.encode()))
            .collect()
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
    pub(crate) fn locate(
        &self,
        Fault {
            field,
            mut message,
            unreadable,
        }: Fault,
    ) -> Error {
        let field = if field == "points" && self.fields.points.is_none() {
            "grid"
        } else {
            field
        };
        let (outline, from_text) = (
            Outline::of(&self.text),
            !self.overridden.iter().any(|name| name == field),
        );
        let entry = outline.named(field).filter(|_| from_text);
        if unreadable.is_some() && entry.is_some_and(|entry| entry.backslash.is_some()) {
            message = format!(
                "{}; {}",
                message.replace(char::is_control, " "),
                syntax::BACKSLASH
            );
        }
        let is_named = message.starts_with(&format!("{field} "));
        Error::Config {
            path: self.path.clone().filter(|_| from_text),
            line: entry.map(|entry| entry.start.0),
            field: Some(field.into()),
            unreadable,
            message: if is_named {
                message
            } else {
                format!("{field}: {message}")
            },
        }
    }

    /// The files that it is made from, its own included.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        self.fields
            .clone()
            .inputs()
            .into_iter()
            .map(|(_, path)| path)
            .chain(self.path.clone())
            .collect()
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
