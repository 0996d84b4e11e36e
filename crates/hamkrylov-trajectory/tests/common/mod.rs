//! A model run in which every value is a known function of the step.

// Each test program uses its own share of this module.
#![allow(dead_code)]

use hamkrylov_trajectory::{Checkpoint, Error, Header, Part, Reader, Resumed, Row, Sink, Writer};
use std::path::{Path, PathBuf};

pub const PARTS: [Part; 2] = [Part::Q, Part::P];

pub fn scratch() -> (tempfile::TempDir, PathBuf) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("run.h5");
    (directory, path)
}

pub fn files_beside(path: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(path.parent().unwrap()).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[derive(Clone, Debug)]
pub struct Model {
    pub header: Header,
    pub save_every: u64,
    /// The length of the pieces in which states are written.
    pub piece: usize,
}

impl Model {
    pub fn new(lengths: &[usize], compression: Option<u8>) -> Self {
        let axis = |&length: &usize| (0..length).map(|index| 0.25 * index as f64 - 1.0).collect();
        let mut header = Header::new(lengths.iter().map(axis).collect());
        header.invariants = ["mass", "momentum", "charge"].map(String::from).into();
        header.config = "(problem: \"é\")".into();
        header.compression = compression;
        header.restart_vectors = 2;
        Self {
            piece: header.points(),
            header,
            save_every: 1,
        }
    }

    /// Never zero, which is what a lost chunk reads as.
    pub fn half(&self, step: u64, vector: usize, part: Part) -> Vec<f64> {
        let base = 1.0 + step as f64 + 0.5 * part as usize as f64 + 0.25 * vector as f64;
        (0..self.header.points())
            .map(|index| base + index as f64 / 7.0)
            .collect()
    }

    pub fn fill(&self, step: u64, vector: usize, sink: &mut Sink<'_>) -> Result<(), Error> {
        for part in PARTS {
            for (index, piece) in self.half(step, vector, part).chunks(self.piece).enumerate() {
                sink.write(part, index * self.piece, piece)?;
            }
        }
        Ok(())
    }

    pub fn frame(&self, writer: &mut Writer, step: u64) -> Result<(), Error> {
        writer.write_frame(time(step), &mut |sink| self.fill(step, 0, sink))
    }

    pub fn step(&self, writer: &mut Writer, step: u64) -> Result<(), Error> {
        let [
            time,
            energy,
            energy_drift,
            step_size,
            dim,
            products,
            invariants @ ..,
        ] = columns(step);
        let (krylov_dim, products) = (dim as u64, products as u64);
        writer.push_row(
            &Row {
                time,
                energy,
                energy_drift,
                step_size,
                krylov_dim,
                products,
            },
            &invariants,
        )?;
        if step.is_multiple_of(self.save_every) {
            self.frame(writer, step)?;
        }
        Ok(())
    }

    pub fn checkpoint(
        &self,
        writer: &mut Writer,
        step: u64,
        provisional_frame: bool,
    ) -> Result<(), Error> {
        let checkpoint = Checkpoint {
            time: time(step),
            steps: step,
            scalars: scalars(step),
            provisional_frame,
        };
        writer.checkpoint(&checkpoint, &mut |vector, sink| {
            self.fill(step, vector, sink)
        })
    }

    /// Writes the steps in `steps` and a checkpoint after the last.
    pub fn advance(&self, writer: &mut Writer, steps: std::ops::RangeInclusive<u64>) {
        steps
            .clone()
            .for_each(|step| self.step(writer, step).unwrap());
        self.checkpoint(writer, *steps.end(), false).unwrap();
    }

    pub fn write(&self, path: &Path, steps: u64) {
        let mut writer = Writer::create(path, &self.header, false).unwrap();
        self.advance(&mut writer, 0..=steps);
        writer.finish().unwrap();
    }

    /// Checks the restart data and returns the number of steps.
    pub fn check_restart(&self, resumed: &Resumed) -> u64 {
        let step = resumed.checkpoint().steps;
        let bits = |values: &[f64]| {
            values
                .iter()
                .map(|value| value.to_bits())
                .collect::<Vec<_>>()
        };
        assert_eq!(resumed.checkpoint().time, time(step));
        assert_eq!(bits(&resumed.checkpoint().scalars), bits(&scalars(step)));
        assert_eq!(resumed.initial_energy(), columns(0)[1]);
        for (vector, part) in [0, 1]
            .into_iter()
            .flat_map(|vector| PARTS.map(|part| (vector, part)))
        {
            let mut values = vec![f64::NAN; self.header.points()];
            for (index, piece) in values.chunks_mut(self.piece).enumerate() {
                resumed
                    .read_restart(vector, part, index * self.piece, piece)
                    .unwrap();
            }
            assert!(
                values == self.half(step, vector, part),
                "restart vector {vector} at step {step}"
            );
        }
        step
    }

    /// Checks all diagnostics, and the last `latest` regular frames.
    pub fn check(&self, reader: &Reader, latest: usize) -> Result<(), Error> {
        let steps = reader.steps();
        let names = [
            "time",
            "energy",
            "energy_drift",
            "step_size",
            "krylov_dim",
            "products",
            "mass",
            "momentum",
            "charge",
        ];
        for (index, name) in names.into_iter().enumerate() {
            let expected: Vec<_> = (0..=steps).map(|step| columns(step)[index]).collect();
            assert!(
                reader.diagnostic(name)? == expected,
                "{name} after {steps} steps"
            );
        }
        let saved: Vec<_> = (0..=steps).step_by(self.save_every as usize).collect();
        assert!(
            reader
                .times()
                .starts_with(&saved.iter().map(|&step| time(step)).collect::<Vec<_>>())
        );
        let mut values = vec![f64::NAN; self.header.points()];
        for (index, &step) in saved.iter().enumerate().rev().take(latest) {
            for part in PARTS {
                reader.read_frame(index, part, &mut values)?;
                assert!(
                    values == self.half(step, 0, part),
                    "frame {index} of {part:?}"
                );
            }
        }
        Ok(())
    }

    pub fn check_file(&self, path: &Path, steps: u64) {
        let reader = Reader::open(path).unwrap();
        assert_eq!(reader.steps(), steps);
        self.check(&reader, usize::MAX).unwrap();
    }
}

/// Checks that all datasets of two files have the same shapes and bits, and the sidecars the same text.
pub fn assert_same_data(path: &Path, reference: &Path) {
    let [file, expected] = [path, reference].map(|path| rust_hdf5::H5File::open(path).unwrap());
    assert_eq!(file.dataset_names().len(), expected.dataset_names().len());
    for name in expected.dataset_names() {
        let [found, expected] = [&file, &expected].map(|file| file.dataset(&name).unwrap());
        assert_eq!(found.shape(), expected.shape(), "{name}");
        assert!(
            found.read_raw_bytes().unwrap() == expected.read_raw_bytes().unwrap(),
            "{name}"
        );
    }
    let [found, expected] =
        [path, reference].map(|path| std::fs::read(path.with_extension("xdmf")).unwrap());
    assert!(found == expected, "the sidecars differ");
}

pub fn time(step: u64) -> f64 {
    0.1 * step as f64
}

fn scalars(step: u64) -> Vec<f64> {
    vec![
        step as f64 / 3.0,
        -0.0,
        f64::from_bits(0x7ff8_0000_0000_1234),
    ]
}

fn columns(step: u64) -> [f64; 9] {
    std::array::from_fn(|index| {
        if index == 0 {
            time(step)
        } else {
            (10 * step + index as u64) as f64
        }
    })
}
