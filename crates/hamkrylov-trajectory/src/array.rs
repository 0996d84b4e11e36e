//! Numeric datasets of any HDF5 file, as input.

use crate::Error;
use crate::error::AtPath;
use hamkrylov_formats::output::with_suffix;
use hamkrylov_formats::{Wanted, read_field};
use std::ops::Range;
use std::path::Path;

/// Reads the `points` of a real dataset of the given `shape`, slowest axis first. They must make whole
/// planes across that axis.
///
/// The dataset may also be flat, or have one more leading axis, from which `frame` picks.
pub fn read_array(
    path: &Path,
    name: &str,
    frame: Option<usize>,
    shape: &[usize],
    points: Range<usize>,
) -> Result<Vec<f64>, Error> {
    std::fs::File::open(path).at(path)?;
    rust_hdf5::H5File::options()
        .no_locking()
        .open(path)
        .map_err(|_| Error::NotHdf5 { path: path.into() })?;
    let unusable = |reason: String| Error::UnusableDataset {
        path: path.into(),
        name: name.into(),
        reason,
    };
    let values = read_field(
        &with_suffix(path, &format!(":{name}")),
        &Wanted {
            shape,
            points,
            frame,
            axes: &[],
        },
    )
    .map_err(|error| match error {
        hamkrylov_formats::Error::Content { cause, .. } => unusable(cause.to_string()),
        error => unusable(error.to_string()),
    })?;
    values
        .iter()
        .map(|value| (value.im == 0.0).then_some(value.re))
        .collect::<Option<_>>()
        .ok_or_else(|| unusable("it is complex".into()))
}
