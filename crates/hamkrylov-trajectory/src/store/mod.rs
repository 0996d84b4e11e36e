//! All-or-nothing changes to a trajectory file.
//!
//! The HDF5 library has the file open only during a burst. Before each burst the bytes that it may
//! overwrite ([`survey`]) go to a [`journal`], and restoring them undoes the burst from any point.
//! The journal reaches the disk before the first burst after a commit, and the file before and after
//! the next record does. So a power cut leads back to one of those two commits.
//! Between bursts the file is ordinary, closed HDF5. The restart vectors and the commit record lie
//! at fixed addresses and are written without the library.

mod blocks;
mod files;
mod index;
mod journal;
mod lock;
#[cfg(all(test, unix))]
mod power_cuts;
mod survey;
#[cfg(test)]
mod tests;

pub use blocks::SIGNATURE;
pub use files::{Draft, Identity, read_at, read_up_to, sync, sync_names, write_at};
pub use lock::{Activity, Lock};

use crate::backend::Hdf5;
use crate::error::AtPath;
use crate::layout::{self, RECORD, VECTORS};
use crate::record::{Counts, Record};
use crate::{Error, Header, Part};
use hamkrylov_formats::output::close;
use journal::Undo;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use survey::Survey;

#[derive(Debug)]
pub struct Store {
    /// The path as the caller gave it, for messages.
    path: PathBuf,
    file: File,
    identity: Identity,
    /// Where a new file lives until its first commit.
    draft: Option<Draft>,
    overwrite: bool,
    /// Set while the file is between two sound states, and for good if undoing fails.
    is_torn: bool,
    /// Whether the journal holds the way back to the last commit.
    is_journaled: bool,
    field_chunk: Vec<usize>,
    /// The bytes of the record.
    record: Range<u64>,
    vectors_address: u64,
    vector_bytes: u64,
    slot_bytes: u64,
    // Declared last, so that the draft is gone before the lock is.
    lock: Lock,
}

impl Store {
    pub fn create(path: &Path, header: &Header, overwrite: bool) -> Result<Self, Error> {
        let check = || {
            if !overwrite && path.exists() {
                Err(Error::Exists { path: path.into() })
            } else {
                Ok(())
            }
        };
        let lock = Lock::acquire(path, check)?;
        check()?;
        let draft = Draft::of(lock.target());
        let values = 2 * header.restart_vectors * header.state_len()
            + header.axes.iter().map(Vec::len).sum::<usize>()
            + header
                .inputs
                .iter()
                .map(|(_, values)| values.len())
                .sum::<usize>();
        let file =
            Hdf5::create(draft.path(), (8 * values + 2 * header.config.len()) as u64).at(path)?;
        let created = layout::create(&file, header);
        created.and(file.close()).at(path)?;
        let mut store = Self::new(path, lock, Some(draft), header).at(path)?;
        store.overwrite = overwrite;
        Ok(store)
    }

    pub fn open(path: &Path, lock: Lock, header: &Header) -> Result<Self, Error> {
        // An attempt to overwrite this file may have been killed.
        drop(Draft::of(lock.target()));
        sync_names(lock.target())
            .and_then(|()| Self::new(path, lock, None, header))
            .at(path)
    }

    fn new(path: &Path, lock: Lock, draft: Option<Draft>, header: &Header) -> io::Result<Self> {
        let location = draft.as_ref().map_or(lock.target(), Draft::path);
        let file = File::options().read(true).write(true).open(location)?;
        let survey = Survey::of(&file)?;
        let vector_bytes = 8 * header.state_len() as u64;
        let slot_bytes = header.restart_vectors as u64 * vector_bytes;
        let record_bytes = 8 * Record::words(header.max_scalars()) as u64;
        let record_address = survey.address(RECORD, record_bytes)?;
        Ok(Self {
            path: path.into(),
            identity: Identity::of(location)?,
            overwrite: false,
            is_torn: false,
            is_journaled: false,
            field_chunk: survey.chunk(&layout::frame_datasets(header)[0])?,
            record: record_address..record_address + record_bytes,
            vectors_address: survey.address(VECTORS, 2 * slot_bytes)?,
            vector_bytes,
            slot_bytes,
            file,
            draft,
            lock,
        })
    }

    /// The absolute path of the published file, with links resolved.
    pub fn target(&self) -> &Path {
        self.lock.target()
    }

    pub fn field_chunk(&self) -> Vec<usize> {
        self.field_chunk.clone()
    }

    /// Runs one burst, which leaves the first `settled` frames and rows alone and adds at most
    /// `growth` bytes of values. It takes effect entirely or not at all.
    pub fn transact(
        &mut self,
        settled: Counts,
        growth: u64,
        burst: impl FnOnce(&Hdf5) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let undo = self.begin(settled).at(&self.path)?;
        let result = Hdf5::edit(self.location(), growth)
            .at(&self.path)
            .and_then(|file| {
                let result = burst(&file);
                result.and(file.close().at(&self.path))
            });
        if result.is_err() && undo.apply(&self.file).is_err() {
            return result;
        }
        self.is_torn = false;
        result
    }

