//! Fields and vectors: a number, a formula, a preset's, a file's, an array, or a list of those.

use crate::error::Cause;
use crate::fields::Text;
use crate::scope::{Count, Scope, Unread, Value, value};
use crate::values::{InputPath, Name};
use hamkrylov_core::Complex64;
use hamkrylov_formats::{Wanted, read_field};
use hamkrylov_formula::{Formula, names_a_file};
use hamkrylov_pde::{Definition, Grid, Problem};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Field {
    Constant(f64),
    Formula(String),
    Stored(Stored),
    /// One for each component, or a number for each point.
    List(Vec<Field>),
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
    /// The fingerprint of the caller's array.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub array: Option<String>,
}

impl<'de> Deserialize<'de> for Field {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let unread = Unread::take(deserializer)?;
        if unread.starts_with('[') {
            return unread.read().map(Self::List).map_err(D::Error::custom);
        }
        let field = unread
            .read()
            .map(Self::Constant)
            .or_else(|_| unread.read().map(Self::Formula));
        field.or_else(|_| unread.read().map(Self::Stored)).map_err(|error| {
            D::Error::custom(format!("expected a number, a formula in double quotes, (file: \"...\") or (preset: \"...\"): {error}"))
        })
    }
}

impl From<f64> for Field {
    fn from(value: f64) -> Self {
        Self::Constant(value)
    }
}

impl Value for Field {
    const TAKES_ARRAY: bool = true;

    fn bind(&mut self, scope: &Scope) -> Result<(), String> {
        match self {
            Self::Stored(stored) => stored.frame.bind(scope),
            Self::List(fields) => fields.bind(scope),
            _ => Ok(()),
        }
    }

    fn visit_inputs(&mut self, text: Text, visit: &mut dyn FnMut(&mut Field, Text)) {
        visit(self, text);
    }
}

/// The variables of a formula on a grid with so many axes.
pub(crate) fn variables(axes: usize) -> &'static [&'static str] {
    &["t", "x", "y", "z"][..=axes]
}

/// The real and the imaginary parts of a formula in those variables, at this rank's points.
pub(crate) fn sample_on_grid(formula: &Formula, grid: &Grid, t: f64) -> [Vec<f64>; 2] {
    let [x, y, z] = [0, 1, 2].map(|axis| {
        if axis < grid.axes().len() {
            grid.sample(|place| place[axis])
        } else {
            Vec::new()
        }
    });
    formula.sample(&[&[t], &x, &y, &z], grid.local_points().len())
}

/// Takes a field's value at `x` from a preset.
pub(crate) type Pick = fn(&Definition, f64) -> f64;

/// A preset's source or spatial potential.
pub(crate) const PROFILE: Pick = |preset, x| preset.profile.map_or(0.0, |profile| profile(x));

pub(crate) const INITIAL_Q: Pick = |preset, x| (preset.initial)(x)[0];
pub(crate) const INITIAL_P: Pick = |preset, x| (preset.initial)(x)[1];
/// For a vector, which cannot come from a preset.
pub(crate) const NO_PRESET: Pick = |_, _| 0.0;

#[derive(Clone, Copy)]
pub(crate) enum Points<'a> {
    /// Those of a grid that this rank holds.
    Grid(&'a Grid),
    /// The indices of a vector of this length.
    Indices(usize),
}

/// Evaluates fields at some points and one time.
#[derive(Clone, Copy)]
pub(crate) struct Sampler<'a> {
    pub scope: &'a Scope,
    pub points: Points<'a>,
    pub t: f64,
}

impl Field {
    pub fn preset(problem: Problem) -> Self {
        Self::Stored(Stored {
            preset: Some(Name(problem)),
            ..Stored::default()
        })
    }

    /// The value of a number or of a constant formula.
    pub fn as_number(&self, scope: &Scope) -> Result<Complex64, String> {
        match self {
            Self::Constant(value) => Ok(value.into()),
            Self::Formula(text) => {
                let [re, im] = scope.parse(text, &[])?.sample(&[], 1);
                Ok(Complex64::new(re[0], im[0]))
            }
            _ => Err("an entry of a matrix is a number".into()),
        }
    }

    /// Turns a string into the name of a file, if that is what it stands for.
    pub fn read_text_as(&mut self, kind: Text) {
        if let Self::Formula(text) = self
            && (kind == Text::Path || kind == Text::PathOrFormula && names_a_file(text))
        {
            *self = Self::Stored(Stored {
                file: Some(InputPath(std::mem::take(text).into())),
                ..Stored::default()
            });
        }
    }

    /// The paths of its files.
    pub fn files(&mut self) -> Vec<&mut InputPath> {
        match self {
            Self::Stored(stored) => stored.file.iter_mut().collect(),
            Self::List(fields) => fields.iter_mut().flat_map(Self::files).collect(),
            _ => Vec::new(),
        }
    }
}

impl<'a> Sampler<'a> {
    pub fn of_vector(scope: &'a Scope, len: usize) -> Self {
        Self {
            scope,
            points: Points::Indices(len),
            t: 0.0,
        }
    }

    /// The coordinates along each axis of the whole grid.
    pub fn axes(&self) -> Vec<Vec<f64>> {
        let Points::Grid(grid) = self.points else {
            return Vec::new();
        };
        grid.axes()
            .iter()
            .map(|axis| (0..axis.points).map(|i| axis.coordinate(i)).collect())
            .collect()
    }

