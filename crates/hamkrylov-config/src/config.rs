//! Reading, changing and writing a config.

use crate::Error;
use crate::array::Array;
use crate::error::{Cause, Fault};
use crate::fields::Row;
use crate::outline::Outline;
use crate::scope::{Scope, ron_options, value};
use crate::syntax;
use crate::table::Fields;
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
    pub(crate) arrays: BTreeMap<String, Arc<Array>>,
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
        let text = hamkrylov_formats::read_text_within(path.as_ref(), MAX_BYTES)
            .map_err(|error| Error::new(None, error))?;
        Self::read(text, Some(path.as_ref()))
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
        let is_from_text = |row: &Row| !self.overridden.iter().any(|field| field == row.name);
        let kept = std::mem::take(&mut self.fields)
            .without(|row| change.replaces(row) && is_from_text(row));
        self.fields = change.or(kept);
        self.overridden.push(field.to_owned());
        Ok(())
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
    pub(crate) fn locate(&self, Fault { field, cause }: Fault) -> Error {
        let Cause {
            mut message,
            unreadable,
        } = cause;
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
        let mut paths = self.fields.inputs();
        paths.extend(self.path.clone());
        paths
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
