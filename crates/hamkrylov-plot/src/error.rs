//! What can go wrong with a picture.

use std::io;
use std::path::PathBuf;

/// A picture could not be made. The message is complete as it stands.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The name of the output does not select a format that can be written.
    #[error("{}: cannot tell the picture format; end the name in {expected}", path.display())]
    #[non_exhaustive]
    UnknownFormat {
        /// The output.
        path: PathBuf,
        /// The valid extensions.
        expected: &'static str,
    },
    /// No trajectory file or no panel was given.
    #[error("nothing to draw: give at least one file or panel")]
    NothingToDraw,
    /// More panels were given than one picture can hold.
    #[error("{found} panels do not fit in one picture; the limit is {limit}")]
    #[non_exhaustive]
    TooManyPanels {
        /// The number given.
        found: usize,
        /// The most that fit.
        limit: usize,
    },
    /// The legend names do not match the files one to one.
    #[error("got {labels} labels for {files} files; give one label for each file")]
    #[non_exhaustive]
    LabelCount {
        /// The number of labels.
        labels: usize,
        /// The number of files.
        files: usize,
    },
    /// A trajectory has no field that could be drawn.
    #[error("{}: cannot draw the field: {reason}", path.display())]
    #[non_exhaustive]
    NoField {
        /// The trajectory file.
        path: PathBuf,
        /// What it lacks.
        reason: &'static str,
    },
    /// A trajectory could not be read.
    #[error(transparent)]
    Trajectory(#[from] hamkrylov_trajectory::Error),
    /// The picture could not be encoded or written.
    #[error("{}: cannot write the picture: {reason}", path.display())]
    #[non_exhaustive]
    Write {
        /// The output.
        path: PathBuf,
        /// What the operating system or the encoder reported.
        reason: io::Error,
    },
}

impl Error {
    /// Whether the input is to blame. A failure to write, or of the disk, is not.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Write { .. } => false,
            Self::Trajectory(error) => error.is_bad_input(),
            _ => true,
        }
    }
}
