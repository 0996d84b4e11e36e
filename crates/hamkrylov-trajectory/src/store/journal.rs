//! The undo journal: the old contents of every byte range that a burst may overwrite.
//!
//! On disk it is a sequence of little-endian 64-bit words and raw bytes:
//! the length of the body, its checksum, and the body, which holds the length of the trajectory
//! file and then `address, length, bytes` for each range. The first range is the commit record.
//! A journal that was cut short fails its checksum, and then the burst had not begun.
//!
//! One journal serves all bursts up to the next commit, so that only those two wait for the disk.

use super::files::{read_at, read_up_to, sync, write_at};
use crate::record::Record;
use rust_hdf5::format::checksum::checksum_metadata;
use std::fs::File;
use std::io;
use std::ops::Range;

const PREFIX: usize = 16;

/// The image of a journal file.
pub struct Undo(Vec<u8>);

impl Undo {
    pub fn capture(file: &File, record: &Range<u64>, ranges: &[Range<u64>]) -> io::Result<Self> {
        let file_length = file.metadata()?.len();
        let mut image = vec![0; PREFIX];
        image.extend(file_length.to_le_bytes());
        for range in std::iter::once(record).chain(ranges) {
            let length = range.end.min(file_length).saturating_sub(range.start);
            image.extend(range.start.to_le_bytes());
            image.extend(length.to_le_bytes());
            let start = image.len();
            image.resize(start + length as usize, 0);
            read_at(file, range.start, &mut image[start..])?;
        }
        let (prefix, body) = image.split_at_mut(PREFIX);
        prefix.copy_from_slice(bytemuck::cast_slice(&[body.len() as u64, checksum(body)]));
        Ok(Self(image))
    }

    pub fn save(&self, journal: &File) -> io::Result<()> {
        write_at(journal, 0, &self.0)?;
        sync(journal)
    }

    /// The journal of an unfinished burst, if there is one.
    pub fn load(journal: &File) -> io::Result<Option<Self>> {
        let prefix = read_up_to(journal, 0, PREFIX)?;
        let mut prefix = &prefix[..];
        let (Some(length @ 1..), Some(expected)) = (take_word(&mut prefix), take_word(&mut prefix))
        else {
            return Ok(None);
        };
        let image = read_up_to(journal, 0, PREFIX.saturating_add(length as usize))?;
        let is_whole = |body: &[u8]| body.len() as u64 == length && checksum(body) == expected;
        Ok(image
            .get(PREFIX..)
            .is_some_and(is_whole)
            .then_some(Self(image)))
    }

    /// Whether `file` still has the record that this journal saw, or a half-written successor.
    ///
    /// Otherwise the commit went through, or the file has been replaced by another.
    pub fn is_due(&self, file: &File) -> io::Result<bool> {
        let Some((address, old)) = self.ranges().next() else {
            return Ok(false);
        };
        let current = read_up_to(file, address, old.len())?;
        let words: Vec<u64> = current
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u64::from_ne_bytes)
            .collect();
        let is_torn = words.first() == Some(&Record::MAGIC) && Record::decode(&words).is_err();
        Ok(current.len() == old.len() && (current == old || is_torn))
    }

    /// Restores the file. Being interrupted and repeated does no harm.
    pub fn apply(&self, file: &File) -> io::Result<()> {
        // Truncating first frees space, which a copy-on-write file system needs to overwrite.
        if let Some(length) = take_word(&mut &self.0[PREFIX..]) {
            file.set_len(length)?;
        }
        for (address, bytes) in self.ranges() {
            // An untouched range may lie in a hole, which a full disk could not fill.
            if read_up_to(file, address, bytes.len())? != bytes {
                write_at(file, address, bytes)?;
            }
        }
        Ok(())
    }

    fn ranges(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let mut rest = self.0.get(PREFIX + 8..).unwrap_or_default();
        std::iter::from_fn(move || {
            let (address, length) = (take_word(&mut rest)?, take_word(&mut rest)?);
            Some((address, rest.split_off(..length as usize)?))
        })
    }
}

/// Whether a file can be a journal: a new one, or one that begins with a record.
pub fn is_journal(file: &File) -> bool {
    const RECORD_AT: usize = PREFIX + 24;
    read_up_to(file, 0, RECORD_AT + 8).is_ok_and(|start| {
        start.is_empty()
            || start == [0; PREFIX]
            || start.get(RECORD_AT..) == Some(&Record::MAGIC.to_ne_bytes())
    })
}

/// Marks the bursts as complete. The journal keeps its blocks for the next one.
pub fn clear(journal: &File) -> io::Result<()> {
    write_at(journal, 0, &[0; PREFIX])
}

fn checksum(body: &[u8]) -> u64 {
    checksum_metadata(body).into()
}

fn take_word(bytes: &mut &[u8]) -> Option<u64> {
    bytes
        .split_off(..8)?
        .try_into()
        .ok()
        .map(u64::from_le_bytes)
}
