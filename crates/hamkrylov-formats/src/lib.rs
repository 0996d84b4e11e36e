//! The files of hamkrylov: Matrix Market, CSV and plain text, and those of NumPy, MATLAB and HDF5.
//!
//! The readers take files as programs and people write them: compressed or not, in UTF-8 or
//! UTF-16, with any line ends and spacing. Where a file could mean two things they return an
//! [`Error`] that names the file, the line and the remedy. A path `file:name` picks one of several
//! variables.
//!
//! ```
//! use hamkrylov_formats::{read_matrix, read_vector, write_matrix, write_vector};
//! use num_complex::Complex64;
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let (matrix_file, vector_file) = (folder.path().join("a.mtx"), folder.path().join("b.gz"));
//! write_matrix(&matrix_file, 2, 2, &[(0, 1, 1.0), (1, 0, -1.0)])?;
//! assert_eq!(read_matrix(&matrix_file)?.entries[1], (1, 0, Complex64::from(-1.0)));
//!
//! let values = [Complex64::new(0.1, -0.2), Complex64::I];
//! write_vector(&vector_file, &values, true)?;
//! assert_eq!(read_vector(&vector_file)?.values, values);
//! # Ok::<(), hamkrylov_formats::Error>(())
//! ```

#![deny(unsafe_code)]

mod array;
mod binary;
mod delimited;
mod disk;
mod error;
mod field;
mod market;
mod memory;
mod number;
pub mod output;
mod read;
mod source;
mod text;
mod write;

pub use array::{Matrix, Table, Vector};
pub use disk::free_bytes;
pub use error::{Cause, Error};
pub use field::{Wanted, read_field};
pub use memory::{check_fits, check_share_fits};
pub use read::{read_grid_values, read_matrix, read_vector, read_vector_of};
pub use source::{file_of, read_text, read_text_within};
pub use write::{vector_kind, write_matrix, write_vector};
