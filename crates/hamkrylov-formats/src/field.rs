//! The values at the points of a grid, from a file of any format.

use std::ops::Range;
use std::path::Path;

use num_complex::Complex64;

use crate::array::{Array, long_axes};
use crate::binary::hdf5::{self, Dataset, Variable};
use crate::read::{parse_array, read, with_slack};
use crate::source::{Source, file_of};
use crate::{Cause, Error};

/// What is to be read.
#[derive(Clone, Debug)]
pub struct Wanted<'a> {
    /// That of the grid, the slowest axis first.
    pub shape: &'a [usize],
    /// Whole planes across that axis.
    pub points: Range<usize>,
    /// Picks from a further, leading axis.
    pub frame: Option<usize>,
    /// The coordinates along `x`, `y` and `z`, which a table may list before its values. For a
    /// system of matrices, none.
    pub axes: &'a [Vec<f64>],
}

/// Reads an array of the wanted shape, a flat one, or a table with a row for each line in `x`.
pub fn read_field(path: &Path, wanted: &Wanted<'_>) -> Result<Vec<Complex64>, Error> {
    let (file, name) = file_of(path);
    let most = with_slack(wanted.len()).saturating_mul(if wanted.frame.is_some() {
        usize::MAX
    } else {
        1
    });
    if file.is_file()
        && Source::open(&file).is_ok_and(|source| !source.is_packed && hdf5::is_hdf5(&source.bytes))
    {
        let pick = |variable| match variable {
            Variable::Dense(dataset) => wanted.of_dataset(&dataset),
            Variable::Sparse(array) => wanted.of_array(array, wanted.frame),
        };
        return hdf5::with_variable(&file, name.as_deref(), pick).map_err(|cause| Error::Content {
            path: file,
            line: None,
            cause,
        });
    }
    read(
        path,
        most,
        &|_| Ok(()),
        |text| Ok(wanted.of_array(parse_array(text, most)?.0, wanted.frame)?),
        |array| wanted.of_array(array, wanted.frame),
    )
}

fn frame_range(frame: usize, shape: &[usize]) -> Result<Range<usize>, Cause> {
    let frames = shape.first().copied().unwrap_or(0);
    (frame < frames)
        .then(|| frame..frame + 1)
        .ok_or_else(|| Cause::Shape(format!("it has {frames} frames, counted from 0")))
}

impl Wanted<'_> {
    fn len(&self) -> usize {
        self.shape.iter().product()
    }

    fn fits(&self, shape: &[usize]) -> bool {
        let long = long_axes(shape);
        long == long_axes(self.shape) || long == [self.len()]
    }

    /// Reads only the wanted planes where it can, since each rank holds no more.
    fn of_dataset(&self, dataset: &Dataset) -> Result<Vec<Complex64>, Cause> {
        let mut block = Vec::from_iter(dataset.shape().into_iter().map(|len| 0..len));
        if let Some(frame) = self.frame {
            let range = frame_range(frame, &dataset.shape())?;
            block[0] = range;
        }
        let counts = Vec::from_iter(block.iter().map(Range::len));
        if dataset.is_matlabs() {
            let array = dataset.read(&block, with_slack(self.len()))?;
            if self.fits(&array.shape) || !self.fits(&counts) {
                return self.of_array(array, None);
            }
            log::warn!(
                "a MATLAB array of the size {:?} is read with x as its first index; a square one has x last",
                array.shape
            );
            let values = Array::by_columns(counts, &array.into_values(usize::MAX)?, true)
                .into_values(usize::MAX)?;
            return Ok(values[self.points.clone()].to_vec());
        }
        if !self.fits(&counts) {
            return self.of_array(
                dataset
                    .read(&block, with_slack(self.len()))
                    .map_err(|_| self.misfit(&dataset.shape()))?,
                None,
            );
        }
        if let Some(axis) = counts.iter().position(|&len| len != 1) {
            let plane = self.len() / counts[axis];
            block[axis] = self.points.start / plane..self.points.end / plane;
        }
        dataset.read(&block, usize::MAX)?.into_values(usize::MAX)
    }

    fn of_array(&self, array: Array, frame: Option<usize>) -> Result<Vec<Complex64>, Cause> {
        let mut shape = array.shape.clone();
        let mut values = array.into_values(with_slack(self.len()))?;
        if let Some(frame) = frame {
            let range = frame_range(frame, &shape)?;
            let len = values.len() / shape.first().unwrap_or(&1);
            (values, shape[0]) = (values[range.start * len..range.end * len].to_vec(), 1);
        }
        let (len, line) = (self.len(), self.shape.last().copied().unwrap_or(1));
        match long_axes(&shape)[..] {
            _ if self.fits(&shape) => {}
            [rows, cols] if cols == line && rows * cols == len => {}
            [rows, cols] if rows == len && cols == 1 + self.axes.len().max(1) => {
                self.check_coordinates(&values, cols)?;
                values = values.chunks(cols).map(|row| row[cols - 1]).collect();
            }
            _ => return Err(self.misfit(&shape)),
        }
        Ok(values[self.points.clone()].to_vec())
    }

    fn misfit(&self, shape: &[usize]) -> Cause {
        let (len, line) = (self.len(), self.shape.last().unwrap_or(&1));
        Cause::Shape(format!(
            "its shape is {shape:?}, but {len} values are needed: one column, rows of {line}, the shape {:?}, or a `frame` of that",
            self.shape
        ))
    }

    /// The columns before the last must be the grid's coordinates, or else count the rows from 0 or 1.
    fn check_coordinates(&self, values: &[Complex64], cols: usize) -> Result<(), Cause> {
        /// Of the spacing, and of the coordinate itself, which may be printed with few digits.
        const TOLERANCE: [f64; 2] = [0.01, 5e-5];
        let counted =
            [Vec::from_iter((0..self.len()).map(|row| {
                (row + usize::from(values[0].re == 1.0)) as f64
            }))];
        for (point, row) in values.chunks(cols).enumerate() {
            let mut rest = point;
            for (axis, found) in if self.axes.is_empty() {
                &counted
            } else {
                self.axes
            }
            .iter()
            .zip(row)
            {
                let own = axis[rest % axis.len()];
                let spacing = axis.get(1).map_or(0.0, |next| (next - axis[0]).abs());
                if (found - own).norm()
                    > (TOLERANCE[0] * spacing + TOLERANCE[1] * own.abs()).min(0.25 * spacing)
                {
                    return Err(Cause::Shape(format!(
                        "its first columns are not the grid's coordinates: row {} has {} for {own}; \
                         give the values alone, at the grid's points, and complex ones as 1+2j",
                        point + 1,
                        found.re
                    )));
                }
                rest /= axis.len();
            }
        }
        Ok(())
    }
}
