//! Matrices, vectors and tables from files.

use std::path::Path;

use num_complex::Complex64;

use crate::error::{Fault, excerpt};
use crate::market::{self, Header, Layout};
use crate::text::Line;
use crate::{Cause, Error, delimited, memory, read_text};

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

/// Reads a Matrix Market file of any layout, field and symmetry.
///
/// # Errors
///
/// Those of [`read_text`], and a [`Cause`] with its line for wrong or ambiguous content. A size
/// that cannot fit in memory is refused before it is allocated.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<Matrix, Error> {
    read(path.as_ref(), parse_matrix)
}

/// Reads one column or one row of numbers from Matrix Market, plain text or CSV.
///
/// The content decides the format, not the name of the file.
///
/// # Errors
///
/// As for [`read_matrix`]. Decimal commas and tables of several columns are refused.
pub fn read_vector(path: impl AsRef<Path>) -> Result<Vector, Error> {
    read(path.as_ref(), parse_vector)
}

/// Reads a column, a row or a table of real numbers from Matrix Market, plain text or CSV.
///
/// # Errors
///
/// As for [`read_matrix`]. Decimal commas and nonzero imaginary parts are refused.
pub fn read_grid_values(path: impl AsRef<Path>) -> Result<Table, Error> {
    read(path.as_ref(), parse_table)
}

fn read<T>(path: &Path, parse: fn(&str) -> Result<T, Fault>) -> Result<T, Error> {
    parse(&read_text(path)?).map_err(|fault| fault.in_file(path))
}

fn parse_matrix(text: &str) -> Result<Matrix, Fault> {
    let header = Header::parse(text)?;
    // The header's count is only a claim, so the length of the text bounds the reservation.
    let mut entries = Vec::with_capacity(header.stored.min(text.len() / 16));
    market::for_each_entry(text, &header, |row, col, value| {
        if header.banner.layout == Layout::Coordinate || value != Complex64::ZERO {
            entries.push((row, col, value));
        }
        Ok(())
    })?;
    Ok(Matrix {
        rows: header.rows,
        cols: header.cols,
        entries,
        is_complex: header.is_complex(),
    })
}

fn parse_vector(text: &str) -> Result<Vector, Fault> {
    if market::has_banner(text) {
        let header = Header::parse(text)?;
        check_is_vector(header.rows, header.cols, header.size_line)?;
        let values = dense_values(text, &header, Ok)?;
        return Ok(Vector {
            values,
            is_complex: header.is_complex(),
        });
    }
    let mut values = Vec::new();
    let shape = delimited::parse(text, |value| {
        values.push(value);
        Ok(())
    })?;
    check_is_vector(shape.rows, shape.cols, shape.first_row)?;
    Ok(Vector {
        values,
        is_complex: shape.is_complex,
    })
}

fn parse_table(text: &str) -> Result<Table, Fault> {
    if market::has_banner(text) {
        let header = Header::parse(text)?;
        let values = dense_values(text, &header, real_part)?;
        return Ok(Table {
            rows: header.rows,
            cols: header.cols,
            values,
        });
    }
    let mut values = Vec::new();
    let shape = delimited::parse(text, |value| real_part(value).map(|real| values.push(real)))?;
    Ok(Table {
        rows: shape.rows,
        cols: shape.cols,
        values,
    })
}

/// Every position of a Matrix Market matrix, row after row.
fn dense_values<T: Copy + Default + std::ops::AddAssign + Into<Complex64>>(
    text: &str,
    header: &Header,
    convert: fn(Complex64) -> Result<T, Cause>,
) -> Result<Vec<T>, Fault> {
    memory::check_fits(header.rows as f64 * header.cols as f64 * size_of::<T>() as f64)
        .map_err(|cause| cause.at(header.size_line.number))?;
    if header.rows * header.cols > text.len() {
        // A short file has to prove sound before its claim to much memory is granted.
        market::for_each_entry(text, header, |_, _, _| Ok(()))?;
    }
    let mut values = vec![T::default(); header.rows * header.cols];
    market::for_each_entry(text, header, |row, col, value| {
        let slot = &mut values[row * header.cols + col];
        match header.banner.layout {
            // Adding to zero would lose the sign of -0.
            Layout::Array => *slot = convert(value)?,
            Layout::Coordinate => *slot += convert(value)?,
        }
        match (*slot).into() {
            sum if sum.is_finite() => Ok(()),
            sum => Err(Cause::NotFinite(sum.to_string())),
        }
    })?;
    Ok(values)
}

fn check_is_vector(rows: usize, cols: usize, line: Line) -> Result<(), Fault> {
    if rows == 1 || cols == 1 {
        return Ok(());
    }
    Err(Cause::NotAVector {
        rows,
        cols,
        first_line: excerpt(line.text),
    }
    .at(line.number))
}

fn real_part(value: Complex64) -> Result<f64, Cause> {
    if value.im == 0.0 {
        Ok(value.re)
    } else {
        Err(Cause::NotReal(format!("{:?}{:+?}j", value.re, value.im)))
    }
}
