//! Opens a file, and reads no more of it than its use allows.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;

use crate::error::Fault;
use crate::text::to_text;
use crate::{Cause, Error, memory};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// Enough to tell every format, HDF5 behind a user block too.
const START: usize = 4104;
/// The first piece that is read. Each further one doubles the whole.
const PIECE: usize = 1 << 22;

/// The content of a file, unpacked as it is read.
pub(crate) struct Source<'a> {
    /// What has been read so far.
    pub bytes: Vec<u8>,
    rest: Box<dyn Read + 'a>,
    pub is_packed: bool,
}

/// The file that a path `file:name` stands for, and that name. A file of the whole name comes first.
pub fn file_of(path: &Path) -> (PathBuf, Option<String>) {
    let text = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
    let mut splits = text
        .rmatch_indices(':')
        .map(|(at, _)| (Path::new(&text[..at]), &text[at + 1..]));
    splits.find(|(file, _)| file.is_file()).map_or_else(
        || (path.into(), None),
        |(file, name)| (file.into(), Some(name.into())),
    )
}

/// Names a decompressor's complaint as one.
struct Unpacking<R>(R);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes).map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("damaged or truncated gzip data ({error})"),
            )
        })
    }
}

impl<'a> Source<'a> {
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::new(File::open(path)?)
    }

    /// Gzip is recognised by content, not by name.
    pub fn new(reader: impl Read + 'a) -> io::Result<Self> {
        let mut source = Self {
            bytes: Vec::new(),
            rest: Box::new(reader),
            is_packed: false,
        };
        source.fill(START)?;
        if source.bytes.starts_with(&GZIP_MAGIC) {
            let rest = Box::new(Unpacking(MultiGzDecoder::new(BufReader::new(
                source.into_reader(),
            ))));
            source = Self {
                bytes: Vec::new(),
                rest,
                is_packed: true,
            };
            source.fill(START)?;
        }
        Ok(source)
    }

    pub fn into_reader(self) -> impl Read + 'a {
        io::Cursor::new(self.bytes).chain(self.rest)
    }

    /// Reads on until it holds `len` bytes. False if the file ends first.
    pub fn fill(&mut self, len: usize) -> io::Result<bool> {
        while self.bytes.len() < len {
            let piece = (len - self.bytes.len()).min(PIECE.max(self.bytes.len()));
            // What is made of the bytes needs at least as much room again.
            memory::check_fits(3.0 * self.bytes.len() as f64)
                .map_err(|_| io::ErrorKind::OutOfMemory)?;
            self.bytes
                .try_reserve_exact(piece)
                .map_err(|_| io::ErrorKind::OutOfMemory)?;
            if self
                .rest
                .by_ref()
                .take(piece as u64)
                .read_to_end(&mut self.bytes)?
                < piece
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Its text, which may be as long as `allowance` says after seeing the start.
    pub fn text(
        mut self,
        allowance: impl FnOnce(&str) -> Result<usize, Fault>,
    ) -> Result<String, Fault> {
        if self.fill(PIECE)? {
            let start = to_text(self.bytes.clone())?;
            let limit = PIECE.saturating_add(allowance(
                start.rsplit_once('\n').map_or(&start, |(lines, _)| lines),
            )?);
            if self.fill(limit.saturating_add(1))? {
                return Err(Cause::TooLong(format!("it goes on after {limit} bytes")).into());
            }
        }
        Ok(to_text(self.bytes)?)
    }
}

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
    read_text_within(path.as_ref(), usize::MAX)
}

/// The same, up to so many bytes.
pub fn read_text_within(path: &Path, bytes: usize) -> Result<String, Error> {
    let read = || Source::open(path)?.text(|_| Ok(bytes.saturating_sub(PIECE)));
    read().map_err(|fault| fault.in_file(path))
}
