//! The text files of hamkrylov: Matrix Market, CSV and plain columns of numbers.
//!
//! The readers take files as programs and people write them: compressed or not, in UTF-8 or
//! UTF-16, with any line ends and spacing. Where a file could mean two things they return an
//! [`Error`] that names the file, the line and the remedy.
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

#![forbid(unsafe_code)]

mod delimited;
mod error;
mod market;
mod memory;
mod number;
mod read;
mod text;
mod write;

pub use error::{Cause, Error};
pub use memory::check_fits;
pub use read::{Matrix, Table, Vector, read_grid_values, read_matrix, read_vector};
pub use text::read_text;
pub use write::{write_matrix, write_vector};
