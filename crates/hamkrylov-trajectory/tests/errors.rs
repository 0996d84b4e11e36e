//! Bad arguments and bad files give typed errors and damage nothing.

mod common;

use common::{Model, files_beside, scratch};
use hamkrylov_trajectory::{Checkpoint, Error, Header, Part, Reader, Row, Writer};
use std::fs;

macro_rules! assert_refused {
    ($result:expr, $variant:ident) => {{
        let error = $result.map(drop).unwrap_err();
        assert!(matches!(error, Error::$variant { .. }), "{error:?}");
        assert!(error.is_bad_input());
    }};
}

#[test]
fn an_existing_file_lasts_until_its_replacement_has_a_checkpoint() {
    let (_directory, path) = scratch();
    let (old, new) = (Model::new(&[5], None), Model::new(&[3, 2], None));
    old.write(&path, 4);
    assert_refused!(Writer::create(&path, &new.header, false), Exists);
    let mut writer = Writer::create(&path, &new.header, true).unwrap();
    new.step(&mut writer, 0).unwrap();
    drop(writer);
    old.check_file(&path, 4);
    assert_eq!(files_beside(&path), ["run.h5", "run.xdmf"]);

    let stale = Reader::open(&path).unwrap();
    new.advance(
        &mut Writer::create(&path, &new.header, true).unwrap(),
        0..=1,
    );
    new.check_file(&path, 1);
    assert!(stale.diagnostic("energy").is_err());
}

#[test]
fn a_second_writer_is_refused() {
    let (directory, path) = scratch();
    let model = Model::new(&[5], None);
    let mut writer = Writer::create(&path, &model.header, false).unwrap();
    assert_refused!(Writer::resume(&path), Locked);
    model.advance(&mut writer, 0..=1);
    assert_refused!(Writer::create(&path, &model.header, true), Locked);
    #[cfg(unix)]
    {
        let link = directory.path().join("link.h5");
        std::os::unix::fs::symlink(&path, &link).unwrap();
        assert_refused!(Writer::resume(&link), Locked);
    }
    model.advance(&mut writer, 2..=3);
    drop(writer);
    assert_eq!(model.check_restart(&Writer::resume(&path).unwrap()), 3);
}

#[test]
fn bad_paths_are_named() {
    let (directory, path) = scratch();
    let header = Header::new(vec![vec![0.0]]);
    assert_refused!(Reader::open(&path), NotFound);
    assert_refused!(Writer::resume(&path), NotFound);
    assert_refused!(Writer::resume(path.join("run.h5")), NotFound);
    // Like any other failure to write, this one is not the input's fault.
    let unwritable = Writer::create(path.join("run.h5"), &header, true)
        .map(drop)
        .unwrap_err();
    assert!(matches!(unwritable, Error::MissingDirectory { .. }) && !unwritable.is_bad_input());
    assert_refused!(Writer::create(directory.path(), &header, true), NotAFile);
    assert_refused!(Reader::open(directory.path()), NotAFile);
    assert!(
        Reader::open(&path)
            .unwrap_err()
            .to_string()
            .contains("run.h5")
    );
    assert!(files_beside(&path).is_empty());
}

#[test]
fn bad_headers_are_refused() {
    let (_directory, path) = scratch();
    let faults: [fn(&mut Header); 9] = [
        |header| header.axes.clear(),
        |header| header.axes = vec![vec![0.0]; 4],
        |header| header.axes[0].clear(),
        |header| header.axes[0][0] = f64::NAN,
        |header| header.invariants = vec!["energy".into()],
        |header| header.invariants = vec!["a/b".into()],
        |header| header.compression = Some(10),
        |header| header.restart_vectors = 0,
        |header| header.config = "\0".into(),
    ];
    for fault in faults {
        let mut header = Header::new(vec![vec![0.0]]);
        fault(&mut header);
        assert_refused!(Writer::create(&path, &header, false), InvalidHeader);
    }
}

