//! The description of a run and of one step.

use crate::Error;
use crate::layout::{COLUMNS, ERROR_ESTIMATE};
use std::path::Path;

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
    /// The number of state-sized vectors in a checkpoint: up to 2, or 5 in a checked run.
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
        1 + u32::from(self.is_checked || self.components > 1 || !self.observables.is_empty())
    }

    /// The room for scalars in a checkpoint.
    pub(crate) fn max_scalars(&self) -> usize {
        if self.format_version() == 1 { 16 } else { 48 }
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
        } else if !(1..=if self.is_checked { 5 } else { 2 }).contains(&self.restart_vectors) {
            "a checkpoint has one or two restart vectors, or up to five in a checked run"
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
