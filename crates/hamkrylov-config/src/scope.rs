//! What a config's formulas and arrays are looked up in, and numbers that may be formulas.

use crate::array::Array;
use crate::fields::Text;
use crate::sampling::Field;
use hamkrylov_formula::{Formula, Parameters};
use ron::extensions::Extensions;
use ron::value::RawValue;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub(crate) fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// A value that is read once its kind is known. RON would narrow `0.1` to 32 bits if it had to guess.
pub(crate) struct Unread(Box<RawValue>);

impl Unread {
    pub fn take<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Box::deserialize(deserializer).map(Self)
    }

    pub fn read<T: DeserializeOwned>(&self) -> Result<T, ron::Error> {
        ron_options()
            .from_str(self.0.get_ron())
            .map_err(|error| error.code)
    }

    pub fn starts_with(&self, first: char) -> bool {
        self.0.trim().get_ron().starts_with(first)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Scope {
    pub parameters: Parameters,
    /// By their fingerprints.
    pub arrays: BTreeMap<String, Arc<Array>>,
    /// A trajectory that may hold those that are missing.
    archive: Option<std::path::PathBuf>,
    /// Those that have been read from it.
    archived: RefCell<BTreeMap<String, Arc<Array>>>,
    warnings: RefCell<BTreeSet<String>>,
}

impl Scope {
    /// Parameters may refer to each other, in any order.
    pub fn new(
        parameters: Option<&BTreeMap<String, Number>>,
        arrays: BTreeMap<String, Arc<Array>>,
    ) -> Result<Self, String> {
        let (mut scope, mut open) = (
            Self {
                arrays,
                ..Self::default()
            },
            parameters.cloned().unwrap_or_default(),
        );
        let is_name = |name: &str| {
            name.starts_with(|c: char| c.is_alphabetic() || c == '_')
                && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        if let Some(name) = open.keys().find(|name| !is_name(name)) {
            return Err(format!("`{name}` is no name; use letters, digits and `_`"));
        }
        let all = Vec::from_iter(open.keys().cloned());
        let names = Vec::from_iter(all.iter().map(String::as_str));
        while !open.is_empty() {
            let waits = |number: &Number| {
                let formula = number
                    .1
                    .as_ref()
                    .and_then(|text| Formula::parse(text, &names, &Parameters::new()).ok());
                formula.is_some_and(|formula| {
                    names
                        .iter()
                        .enumerate()
                        .any(|(index, name)| formula.uses(index) && open.contains_key(*name))
                })
            };
            let Some((name, mut number)) = open
                .iter()
                .find(|(_, number)| !waits(number))
                .map(|(name, number)| (name.clone(), number.clone()))
            else {
                return Err(format!("{:?} are defined by each other", open.keys()));
            };
            number
                .bind(&scope)
                .map_err(|cause| format!("{name}: {cause}"))?;
            open.remove(&name);
            scope.parameters.insert(name, number.0);
        }
        Ok(scope)
    }

    pub fn with_archive(self, path: &std::path::Path) -> Self {
        Self {
            archive: Some(path.into()),
            ..self
        }
    }

    pub fn array(&self, fingerprint: &str) -> Result<Arc<Array>, String> {
        let archived = || {
            Array::decode(
                &hamkrylov_trajectory::read_input(self.archive.as_ref()?, fingerprint).ok()?,
            )
            .map(Arc::new)
            .inspect(|array| {
                _ = self
                    .archived
                    .borrow_mut()
                    .insert(fingerprint.into(), array.clone())
            })
        };
        self.arrays
            .get(fingerprint)
            .cloned()
            .or_else(archived)
            .ok_or_else(|| "this was an array of the caller's, so pass it again".into())
    }

    pub fn archived_arrays(&self) -> BTreeMap<String, Arc<Array>> {
        self.archived.borrow().clone()
    }

    /// A real or complex formula. It warns once of each doubtful one.
    pub fn parse(&self, text: &str, variables: &[&str]) -> Result<Formula, String> {
        let formula = Formula::parse(text, variables, &self.parameters)?;
        formula
            .warning
            .iter()
            .for_each(|warning| self.warn(warning));
        Ok(formula)
    }

    /// Logs a warning, unless it has been logged before.
    pub fn warn(&self, warning: &str) {
        if self.warnings.borrow_mut().insert(warning.into()) {
            log::warn!("{warning}");
        }
    }

    pub fn parse_real(&self, text: &str, variables: &[&str]) -> Result<Formula, String> {
        Some(self.parse(text, variables)?)
            .filter(Formula::is_real)
            .ok_or_else(|| {
                "this formula is complex, but must be real; take `real`, `imag` or `abs`".into()
            })
    }
}

/// The value of a field, as it is written.
pub(crate) trait Value {
    const TAKES_ARRAY: bool = false;
    const IS_MAP: bool = false;

    /// Replaces constant formulas by their values.
    fn bind(&mut self, _scope: &Scope) -> Result<(), String> {
        Ok(())
    }

    /// Visits each part that may come from a file, and tells what a string there stands for.
    fn visit_inputs(&mut self, _text: Text, _visit: &mut dyn FnMut(&mut Field, Text)) {}
}

impl Value for bool {}
impl Value for String {}
impl Value for std::path::PathBuf {}

impl<T: Value> Value for Option<T> {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        self.iter_mut().try_for_each(|value| value.bind(scope))
    }

    fn visit_inputs(&mut self, text: Text, visit: &mut dyn FnMut(&mut Field, Text)) {
        self.iter_mut()
            .for_each(|value| value.visit_inputs(text, visit));
    }
}

impl<T: Value> Value for Vec<T> {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        self.iter_mut().try_for_each(|value| value.bind(scope))
    }

    fn visit_inputs(&mut self, text: Text, visit: &mut dyn FnMut(&mut Field, Text)) {
        self.iter_mut()
            .for_each(|value| value.visit_inputs(text, visit));
    }
}