#[test]
fn wrong_shapes_are_refused() {
    let (_directory, path) = scratch();
    let model = Model::new(&[3, 2], None);
    let mut writer = Writer::create(&path, &model.header, false).unwrap();
    assert_refused!(writer.push_row(&Row::default(), &[]), WrongShape);
    for (part, offset, length) in [
        (Part::P, 0, 6),
        (Part::Q, 3, 3),
        (Part::Q, 0, 4),
        (Part::Q, 0, 9),
        (Part::Q, usize::MAX, 3),
    ] {
        let fill = &mut |sink: &mut hamkrylov_trajectory::Sink<'_>| {
            assert_refused!(sink.write(part, offset, &vec![0.0; length]), WrongShape);
            Ok(())
        };
        assert_refused!(writer.write_frame(0.0, fill), WrongShape);
    }
    let crowded = Checkpoint {
        scalars: vec![0.0; 17],
        ..Checkpoint::default()
    };
    assert_refused!(
        writer.checkpoint(&crowded, &mut |_, sink| model.fill(0, 0, sink)),
        WrongShape
    );
    model.advance(&mut writer, 0..=0);
    drop(writer);

    let reader = Reader::open(&path).unwrap();
    assert_refused!(reader.read_frame(1, Part::Q, &mut [0.0; 6]), WrongShape);
    assert_refused!(reader.read_frame(0, Part::Q, &mut [0.0; 5]), WrongShape);
    assert_refused!(reader.diagnostic("../q"), UnknownDiagnostic);
    let resumed = Writer::resume(&path).unwrap();
    assert_refused!(
        resumed.read_restart(2, Part::Q, 0, &mut [0.0; 6]),
        WrongShape
    );
    assert_refused!(
        resumed.read_restart(0, Part::P, 3, &mut [0.0; 6]),
        WrongShape
    );
}

#[test]
fn other_files_are_named_and_left_alone() {
    let (_directory, path) = scratch();
    macro_rules! assert_unusable {
        ($variant:ident) => {
            let before = fs::read(&path).unwrap();
            assert_refused!(Reader::open(&path), $variant);
            assert_refused!(Writer::resume(&path), $variant);
            assert!(fs::read(&path).unwrap() == before);
        };
    }
    Model::new(&[5], None).write(&path, 3);
    let whole = fs::read(&path).unwrap();
    for length in [8, 40, 1000, whole.len() - 1] {
        fs::write(&path, &whole[..length]).unwrap();
        assert_unusable!(Truncated);
    }
    for text in ["", "time,energy\n"] {
        fs::write(&path, text).unwrap();
        assert_unusable!(NotHdf5);
    }
    let library = || rust_hdf5::H5File::options().no_locking();
    library().create(&path).unwrap().close().unwrap();
    assert_unusable!(Foreign);

    fs::write(&path, &whole).unwrap();
    let file = library().open_rw(&path).unwrap();
    file.set_attr_numeric("format_version", &4_i64).unwrap();
    file.close().unwrap();
    assert_unusable!(NewerVersion);
}

fn corrupt_bytes(trials: usize) {
    let (_directory, path) = scratch();
    let mut model = Model::new(&[5, 2], Some(1));
    (model.header.expected_frames, model.header.expected_steps) = (Some(1), Some(1));
    model.write(&path, 6);
    let whole = fs::read(&path).unwrap();
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..trials {
        let mut bytes = whole.clone();
        let start = random.usize(..bytes.len() - 8);
        let noise = [0, 255, random.u8(..)][random.usize(..3)];
        bytes[start..start + random.usize(1..=8)].fill(noise);
        fs::write(&path, bytes).unwrap();
        if let Ok(reader) = Reader::open(&path) {
            let _ = reader.diagnostic("mass");
            let _ = reader.read_frame(6, Part::P, &mut [0.0; 10]);
        }
        let _ = Writer::resume(&path).and_then(|resumed| resumed.into_writer());
    }
}

#[test]
fn corrupt_bytes_cause_no_panic() {
    corrupt_bytes(200);
}

#[test]
#[ignore = "slow"]
fn many_corrupt_bytes_cause_no_panic() {
    corrupt_bytes(10_000);
}
