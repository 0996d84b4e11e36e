//! Matrix Market and NumPy output. Seventeen significant digits give back every `f64` exactly.

use std::io::{self, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use num_complex::Complex64;

use crate::array::check_positions;
use crate::binary::npy;
use crate::error::Fault;
use crate::output::{Kind, has_extension, replace};
use crate::{Cause, Error};

/// What [`write_vector`] writes under this name.
pub fn vector_kind(path: &Path) -> Kind {
    let inner = if has_extension(path, "gz") {
        path.with_extension("")
    } else {
        path.into()
    };
    if has_extension(&inner, "npy") {
        Kind::Npy
    } else {
        Kind::MatrixMarket
    }
}

/// Writes a vector as an n × 1 Matrix Market array, replacing any file at `path`.
///
/// Unless `is_complex`, only the real parts are written. A name that ends in `.npy` gets
/// NumPy's format, and one that ends in `.gz` gets gzip.
///
/// # Errors
///
/// [`Error::Write`] if the file cannot be created or the disk is full. An empty vector or a value
/// that is not finite could not be read back, and is refused before the file is touched.
pub fn write_vector(
    path: impl AsRef<Path>,
    values: &[Complex64],
    is_complex: bool,
) -> Result<(), Error> {
    let path = path.as_ref();
    let parts = values.iter().flat_map(|value| [value.re, value.im]);
    check_values(values.len(), 1, parts).map_err(|cause| Fault::from(cause).in_file(path))?;
    write_file(path, |out| {
        if vector_kind(path) == Kind::Npy {
            return npy::write(out, values, is_complex);
        }
        let field = if is_complex { "complex" } else { "real" };
        writeln!(out, "%%MatrixMarket matrix array {field} general")?;
        writeln!(out, "{} 1", values.len())?;
        values.iter().try_for_each(|Complex64 { re, im }| {
            if is_complex {
                writeln!(out, "{re:.16e} {im:.16e}")
            } else {
                writeln!(out, "{re:.16e}")
            }
        })
    })
}

/// Writes `(row, column, value)` entries, with indices from 0, as a `coordinate real general`
/// Matrix Market file, replacing any file at `path`. A name that ends in `.gz` gets gzip.
///
/// # Errors
///
/// As for [`write_vector`]. An entry outside the matrix is refused too.
pub fn write_matrix(
    path: impl AsRef<Path>,
    rows: usize,
    cols: usize,
    entries: &[(usize, usize, f64)],
) -> Result<(), Error> {
    let path = path.as_ref();
    check_values(rows, cols, entries.iter().map(|entry| entry.2))
        .and_then(|()| check_positions(rows, cols, entries))
        .map_err(|cause| Fault::from(cause).in_file(path))?;
    write_file(path, |out| {
        writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
        writeln!(out, "{rows} {cols} {}", entries.len())?;
        entries
            .iter()
            .try_for_each(|(row, col, value)| writeln!(out, "{} {} {value:.16e}", row + 1, col + 1))
    })
}

fn check_values(
    rows: usize,
    cols: usize,
    mut values: impl Iterator<Item = f64>,
) -> Result<(), Cause> {
    match values.find(|value| !value.is_finite()) {
        Some(value) => Err(Cause::NotFinite(value.to_string())),
        None if rows == 0 || cols == 0 => Err(Cause::Empty),
        None => Ok(()),
    }
}

fn write_file(
    path: &Path,
    content: impl Fn(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let write = |out: &mut dyn Write| {
        if !has_extension(path, "gz") {
            return content(out);
        }
        let mut encoder = io::BufWriter::new(GzEncoder::new(out, Compression::default()));
        content(&mut encoder)?;
        encoder.into_inner()?.finish().map(drop)
    };
    replace(path, write).map_err(|reason| Error::Write {
        path: path.to_owned(),
        reason,
    })
}
