//! NumPy's `.npy`: a magic word, a dictionary of three keys, and the values.

use std::io::{self, Write};

use num_complex::Complex64;

use super::element::{Class, Element};
use crate::Cause;
use crate::array::{Array, count};
use crate::error::{Fault, excerpt};
use crate::source::Source;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself reads no longer header.
const MAX_HEADER: usize = 10_000;

pub(super) struct Header {
    pub descr: String,
    shape: Vec<usize>,
    is_by_columns: bool,
    /// Where the values begin.
    pub end: usize,
}

impl Header {
    pub fn read(source: &mut Source<'_>) -> Result<Self, Fault> {
        source.fill(MAX_HEADER + 12)?;
        Ok(Self::parse(&source.bytes)
            .ok_or(Cause::Damaged("its NumPy header cannot be read".into()))?)
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        let (start, len) = match *bytes.strip_prefix(MAGIC)? {
            [1, _, a, b, ..] => (10, u16::from_le_bytes([a, b]) as usize),
            [2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
            _ => return None,
        };
        let text = String::from_utf8_lossy(bytes[start..].get(..len)?)
            .replace('"', "'")
            .replace(' ', "");
        let value = |key: &str| Some(text.split_once(&format!("'{key}':"))?.1);
        let lengths = value("shape")?
            .strip_prefix('(')?
            .split_once(')')?
            .0
            .split_terminator(',');
        Some(Self {
            descr: value("descr")?
                .strip_prefix('\'')
                .map_or(Some("records"), |rest| rest.split('\'').next())?
                .into(),
            shape: lengths
                .map(|len| len.trim_end_matches('L').parse().ok())
                .collect::<Option<_>>()?,
            is_by_columns: value("fortran_order")?.starts_with("True"),
            end: start + len,
        })
    }

    /// The type of a value, or of either part of a complex one.
    fn element(&self) -> Option<(Element, bool)> {
        let (kind, size) = self
            .descr
            .trim_start_matches(['<', '>', '|', '='])
            .split_at_checked(1)?;
        let class = match kind {
            "f" | "c" => Class::Float,
            "i" => Class::Signed,
            "u" | "b" => Class::Unsigned,
            _ => return None,
        };
        Some((
            Element::new(
                class,
                size.parse::<usize>().ok()? / (1 + usize::from(kind == "c")),
                self.descr.starts_with('>'),
            )?,
            kind == "c",
        ))
    }
}

pub(crate) fn read(mut source: Source<'_>, most: usize) -> Result<Array, Fault> {
    let header = Header::read(&mut source)?;
    let unsupported = || {
        Cause::Unsupported(format!(
            "the array has the dtype `{}`; save numbers of at most double precision, and a sparse matrix by `scipy.sparse.save_npz`",
            excerpt(&header.descr)
        ))
    };
    let (element, is_complex) = header.element().ok_or_else(unsupported)?;
    let stride = element.size * (1 + usize::from(is_complex));
    let end = header.end + stride * count(&header.shape, most)?;
    if !source.fill(end)? && source.bytes.len() < end {
        return Err(Cause::Damaged(format!(
            "it ends after {} of {end} bytes",
            source.bytes.len()
        ))
        .into());
    }
    // A checksum is verified only at the end.
    if source.fill(end + 1)? {
        return Err(Cause::Unsupported(
            "the file goes on after its array; save several by `numpy.savez`".into(),
        )
        .into());
    }
    let value = |bytes: &[u8]| {
        Complex64::new(
            element.read(bytes),
            if is_complex {
                element.read(&bytes[element.size..])
            } else {
                0.0
            },
        )
    };
    let values = Vec::from_iter(source.bytes[header.end..].chunks_exact(stride).map(value));
    Ok(match header.is_by_columns {
        true => Array::by_columns(header.shape, &values, is_complex),
        false => Array::dense(header.shape, values, is_complex),
    })
}

pub(crate) fn write(out: &mut dyn Write, values: &[Complex64], is_complex: bool) -> io::Result<()> {
    const HEADER: usize = 117;
    let header = format!(
        "{{'descr': '{}', 'fortran_order': False, 'shape': ({},), }}",
        if is_complex { "<c16" } else { "<f8" },
        values.len()
    );
    out.write_all(&[MAGIC, &[1, 0, HEADER as u8 + 1, 0]].concat())?;
    writeln!(out, "{header:HEADER$}")?;
    values
        .iter()
        .flat_map(|value| {
            [value.re, value.im]
                .into_iter()
                .take(1 + usize::from(is_complex))
        })
        .try_for_each(|part| out.write_all(&part.to_le_bytes()))
}
