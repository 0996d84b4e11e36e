//! What can go wrong with a file, and how it is worded.

use std::io;
use std::path::{Path, PathBuf};

/// A file could not be read, understood or written.
///
/// The message is complete as it stands: `path:line: cause`, or `path: cause` where no one line
/// is at fault.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened, read or decompressed.
    #[error("{}: cannot read the file: {reason}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the operating system or the decompressor reported.
        reason: io::Error,
    },
    /// The file could not be created or written to its end.
    #[error("{}: cannot write the file: {reason}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the operating system reported.
        reason: io::Error,
    },
    /// What the file holds, or was to hold, is wrong or ambiguous.
    #[error("{}{}: {cause}", path.display(), line.map(|n| format!(":{n}")).unwrap_or_default())]
    #[non_exhaustive]
    Content {
        /// The file.
        path: PathBuf,
        /// The line at fault, counted from 1.
        line: Option<usize>,
        /// What is wrong there.
        cause: Cause,
    },
}

impl Error {
    /// Whether the input is to blame. Only a failure to write is not.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Write { .. })
    }
}

/// What is wrong with the content of a file. Rows and columns are counted from 1.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The file is binary.
    #[error(
        "this is not a text file, nor one of NumPy, MATLAB 5 or later, HDF5 or netCDF-4; export the data as text in UTF-8"
    )]
    NotText,
    /// The file has no data.
    #[error("the file holds no numbers")]
    Empty,
    /// A matrix file lacks its first line.
    #[error(
        "not a Matrix Market file: it must start with a line such as \
         `%%MatrixMarket matrix coordinate real general`"
    )]
    MissingBanner,
    /// The Matrix Market banner has a word that does not belong at its place.
    #[error("the banner has {found} where it needs {expected}")]
    #[non_exhaustive]
    Banner {
        /// The word, quoted.
        found: String,
        /// The valid choices.
        expected: &'static str,
    },
    /// A Matrix Market line has too few or too many fields.
    #[error("expected {expected}, but found `{found}`")]
    #[non_exhaustive]
    Fields {
        /// The fields that the banner calls for.
        expected: &'static str,
        /// The start of the line.
        found: String,
    },
    /// A size or an index is negative, fractional or no number at all.
    #[error("`{0}` is not a valid size or index")]
    NotACount(String),
    /// A value cannot be read as a number.
    #[error("`{0}` is not a number; correct it, or start the line with % if it is a comment")]
    NotANumber(String),
    /// Text stands where a table's first row belongs.
    #[error(
        "expected numbers after one line of column names, but found `{0}`; \
         start titles and other notes with # to make them comments"
    )]
    SecondHeader(String),
    /// A value is NaN, infinite or beyond the range of `f64`.
    #[error("`{0}` is not a finite number")]
    NotFinite(String),
    /// A comma may be a decimal mark, a thousands mark or a separator.
    #[error(
        "the comma in `{0}` is ambiguous; write decimals with a point and no thousands marks, \
         and separate whole numbers with spaces"
    )]
    AmbiguousComma(String),
    /// The cell in this column is empty.
    #[error("the value in column {0} is missing")]
    MissingValue(usize),
    /// The stated size cannot fit in the memory of this machine.
    #[error(
        "the stated size needs about {:.3e} bytes, but this process can have only {:.3e} bytes of memory",
        needed,
        available
    )]
    #[non_exhaustive]
    TooLarge {
        /// The estimated need in bytes.
        needed: f64,
        /// The memory that the machine and its limits allow, in bytes.
        available: f64,
    },
    /// A matrix that claims a symmetry is not square.
    #[error("a matrix with a symmetry must be square, but this one is {rows} x {cols}")]
    #[non_exhaustive]
    NotSquare {
        /// The stated number of rows.
        rows: usize,
        /// The stated number of columns.
        cols: usize,
    },
    /// An entry lies outside the matrix.
    #[error("entry ({row}, {col}) is outside the {rows} x {cols} matrix; indices start at 1")]
    #[non_exhaustive]
    OutOfRange {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        col: usize,
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        cols: usize,
    },
    /// The file ends early.
    #[error("the file ends after {found} of the {expected} entries that its header calls for")]
    #[non_exhaustive]
    TooFewEntries {
        /// The number that the header calls for.
        expected: usize,
        /// The number present.
        found: usize,
    },
    /// The file goes on after this many entries, the number that its header calls for.
    #[error("more entries than the {0} that the header calls for")]
    TooManyEntries(usize),
    /// A file that claims a symmetry stores an entry and also its mirror image.
    #[error(
        "entries ({row}, {col}) and ({col}, {row}) are both stored, but the banner says that one \
         implies the other; keep one triangle, or change the symmetry to `general`"
    )]
    #[non_exhaustive]
    BothTriangles {
        /// The later entry's row.
        row: usize,
        /// The later entry's column.
        col: usize,
    },
    /// A diagonal entry breaks this rule of the claimed symmetry.
    #[error("{0}; correct the entry, or change the symmetry to `general`")]
    Diagonal(&'static str),
    /// The rows of a table differ in length.
    #[error("this row has {found} values, but the first row has {expected}")]
    #[non_exhaustive]
    Ragged {
        /// The length of the first row.
        expected: usize,
        /// The length of this row.
        found: usize,
    },
    /// A vector was wanted, but the file has several rows and several columns.
    #[error(
        "expected one column or one row, but found {rows} rows of {cols} values, starting at \
         `{first_line}`; keep only the vector's column, and write complex values as 1+2j"
    )]
    #[non_exhaustive]
    NotAVector {
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        cols: usize,
        /// The start of the line that shows the shape.
        first_line: String,
    },
    /// Real values were wanted, but this one has an imaginary part.
    #[error("`{0}` is complex; give the real and imaginary parts in files of their own")]
    NotReal(String),
    /// A binary file breaks its format, or ends early.
    #[error("the file is damaged: {0}")]
    Damaged(String),
    /// A binary file holds something other than numbers, or holds them in a way that is not read.
    #[error("{0}")]
    Unsupported(String),
    /// The file has several variables, or lacks the one asked for.
    #[error("{}; name one as FILE:NAME, or in a config by `dataset`: {}", absence(asked), names.join(", "))]
    #[non_exhaustive]
    Variable {
        /// The name that was given.
        asked: Option<String>,
        /// Those that the file has.
        names: Vec<String>,
    },
    /// An array has a shape that does not suit its use.
    #[error("{0}")]
    Shape(String),
    /// The file is so much longer than its use allows that it is not read to its end.
    #[error("the file is far longer than is needed, or than its header says: {0}")]
    TooLong(String),
    /// A value is the mark of a missing one.
    #[error(
        "the dataset has missing values: {0} is its `_FillValue` or `missing_value`, or outside its valid range; fill them in"
    )]
    FillValue(String),
    /// A number is followed by `%`.
    #[error(
        "`{0}` may be a percentage; write the fraction, such as 0.5, or put a comment's text after the %"
    )]
    Percentage(String),
    /// An output would replace a file that is not to be lost.
    #[error("it is {0}, and is left as it is; name another output, or remove the file first")]
    Protected(&'static str),
}

