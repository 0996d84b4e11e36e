//! Appends to a trajectory and commits it at checkpoints.

use crate::buffer::Buffer;
use crate::error::AtPath;
use crate::header::validate_config;
use crate::record::{Counts, Record};
use crate::sink::Grid;
use crate::store::Store;
use crate::xdmf::Sidecar;
use crate::{Checkpoint, Error, Header, Resumed, Row, Sink};
use std::path::{Path, PathBuf};

/// Writes a trajectory and its XDMF sidecar.
///
/// However the writer ends (dropped, killed, out of disk space, or by a power cut), the file resumes from its last
/// [`checkpoint`](Self::checkpoint). A call that fails adds nothing to the trajectory.
pub struct Writer {
    pub(crate) path: PathBuf,
    pub(crate) grid: Grid,
    pub(crate) restart_vectors: usize,
    pub(crate) max_scalars: usize,
    pub(crate) record: Record,
    pub(crate) buffer: Buffer,
    // Declared before the store, whose lock has to outlive it.
    pub(crate) sidecar: Sidecar,
    pub(crate) store: Store,
}

impl Writer {
    /// Starts a trajectory, which appears at `path` with its first checkpoint.
    ///
    /// An existing file is an error unless `overwrite` is set, and then it stays intact until that
    /// checkpoint. A file that another writer holds is always an error.
    pub fn create(path: impl AsRef<Path>, header: &Header, overwrite: bool) -> Result<Self, Error> {
        let path = path.as_ref();
        header.validate(path)?;
        let store = Store::create(path, header, overwrite)?;
        Ok(Self {
            path: path.into(),
            grid: Grid::of(header),
            restart_vectors: header.restart_vectors,
            max_scalars: header.max_scalars(),
            record: Record {
                compression: header.compression,
                ..Record::default()
            },
            buffer: Buffer::new(header, store.field_chunk(), Counts::default()),
            sidecar: Sidecar::create(store.target(), header)?,
            store,
        })
    }

    /// Locks an existing trajectory and undoes any write that a crash cut short.
    pub fn resume(path: impl AsRef<Path>) -> Result<Resumed, Error> {
        Resumed::open(path.as_ref())
    }

    /// Appends a row of diagnostics, with a value for each of the [`Header`]'s invariants and observables, and in a
    /// checked run the error estimate after them.
    pub fn push_row(&mut self, row: &Row, invariants: &[f64]) -> Result<(), Error> {
        let expected = self.buffer.invariants();
        if invariants.len() != expected {
            return Err(Error::shape(
                &self.path,
                "the number of invariants",
                invariants.len(),
                expected,
            ));
        }
        if self.buffer.rows_are_full() {
            self.flush()?;
        }
        self.buffer.push_row(row, invariants);
        Ok(())
    }

    /// Appends the state that `fill` writes to its sink. `fill` is called at most once.
    pub fn write_frame(
        &mut self,
        time: f64,
        fill: &mut dyn FnMut(&mut Sink<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.buffer.streams_frames() {
            let written = self.buffer.written();
            self.store.transact(written, self.buffer.growth(), |file| {
                self.buffer.stream_frame(file, &self.path, time, fill)
            })?;
            self.sidecar.append(written.frames, &[time])?;
            self.buffer.count_streamed_frame();
            return Ok(());
        }
        if self.buffer.frames_are_full() {
            self.flush()?;
        }
        self.buffer.push_frame(&self.path, time, fill)
    }

    /// Commits all rows and frames so far, together with what the run needs to go on.
    ///
    /// `fill` is called once for each of the [`Header::restart_vectors`], with its index. Vector 0
    /// is the current state.
    pub fn checkpoint(
        &mut self,
        checkpoint: &Checkpoint,
        fill: &mut dyn FnMut(usize, &mut Sink<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let scalars = checkpoint.scalars.len();
        if scalars > self.max_scalars {
            let expected = format!("at most {}", self.max_scalars);
            return Err(Error::shape(
                &self.path,
                "the number of scalars",
                scalars,
                expected,
            ));
        }
        self.flush()?;
        // The previous checkpoint keeps its slot until the new record is in place.
        let slot = self.record.slot.map_or(0, |slot| 1 - slot);
        for vector in 0..self.restart_vectors {
            Sink::collect(
                &self.path,
                self.grid,
                &mut |sink| fill(vector, sink),
                &mut |part, offset, values| {
                    self.store.write_vector(slot, vector, part, offset, values)
                },
            )?;
        }
        let committed = self.buffer.written();
        let frames = committed
            .frames
            .saturating_sub(checkpoint.provisional_frame.into());
        self.commit(Record {
            committed,
            kept: Counts {
                frames,
                ..committed
            },
            slot: Some(slot),
            compression: self.record.compression,
            checkpoint: checkpoint.clone(),
        })
    }

    /// Replaces the stored configuration. A crash leaves the old text or the new one.
    pub fn set_config(&mut self, config: &str) -> Result<(), Error> {
        validate_config(config, &self.path)?;
        self.store
            .transact(self.buffer.written(), 2 * config.len() as u64, |file| {
                file.set_text("/", "config", config).at(&self.path)
            })
    }

    /// Makes everything written visible to readers and releases the file.
    ///
    /// A later resume still goes on from the last checkpoint.
    pub fn finish(mut self) -> Result<(), Error> {
        self.flush()?;
        // With both slots equal, no dataset depends on when checkpoints happened to fall.
        if let Some(slot) = self.record.slot {
            self.store.duplicate_slot(slot)?;
        }
        let (committed, slot) = (self.buffer.written(), self.record.slot.map(|_| 0));
        self.commit(Record {
            committed,
            slot,
            ..self.record.clone()
        })?;
        self.store.confirm()?;
        self.sidecar.confirm()
    }

    pub(crate) fn commit(&mut self, record: Record) -> Result<(), Error> {
        self.store.commit(&record)?;
        self.record = record;
        self.store.publish()?;
        self.sidecar.publish()
    }

    fn flush(&mut self) -> Result<(), Error> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let written = self.buffer.written();
        self.store.transact(written, self.buffer.growth(), |file| {
            self.buffer.write(file).at(&self.path)
        })?;
        self.sidecar.append(written.frames, self.buffer.times())?;
        self.buffer.clear();
        Ok(())
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
