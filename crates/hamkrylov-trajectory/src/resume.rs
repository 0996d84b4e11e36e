//! Goes on from the last checkpoint of an existing trajectory.

use crate::backend::Hdf5;
use crate::buffer::Buffer;
use crate::contents::{self, Contents};
use crate::error::AtPath;
use crate::layout::{self, SERIES_CHUNK, TIME};
use crate::record::Record;
use crate::sink::Grid;
use crate::store::{Lock, Store};
use crate::xdmf::Sidecar;
use crate::{Checkpoint, Error, Header, Part, Writer};
use std::path::{Path, PathBuf};

/// A locked trajectory and its last checkpoint. Dropping it loses nothing.
#[derive(Debug)]
pub struct Resumed {
    path: PathBuf,
    header: Header,
    record: Record,
    slot: usize,
    /// The energy and the invariants in the first row of diagnostics.
    initial_values: Vec<f64>,
    store: Store,
}

impl Resumed {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let lock = match Lock::acquire(path, || {
            contents::inspect(path, |file| Contents::read(file, path)).map(drop)
        }) {
            Err(Error::MissingDirectory { path }) => return Err(Error::NotFound { path }),
            lock => lock?,
        };
        let (Contents { header, record, .. }, initial_values) = contents::inspect(path, |file| {
            let contents = Contents::read(file, path)?;
            let invariants = contents.header.invariants.iter().map(String::as_str);
            let mut values = Vec::new();
            for name in ["energy"].into_iter().chain(invariants) {
                let mut value = [f64::NAN];
                if contents.record.kept.rows > 0 {
                    file.read(&layout::column(name), &[0], &[1], &mut value)
                        .at(path)?;
                }
                values.extend(value);
            }
            Ok((contents, values))
        })?;
        let slot = record
            .slot
            .ok_or_else(|| Error::NoCheckpoint { path: path.into() })?;
        let store = Store::open(path, lock, &header)?;
        Ok(Self {
            path: path.into(),
            header,
            record,
            slot,
            initial_values,
            store,
        })
    }

    /// The header of the file.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The last checkpoint.
    pub fn checkpoint(&self) -> &Checkpoint {
        &self.record.checkpoint
    }

    /// The energy in the first row of diagnostics, or NaN if there is no row.
    pub fn initial_energy(&self) -> f64 {
        self.initial_values[0]
    }

    /// The invariants in that row.
    pub fn initial_invariants(&self) -> &[f64] {
        &self.initial_values[1..]
    }

    /// Fills `values` from one part of a restart vector, starting at `offset`.
    pub fn read_restart(
        &self,
        vector: usize,
        part: Part,
        offset: usize,
        values: &mut [f64],
    ) -> Result<(), Error> {
        let (vectors, points) = (
            self.header.restart_vectors,
            self.header.part_lengths()[part as usize],
        );
        if vector >= vectors {
            let expected = format!("less than {vectors}");
            return Err(Error::shape(
                &self.path,
                "the restart vector",
                vector,
                expected,
            ));
        }
        let end = offset.saturating_add(values.len());
        if end > points {
            return Err(Error::shape(
                &self.path,
                "the end of a piece",
                end,
                format!("at most {points}"),
            ));
        }
        self.store
            .read_vector(self.slot, vector, part, offset, values)
    }

    /// Drops what was written after the checkpoint, and a provisional frame, and rebuilds the
    /// XDMF sidecar.
    pub fn into_writer(self) -> Result<Writer, Error> {
        let sidecar = self.rebuild_sidecar()?;
        let Self {
            path,
            header,
            mut record,
            store,
            ..
        } = self;
        let kept = record.kept;
        record.committed = kept;
        record.checkpoint.provisional_frame = false;
        let buffer = Buffer::new(&header, store.field_chunk(), kept);
        let mut writer = Writer {
            path,
            grid: Grid::of(&header),
            restart_vectors: header.restart_vectors,
            max_scalars: header.max_scalars(),
            record: record.clone(),
            buffer,
            sidecar,
            store,
        };
        // Trimming destroys values that no journal holds, so the record lets go of them first.
        writer.commit(record)?;
        writer
            .store
            .transact(kept, 0, |file| writer.buffer.trim(file).at(&writer.path))?;
        Ok(writer)
    }

    fn rebuild_sidecar(&self) -> Result<Sidecar, Error> {
        let mut sidecar = Sidecar::create(self.store.target(), &self.header)?;
        let file = Hdf5::open(self.store.target()).at(&self.path)?;
        let frames = self.record.kept.frames;
        for first in (0..frames).step_by(SERIES_CHUNK) {
            let mut times = vec![0.0; SERIES_CHUNK.min(frames - first)];
            file.read(TIME, &[first], &[times.len()], &mut times)
                .at(&self.path)?;
            sidecar.append(first, &times)?;
        }
        Ok(sidecar)
    }
}
