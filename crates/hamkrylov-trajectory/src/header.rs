//! The description of a run and of one step.

use crate::Error;
use crate::layout::{COLUMNS, ERROR_ESTIMATE, ROOT_NAMES};
use std::path::Path;

const MAX_RESTART_VECTORS: usize = 32;

/// One of the named fields of a state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldName {
    /// Its name, and that of its dataset.
    pub name: String,
    /// Whether a state holds its real part and then an imaginary part.
    pub is_complex: bool,
}

impl FieldName {
    /// A real or a complex field.
    pub fn new(name: impl Into<String>, is_complex: bool) -> Self {
        Self {
            name: name.into(),
            is_complex,
        }
    }

    /// The real numbers at each point.
    pub(crate) fn parts(&self) -> usize {
        1 + usize::from(self.is_complex)
    }
}

/// What a trajectory holds besides its frames and diagnostics.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// Grid coordinates along x, and along y and z if the grid has them.
    pub axes: Vec<Vec<f64>>,
    /// Names of further diagnostics columns, such as `mass`.
    pub invariants: Vec<String>,
    /// Names of the columns after those, which are not conserved.
    pub observables: Vec<String>,
    /// The fields on the grid. With several, a frame has a leading axis for them.
    pub components: usize,
    /// If there are any, the state is not `[q; p]` but these one after another, and there is one component.
    pub fields: Vec<FieldName>,
    /// The resolved configuration of the run, as RON.
    pub config: String,
    /// Deflate level of the frames, from 0 to 9.
    pub compression: Option<u8>,
    /// A hint for chunk sizes. It limits nothing and is not stored.
    pub expected_frames: Option<u64>,
    /// A hint for chunk sizes. It limits nothing and is not stored.
    pub expected_steps: Option<u64>,
    /// Whether the run estimates its error. That adds the column `error_estimate`, and the
    /// companion run to each checkpoint.
    pub is_checked: bool,
    /// The number of state-sized vectors in a checkpoint.
    #[doc(hidden)]
    pub restart_vectors: usize,
    /// Arrays that the config refers to, by their names. They are stored, but not read back.
    #[doc(hidden)]
    pub inputs: Vec<(String, Vec<f64>)>,
}

impl Header {
    /// An uncompressed trajectory on the given grid, with one restart vector.
    pub fn new(axes: Vec<Vec<f64>>) -> Self {
        Self {
            axes,
            invariants: Vec::new(),
            observables: Vec::new(),
            components: 1,
            fields: Vec::new(),
            config: String::new(),
            compression: None,
            expected_frames: None,
            expected_steps: None,
            is_checked: false,
            restart_vectors: 1,
            inputs: Vec::new(),
        }
    }

    /// The number of grid points times the components, which is the length of one [`Part`] of a state.
    pub fn points(&self) -> usize {
        self.axes.iter().fold(self.components, |points, axis| {
            points.saturating_mul(axis.len())
        })
    }

    /// The length of a state.
    pub fn state_len(&self) -> usize {
        self.part_lengths()
            .into_iter()
            .fold(0, usize::saturating_add)
    }

    /// Named fields are all in the first part.
    pub(crate) fn part_lengths(&self) -> [usize; 2] {
        match self.fields.iter().map(FieldName::parts).sum::<usize>() {
            0 => [self.points(); 2],
            parts => [self.points().saturating_mul(parts), 0],
        }
    }

    /// The bytes of a frame in the file, before any compression.
    pub fn frame_bytes(&self) -> usize {
        let complex = self.fields.iter().filter(|field| field.is_complex).count();
        let repeated = 2 * complex * self.points() * size_of::<f32>();
        self.state_len() * size_of::<f64>() + repeated
    }

    /// The names of all diagnostics columns.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &str> {
        COLUMNS
            .into_iter()
            .chain(
                self.invariants
                    .iter()
                    .chain(&self.observables)
                    .map(String::as_str),
            )
            .chain(self.is_checked.then_some(ERROR_ESTIMATE))
    }

    /// The oldest version of the format that can hold the run.
    pub(crate) fn format_version(&self) -> u32 {
        let most_vectors_before = if self.is_checked { 5 } else { 2 };
        if !self.fields.is_empty() || self.restart_vectors > most_vectors_before {
            return 3;
        }
        1 + u32::from(self.is_checked || self.components > 1 || !self.observables.is_empty())
    }

    /// The room for scalars in a checkpoint.
    pub(crate) fn max_scalars(&self) -> usize {
        if self.format_version() == 1 { 16 } else { 48 }
    }

    fn has_usable_fields(&self) -> bool {
        let is_usable = |field: &FieldName| {
            let name = field.name.as_str();
            !name.is_empty()
                && name.chars().all(|c| c.is_alphanumeric() || c == '_')
                && !ROOT_NAMES.contains(&name)
                && self
                    .fields
                    .iter()
                    .filter(|other| other.name == name)
                    .count()
                    == 1
        };
        self.fields.is_empty() || self.components == 1 && self.fields.iter().all(is_usable)
    }

    pub(crate) fn validate(&self, path: &Path) -> Result<(), Error> {
        let is_usable = |name: &String| {
            !matches!(name.as_str(), "" | ".")
                && !name.contains(|c: char| c == '/' || c == ',' || c.is_control())
                && (name != ERROR_ESTIMATE || self.format_version() == 1)
                && self.columns().filter(|column| column == name).count() == 1
        };
        let reason = if !(1..=3).contains(&self.axes.len()) {
            "a grid has one, two or three axes"
        } else if self.points() == 0 {
            "an axis has no points"
        } else if self.points() as u64 > 1 << 40 {
            "the grid has too many points"
        } else if !self.axes.iter().flatten().all(|x| x.is_finite()) {
            "a coordinate is not finite"
        } else if !self
            .invariants
            .iter()
            .chain(&self.observables)
            .all(is_usable)
        {
            "invariants and observables need names of their own, without '/', ',' or control characters"
        } else if self.compression.is_some_and(|level| level > 9) {
            "the compression level is above 9"
        } else if !(1..=MAX_RESTART_VECTORS).contains(&self.restart_vectors) {
            "a checkpoint has 1 to 32 restart vectors"
        } else if !self.has_usable_fields() {
            "fields need one component, and names of their own made of letters, digits and '_'"
        } else {
            return validate_config(&self.config, path);
        };
        Err(Error::InvalidHeader {
            path: path.into(),
            reason,
        })
    }
}

pub(crate) fn validate_config(config: &str, path: &Path) -> Result<(), Error> {
    if config.contains('\0') {
        let reason = "the config contains a NUL character";
        return Err(Error::InvalidHeader {
            path: path.into(),
            reason,
        });
    }
    Ok(())
}

/// One half of a state `[q; p]`, with x running fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Positions, or the real part of a wave function.
    Q,
    /// Momenta, or the imaginary part of a wave function.
    P,
}

/// The diagnostics of the initial state or of one accepted step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Row {
    /// The time reached.
    pub time: f64,
    /// The energy at that time.
    pub energy: f64,
    /// The drift of the energy from its initial value.
    pub energy_drift: f64,
    /// The length of the step.
    pub step_size: f64,
    /// The Krylov dimension of the step.
    pub krylov_dim: u64,
    /// The number of operator products in the step.
    pub products: u64,
}
