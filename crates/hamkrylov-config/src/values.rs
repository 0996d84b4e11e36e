//! The kinds of value in a config, read the way people type them.

use hamkrylov_core::named_enum;
use hamkrylov_pde::{Axis, Boundary, Derivatives};
use ron::extensions::Extensions;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt::Display;
use std::str::FromStr;

pub(crate) fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

named_enum! {
    /// A family of systems.
    pub enum Equation as "equation" {
        Wave = "wave",
        Schrodinger = "schrodinger",
        Linear = "linear",
        Mechanical = "mechanical",
        Custom = "custom",
    }
}

/// A name in quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Name<T>(pub T);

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

/// A whole number, which may be written `512.0` or `1e6`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub(crate) struct Count(pub usize);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = f64::deserialize(deserializer)?;
        if value >= 0.0 && value.fract() == 0.0 {
            return Ok(Self(value as usize));
        }
        Err(D::Error::custom(format!(
            "expected a whole number, not negative, but found {value}"
        )))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Axis", deny_unknown_fields)]
pub(crate) struct AxisConfig {
    pub points: Count,
    pub lower: f64,
    pub upper: f64,
    #[serde(default)]
    pub boundary: Name<Boundary>,
    #[serde(default)]
    pub shift: f64,
}

impl From<Axis> for AxisConfig {
    fn from(
        Axis {
            points,
            lower,
            upper,
            boundary,
            shift,
            ..
        }: Axis,
    ) -> Self {
        Self {
            points: Count(points),
            lower,
            upper,
            boundary: Name(boundary),
            shift,
        }
    }
}

impl From<AxisConfig> for Axis {
    fn from(axis: AxisConfig) -> Self {
        Self::new(axis.points.0, axis.lower, axis.upper, axis.boundary.0).with_shift(axis.shift)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Potential")]
pub(crate) enum PotentialConfig {
    Polynomial(Vec<f64>),
    Sine(f64),
}

/// The path of an input file. Two are equal by their names, so that a run's folder can move.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct InputPath(pub std::path::PathBuf);

impl PartialEq for InputPath {
    fn eq(&self, other: &Self) -> bool {
        self.0.file_name() == other.0.file_name()
    }
}
