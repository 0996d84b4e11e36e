//! What can go wrong with a trajectory file.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// A failure to write, resume or read a trajectory.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file exists and overwriting was not asked for.
    #[error("{path} already exists")]
    Exists {
        /// The trajectory file.
        path: PathBuf,
    },
    /// Another writer holds the file.
    #[error("{path} is locked by another writer that is still running")]
    Locked {
        /// The trajectory file.
        path: PathBuf,
    },
    /// There is no such file.
    #[error("{path} does not exist")]
    NotFound {
        /// The trajectory file.
        path: PathBuf,
    },
    /// The directory that should hold the file is missing.
    #[error("cannot create {path}: its directory does not exist")]
    MissingDirectory {
        /// The trajectory file.
        path: PathBuf,
    },
    /// The path names a directory, a device or a pipe.
    #[error("{path} is not a regular file")]
    NotAFile {
        /// The offending path.
        path: PathBuf,
    },
    /// The file has no HDF5 signature.
    #[error("{path} is not an HDF5 file")]
    NotHdf5 {
        /// The offending file.
        path: PathBuf,
    },
    /// The file is HDF5 written by another program.
    #[error("{path} is an HDF5 file, but not a hamkrylov trajectory")]
    Foreign {
        /// The offending file.
        path: PathBuf,
    },
    /// The file is shorter than it says it is.
    #[error("{path} is truncated: it has {found} bytes and needs at least {expected}")]
    Truncated {
        /// The trajectory file.
        path: PathBuf,
        /// The length that the file should have, in bytes.
        expected: u64,
        /// Its actual length.
        found: u64,
    },
    /// The contents fail a checksum or contradict the format.
    #[error("{path} is damaged: {source}")]
    Damaged {
        /// The trajectory file.
        path: PathBuf,
        /// What was found wrong.
        source: io::Error,
    },
    /// The writer was killed in the middle of a write, which resuming undoes.
    #[error("{path} was interrupted in the middle of a write; resume the run to repair it")]
    NeedsRepair {
        /// The trajectory file.
        path: PathBuf,
    },
    /// A live writer kept changing the file while it was being read.
    #[error("{path} is being written right now; try again")]
    Busy {
        /// The trajectory file.
        path: PathBuf,
    },
    /// The file comes from a later release.
    #[error("{path} has format version {found}, newer than the supported version {supported}")]
    NewerVersion {
        /// The trajectory file.
        path: PathBuf,
        /// The file's format version.
        found: u64,
        /// The latest version that this release reads.
        supported: u32,
    },
    /// The file was finished without a checkpoint.
    #[error("{path} holds no checkpoint to resume from")]
    NoCheckpoint {
        /// The trajectory file.
        path: PathBuf,
    },
    /// The disk, a quota or the file size limit is exhausted.
    #[error("cannot write {path}: the disk is full ({source}); earlier checkpoints are intact")]
    DiskFull {
        /// The file being written.
        path: PathBuf,
        /// The operating system's report.
        source: io::Error,
    },
    /// Any other input or output failure.
    #[error("cannot access {path}: {source}")]
    Io {
        /// The file being accessed.
        path: PathBuf,
        /// The operating system's report.
        source: io::Error,
    },
    /// An argument does not fit the grid or the header.
    #[error("wrong shape for {path}: {what} is {found}, expected {expected}")]
    WrongShape {
        /// The trajectory file.
        path: PathBuf,
        /// The quantity that is wrong.
        what: &'static str,
        /// The values that are allowed.
        expected: String,
        /// The value given.
        found: usize,
    },
    /// The header cannot be stored.
    #[error("invalid header for {path}: {reason}")]
    InvalidHeader {
        /// The trajectory file.
        path: PathBuf,
        /// The rule that the header breaks.
        reason: &'static str,
    },
    /// The file has no diagnostics column of this name.
    #[error("{path} has no diagnostic named {name:?}")]
    UnknownDiagnostic {
        /// The trajectory file.
        path: PathBuf,
        /// The name asked for.
        name: String,
    },
    /// A dataset cannot serve as input.
    #[error("cannot use the dataset {name} of {path}: {reason}")]
    UnusableDataset {
        /// The file.
        path: PathBuf,
        /// The dataset.
        name: String,
        /// Why not.
        reason: String,
    },
}

impl Error {
    /// Whether the arguments or the given file are at fault, rather than the machine.
    pub fn is_bad_input(&self) -> bool {
        !matches!(
            self,
            Self::DiskFull { .. }
                | Self::Io { .. }
                | Self::Busy { .. }
                | Self::MissingDirectory { .. }
        )
    }

    pub(crate) fn shape(
        path: &Path,
        what: &'static str,
        found: usize,
        expected: impl ToString,
    ) -> Self {
        Self::WrongShape {
            path: path.into(),
            what,
            expected: expected.to_string(),
            found,
        }
    }
}

/// The low-level form of [`Error::Damaged`].
pub(crate) fn damaged(detail: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, detail.to_string())
}

/// Gives a low-level failure its path and its type.
pub(crate) trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T, Error>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T, Error> {
        self.map_err(|source| {
            let path = path.to_owned();
            match source.kind() {
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                    Error::DiskFull { path, source }
                }
                ErrorKind::InvalidData | ErrorKind::UnexpectedEof => {
                    Error::Damaged { path, source }
                }
                _ => Error::Io { path, source },
            }
        })
    }
}
