//! The one place where the bytes of a file become text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::error::Fault;
use crate::{Cause, Error, memory};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const BYTE_ORDER_MARK: char = '\u{feff}';
/// Ctrl-Z, which some DOS and Windows tools append.
const END_OF_FILE_MARK: char = '\u{1a}';

/// Reads a text file, however it was saved.
///
/// Gzip is recognised by content, not by name. The text may be UTF-8 or UTF-16 of either byte
/// order, with or without a byte-order mark. The result has no such mark, and every line end is
/// `\n`. Bytes of a legacy code page become U+FFFD, so they do no harm in a comment.
///
/// # Errors
///
/// The file cannot be read, is a damaged gzip stream, is binary, or does not fit in memory.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    let path = path.as_ref();
    let bytes = read_bytes(path).map_err(|reason| Error::Read {
        path: path.to_owned(),
        reason,
    })?;
    let text = decode(bytes);
    if text.contains('\0') {
        return Err(Fault::from(Cause::NotText).in_file(path));
    }
    Ok(normalise(text))
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let bytes = read_within_memory(File::open(path)?)?;
    if !bytes.starts_with(&GZIP_MAGIC) {
        return Ok(bytes);
    }
    read_within_memory(MultiGzDecoder::new(&bytes[..])).map_err(|error| match error.kind() {
        io::ErrorKind::OutOfMemory => error,
        kind => io::Error::new(kind, format!("damaged or truncated gzip data ({error})")),
    })
}

/// Reads in pieces, since neither a pipe nor a gzip stream tells its length in advance.
fn read_within_memory(mut source: impl Read) -> io::Result<Vec<u8>> {
    const PIECE: u64 = 1 << 26;
    let mut bytes = Vec::new();
    while source.by_ref().take(PIECE).read_to_end(&mut bytes)? as u64 == PIECE {
        // What is parsed from the text needs at least as much room again.
        memory::check_fits(2.0 * bytes.len() as f64).map_err(|_| io::ErrorKind::OutOfMemory)?;
    }
    Ok(bytes)
}

fn decode(bytes: Vec<u8>) -> String {
    match utf16_byte_order(&bytes) {
        Some(to_unit) => {
            let units = bytes.as_chunks().0.iter().map(|&pair| to_unit(pair));
            char::decode_utf16(units)
                .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect()
        }
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
    }
}

/// How to join two bytes, if the text is UTF-16.
fn utf16_byte_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    // Without a mark, ASCII characters give the order away by the side of their zero byte.
    let pairs = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let zeros_at = |side: usize| pairs.iter().filter(|pair| pair[side] == 0).count();
    let dominates = |side| zeros_at(side) > (pairs.len() / 4).max(4 * zeros_at(1 - side));
    match bytes {
        [0xff, 0xfe, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ if dominates(1) => Some(u16::from_le_bytes),
        _ if dominates(0) => Some(u16::from_be_bytes),
        _ => None,
    }
}

fn normalise(mut text: String) -> String {
    text.truncate(text.trim_end_matches(END_OF_FILE_MARK).len());
    let marks = text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len();
    text.drain(..marks);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

/// A line with content, trimmed and without its comment.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a str,
}

/// The lines of `text` that are neither blank nor comments.
pub(crate) fn content_lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    text.lines().zip(1..).filter_map(|(line, number)| {
        let text = without_comment(line).trim();
        (!text.is_empty()).then_some(Line { number, text })
    })
}

/// Cuts at a `%` or `#` that starts a word. Inside a word, as in `5%` or `1.#INF`, it stays, so
/// that the value is refused rather than misread.
fn without_comment(line: &str) -> &str {
    let bytes = line.as_bytes();
    let starts_comment = |&at: &usize| {
        matches!(bytes[at], b'%' | b'#')
            && line[..at]
                .chars()
                .next_back()
                .is_none_or(char::is_whitespace)
            && !is_spreadsheet_error(&line[at..])
    };
    &line[..(0..bytes.len()).find(starts_comment).unwrap_or(line.len())]
}

/// A failed formula looks like a comment, but skipping it would shift every later value.
pub(crate) fn is_spreadsheet_error(text: &str) -> bool {
    [
        "#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!",
    ]
    .iter()
    .any(|mark| text.starts_with(mark))
}