    /// Replaces the record, which is what makes frames, rows and restart vectors count.
    pub fn commit(&mut self, record: &Record) -> Result<(), Error> {
        let words = record.encode((self.record.end - self.record.start) as usize / 8);
        let mut replace = || {
            self.guard(&[])?;
            if self.draft.is_none() {
                sync(&self.file)?;
            }
            write_at(&self.file, self.record.start, bytemuck::cast_slice(&words))?;
            self.settle()
        };
        replace().at(&self.path)
    }

    /// Moves a new file to its path.
    pub fn publish(&mut self) -> Result<(), Error> {
        if self.draft.is_some() && !self.overwrite && self.target().exists() {
            return Err(Error::Exists {
                path: self.path.clone(),
            });
        }
        let was_draft = self.draft.is_some();
        Draft::publish(&mut self.draft, self.lock.target()).at(&self.path)?;
        if was_draft {
            sync_names(self.target()).at(&self.path)
        } else {
            Ok(())
        }
    }

    /// Reports what a file system holds back until a file is closed.
    pub fn confirm(&self) -> Result<(), Error> {
        self.file.try_clone().and_then(close).at(&self.path)
    }

    pub fn write_vector(
        &self,
        slot: usize,
        vector: usize,
        part: Part,
        offset: usize,
        values: &[f64],
    ) -> Result<(), Error> {
        let address = self.vector_address(slot, vector, part, offset);
        self.check_sound()
            .and_then(|()| write_at(&self.file, address, bytemuck::cast_slice(values)))
            .at(&self.path)
    }

    pub fn read_vector(
        &self,
        slot: usize,
        vector: usize,
        part: Part,
        offset: usize,
        values: &mut [f64],
    ) -> Result<(), Error> {
        let address = self.vector_address(slot, vector, part, offset);
        read_at(&self.file, address, bytemuck::cast_slice_mut(values)).at(&self.path)
    }

    /// Copies the restart vectors in `slot` to the other slot.
    pub fn duplicate_slot(&self, slot: usize) -> Result<(), Error> {
        const BLOCK: usize = 1 << 20;
        let [from, to] = [slot, 1 - slot].map(|slot| self.vector_address(slot, 0, Part::Q, 0));
        self.check_sound().at(&self.path)?;
        for offset in (0..self.slot_bytes).step_by(BLOCK) {
            let length = (self.slot_bytes - offset).min(BLOCK as u64) as usize;
            let block = read_up_to(&self.file, from + offset, length).at(&self.path)?;
            write_at(&self.file, to + offset, &block).at(&self.path)?;
        }
        Ok(())
    }

    fn vector_address(&self, slot: usize, vector: usize, part: Part, offset: usize) -> u64 {
        self.vectors_address
            + slot as u64 * self.slot_bytes
            + vector as u64 * self.vector_bytes
            + part as u64 * self.vector_bytes / 2
            + 8 * offset as u64
    }

    fn location(&self) -> &Path {
        self.draft.as_ref().map_or(self.target(), Draft::path)
    }

    fn check_sound(&self) -> io::Result<()> {
        if self.is_torn {
            return Err(io::Error::other(
                "an earlier write failed; resume the run to repair the file",
            ));
        }
        Ok(())
    }

    fn begin(&mut self, settled: Counts) -> io::Result<Undo> {
        self.check_sound()?;
        let ranges = Survey::of(&self.file)?.mutable_ranges(settled)?;
        self.guard(&ranges)
    }

    /// Saves the record and `ranges` before they change.
    fn guard(&mut self, ranges: &[Range<u64>]) -> io::Result<Undo> {
        self.check_sound()?;
        // The library opens the file by name, and must find the one that the journal describes.
        self.identity.confirm(self.location())?;
        let undo = Undo::capture(&self.file, &self.record, ranges)?;
        // A crash discards a draft, and its journal must not be applied to the file it replaces.
        if self.draft.is_none() && !self.is_journaled {
            undo.save(self.lock.journal())?;
            self.is_journaled = true;
        }
        self.is_torn = true;
        Ok(undo)
    }

    /// Puts all on the disk, after which there is nothing to undo.
    fn settle(&mut self) -> io::Result<()> {
        sync(&self.file)?;
        journal::clear(self.lock.journal())?;
        (self.is_journaled, self.is_torn) = (false, false);
        Ok(())
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // If this fails, the journal stays, and a resume undoes the bursts.
        if self.is_journaled && !self.is_torn {
            let _ = self.settle();
        }
    }
}
