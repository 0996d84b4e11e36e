//! The few HDF5 operations that a trajectory needs, from either library.
//!
//! Both versions of `Hdf5` have the same methods and report a malformed file as
//! [`InvalidData`](std::io::ErrorKind::InvalidData). Neither takes HDF5's file lock, so that an
//! open viewer cannot stop a run.

#[cfg_attr(not(feature = "system-hdf5"), path = "native.rs")]
#[cfg_attr(feature = "system-hdf5", path = "system.rs")]
mod library;
#[cfg(feature = "system-hdf5")]
mod scales;

pub use library::{Element, Hdf5};

use std::io;

/// The real and the imaginary part of a complex number.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Pair(pub [f64; 2]);

// SAFETY: it is two doubles, for which any bits are valid, and zeros too.
unsafe impl bytemuck::Zeroable for Pair {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Pair {}

/// A dataset to create.
pub struct Dataset<'a> {
    pub name: &'a str,
    pub shape: &'a [usize],
    /// With chunks the first dimension is unlimited. Without, the space is allocated at once.
    pub chunk: Option<&'a [usize]>,
    /// The level of deflate, applied after a byte shuffle.
    pub deflate: Option<u8>,
}

impl<'a> Dataset<'a> {
    pub fn fixed(name: &'a str, shape: &'a [usize]) -> Self {
        Self {
            name,
            shape,
            chunk: None,
            deflate: None,
        }
    }

    pub fn growing(name: &'a str, shape: &'a [usize], chunk: &'a [usize]) -> Self {
        Self {
            chunk: Some(chunk),
            ..Self::fixed(name, shape)
        }
    }
}

/// The last component of a dataset's path.
fn base_name(name: &str) -> &str {
    name.rsplit_once('/').map_or(name, |(_, base)| base)
}

/// The operating system's error, if a message gives its number after `marker`.
fn os_error_in(message: &str, marker: &str) -> Option<io::Error> {
    let (_, rest) = message.split_once(marker)?;
    let code = rest.split([',', ')']).next()?.parse().ok()?;
    // An invalid offset comes from a corrupt address.
    Some(io::Error::from_raw_os_error(code))
        .filter(|error| code != 0 && error.kind() != io::ErrorKind::InvalidInput)
}

fn read_text(file: &rust_hdf5::H5File, group: &str, name: &str) -> rust_hdf5::Result<String> {
    match group {
        "/" => file.attr_string(name),
        _ => file.root_group().group(group)?.attr_string(name),
    }
}
