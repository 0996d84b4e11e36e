//! Fields and vectors: a number, a formula, a preset's, or a file's.

use crate::formula::Formula;
use crate::values::{Count, InputPath, Name, ron_options};
use hamkrylov_pde::{Definition, Grid, Problem};
use serde::de;
use serde::{Deserialize, Deserializer, Serialize};
use std::ops::Range;
use std::path::Path;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Field {
    Constant(f64),
    Formula(String),
    Stored(Stored),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Stored {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preset: Option<Name<Problem>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<InputPath>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dataset: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame: Option<Count>,
}

impl<'de> Deserialize<'de> for Field {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // RON narrows `0.1` to a 32-bit number when it has to guess the type, so read the text.
        let raw = Box::<ron::value::RawValue>::deserialize(deserializer)?;
        let options = ron_options();
        let text = raw.get_ron();
        options
            .from_str(text)
            .map(Self::Constant)
            .or_else(|_| options.from_str(text).map(Self::Formula))
            .or_else(|_| options.from_str(text).map(Self::Stored))
            .map_err(|error| {
                de::Error::custom(format!(
                    "expected a number, a formula in double quotes, (file: \"...\") or \
                     (preset: \"...\"): {}",
                    error.code
                ))
            })
    }
}

impl Field {
    pub fn preset(problem: Problem) -> Self {
        Self::Stored(Stored {
            preset: Some(Name(problem)),
            ..Stored::default()
        })
    }

    /// The values at the grid's local points. `pick` takes this field from a preset.
    pub fn on_grid(
        &self,
        grid: &Grid,
        pick: fn(&Definition, f64) -> f64,
    ) -> Result<Vec<f64>, String> {
        let values = match self {
            Self::Constant(value) => grid.sample(|_| *value),
            Self::Formula(text) => {
                let formula = Formula::parse(text, &["x", "y", "z"][..grid.axes().len()])?;
                grid.sample(|place| formula.evaluate(place))
            }
            Self::Stored(Stored {
                preset: Some(problem),
                file: None,
                dataset: None,
                frame: None,
            }) => {
                let definition = problem.0.definition();
                grid.sample(|[x, _, _]| pick(&definition, x))
            }
            Self::Stored(stored) => {
                let shape: Vec<usize> = grid.axes().iter().rev().map(|axis| axis.points).collect();
                stored.read(&shape, grid.local_points())?
            }
        };
        finite(values, grid.local_points().start)
    }

    /// The entries of a vector. In a formula, `i` counts them from 0.
    pub fn as_vector(&self, len: usize) -> Result<Vec<f64>, String> {
        let values = match self {
            Self::Constant(value) => vec![*value; len],
            Self::Formula(text) => {
                let formula = Formula::parse(text, &["i"])?;
                (0..len)
                    .map(|i| formula.evaluate([i as f64, 0.0, 0.0]))
                    .collect()
            }
            Self::Stored(stored) => stored.read(&[len], 0..len)?,
        };
        finite(values, 0)
    }
}

fn finite(values: Vec<f64>, offset: usize) -> Result<Vec<f64>, String> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(format!(
            "the value at point {} is {}",
            offset + at,
            values[at]
        )),
        None => Ok(values),
    }
}

impl Stored {
    /// The `points` of an array of `shape`, slowest axis first.
    fn read(&self, shape: &[usize], points: Range<usize>) -> Result<Vec<f64>, String> {
        let Self {
            preset: None,
            file: Some(InputPath(path)),
            dataset,
            frame,
        } = self
        else {
            return Err("give a `file`, or, for a field on a grid, a `preset` alone".into());
        };
        if let Some(dataset) = dataset {
            let frame = frame.map(|frame| frame.0);
            return hamkrylov_trajectory::read_array(path, dataset, frame, shape, points)
                .map_err(|error| error.to_string());
        }
        if frame.is_some() || is_hdf5(path) {
            return Err(format!(
                "name a `dataset` of {}, such as \"/q\"",
                path.display()
            ));
        }
        let table = hamkrylov_formats::read_grid_values(path).map_err(|error| error.to_string())?;
        let (len, line) = (shape.iter().product::<usize>(), shape[shape.len() - 1]);
        if table.values.len() != len || table.rows.min(table.cols) > 1 && table.cols != line {
            return Err(format!(
                "{} holds {} x {} values, but {len} are needed: one column, or rows of {line}",
                path.display(),
                table.rows,
                table.cols
            ));
        }
        Ok(table.values[points].to_vec())
    }
}

fn is_hdf5(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        ["h5", "hdf5", "mat"]
            .iter()
            .any(|known| extension == *known)
    })
}
