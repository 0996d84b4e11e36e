//! The claim that all safety rests on: the journal holds every byte that a burst changes.

use crate::error::AtPath;
use crate::{Checkpoint, Error, Header, Part, Row, Sink, Writer};
use std::path::Path;

/// One chunk of rows. Bursts of whole chunks leave no uncommitted room in the old file, so the
/// comparison can be exact.
const CHUNK: usize = 64;

fn state(sink: &mut Sink<'_>) -> Result<(), Error> {
    sink.write(Part::Q, 0, &[1.0, 2.0])?;
    sink.write(Part::P, 0, &[3.0, 4.0])
}

/// Runs `burst` to its end, closes the file, and has the store undo it all.
fn assert_undone(writer: &mut Writer, path: &Path, config: Option<&str>) {
    let before = std::fs::read(path).unwrap();
    let result = writer
        .store
        .transact(writer.buffer.written(), writer.buffer.growth(), |file| {
            writer.buffer.write(file).at(path)?;
            config
                .iter()
                .try_for_each(|config| file.set_text("/", "config", config))
                .at(path)?;
            Err(Error::Busy { path: path.into() })
        });
    assert!(matches!(result, Err(Error::Busy { .. })), "{result:?}");
    let after = std::fs::read(path).unwrap();
    assert_eq!(before.len(), after.len());
    let difference = before.iter().zip(&after).position(|(old, new)| old != new);
    assert_eq!(difference, None, "at {:?}", writer.buffer.written());
}

fn undo_every_burst(frames: usize, compression: Option<u8>, invariants: usize) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("run.h5");
    let mut header = Header::new(vec![vec![0.0, 1.0]]);
    header.invariants = (0..invariants)
        .map(|index| format!("invariant {index}"))
        .collect();
    (header.expected_frames, header.expected_steps) = (Some(1), Some(1));
    header.compression = compression;
    let mut writer = Writer::create(&path, &header, false).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    while writer.buffer.written().frames < frames {
        writer
            .checkpoint(&Checkpoint::default(), &mut |_, sink| state(sink))
            .unwrap();
        let chunks = 1 + (writer.buffer.written().frames / 500).min(60);
        for _ in 0..CHUNK * random.usize(1..=chunks) {
            writer
                .push_row(&Row::default(), &vec![1.0; invariants])
                .unwrap();
            writer.write_frame(1.0, &mut state).unwrap();
        }
        let config = "x".repeat(random.usize(..6000));
        assert_undone(&mut writer, &path, None);
        assert_undone(&mut writer, &path, Some(&config));
        writer.set_config(&config).unwrap();
    }
}

#[test]
fn undoing_a_burst_restores_every_byte() {
    undo_every_burst(3000, None, 0);
    undo_every_burst(600, Some(1), 5);
}

#[test]
#[ignore = "slow: index blocks are split into pages from 131,000 chunks on"]
fn undoing_a_burst_restores_every_byte_of_a_paged_index() {
    undo_every_burst(150_000, None, 5);
    undo_every_burst(150_000, Some(1), 1);
}