impl<T: Value> Value for BTreeMap<String, T> {
    const TAKES_ARRAY: bool = T::TAKES_ARRAY;
    const IS_MAP: bool = true;

    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        self.values_mut().try_for_each(|value| value.bind(scope))
    }

    fn visit_inputs(&mut self, text: Text, visit: &mut dyn FnMut(&mut Field, Text)) {
        self.values_mut()
            .for_each(|value| value.visit_inputs(text, visit));
    }
}

/// A number, or until it is bound, a constant formula.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Number<T = f64>(pub T, pub Option<String>);

/// A whole number, which may be written `512.0` or `1e6`.
pub(crate) type Count = Number<usize>;

pub(crate) trait Numeric: Copy + Default + Serialize {
    fn of(value: f64) -> Result<Self, String>;
}

impl Numeric for f64 {
    fn of(value: f64) -> Result<Self, String> {
        Ok(value)
    }
}

impl Numeric for usize {
    fn of(value: f64) -> Result<Self, String> {
        // A formula such as `0.3/0.1` may miss by its round-off.
        let is_whole = value >= 0.0 && (value - value.round()).abs() <= 4.0 * f64::EPSILON * value;
        is_whole
            .then_some(value.round() as Self)
            .ok_or_else(|| format!("expected a whole number, not negative, but found {value}"))
    }
}

impl<T> From<T> for Number<T> {
    fn from(value: T) -> Self {
        Self(value, None)
    }
}

/// The value of a bound number, if there is one.
pub(crate) fn value<T: Copy>(number: &Option<Number<T>>) -> Option<T> {
    number.as_ref().map(|number| number.0)
}

impl<T: Numeric> Value for Number<T> {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        if let Some(text) = self.1.take() {
            self.0 = T::of(scope.parse_real(&text, &[])?.value(&[]))?;
        }
        Ok(())
    }
}

impl<T: Numeric> Serialize for Number<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.1 {
            Some(text) => text.serialize(serializer),
            None => self.0.serialize(serializer),
        }
    }
}

impl<'de, T: Numeric> Deserialize<'de> for Number<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = || D::Error::custom("expected a number, or a formula in double quotes");
        let unread = Unread::take(deserializer).map_err(|_| expected())?;
        match unread.read() {
            Ok(value) => T::of(value).map(Self::from).map_err(D::Error::custom),
            Err(_) => unread
                .read()
                .map(|text| Self(T::default(), Some(text)))
                .map_err(|_| expected()),
        }
    }
}
