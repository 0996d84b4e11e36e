//! One axis of the field `grid`.

use crate::scope::{Count, Number, Scope, Unread, Value};
use crate::values::Name;
use hamkrylov_pde::{Axis, Boundary, Geometry};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Axis", from = "WrittenAxis")]
pub(crate) struct AxisConfig {
    pub points: Count,
    pub lower: Number,
    pub upper: Number,
    boundary: Ends,
    pub shift: Number,
    /// One for each end. Once they are bound, only a formula in `t` is still a text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<Number>>,
    #[serde(skip_serializing_if = "is_cartesian")]
    geometry: Name<Geometry>,
}

/// An axis before the default of `boundary`, which depends on `geometry`, is filled in.
#[derive(Deserialize)]
#[serde(rename = "Axis", deny_unknown_fields)]
struct WrittenAxis {
    points: Count,
    lower: Number,
    upper: Number,
    #[serde(default)]
    boundary: Option<Ends>,
    #[serde(default)]
    shift: Number,
    #[serde(default)]
    values: Option<Vec<Number>>,
    #[serde(default)]
    geometry: Name<Geometry>,
}

fn is_cartesian(geometry: &Name<Geometry>) -> bool {
    geometry.0 == Geometry::Cartesian
}

impl AxisConfig {
    pub fn is_radial(&self) -> bool {
        !is_cartesian(&self.geometry)
    }
}

impl From<WrittenAxis> for AxisConfig {
    fn from(axis: WrittenAxis) -> Self {
        // The slope vanishes at the origin of a radius, so its condition may also be written that way.
        let boundary = match (is_cartesian(&axis.geometry), axis.boundary) {
            (false, None | Some(Ends([Boundary::Neumann, Boundary::Dirichlet]))) => {
                Ends([Boundary::Dirichlet; 2])
            }
            (_, given) => given.unwrap_or(Ends([Boundary::Periodic; 2])),
        };
        Self {
            points: axis.points,
            lower: axis.lower,
            upper: axis.upper,
            boundary,
            shift: axis.shift,
            values: axis.values,
            geometry: axis.geometry,
        }
    }
}

impl From<Axis> for AxisConfig {
    fn from(axis: Axis) -> Self {
        let [lower, upper, shift] = [axis.lower, axis.upper, axis.shift].map(Number::from);
        Self {
            points: axis.points.into(),
            lower,
            upper,
            boundary: Ends([axis.boundary, axis.upper_boundary.unwrap_or(axis.boundary)]),
            shift,
            values: None,
            geometry: Name(axis.geometry),
        }
    }
}

impl From<&AxisConfig> for Axis {
    fn from(config: &AxisConfig) -> Self {
        let Ends([lower, upper]) = config.boundary;
        let mut axis = Self::new(config.points.0, config.lower.0, config.upper.0, lower);
        axis.upper_boundary = (upper != lower).then_some(upper);
        axis.geometry = config.geometry.0;
        axis.with_shift(config.shift.0)
    }
}

impl Value for AxisConfig {
    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        [&mut self.lower, &mut self.upper, &mut self.shift]
            .into_iter()
            .try_for_each(|number| number.bind(scope))?;
        self.points.bind(scope)?;
        // A parameter named `t` hides the time.
        let variables: &[&str] = match scope.parameters.contains_key("t") {
            true => &[],
            false => &["t"],
        };
        for value in self.values.iter_mut().flatten() {
            let Some(text) = &value.1 else { continue };
            let formula = scope.parse_real(text, variables);
            if !formula.map_err(|cause| format!("values: {cause}"))?.uses(0) {
                value.bind(scope)?;
            }
        }
        Ok(())
    }
}

/// The conditions at the lower and the upper end: one name for both, or a list of two.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Ends([Boundary; 2]);

impl Serialize for Ends {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            [lower, upper] if lower == upper => Name(lower).serialize(serializer),
            ends => serializer.collect_seq(ends.map(Name)),
        }
    }
}

impl<'de> Deserialize<'de> for Ends {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let unread = Unread::take(deserializer)?;
        if !unread.starts_with('[') {
            let Name(both) = unread.read().map_err(D::Error::custom)?;
            return Ok(Self([both; 2]));
        }
        let names: Vec<Name<Boundary>> = unread.read().map_err(D::Error::custom)?;
        match names[..] {
            [Name(lower), Name(upper)] => Ok(Self([lower, upper])),
            _ => Err(D::Error::custom(
                "`boundary` is one name, or one for each end, as in [\"dirichlet\", \"neumann\"]",
            )),
        }
    }
}
