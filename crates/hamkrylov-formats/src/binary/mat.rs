//! MATLAB's `.mat` of level 5, which `save` writes unless told `-v7.3`: a header and tagged elements.
//!
//! MathWorks, *MAT-File Format*, chapter 1.

use std::io::{self, Read};

use flate2::read::ZlibDecoder;
use num_complex::Complex64;

use super::element::{Class, Element};
use super::variables::refusal;
use crate::array::{Array, compressed, count, indices};
use crate::error::Fault;
use crate::{Cause, memory};

const HEADER: usize = 128;
/// Types of elements.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// Classes of arrays.
const STRUCT: usize = 2;
const SPARSE: usize = 5;
const NUMERIC: std::ops::RangeInclusive<usize> = 6..=15;
const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;
/// Structures within structures are followed so far.
const MAX_DEPTH: usize = 8;

pub(crate) fn is_mat(start: &[u8]) -> bool {
    matches!(
        start.get(HEADER - 4..HEADER),
        Some(b"\x00\x01IM" | b"\x01\x00MI")
    )
}

fn damaged() -> Fault {
    Cause::Damaged("it is no whole MATLAB file".into()).into()
}

/// A walk through the variables, which keeps only the one that is wanted.
struct Walk<'a> {
    is_big_endian: bool,
    asked: Option<&'a str>,
    most: usize,
    names: Vec<String>,
    found: Option<Result<Array, Fault>>,
}

pub(crate) fn read(mut file: impl Read, asked: Option<&str>, most: usize) -> Result<Array, Fault> {
    let mut header = [0; HEADER];
    file.read_exact(&mut header)?;
    let mut walk = Walk {
        is_big_endian: header[HEADER - 1] == b'I',
        asked,
        most,
        names: Vec::new(),
        found: None,
    };
    while walk.variable(&mut file, "", 0)? && !(asked.is_some() && walk.found.is_some()) {}
    walk.found
        .filter(|_| asked.is_some() || walk.names.len() == 1)
        .unwrap_or_else(|| Err(refusal(asked, &walk.names).into()))
}

