//! Reads the committed part of a trajectory.

use crate::backend::{Element, Hdf5, Pair};
use crate::contents::{self, Contents};
use crate::error::AtPath;
use crate::layout::{self, TIME};
use crate::store::{Activity, Identity};
use crate::{Error, FieldName, Header, Part};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How long a read waits for a gap between the bursts of a live writer.
const PATIENCE: Duration = Duration::from_secs(5);

/// A trajectory as of its last checkpoint at the time of opening.
///
/// A reader takes no lock on the file and never changes it, so it may follow a live run.
#[derive(Debug)]
pub struct Reader {
    path: PathBuf,
    identity: Identity,
    contents: Contents,
    times: Vec<f64>,
}

impl Reader {
    /// Reads the header and the times of the frames.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        read_between_bursts(path, |file| {
            let identity = Identity::of(path).at(path)?;
            let contents = Contents::read(file, path)?;
            let times = read_series(file, TIME, contents.record.committed.frames).at(path)?;
            Ok(Self {
                path: std::path::absolute(path).at(path)?,
                identity,
                contents,
                times,
            })
        })
    }

    /// The grid, the configuration and the names of the invariants.
    pub fn header(&self) -> &Header {
        &self.contents.header
    }

    /// The version of the file format.
    pub fn format_version(&self) -> u32 {
        self.contents.format_version
    }

    /// The version of hamkrylov that created the file.
    pub fn software_version(&self) -> &str {
        &self.contents.software_version
    }

    /// The time of each frame.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The number of accepted steps. The diagnostics may have further rows between them.
    pub fn steps(&self) -> u64 {
        let record = &self.contents.record;
        match record.checkpoint.steps {
            // A writer that does not count its steps has a row for each.
            0 => record.committed.rows.saturating_sub(1) as u64,
            // A writer that has finished may have left rows after its last checkpoint.
            steps => steps + (record.committed.rows - record.kept.rows) as u64,
        }
    }

    /// Fills `values`, of length [`Header::points`], with one part of a frame `[q; p]`.
    pub fn read_frame(&self, index: usize, part: Part, values: &mut [f64]) -> Result<(), Error> {
        if !self.header().fields.is_empty() {
            let expected = "none; read named fields with `read_field`";
            return Err(Error::shape(
                &self.path,
                "the part of the frame",
                part as usize,
                expected,
            ));
        }
        self.read_dataset(layout::field(part), index, values)
    }

    /// Fills `values` with one of the [`Header::fields`] in a frame, by its index. It has a value for
    /// each point, and those of a complex field are followed by as many imaginary parts.
    pub fn read_field(&self, index: usize, field: usize, values: &mut [f64]) -> Result<(), Error> {
        let (fields, points) = (&self.header().fields, self.header().points());
        let Some(FieldName { name, is_complex }) = fields.get(field) else {
            let expected = format!("less than {}", fields.len());
            return Err(Error::shape(&self.path, "the field index", field, expected));
        };
        if !is_complex {
            return self.read_dataset(name, index, values);
        }
        if values.len() != 2 * points {
            return Err(Error::shape(
                &self.path,
                "the length of the buffer",
                values.len(),
                2 * points,
            ));
        }
        let mut pairs = vec![Pair([0.0; 2]); points];
        self.read_dataset(name, index, &mut pairs)?;
        let (re, im) = values.split_at_mut(points);
        for ((re, im), Pair(pair)) in re.iter_mut().zip(im).zip(pairs) {
            [*re, *im] = pair;
        }
        Ok(())
    }

    fn read_dataset<T: Element>(
        &self,
        name: &str,
        index: usize,
        values: &mut [T],
    ) -> Result<(), Error> {
        let (frames, points) = (self.times.len(), self.header().points());
        if index >= frames {
            return Err(Error::shape(
                &self.path,
                "the frame index",
                index,
                format!("less than {frames}"),
            ));
        }
        if values.len() != points {
            return Err(Error::shape(
                &self.path,
                "the length of the buffer",
                values.len(),
                points,
            ));
        }
        let count = layout::field_shape(self.header(), 1);
        let mut start = vec![0; count.len()];
        start[0] = index;
        self.read(|file| file.read(name, &start, &count, values))
    }

    /// A column of `/diagnostics`, named like a field of [`Row`](crate::Row), an invariant or an observable,
    /// or `error_estimate`.
    pub fn diagnostic(&self, name: &str) -> Result<Vec<f64>, Error> {
        if !self.header().columns().any(|column| column == name) {
            return Err(Error::UnknownDiagnostic {
                path: self.path.clone(),
                name: name.into(),
            });
        }
        let (dataset, rows) = (layout::column(name), self.contents.record.committed.rows);
        if layout::is_integer_column(name) {
            let integers: Vec<u64> = self.read(|file| read_series(file, &dataset, rows))?;
            return Ok(integers.into_iter().map(|integer| integer as f64).collect());
        }
        self.read(|file| read_series(file, &dataset, rows))
    }

    /// If the run kept an energy balance: each row's defect, relative to the last `energy_scale`.
    #[doc(hidden)]
    pub fn balance_defects(&self) -> Result<Option<Vec<f64>>, Error> {
        if self
            .header()
            .observables
            .last()
            .is_none_or(|name| name != "balance_defect")
        {
            return Ok(None);
        }
        let scale = self
            .diagnostic("energy_scale")?
            .into_iter()
            .fold(f64::MIN_POSITIVE, f64::max);
        Ok(Some(
            self.diagnostic("balance_defect")?
                .into_iter()
                .map(|defect| defect.abs() / scale)
                .collect(),
        ))
    }

    /// Opens the file anew, since a live writer outdates whatever the library has cached.
    fn read<T>(&self, mut read: impl FnMut(&Hdf5) -> io::Result<T>) -> Result<T, Error> {
        read_between_bursts(&self.path, |file| {
            self.identity
                .confirm(&self.path)
                .and_then(|()| read(file))
                .at(&self.path)
        })
    }
}

fn read_series<T: Element>(file: &Hdf5, name: &str, length: usize) -> io::Result<Vec<T>> {
    let mut values = vec![T::zeroed(); length];
    if length > 0 {
        file.read(name, &[0], &[length], &mut values)?;
    }
    Ok(values)
}

/// Committed values never move and all metadata has checksums, so a read that overlaps a burst
/// is either right or fails. This repeats or explains the failures.
fn read_between_bursts<T>(
    path: &Path,
    mut read: impl FnMut(&Hdf5) -> Result<T, Error>,
) -> Result<T, Error> {
    let start = Instant::now();
    let mut was_idle = false;
    loop {
        let error = match contents::inspect(path, &mut read) {
            Err(
                error @ (Error::Damaged { .. } | Error::Truncated { .. } | Error::Foreign { .. }),
            ) => error,
            result => return result,
        };
        match Activity::of(path) {
            Activity::Live if start.elapsed() > PATIENCE => {
                return Err(Error::Busy { path: path.into() });
            }
            Activity::Live => std::thread::sleep(Duration::from_millis(1)),
            Activity::Interrupted => return Err(Error::NeedsRepair { path: path.into() }),
            Activity::Idle if was_idle => return Err(error),
            // The writer may have finished just after the failure.
            Activity::Idle => was_idle = true,
        }
    }
}
