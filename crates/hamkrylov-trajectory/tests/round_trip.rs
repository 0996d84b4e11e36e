//! What is written is read back and resumed bit for bit.

mod common;

use common::{Model, assert_same_data, files_beside, scratch, time};
use hamkrylov_trajectory::{Error, Part, Reader, Writer};
use std::fs;

/// Grids with the length of a piece: several frames a chunk, several chunks a frame, and streamed.
const GRIDS: [(&[usize], usize, u64); 8] = [
    (&[1], 1, 20),
    (&[700], 33, 100),
    (&[6, 5], 12, 20),
    (&[4, 3, 5], 24, 20),
    (&[301, 234], 301 * 50, 5),
    (&[300_007], 300_007, 2),
    (&[300_000], 9_001, 2),
    (&[70, 61, 67], 70 * 61 * 3, 2),
];

#[test]
fn every_grid_round_trips_and_extends() {
    for (lengths, piece, steps) in GRIDS {
        for compression in [None, Some(1)] {
            let (_directory, path) = scratch();
            let model = Model {
                piece,
                ..Model::new(lengths, compression)
            };
            model.write(&path, steps / 2);
            let resumed = Writer::resume(&path).unwrap();
            assert_eq!(resumed.header(), &model.header);
            assert_eq!(model.check_restart(&resumed), steps / 2);
            let mut writer = resumed.into_writer().unwrap();
            model.advance(&mut writer, steps / 2 + 1..=steps);
            writer.finish().unwrap();

            model.check_file(&path, steps);
            let reader = Reader::open(&path).unwrap();
            assert_eq!(reader.header(), &model.header);
            assert_eq!(reader.format_version(), 1);
            assert_eq!(reader.software_version(), env!("CARGO_PKG_VERSION"));
            assert_eq!(files_beside(&path), ["run.h5", "run.xdmf"]);
        }
    }
}

#[test]
fn a_provisional_frame_is_shown_and_then_dropped() {
    for compression in [None, Some(4)] {
        let ((_first, path), (_second, reference)) = (scratch(), scratch());
        let model = Model {
            save_every: 5,
            ..Model::new(&[40], compression)
        };
        let mut writer = Writer::create(&path, &model.header, false).unwrap();
        model.advance(&mut writer, 0..=7);
        model.frame(&mut writer, 7).unwrap();
        model.checkpoint(&mut writer, 7, true).unwrap();
        writer.finish().unwrap();

        // Looking at the checkpoint is not yet resuming.
        assert!(
            Writer::resume(&path)
                .unwrap()
                .checkpoint()
                .provisional_frame
        );
        assert_eq!(Reader::open(&path).unwrap().times(), [0, 5, 7].map(time));
        for _ in 0..2 {
            drop(Writer::resume(&path).unwrap().into_writer().unwrap());
            assert_eq!(Reader::open(&path).unwrap().times(), [0, 5].map(time));
        }
        let mut writer = Writer::resume(&path).unwrap().into_writer().unwrap();
        model.advance(&mut writer, 8..=20);
        writer.finish().unwrap();
        model.write(&reference, 20);
        assert_same_data(&path, &reference);
    }
}

#[test]
fn a_dropped_writer_leaves_its_last_checkpoint() {
    let ((_first, path), (_second, reference)) = (scratch(), scratch());
    let model = Model::new(&[2000], None);
    let mut writer = Writer::create(&path, &model.header, false).unwrap();
    model.advance(&mut writer, 0..=3);
    // Enough to overflow the buffer into the file.
    (4..300).for_each(|step| model.step(&mut writer, step).unwrap());
    model.check_file(&path, 3);
    drop(writer);
    model.check_file(&path, 3);
    Writer::resume(&path)
        .unwrap()
        .into_writer()
        .unwrap()
        .finish()
        .unwrap();
    model.write(&reference, 3);
    assert_same_data(&path, &reference);
}

#[test]
fn a_failed_fill_adds_nothing() {
    for points in [10, 300_000] {
        let (_directory, path) = scratch();
        let model = Model::new(&[points], None);
        let mut writer = Writer::create(&path, &model.header, false).unwrap();
        model.advance(&mut writer, 0..=0);
        let half = vec![f64::NAN; points];
        assert!(
            writer
                .write_frame(9.0, &mut |sink| sink.write(Part::Q, 0, &half))
                .is_err()
        );
        assert!(
            writer
                .checkpoint(&Default::default(), &mut |_, sink| sink.write(
                    Part::Q,
                    0,
                    &half
                ))
                .is_err()
        );
        model.advance(&mut writer, 1..=1);
        assert!(
            writer
                .checkpoint(&Default::default(), &mut |_, sink| sink.write(
                    Part::Q,
                    0,
                    &half
                ))
                .is_err()
        );
        drop(writer);
        model.check_file(&path, 1);
        assert_eq!(model.check_restart(&Writer::resume(&path).unwrap()), 1);
    }
}

#[test]
fn finishing_without_a_checkpoint_gives_a_file_to_read_only() {
    let (_directory, path) = scratch();
    let model = Model::new(&[5], None);
    let mut writer = Writer::create(&path, &model.header, false).unwrap();
    (0..=2).for_each(|step| model.step(&mut writer, step).unwrap());
    writer.finish().unwrap();
    model.check_file(&path, 2);
    assert!(matches!(
        Writer::resume(&path),
        Err(Error::NoCheckpoint { .. })
    ));
}

#[test]
fn the_config_can_be_replaced() {
    let (_directory, path) = scratch();
    let model = Model::new(&[5], None);
    model.write(&path, 2);
    for config in ["(t_end: 200)".into(), "é".repeat(50_000), String::new()] {
        Writer::resume(&path)
            .unwrap()
            .into_writer()
            .unwrap()
            .set_config(&config)
            .unwrap();
        assert_eq!(Reader::open(&path).unwrap().header().config, config);
    }
    model.check_file(&path, 2);
}

#[test]
fn checkpoints_do_not_grow_the_file() {
    for compression in [None, Some(1)] {
        let sizes = [1, 200].map(|stride| {
            let (_directory, path) = scratch();
            let model = Model::new(&[100], compression);
            let mut writer = Writer::create(&path, &model.header, false).unwrap();
            (0..200)
                .step_by(stride)
                .for_each(|step| model.advance(&mut writer, step..=step + stride as u64 - 1));
            fs::metadata(&path).unwrap().len()
        });
        assert!(sizes[0] <= sizes[1] + 4096, "{sizes:?}");
    }
}

#[test]
fn a_viewer_with_a_lock_does_not_stop_the_writer() {
    let (_directory, path) = scratch();
    let model = Model::new(&[5], None);
    let mut writer = Writer::create(&path, &model.header, false).unwrap();
    model.advance(&mut writer, 0..=1);
    let (viewer, reader) = (fs::File::open(&path).unwrap(), Reader::open(&path).unwrap());
    viewer.try_lock_shared().unwrap();
    model.advance(&mut writer, 2..=9);
    assert_eq!(reader.steps(), 1);
    model.check(&reader, usize::MAX).unwrap();
    model.check_file(&path, 9);
}

#[test]
fn steps_after_the_last_checkpoint_are_counted() {
    let (_directory, path) = scratch();
    let model = Model::new(&[5], None);
    let mut writer = Writer::create(&path, &model.header, false).unwrap();
    model.advance(&mut writer, 0..=3);
    (4..=6).for_each(|step| model.step(&mut writer, step).unwrap());
    writer.finish().unwrap();
    model.check_file(&path, 6);
}