impl Walk<'_> {
    /// `None` at the end.
    fn word(&self, reader: &mut dyn Read) -> Result<Option<u32>, Fault> {
        let mut bytes = Vec::new();
        reader.take(4).read_to_end(&mut bytes)?;
        let from_bytes = if self.is_big_endian {
            u32::from_be_bytes
        } else {
            u32::from_le_bytes
        };
        (!bytes.is_empty())
            .then(|| bytes.try_into().map(from_bytes).map_err(|_| damaged()))
            .transpose()
    }

    /// The type and the bytes of an element of numbers.
    fn bytes(&self, reader: &mut dyn Read) -> Result<(u32, Vec<u8>), Fault> {
        let tag = self.word(reader)?.ok_or_else(damaged)?;
        // A short element shares a word with its length.
        let (kind, len) = if tag >> 16 == 0 {
            (tag, self.word(reader)?.ok_or_else(damaged)? as usize)
        } else {
            (tag & 0xffff, (tag >> 16) as usize)
        };
        memory::check_fits(6.0 * len as f64)?;
        let mut bytes = Vec::new();
        reader
            .take(if tag >> 16 == 0 {
                len.next_multiple_of(8) as u64
            } else {
                4
            })
            .read_to_end(&mut bytes)?;
        (bytes.len() >= len).then_some(()).ok_or_else(damaged)?;
        bytes.truncate(len);
        Ok((kind, bytes))
    }

    fn numbers(&self, reader: &mut dyn Read) -> Result<Vec<Complex64>, Fault> {
        let (kind, bytes) = self.bytes(reader)?;
        let (class, size) = match kind {
            1..=6 => (
                if kind % 2 == 1 {
                    Class::Signed
                } else {
                    Class::Unsigned
                },
                1 << ((kind - 1) / 2),
            ),
            7 => (Class::Float, 4),
            9 => (Class::Float, 8),
            12 => (Class::Signed, 8),
            13 => (Class::Unsigned, 8),
            _ => return Err(damaged()),
        };
        count(&[bytes.len() / size], usize::MAX)?;
        Ok(Element::new(class, size, self.is_big_endian)
            .ok_or_else(damaged)?
            .read_all(&bytes))
    }

    /// Goes through one element. False at the end.
    fn variable(
        &mut self,
        reader: &mut dyn Read,
        field: &str,
        depth: usize,
    ) -> Result<bool, Fault> {
        let Some(kind) = self.word(reader)? else {
            return Ok(false);
        };
        let len = self.word(reader)?.ok_or_else(damaged)?;
        let mut body = reader.take(len.into());
        match kind {
            COMPRESSED if depth == 0 => {
                let (mut unpacked, had_none) = (ZlibDecoder::new(&mut body), self.found.is_none());
                let (Some(MATRIX), Some(_)) =
                    (self.word(&mut unpacked)?, self.word(&mut unpacked)?)
                else {
                    return Err(damaged());
                };
                self.matrix(&mut unpacked, field, depth)?;
                if had_none && matches!(self.found, Some(Ok(_))) {
                    // The checksum comes last.
                    io::copy(&mut unpacked, &mut io::sink())?;
                }
            }
            MATRIX if len > 0 => self.matrix(&mut body, field, depth)?,
            MATRIX => {}
            _ => return Err(damaged()),
        }
        io::copy(&mut body, &mut io::sink())?;
        (body.limit() == 0).then_some(true).ok_or_else(damaged)
    }

    fn matrix(&mut self, body: &mut dyn Read, field: &str, depth: usize) -> Result<(), Fault> {
        let flags = indices(self.numbers(body)?)
            .first()
            .copied()
            .ok_or_else(damaged)?;
        let class = flags & 0xff;
        if !(NUMERIC.contains(&class) || class == SPARSE || class == STRUCT && depth < MAX_DEPTH) {
            return Ok(());
        }
        let shape = indices(self.numbers(body)?);
        let name = format!("{field}{}", String::from_utf8_lossy(&self.bytes(body)?.1));
        if class == STRUCT {
            let width = indices(self.numbers(body)?)
                .first()
                .copied()
                .ok_or_else(damaged)?;
            for own in self
                .bytes(body)?
                .1
                .chunks(width.max(1))
                .filter(|_| shape == [1, 1])
            {
                self.variable(
                    body,
                    &format!(
                        "{name}.{}",
                        String::from_utf8_lossy(own).trim_end_matches('\0')
                    ),
                    depth + 1,
                )?;
            }
        } else if !name.is_empty() {
            if self.asked.map_or(self.names.is_empty(), |asked| {
                asked.replace('/', ".").trim_start_matches('.') == name
            }) {
                self.found = Some(self.array(body, shape, flags));
            }
            self.names.push(name);
        }
        Ok(())
    }

    fn array(&self, body: &mut dyn Read, shape: Vec<usize>, flags: usize) -> Result<Array, Fault> {
        let is_complex = flags & COMPLEX_FLAG != 0;
        let values = |body: &mut dyn Read| {
            let mut values = self.numbers(body)?;
            if is_complex {
                let imaginary = Some(self.numbers(body)?)
                    .filter(|parts| parts.len() == values.len())
                    .ok_or_else(damaged)?;
                for (value, part) in values.iter_mut().zip(imaginary) {
                    value.im = part.re;
                }
            }
            Ok::<_, Fault>(values)
        };
        if let (SPARSE, &[rows, cols]) = (flags & 0xff, &shape[..]) {
            let (places, starts) = (indices(self.numbers(body)?), indices(self.numbers(body)?));
            // MATLAB tags the bytes of a logical matrix as doubles.
            let values = if flags & LOGICAL_FLAG == 0 {
                values(body)?
            } else {
                vec![Complex64::ONE; places.len()]
            };
            return Ok(Array::sparse(
                [rows, cols],
                compressed(&starts, &places, &values, true)?,
                is_complex,
            )?);
        }
        let len = count(&shape, self.most)?;
        let values = Some(values(body)?)
            .filter(|values| values.len() == len)
            .ok_or_else(damaged)?;
        Ok(Array::by_columns(shape, &values, is_complex))
    }
}
