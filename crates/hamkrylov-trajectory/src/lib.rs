//! HDF5 trajectory files that survive a killed process or a full disk and open in the usual
//! viewers.
//!
//! A [`Writer`] appends frames and diagnostics and commits them at checkpoints,
//! [`Writer::resume`] goes on from the last checkpoint, and a [`Reader`] reads what was committed.
//!
//! ```
//! use hamkrylov_trajectory::{Checkpoint, Header, Part, Reader, Row, Sink, Writer};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("run.h5");
//! let (q, p) = ([1.0, 2.0, 3.0], [0.0; 3]);
//! let mut state = |sink: &mut Sink<'_>| {
//!     sink.write(Part::Q, 0, &q)?;
//!     sink.write(Part::P, 0, &p)
//! };
//! let mut writer = Writer::create(&path, &Header::new(vec![vec![0.0, 0.5, 1.0]]), false)?;
//! writer.push_row(&Row::default(), &[])?;
//! writer.write_frame(0.0, &mut state)?;
//! writer.checkpoint(&Checkpoint::default(), &mut |_, sink| state(sink))?;
//! writer.finish()?;
//!
//! let mut frame = [0.0; 3];
//! Reader::open(&path)?.read_frame(0, Part::Q, &mut frame)?;
//! assert_eq!(frame, q);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
mod backend;
mod buffer;
mod contents;
mod error;
mod header;
mod layout;
mod named_fields;
mod reader;
mod record;
mod resume;
mod sink;
mod store;
mod writer;
mod xdmf;

pub use array::read_array;
pub use contents::read_input;
pub use error::Error;
pub use header::{FieldName, Header, Part, Row};
pub use layout::{COLUMNS, ERROR_ESTIMATE};
pub use reader::Reader;
pub use record::Checkpoint;
pub use resume::Resumed;
pub use sink::Sink;
pub use writer::Writer;