fn absence(asked: &Option<String>) -> String {
    match asked {
        Some(name) => format!("the variable `{name}` does not exist"),
        None => "the file holds several variables".into(),
    }
}

impl Cause {
    pub(crate) fn at(self, line: usize) -> Fault {
        Fault {
            line: Some(line),
            cause: Ok(self),
        }
    }
}

/// A cause and its line, from a parser that does not know the file's name.
#[derive(Debug)]
pub(crate) struct Fault {
    line: Option<usize>,
    cause: Result<Cause, io::Error>,
}

impl From<Cause> for Fault {
    fn from(cause: Cause) -> Self {
        Self {
            line: None,
            cause: Ok(cause),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(reason: io::Error) -> Self {
        Self {
            line: None,
            cause: Err(reason),
        }
    }
}

impl Fault {
    pub fn in_file(self, path: &Path) -> Error {
        let (path, line) = (path.to_owned(), self.line);
        match self.cause {
            Ok(cause) => Error::Content { path, line, cause },
            Err(reason) => Error::Read { path, reason },
        }
    }
}

/// The start of `text`, short and printable enough to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut chars = text.trim().chars();
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let mut start: String = chars.by_ref().take(LONGEST).map(printable).collect();
    if chars.next().is_some() {
        start.push_str("...");
    }
    start
}
