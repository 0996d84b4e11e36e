//! What a file holds, and the forms in which callers take it.

use num_complex::Complex64;

use crate::{Cause, memory};

/// A matrix as a list of entries.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Matrix {
    /// The number of rows, at least 1.
    pub rows: usize,
    /// The number of columns, at least 1.
    pub cols: usize,
    /// Finite `(row, column, value)` entries, with indices from 0 and any symmetry expanded.
    /// Entries at the same position are to be summed. The zeros of a dense array are left out.
    pub entries: Vec<(usize, usize, Complex64)>,
    /// Whether the file declares complex values. If not, every imaginary part is zero.
    pub is_complex: bool,
}

/// A dense vector.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Vector {
    /// The finite values, at least one.
    pub values: Vec<Complex64>,
    /// Whether the file declares or spells complex values. If not, every imaginary part is zero.
    pub is_complex: bool,
}

/// A dense table of real numbers.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The number of rows, at least 1.
    pub rows: usize,
    /// The number of columns, at least 1.
    pub cols: usize,
    /// The finite values, row after row.
    pub values: Vec<f64>,
}

/// An entry here, and its two copies while an operator is made of it.
const BYTES_PER_USED_ENTRY: f64 = 72.0;

/// `(row, column, value)`.
pub(crate) type Entry = (usize, usize, Complex64);

/// Numbers of any shape, the slowest axis first.
#[derive(Debug)]
pub(crate) struct Array {
    pub shape: Vec<usize>,
    pub content: Content,
    pub is_complex: bool,
}

#[derive(Debug)]
pub(crate) enum Content {
    Dense(Vec<Complex64>),
    /// Of two axes.
    Sparse(Vec<Entry>),
}

/// The values of a dense array of this shape, if they fit in memory and are no more than `most`.
pub(crate) fn count(shape: &[usize], most: usize) -> Result<usize, Cause> {
    let count: f64 = shape.iter().map(|&len| len as f64).product();
    if count > most as f64 {
        return Err(Cause::TooLong(format!("it has the shape {shape:?}")));
    }
    memory::check_fits(count * size_of::<Entry>() as f64).map(|()| count as usize)
}

/// Without the axes of length 1.
pub(crate) fn long_axes(shape: &[usize]) -> Vec<usize> {
    shape.iter().copied().filter(|&len| len != 1).collect()
}

impl Array {
    pub fn dense(shape: Vec<usize>, values: Vec<Complex64>, is_complex: bool) -> Self {
        Self {
            shape,
            content: Content::Dense(values),
            is_complex,
        }
    }

    /// From values whose first axis runs fastest, as in Fortran and MATLAB.
    pub fn by_columns(shape: Vec<usize>, values: &[Complex64], is_complex: bool) -> Self {
        let place = |mut index: usize| {
            shape.iter().rev().fold(0, |place, len| {
                let own = index % len;
                index /= len;
                place * len + own
            })
        };
        let values = (0..values.len())
            .map(|index| values[place(index)])
            .collect();
        Self::dense(shape, values, is_complex)
    }

    pub fn sparse(
        [rows, cols]: [usize; 2],
        entries: Vec<Entry>,
        is_complex: bool,
    ) -> Result<Self, Cause> {
        memory::check_fits(rows.max(cols) as f64 * memory::BYTES_PER_DIMENSION)?;
        check_positions(rows, cols, &entries)?;
        Ok(Self {
            shape: vec![rows, cols],
            content: Content::Sparse(entries),
            is_complex,
        })
    }

    /// Every value, the last axis fastest.
    pub fn into_values(self, most: usize) -> Result<Vec<Complex64>, Cause> {
        let values = match self.content {
            Content::Dense(values) => values,
            Content::Sparse(entries) => {
                let mut values = vec![Complex64::ZERO; count(&self.shape, most)?];
                for (row, col, value) in entries {
                    values[row * self.shape[1] + col] += value;
                }
                values
            }
        };
        check_finite(values.iter())?;
        if values.is_empty() {
            Err(Cause::Empty)
        } else {
            Ok(values)
        }
    }

