//! The commit record, `/restart/record`: how much of the file counts, and where to go on from.

use crate::error::damaged;
use rust_hdf5::format::checksum::checksum_metadata;
use std::io;

/// What a run needs, besides its restart vectors, to go on with the same bits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Checkpoint {
    /// The time of the current state.
    pub time: f64,
    /// The number of accepted steps.
    pub steps: u64,
    /// The stepper's memory: at most 16 numbers, or 32 in version 2, restored bit for bit.
    pub scalars: Vec<f64>,
    /// The last frame was saved only because the run was interrupted. Viewers show it and
    /// resuming drops it.
    pub provisional_frame: bool,
}

/// The lengths of the datasets that grow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub frames: usize,
    pub rows: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    /// What readers are given.
    pub committed: Counts,
    /// What a resumed run keeps.
    pub kept: Counts,
    /// The half of `/restart/vectors` that belongs to the checkpoint, if there is a checkpoint.
    pub slot: Option<usize>,
    pub compression: Option<u8>,
    pub checkpoint: Checkpoint,
}

impl Record {
    pub const MAGIC: u64 = u64::from_le_bytes(*b"hamkrylv");
    const FIRST_SCALAR: usize = 11;

    /// The length of a record with room for so many scalars.
    pub fn words(scalars: usize) -> usize {
        Self::FIRST_SCALAR + scalars + 1
    }

    pub fn encode(&self, length: usize) -> Vec<u64> {
        let mut words = vec![0; length];
        let (fixed, scalars) = words.split_at_mut(Self::FIRST_SCALAR);
        fixed.copy_from_slice(&[
            Self::MAGIC,
            self.committed.frames as u64,
            self.committed.rows as u64,
            self.kept.frames as u64,
            self.kept.rows as u64,
            self.slot.map_or(0, |slot| slot as u64 + 1),
            self.compression.map_or(0, |level| u64::from(level) + 1),
            self.checkpoint.time.to_bits(),
            self.checkpoint.steps,
            self.checkpoint.provisional_frame.into(),
            self.checkpoint.scalars.len() as u64,
        ]);
        for (word, scalar) in scalars.iter_mut().zip(&self.checkpoint.scalars) {
            *word = scalar.to_bits();
        }
        words[length - 1] = checksum(&words);
        words
    }

    pub fn decode(words: &[u64]) -> io::Result<Self> {
        let [
            magic,
            frames,
            rows,
            kept_frames,
            kept_rows,
            slot,
            compression,
            time,
            steps,
            provisional,
            scalars,
            ref rest @ ..,
            stored_checksum,
        ] = *words
        else {
            return Err(damaged("the checkpoint record is too short"));
        };
        let is_sound = magic == Self::MAGIC
            && stored_checksum == checksum(words)
            && kept_frames <= frames
            && kept_rows <= rows
            && slot <= 2
            && scalars <= rest.len() as u64;
        if !is_sound {
            return Err(damaged("the checkpoint record fails its checksum"));
        }
        let counts = |frames, rows| Counts {
            frames: frames as usize,
            rows: rows as usize,
        };
        Ok(Self {
            committed: counts(frames, rows),
            kept: counts(kept_frames, kept_rows),
            slot: slot.checked_sub(1).map(|slot| slot as usize),
            compression: compression.checked_sub(1).map(|level| level as u8),
            checkpoint: Checkpoint {
                time: f64::from_bits(time),
                steps,
                scalars: rest[..scalars as usize]
                    .iter()
                    .copied()
                    .map(f64::from_bits)
                    .collect(),
                provisional_frame: provisional != 0,
            },
        })
    }
}

fn checksum(words: &[u64]) -> u64 {
    checksum_metadata(bytemuck::cast_slice(&words[..words.len() - 1])).into()
}
