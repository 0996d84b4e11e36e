//! The kinds of value in a config, read the way people type them.

pub(crate) use crate::axis::AxisConfig;
use crate::error::{Blame, Fault};
use crate::fields::Text;
use crate::sampling::Field;
use crate::scope::{Number, Scope, Unread, Value};
use hamkrylov_core::internal::check_finite;
use hamkrylov_core::named_enum;
use hamkrylov_pde::Derivatives;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt::Display;
use std::str::FromStr;

named_enum! {
    /// A family of systems.
    pub enum Equation as "equation" {
        Wave = "wave",
        Schrodinger = "schrodinger",
        Fields = "fields",
        Linear = "linear",
        Mechanical = "mechanical",
        Quantum = "quantum",
        Custom = "custom",
    }
}

/// A name in quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Name<T>(pub T);

impl<T> From<T> for Name<T> {
    fn from(value: T) -> Self {
        Self(value)
    }
}

impl<T: Display> Serialize for Name<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Name<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer).map_err(|_| {
            let choices = ""
                .parse::<T>()
                .err()
                .map(|error| error.to_string())
                .unwrap_or_default();
            let choices = choices.rsplit("; ").next().unwrap_or_default();
            D::Error::custom(format!("expected a name in double quotes; {choices}"))
        })?;
        name.parse().map(Self).map_err(D::Error::custom)
    }
}

/// The order of derivatives: a number, or a name in quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Order(pub Derivatives);

impl From<Derivatives> for Order {
    fn from(value: Derivatives) -> Self {
        Self(value)
    }
}

impl Serialize for Order {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.name().parse() {
            Ok(order) => serializer.serialize_u8(order),
            Err(_) => serializer.serialize_str(self.0.name()),
        }
    }
}

impl<'de> Deserialize<'de> for Order {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = match ron::Value::deserialize(deserializer)? {
            ron::Value::Number(order) => order.into_f64().to_string(),
            ron::Value::String(name) => name,
            _ => {
                return Err(D::Error::custom(
                    "expected 2, 4, 6, 8 or \"spectral\", in double quotes",
                ));
            }
        };
        name.parse().map(Self).map_err(D::Error::custom)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum PotentialConfig {
    BuiltIn(BuiltIn),
    Formula(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Potential")]
pub(crate) enum BuiltIn {
    Polynomial(Vec<Number>),
    Sine(Number),
}

impl BuiltIn {
    pub fn finite_coefficients(&self) -> Result<Vec<f64>, Fault> {
        let coefficients = match self {
            Self::Polynomial(coefficients) => coefficients.iter().map(|c| c.0).collect(),
            Self::Sine(amplitude) => vec![amplitude.0],
        };
        check_finite("it", &coefficients).blame("potential")?;
        Ok(coefficients)
    }
}

impl<'de> Deserialize<'de> for PotentialConfig {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = |cause: &dyn Display| {
            D::Error::custom(format!(
                "expected a formula in double quotes, Polynomial([...]) or Sine(...): {cause}"
            ))
        };
        let unread = Unread::take(deserializer).map_err(|error| expected(&error))?;
        unread
            .read()
            .map(Self::Formula)
            .or_else(|_| unread.read().map(Self::BuiltIn))
            .map_err(|error| expected(&error))
    }
}

impl Value for PotentialConfig {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        match self {
            Self::BuiltIn(BuiltIn::Polynomial(coefficients)) => coefficients.bind(scope),
            Self::BuiltIn(BuiltIn::Sine(amplitude)) => amplitude.bind(scope),
            Self::Formula(_) => Ok(()),
        }
    }
}

/// A term `a(t)·H` of a quantum system.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Drive {
    pub matrix: Field,
    pub amplitude: Field,
}

impl Value for Drive {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        self.matrix.bind(scope).and(self.amplitude.bind(scope))
    }

    fn visit_inputs(&mut self, text: Text, visit: &mut dyn FnMut(&mut Field, Text)) {
        visit(&mut self.matrix, Text::Path);
        visit(&mut self.amplitude, text);
    }
}

/// A list of numbers, or one without the brackets.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub(crate) struct Numbers(pub Vec<Number>);

impl Numbers {
    pub fn values(&self) -> Vec<f64> {
        self.0.iter().map(|number| number.0).collect()
    }
}

impl<'de> Deserialize<'de> for Numbers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let unread = Unread::take(deserializer)?;
        if unread.starts_with('[') {
            unread.read()
        } else {
            unread.read().map(|one| vec![one])
        }
        .map(Self)
        .map_err(D::Error::custom)
    }
}

impl Value for Numbers {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        self.0.bind(scope)
    }
}

impl<T> Value for Name<T> {}
impl Value for Order {}

/// The path of an input file. Two are equal by their names, so that a run's folder can move.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct InputPath(pub std::path::PathBuf);

impl PartialEq for InputPath {
    fn eq(&self, other: &Self) -> bool {
        self.0.file_name() == other.0.file_name()
    }
}
