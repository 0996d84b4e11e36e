//! Matrices, vectors and tables from files.

use std::path::Path;

use num_complex::Complex64;

use crate::array::{Array, Matrix, Table, Vector, count, real_part};
use crate::binary::{archive, hdf5, mat, npy};
use crate::error::{Fault, excerpt};
use crate::market::{self, Header, Layout};
use crate::source::{Source, file_of};
use crate::text::Line;
use crate::{Cause, Error, delimited, memory};

/// The text of a number, with its indices and padding, may take so many bytes on average, even in UTF-16.
const BYTES_PER_VALUE: usize = 256;

/// Reads a matrix: Matrix Market of any layout, field and symmetry, or a binary format.
///
/// # Errors
///
/// Those of [`read_text`](crate::read_text), and a [`Cause`] with its line for wrong or ambiguous content. A size
/// that cannot fit in memory is refused before it is allocated.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<Matrix, Error> {
    let banner = |start: &str| Header::parse(start).map(|_| ());
    read(
        path.as_ref(),
        usize::MAX,
        &banner,
        parse_matrix,
        Array::into_matrix,
    )
}

/// Reads one column or one row of numbers from Matrix Market, plain text, CSV or a binary format.
///
/// The content decides the format, not the name of the file.
///
/// # Errors
///
/// As for [`read_matrix`]. Decimal commas and tables of several columns are refused.
pub fn read_vector(path: impl AsRef<Path>) -> Result<Vector, Error> {
    read_vector_of(path.as_ref(), usize::MAX)
}

/// The same, for a vector that should have `len` values. It gives up on one that has far more.
pub fn read_vector_of(path: &Path, len: usize) -> Result<Vector, Error> {
    let most = with_slack(len);
    read(
        path,
        most,
        &|_| Ok(()),
        |text| parse_vector(text, most),
        |array| array.into_vector(most),
    )
}

/// Room for columns of coordinates, and for a message that gives a small file's true length.
pub(crate) fn with_slack(len: usize) -> usize {
    len.saturating_mul(4).saturating_add(1 << 16)
}

/// Reads a column, a row or a table of real numbers from Matrix Market, plain text, CSV or a binary format.
///
/// # Errors
///
/// As for [`read_matrix`]. Decimal commas and nonzero imaginary parts are refused.
pub fn read_grid_values(path: impl AsRef<Path>) -> Result<Table, Error> {
    read(
        path.as_ref(),
        usize::MAX,
        &|_| Ok(()),
        parse_table,
        Array::into_table,
    )
}

/// Reads up to `most` values, by `parse` from text and by `convert` from any other format. Of a long
/// text, `check` sees the start first.
pub(crate) fn read<T>(
    path: &Path,
    most: usize,
    check: &dyn Fn(&str) -> Result<(), Fault>,
    parse: impl Fn(&str) -> Result<T, Fault>,
    convert: impl FnOnce(Array) -> Result<T, Cause>,
) -> Result<T, Error> {
    let (path, name) = file_of(path);
    let allowance = |start: &str| {
        check(start)?;
        let header = market::has_banner(start)
            .then(|| Header::parse(start))
            .transpose()?;
        header
            .iter()
            .filter(|_| most < usize::MAX)
            .try_for_each(|header| count(&[header.rows, header.cols], most).map(drop))?;
        // The slack in `most` is for a few short columns.
        Ok(
            header.map_or(most.saturating_mul(BYTES_PER_VALUE / 4), |header| {
                header.stored.min(most).saturating_mul(BYTES_PER_VALUE)
            }),
        )
    };
    let as_text = |source: Source<'_>| parse(&source.text(allowance)?);
    let read = || {
        let (source, name) = (Source::open(&path)?, name.as_deref());
        let is_zip =
            source.bytes.starts_with(b"PK\x03\x04") || source.bytes.starts_with(b"PK\x05\x06");
        let array = match &source.bytes {
            start if source.is_packed && (is_zip || hdf5::is_hdf5(start)) && !is_tar(start) => {
                return Err(Cause::Unsupported(
                    "a file of this format is not read through gzip; unpack it first".into(),
                )
                .into());
            }
            start if is_tar(start) => return archive::read_tar(source, name, as_text),
            _ if is_zip => archive::read_npz(&path, name, most)?,
            start if mat::is_mat(start) => mat::read(source.into_reader(), name, most)?,
            start if hdf5::is_hdf5(start) => {
                hdf5::with_variable(&path, name, |variable| variable.into_array(most))?
            }
            _ if name.is_some() => {
                return Err(Cause::Unsupported(
                    "this file has no variables, so give no name or `dataset`".into(),
                )
                .into());
            }
            start if start.starts_with(npy::MAGIC) => npy::read(source, most)?,
            _ => return as_text(source),
        };
        Ok::<_, Fault>(convert(array)?)
    };
    read().map_err(|fault| fault.in_file(&path))
}

fn is_tar(start: &[u8]) -> bool {
    start.get(257..262) == Some(b"ustar") && start[..257].contains(&0)
}

fn parse_matrix(text: &str) -> Result<Matrix, Fault> {
    let header = Header::parse(text)?;
    // The header's count is only a claim, so the length of the text bounds the reservation.
    let mut entries = Vec::with_capacity(header.stored.min(text.len() / 16));
    market::for_each_entry(text, &header, |row, col, value| {
        if header.banner.layout == Layout::Coordinate || value != Complex64::ZERO {
            push(&mut entries, (row, col, value), usize::MAX)?;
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

/// A table of up to `most` values, and the line that shows its shape.
pub(crate) fn parse_array(text: &str, most: usize) -> Result<(Array, Line<'_>), Fault> {
    if market::has_banner(text) {
        let header = Header::parse(text)?;
        let shape = vec![header.rows, header.cols];
        if most < usize::MAX {
            count(&shape, most).map_err(|cause| cause.at(header.size_line.number))?;
        }
        return Ok((
            Array::dense(shape, dense_values(text, &header, Ok)?, header.is_complex()),
            header.size_line,
        ));
    }
    let mut values = Vec::new();
    let shape = delimited::parse(text, |value| push(&mut values, value, most))?;
    Ok((
        Array::dense(vec![shape.rows, shape.cols], values, shape.is_complex),
        shape.first_row,
    ))
}

fn push<T>(values: &mut Vec<T>, value: T, most: usize) -> Result<(), Cause> {
    if values.len() == most {
        return Err(Cause::TooLong(format!("it has over {most} values")));
    }
    if values.len() == values.capacity() {
        memory::check_fits(2.0 * size_of_val(&**values) as f64)?;
    }
    values.push(value);
    Ok(())
}

fn parse_vector(text: &str, most: usize) -> Result<Vector, Fault> {
    if market::has_banner(text) {
        let header = Header::parse(text)?;
        check_is_vector(header.rows, header.cols, header.size_line)?;
    }
    let (array, line) = parse_array(text, most)?;
    check_is_vector(array.shape[0], array.shape[1], line)?;
    Ok(array.into_vector(most)?)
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
    let shape = delimited::parse(text, |value| {
        push(&mut values, real_part(value)?, usize::MAX)
    })?;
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
