//! NumPy's and SciPy's `.npz`, and the `.tar.gz` of the SuiteSparse collection.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use num_complex::Complex64;
use zip::ZipArchive;

use super::npy;
use super::variables::{pick, refusal};
use crate::Cause;
use crate::array::{Array, compressed, indices};
use crate::error::{Fault, excerpt};
use crate::source::Source;

fn damaged(error: impl ToString) -> Fault {
    Cause::Damaged(error.to_string()).into()
}

struct Npz {
    archive: ZipArchive<BufReader<File>>,
    /// Without `.npy`.
    names: Vec<String>,
}

pub(crate) fn read_npz(path: &Path, name: Option<&str>, most: usize) -> Result<Array, Fault> {
    let mut archive = ZipArchive::new(BufReader::new(File::open(path)?)).map_err(damaged)?;
    let mut names = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(damaged)?;
        names.extend(
            String::from_utf8_lossy(member.name_raw())
                .strip_suffix(".npy")
                .map(String::from),
        );
    }
    let mut npz = Npz { archive, names };
    if npz.names.is_empty() {
        return Err(Cause::Unsupported(
            "this is a zip archive without NumPy arrays; unpack it, or save a spreadsheet as CSV"
                .into(),
        )
        .into());
    }
    if name.is_none() && ["format", "shape", "data"].iter().all(|part| npz.has(part)) {
        return npz.sparse();
    }
    let name = npz.names[pick(name, &npz.names)?].clone();
    npy::read(npz.member(&name)?, most)
}

impl Npz {
    fn has(&self, name: &str) -> bool {
        self.names.iter().any(|known| known == name)
    }

    fn member(&mut self, name: &str) -> Result<Source<'_>, Fault> {
        Ok(Source::new(
            self.archive
                .by_name(&format!("{name}.npy"))
                .map_err(damaged)?,
        )?)
    }

    /// Its values; an empty list of them is no error here.
    fn values(&mut self, name: &str) -> Result<(Vec<usize>, Vec<Complex64>, bool), Fault> {
        let array = npy::read(self.member(name)?, usize::MAX)?;
        let (shape, is_complex) = (array.shape.clone(), array.is_complex);
        let values = if shape.contains(&0) {
            Vec::new()
        } else {
            array.into_values(usize::MAX)?
        };
        Ok((shape, values, is_complex))
    }

    fn indices(&mut self, name: &str) -> Result<Vec<usize>, Fault> {
        Ok(indices(self.values(name)?.1))
    }

    /// What `scipy.sparse.save_npz` writes.
    fn sparse(&mut self) -> Result<Array, Fault> {
        let mut source = self.member("format")?;
        let start = npy::Header::read(&mut source)?.end;
        let format: String = source.bytes[start..]
            .iter()
            .filter(|byte| **byte != 0)
            .map(|&byte| char::from(byte))
            .collect();
        drop(source);
        let [rows, cols] = self.indices("shape")?[..] else {
            return Err(Cause::Shape("a sparse array needs two axes".into()).into());
        };
        let (shape, values, is_complex) = self.values("data")?;
        let entries = match (format.as_str(), &shape[..]) {
            ("csr" | "csc", _) => compressed(
                &self.indices("indptr")?,
                &self.indices("indices")?,
                &values,
                format == "csc",
            )?,
            ("coo", _) => {
                let places = if self.has("coords") {
                    self.indices("coords")?
                } else {
                    [self.indices("row")?, self.indices("col")?].concat()
                };
                if places.len() != 2 * values.len() {
                    return Err(damaged(
                        "the indices of a sparse matrix do not fit its values",
                    ));
                }
                values
                    .iter()
                    .enumerate()
                    .map(|(k, &value)| (places[k], places[values.len() + k], value))
                    .collect()
            }
            ("dia", &[_, len]) => {
                let diagonals = self
                    .values("offsets")?
                    .1
                    .into_iter()
                    .zip(values.chunks(len.max(1)));
                let all = diagonals.flat_map(|(offset, values)| {
                    values
                        .iter()
                        .take(cols)
                        .enumerate()
                        .map(move |(col, &value)| (col as f64 - offset.re, col, value))
                });
                all.filter(|(row, ..)| (0.0..rows as f64).contains(row))
                    .map(|(row, col, value)| (row as usize, col, value))
                    .collect()
            }
            ("bsr", &[_, height, width]) => {
                let numbers = Vec::from_iter(
                    (0..values.len() / (height * width).max(1))
                        .map(|block| Complex64::from(block as f64)),
                );
                let blocks = compressed(
                    &self.indices("indptr")?,
                    &self.indices("indices")?,
                    &numbers,
                    false,
                )?;
                let spread = |(row, col, block): (usize, usize, Complex64)| {
                    let values = values[block.re as usize * height * width..][..height * width]
                        .iter()
                        .enumerate();
                    values.map(move |(k, &value)| {
                        (
                            row * height + k / width,
                            col.saturating_mul(width).saturating_add(k % width),
                            value,
                        )
                    })
                };
                blocks.into_iter().flat_map(spread).collect()
            }
            _ => {
                return Err(Cause::Unsupported(format!(
                    "the sparse format `{}` is not read; save the matrix as CSR",
                    excerpt(&format)
                ))
                .into());
            }
        };
        Ok(Array::sparse([rows, cols], entries, is_complex)?)
    }
}

/// Hands one Matrix Market file of a tar archive to `read`: the named one, or that which is called
/// like its folder, as the collection's main matrix is.
pub(crate) fn read_tar<T>(
    source: Source<'_>,
    name: Option<&str>,
    read: impl FnOnce(Source<'_>) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let (mut archive, mut names) = (tar::Archive::new(source.into_reader()), Vec::new());
    for member in archive.entries()? {
        let member = member?;
        let path = member.path()?.into_owned();
        let Some(stem) = path
            .file_stem()
            .filter(|_| path.extension().is_some_and(|end| end == "mtx"))
        else {
            continue;
        };
        let is_main = path.parent().and_then(Path::file_name) == Some(stem);
        if name.map_or(is_main, |name| stem == name || path.ends_with(name)) {
            let content = read(Source::new(member)?)?;
            // The checksum comes last.
            std::io::copy(&mut archive.into_inner(), &mut std::io::sink())?;
            return Ok(content);
        }
        names.push(stem.to_string_lossy().into_owned());
    }
    Err(refusal(name, &names).into())
}