    /// Its rows and columns. A vector is a column.
    fn two_axes(&self) -> Result<[usize; 2], Cause> {
        match (&self.shape[..], &long_axes(&self.shape)[..]) {
            (&[rows, cols], _) | (_, &[rows, cols]) => Ok([rows, cols]),
            (_, &[rows]) => Ok([rows, 1]),
            (_, &[]) => Ok([1, 1]),
            (shape, _) => Err(Cause::Shape(format!(
                "the array has the shape {shape:?}, but may have two axes at most"
            ))),
        }
    }

    pub fn into_matrix(self) -> Result<Matrix, Cause> {
        let [rows, cols] = self.two_axes()?;
        let entries = match self.content {
            _ if rows == 0 || cols == 0 => return Err(Cause::Empty),
            Content::Sparse(entries) => entries,
            Content::Dense(values) => {
                let stored = values
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|(_, value)| *value != Complex64::ZERO);
                let len = stored.clone().count();
                memory::check_fits(len as f64 * BYTES_PER_USED_ENTRY)?;
                let mut entries = Vec::with_capacity(len);
                entries.extend(stored.map(|(k, value)| (k / cols, k % cols, value)));
                entries
            }
        };
        check_finite(entries.iter().map(|entry| &entry.2))?;
        Ok(Matrix {
            rows,
            cols,
            entries,
            is_complex: self.is_complex,
        })
    }

    pub fn into_vector(self, most: usize) -> Result<Vector, Cause> {
        if long_axes(&self.shape).len() > 1 {
            return Err(Cause::Shape(format!(
                "expected one column or one row, but the array has the shape {:?}",
                self.shape
            )));
        }
        Ok(Vector {
            is_complex: self.is_complex,
            values: self.into_values(most)?,
        })
    }

    pub fn into_table(self) -> Result<Table, Cause> {
        let [rows, cols] = self.two_axes()?;
        Ok(Table {
            rows,
            cols,
            values: self
                .into_values(usize::MAX)?
                .into_iter()
                .map(real_part)
                .collect::<Result<_, _>>()?,
        })
    }
}

/// The entries of compressed rows, or with `by_columns` of compressed columns.
pub(crate) fn compressed(
    starts: &[usize],
    indices: &[usize],
    values: &[Complex64],
    by_columns: bool,
) -> Result<Vec<Entry>, Cause> {
    if !starts.is_sorted()
        || starts
            .last()
            .is_none_or(|&end| end > indices.len().min(values.len()))
    {
        return Err(Cause::Damaged(
            "the indices of a sparse matrix do not fit its values".into(),
        ));
    }
    let places = starts
        .windows(2)
        .enumerate()
        .flat_map(|(line, ends)| (ends[0]..ends[1]).map(move |at| (line, at)));
    Ok(places
        .map(|(line, at)| {
            if by_columns {
                (indices[at], line, values[at])
            } else {
                (line, indices[at], values[at])
            }
        })
        .collect())
}

/// A negative one becomes too large for any matrix.
pub(crate) fn indices(values: Vec<Complex64>) -> Vec<usize> {
    values
        .into_iter()
        .map(|value| {
            if value.re >= 0.0 {
                value.re as usize
            } else {
                usize::MAX
            }
        })
        .collect()
}

pub(crate) fn check_positions<T>(
    rows: usize,
    cols: usize,
    entries: &[(usize, usize, T)],
) -> Result<(), Cause> {
    match entries
        .iter()
        .find(|entry| entry.0 >= rows || entry.1 >= cols)
    {
        Some(&(row, col, _)) => Err(Cause::OutOfRange {
            row: row.saturating_add(1),
            col: col.saturating_add(1),
            rows,
            cols,
        }),
        None => Ok(()),
    }
}

fn check_finite<'a>(mut values: impl Iterator<Item = &'a Complex64>) -> Result<(), Cause> {
    values
        .find(|value| !value.is_finite())
        .map_or(Ok(()), |value| {
            Err(Cause::NotFinite(if value.im == 0.0 {
                value.re.to_string()
            } else {
                value.to_string()
            }))
        })
}

pub(crate) fn real_part(value: Complex64) -> Result<f64, Cause> {
    if value.im == 0.0 {
        Ok(value.re)
    } else {
        Err(Cause::NotReal(format!("{:?}{:+?}j", value.re, value.im)))
    }
}
