//! Recognises a trajectory file and checks its datasets against each other.

use crate::backend::Hdf5;
use crate::error::{AtPath, damaged};
use crate::layout::{
    self, AXES, COLUMNS, DIAGNOSTICS, ERROR_ESTIMATE, FORMAT_VERSION, RECORD, TIME, VECTORS,
};
use crate::record::Record;
use crate::store::{SIGNATURE, read_at, read_up_to};
use crate::{Error, Header, named_fields};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

#[derive(Debug)]
pub struct Contents {
    pub format_version: u32,
    pub software_version: String,
    pub header: Header,
    pub record: Record,
}

/// Opens the file for reading and runs `read` on it.
pub fn inspect<T>(path: &Path, read: impl FnOnce(&Hdf5) -> Result<T, Error>) -> Result<T, Error> {
    check_superblock(path)?;
    // The library parses bytes that may be arbitrary.
    catch_unwind(AssertUnwindSafe(|| read(&Hdf5::open(path).at(path)?)))
        .unwrap_or_else(|_| Err(damaged("the HDF5 library cannot parse it")).at(path))
}

/// One of the [`Header::inputs`].
pub fn read_input(path: &Path, name: &str) -> Result<Vec<f64>, Error> {
    inspect(path, |file| {
        let name = &format!("{}/{name}", layout::INPUTS);
        let len = file
            .shape(name)
            .at(path)?
            .iter()
            .product::<usize>()
            .min(fs::metadata(path).at(path)?.len() as usize / 8);
        let mut values = vec![0.0; len];
        file.read(name, &[0], &[len], &mut values)
            .at(path)
            .map(|()| values)
    })
}

/// Names the common faults, which the libraries report obscurely.
fn check_superblock(path: &Path) -> Result<(), Error> {
    let metadata = match fs::metadata(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Err(Error::NotFound { path: path.into() });
        }
        metadata => metadata.at(path)?,
    };
    if !metadata.is_file() {
        return Err(Error::NotAFile { path: path.into() });
    }
    let file = File::open(path).at(path)?;
    let start = read_up_to(&file, 0, 64).at(path)?;
    if !start.starts_with(&SIGNATURE) {
        // Other programs may put a user block of 512 bytes times a power of two in front.
        let is_hdf5 = (9..32).any(|power| {
            let mut signature = [0; 8];
            read_at(&file, 1 << power, &mut signature).is_ok() && signature == SIGNATURE
        });
        let path = path.into();
        return Err(if is_hdf5 {
            Error::Foreign { path }
        } else {
            Error::NotHdf5 { path }
        });
    }
    let end_address_at = match start.get(8..14) {
        Some([0, .., 8]) => 40,
        Some([1, .., 8]) => 44,
        Some([2 | 3, 8, ..]) | None => 28,
        Some(_) => return Ok(()),
    };
    let end_address = start.get(end_address_at..).and_then(<[u8]>::first_chunk);
    let expected = end_address.map_or(64, |bytes| u64::from_le_bytes(*bytes));
    let found = file.metadata().at(path)?.len();
    if found < expected {
        return Err(Error::Truncated {
            path: path.into(),
            expected,
            found,
        });
    }
    Ok(())
}

impl Contents {
    pub fn read(file: &Hdf5, path: &Path) -> Result<Self, Error> {
        let attributes = file.root_attributes().at(path)?;
        let has = |name| attributes.iter().any(|attribute| attribute == name);
        if !has("format_version") || !has("software_version") {
            return Err(Error::Foreign { path: path.into() });
        }
        let found = file.number("format_version").unwrap_or(0);
        if found > FORMAT_VERSION.into() {
            return Err(Error::NewerVersion {
                path: path.into(),
                found,
                supported: FORMAT_VERSION,
            });
        }
        if found == 0 || !has("config") {
            return Err(Error::Foreign { path: path.into() });
        }
        let contents =
            Self::read_datasets(file, found > 1, fs::metadata(path).at(path)?.len()).at(path)?;
        match contents.header.validate(path) {
            Err(Error::InvalidHeader { reason, .. }) => Err(damaged(reason)).at(path),
            other => other.map(|()| contents),
        }
    }

    fn read_datasets(file: &Hdf5, is_extended: bool, file_length: u64) -> io::Result<Self> {
        let misshapen = |name: &str| damaged(format!("the dataset /{name} has the wrong shape"));
        // Lengths decide allocations, so none may exceed what the file could hold.
        let length = |name: &str| match file.shape(name)?[..] {
            [length] if length as u64 <= file_length => Ok(length),
            _ => Err(misshapen(name)),
        };

        let mut header = Header::new(Vec::new());
        let columns = file.text(DIAGNOSTICS, "columns")?;
        header.invariants = columns
            .split(',')
            .skip(COLUMNS.len())
            .map(String::from)
            .collect();
        if is_extended {
            header.is_checked = header
                .invariants
                .pop_if(|last| last == ERROR_ESTIMATE)
                .is_some();
            header.observables = header.invariants.split_off(
                header
                    .invariants
                    .len()
                    .min(file.number("invariants")? as usize),
            );
            header.components = file.number("components")? as usize;
        }
        header.fields = named_fields::read_names(file)?;
        let vectors_shape = file.shape(VECTORS)?;
        header.restart_vectors = vectors_shape.get(1).copied().unwrap_or(0);
        let mut words = vec![0; Record::words(header.max_scalars())];
        if length(RECORD)? != words.len() {
            return Err(misshapen(RECORD));
        }
        file.read(RECORD, &[0], &[words.len()], &mut words)?;
        let record = Record::decode(&words)?;

        let frame_datasets = layout::frame_datasets(&header);
        let rank = file.shape(&frame_datasets[0])?.len();
        for name in AXES
            .into_iter()
            .take(rank.saturating_sub(1 + usize::from(header.components > 1)))
        {
            let mut axis = vec![0.0; length(name)?];
            file.read(name, &[0], &[axis.len()], &mut axis)?;
            header.axes.push(axis);
        }
        header.config = file.text("/", "config")?;
        header.compression = record.compression;
        if vectors_shape != layout::vectors_shape(&header) {
            return Err(misshapen(VECTORS));
        }

        for name in &frame_datasets {
            let shape = file.shape(name)?;
            let frames = shape.first().copied().unwrap_or(0);
            if frames < record.committed.frames || shape != layout::field_shape(&header, frames) {
                return Err(misshapen(name));
            }
        }
        if length(TIME)? < record.committed.frames {
            return Err(misshapen(TIME));
        }
        for name in header.columns().map(layout::column) {
            if length(&name)? < record.committed.rows {
                return Err(misshapen(&name));
            }
        }
        let software_version = file.text("/", "software_version")?;
        Ok(Self {
            format_version: header.format_version(),
            software_version,
            header,
            record,
        })
    }
}