    pub fn real(&self, field: &Field, components: usize, pick: Pick) -> Result<Vec<f64>, Cause> {
        let [re, im] = self.complex(field, components, pick)?;
        match im.iter().all(|im| *im == 0.0) {
            true => Ok(re),
            false => Err("this is complex, but must be real; only `u` may be complex".into()),
        }
    }

    /// The real and the imaginary parts of all components. One field may stand for all.
    pub fn complex(
        &self,
        field: &Field,
        components: usize,
        pick: Pick,
    ) -> Result<[Vec<f64>; 2], Cause> {
        let (mut shape, local) = match self.points {
            Points::Grid(grid) => (
                Vec::from_iter(grid.axes().iter().rev().map(|axis| axis.points)),
                grid.local_points(),
            ),
            Points::Indices(len) => (vec![len], 0..len),
        };
        let len = local.len();
        let [re, im] = match (field, self.points) {
            (Field::Constant(value), _) => real(vec![*value; len]),
            (Field::Formula(text), Points::Grid(grid)) => {
                let formula = self.scope.parse(text, variables(grid.axes().len()))?;
                sample_on_grid(&formula, grid, self.t)
            }
            (Field::Formula(text), _) => self
                .scope
                .parse(text, &["i"])?
                .sample(&[&Vec::from_iter((0..len).map(|i| i as f64))], len),
            (
                Field::Stored(Stored {
                    preset: Some(problem),
                    file: None,
                    dataset: None,
                    frame: None,
                    array: None,
                }),
                Points::Grid(grid),
            ) => {
                let definition = Definition::of(problem.0);
                real(grid.sample(|[x, _, _]| pick(&definition, x)))
            }
            (Field::Stored(stored), _) => {
                match stored.read(self.scope, (&shape, &self.axes()), local.clone()) {
                    Err(_) if components > 1 => {
                        shape.insert(0, components);
                        stored.read(self.scope, (&shape, &[]), 0..components * len)?
                    }
                    one => one?,
                }
            }
            (Field::List(fields), _) if fields.len() == components => {
                let each = fields
                    .iter()
                    .map(|field| self.complex(field, 1, pick))
                    .collect::<Result<Vec<_>, _>>()?;
                [0, 1].map(|part| {
                    each.iter()
                        .flat_map(|parts| &parts[part])
                        .copied()
                        .collect()
                })
            }
            (Field::List(fields), _) => {
                let numbers = Vec::from_iter(
                    fields
                        .iter()
                        .map_while(|field| field.as_number(self.scope).ok()),
                );
                let points: usize = shape.iter().product();
                if [numbers.len(), fields.len()] != [points; 2] {
                    return Err(format!(
                        "the list has {} entries, but needs one for each of {components} `components`, or a number for each of {points} points",
                        fields.len()
                    ).into());
                }
                parts_of(&numbers[local.clone()])
            }
        };
        if let Some(at) = (0..re.len()).find(|at| !(re[*at].is_finite() && im[*at].is_finite())) {
            let value = if re[at].is_finite() { im[at] } else { re[at] };
            return Err(format!("the value at point {} is {value}", local.start + at).into());
        }
        Ok([re, im].map(|part| {
            if part.len() == components * len {
                part
            } else {
                part.repeat(components)
            }
        }))
    }
}

fn real(values: Vec<f64>) -> [Vec<f64>; 2] {
    let zeros = vec![0.0; values.len()];
    [values, zeros]
}

fn parts_of(values: &[Complex64]) -> [Vec<f64>; 2] {
    [
        values.iter().map(|value| value.re).collect(),
        values.iter().map(|value| value.im).collect(),
    ]
}

impl Stored {
    /// Its file, as `file:dataset` if it names one.
    pub fn path(&self) -> Result<std::path::PathBuf, String> {
        let (Some(InputPath(path)), None) = (&self.file, &self.preset) else {
            return Err("give a `file`, or, for a field on a grid, a `preset` alone".into());
        };
        let mut path = path.clone();
        self.dataset
            .iter()
            .for_each(|name| path.as_mut_os_string().push(format!(":{name}")));
        Ok(path)
    }

    /// The `points` of an array of `shape`, slowest axis first.
    fn read(
        &self,
        scope: &Scope,
        (shape, axes): (&[usize], &[Vec<f64>]),
        points: Range<usize>,
    ) -> Result<[Vec<f64>; 2], Cause> {
        let Some(fingerprint) = &self.array else {
            let wanted = Wanted {
                shape,
                points,
                frame: value(&self.frame),
                axes,
            };
            return Ok(parts_of(&read_field(&self.path()?, &wanted)?));
        };
        let array = scope.array(fingerprint)?;
        if array.places.is_some() {
            return Err("this takes a dense array, not a sparse matrix".into());
        }
        let long = |shape: &[usize]| Vec::from_iter(shape.iter().copied().filter(|len| *len != 1));
        if long(&array.shape) != long(shape) && long(&array.shape) != [shape.iter().product()] {
            return Err(format!(
                "the array has the shape {:?}, but {shape:?} is needed, with x last",
                array.shape
            )
            .into());
        }
        Ok(array
            .parts
            .each_ref()
            .map(|part| part[points.clone()].to_vec()))
    }
}
