//! A power cut keeps what was synced, and any of the sectors written since.

use super::files::{BEFORE_SYNC, is_at};
use crate::{Checkpoint, Header, Part, Reader, Row, Sink, Writer};
use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

const SECTOR: usize = 512;
const NAMES: [&str; 2] = ["run.h5", "run.h5.journal"];
/// Frames between checkpoints, which take several bursts.
const FRAMES: u64 = 5;
const POINTS: usize = 700;

fn state(frame: u64) -> Vec<f64> {
    (0..POINTS)
        .map(|i| (frame * 1000 + i as u64) as f64)
        .collect()
}

fn fill(frame: u64, sink: &mut Sink<'_>) -> Result<(), crate::Error> {
    [Part::Q, Part::P]
        .into_iter()
        .try_for_each(|part| sink.write(part, 0, &state(frame)))
}

fn after_cut(synced: &[u8], written: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let (mut bytes, share) = (synced.to_vec(), [0.0, 0.5, 0.9, 1.0][random.usize(..4)]);
    bytes.resize(
        if random.bool() {
            written.len()
        } else {
            synced.len()
        },
        0,
    );
    for (kept, new) in bytes
        .chunks_mut(SECTOR)
        .zip(written.chunks(SECTOR))
        .filter(|_| random.f64() < share)
    {
        let len = kept.len().min(new.len());
        kept[..len].copy_from_slice(&new[..len]);
    }
    bytes
}

/// Resumes, writes on, and reads everything back.
fn assert_whole(path: &Path, promised: u64) {
    let resumed = Writer::resume(path).unwrap();
    let (steps, mut values) = (resumed.checkpoint().steps, state(0));
    assert!(
        (promised..=promised + FRAMES).contains(&steps),
        "{steps} for {promised}"
    );
    resumed.read_restart(0, Part::P, 0, &mut values).unwrap();
    assert_eq!(values, state(steps));
    let mut writer = resumed.into_writer().unwrap();
    writer
        .write_frame((steps + 1) as f64, &mut |sink| fill(steps + 1, sink))
        .unwrap();
    writer.finish().unwrap();
    let reader = Reader::open(path).unwrap();
    assert_eq!(
        reader.times(),
        Vec::from_iter((0..=steps + 1).map(|frame| frame as f64))
    );
    assert_eq!(
        reader.diagnostic("time").unwrap(),
        reader.times()[..=steps as usize]
    );
    for frame in 0..=steps + 1 {
        reader
            .read_frame(frame as usize, Part::Q, &mut values)
            .unwrap();
        assert_eq!(values, state(frame));
    }
}

#[test]
fn a_power_cut_loses_one_checkpoint_at_most() {
    for compression in [None, Some(1)] {
        let (folder, promised) = (tempfile::tempdir().unwrap(), Rc::new(Cell::new(0)));
        let paths = NAMES.map(|name| folder.path().join(name));
        let cuts = Rc::new(std::cell::RefCell::new(Vec::new()));
        let mut header = Header::new(vec![state(0)]);
        (header.compression, header.expected_frames) = (compression, Some(2));
        let mut writer = Writer::create(&paths[0], &header, false).unwrap();
        for frame in 0..=4 * FRAMES {
            writer
                .push_row(
                    &Row {
                        time: frame as f64,
                        ..Row::default()
                    },
                    &[],
                )
                .unwrap();
            writer
                .write_frame(frame as f64, &mut |sink| fill(frame, sink))
                .unwrap();
            if frame % FRAMES == 2 {
                writer
                    .set_config(&"x".repeat(100 * frame as usize))
                    .unwrap();
            }
            if frame % FRAMES == 0 {
                writer
                    .checkpoint(
                        &Checkpoint {
                            steps: frame,
                            ..Checkpoint::default()
                        },
                        &mut |_, sink| fill(frame, sink),
                    )
                    .unwrap();
                promised.set(frame);
            }
            if frame == 0 {
                let (paths, promised, cuts) = (paths.clone(), promised.clone(), cuts.clone());
                let mut synced = [std::fs::read(&paths[0]).unwrap(), Vec::new()];
                let mut random = fastrand::Rng::with_seed(3);
                BEFORE_SYNC.set(Some(Box::new(move |file| {
                    let written = paths.each_ref().map(|path| std::fs::read(path).unwrap());
                    cuts.borrow_mut().extend((0..5).map(|_| {
                        (
                            [0, 1].map(|k| after_cut(&synced[k], &written[k], &mut random)),
                            promised.get(),
                        )
                    }));
                    for k in (0..2).filter(|&k| is_at(file, &paths[k])) {
                        synced[k].clone_from(&written[k]);
                    }
                })));
            }
        }
        writer.finish().unwrap();
        BEFORE_SYNC.set(None);
        assert!(cuts.borrow().len() >= 60);
        for (files, promised) in cuts.take() {
            for (path, bytes) in paths.iter().zip(files) {
                std::fs::write(path, bytes).unwrap();
            }
            assert_whole(&paths[0], promised);
        }
    }
}
