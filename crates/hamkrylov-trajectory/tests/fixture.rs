//! Every release opens and resumes a file of format version 1. Never regenerate the fixture.
//!
//! It comes from `sample_writer version-1.h5 4 2 0 3 2` in release 0.1.0.

use hamkrylov_trajectory::{Checkpoint, Part, Reader, Row, Writer};

#[test]
fn version_1_opens_and_resumes() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("run.h5");
    std::fs::write(&path, include_bytes!("fixtures/version-1.h5")).unwrap();
    let last = [19.5, 20.0, 20.5, 22.0, 22.5, 23.0];
    let mut values = [f64::NAN; 6];

    let resumed = Writer::resume(&path).unwrap();
    assert_eq!(
        resumed.checkpoint(),
        &Checkpoint {
            time: 0.5,
            steps: 4,
            ..Checkpoint::default()
        }
    );
    assert_eq!(resumed.initial_energy(), 5.0);
    resumed.read_restart(0, Part::Q, 0, &mut values).unwrap();
    assert_eq!(values, last);
    let mut writer = resumed.into_writer().unwrap();
    writer
        .push_row(
            &Row {
                products: 15,
                ..Row::default()
            },
            &[0.0],
        )
        .unwrap();
    writer.finish().unwrap();

    let reader = Reader::open(&path).unwrap();
    assert_eq!(
        (reader.format_version(), reader.software_version()),
        (1, "0.1.0")
    );
    assert_eq!(
        reader.header().axes,
        [vec![-1.0, -0.5, 0.0], vec![2.0, 2.25]]
    );
    assert_eq!(reader.header().invariants, ["mass"]);
    assert_eq!(reader.times(), [0.0, 0.25, 0.5]);
    assert_eq!(
        reader.diagnostic("products").unwrap(),
        [0.0, 3.0, 6.0, 9.0, 12.0, 15.0]
    );
    reader.read_frame(2, Part::P, &mut values).unwrap();
    assert_eq!(values, last.map(|q| -2.0 * q));
}
