//! Numeric datasets of any HDF5 file, as input.

use crate::Error;
use crate::error::AtPath;
use rust_hdf5::H5File;
use std::ops::Range;
use std::path::Path;

/// Reads the `points` of a dataset of the given `shape`, slowest axis first. They must make whole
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
    let file = H5File::options().no_locking().open(path);
    let file = file.map_err(|_| Error::NotHdf5 { path: path.into() })?;
    let unusable = |reason: String| Error::UnusableDataset {
        path: path.into(),
        name: name.into(),
        reason,
    };
    let dataset = file.dataset(name.trim_start_matches('/')).map_err(|_| {
        unusable(format!(
            "it does not exist; the file has {}",
            file.dataset_names().join(", ")
        ))
    })?;
    let mut counts = dataset.shape();
    let mut starts = vec![0; counts.len()];
    if let Some(frame) = frame {
        let frames = counts.first().copied().unwrap_or(0);
        if frame >= frames {
            return Err(unusable(format!("it has {frames} frames, counted from 0")));
        }
        (starts[0], counts[0]) = (frame, 1);
    }
    let long = |shape: &[usize]| {
        shape
            .iter()
            .copied()
            .filter(|&len| len != 1)
            .collect::<Vec<_>>()
    };
    let total: usize = shape.iter().product();
    if long(&counts) != long(shape) && long(&counts) != [total] {
        let found = dataset.shape();
        return Err(unusable(format!(
            "its shape is {found:?}, but {shape:?} is needed, or a `frame` of that"
        )));
    }
    if let Some(axis) = counts.iter().position(|&len| len != 1) {
        let plane = total / counts[axis];
        (starts[axis], counts[axis]) = (points.start / plane, points.len() / plane);
    }
    dataset
        .read_numeric_slice_as(&starts, &counts)
        .map_err(|error| unusable(error.to_string()))
}
