//! The default back end: the pure-Rust `rust-hdf5`.

use super::{Dataset, Pair, base_name, os_error_in, read_text};
use crate::error::damaged;
use rust_hdf5::format::messages::datatype::DatatypeMessage;
use rust_hdf5::types::Complex64;
use rust_hdf5::{H5Dataset, H5File, H5Type, Hdf5Error};
use std::io::{self, ErrorKind};
use std::path::Path;

pub trait Element: H5Type + bytemuck::Pod {}
impl Element for f64 {}
impl Element for f32 {}
impl Element for u64 {}
impl Element for Pair {}

impl H5Type for Pair {
    fn hdf5_type() -> DatatypeMessage {
        Complex64::hdf5_type()
    }

    fn element_size() -> usize {
        size_of::<Self>()
    }
}

pub struct Hdf5(H5File);

fn convert(error: Hdf5Error) -> io::Error {
    match error {
        // An invalid offset comes from a corrupt address.
        Hdf5Error::Io(error) if error.kind() != ErrorKind::InvalidInput => error,
        // The library flushes its writes before it reads, and reports that failure as text.
        other => os_error_in(&other.to_string(), "(os error ").unwrap_or_else(|| damaged(other)),
    }
}

impl Hdf5 {
    /// `_growth` bounds what will be added. This library copes with running out of space.
    pub fn create(path: &Path, _growth: u64) -> io::Result<Self> {
        H5File::options()
            .no_locking()
            .create(path)
            .map(Self)
            .map_err(convert)
    }

    pub fn edit(path: &Path, _growth: u64) -> io::Result<Self> {
        H5File::options()
            .no_locking()
            .open_rw(path)
            .map(Self)
            .map_err(convert)
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        H5File::options()
            .no_locking()
            .open(path)
            .map(Self)
            .map_err(convert)
    }

    pub fn close(self) -> io::Result<()> {
        self.0.close_no_sync().map_err(convert)
    }

    pub fn create_group(&self, name: &str) -> io::Result<()> {
        self.0.create_group(name).map(drop).map_err(convert)
    }

    pub fn create_dataset<T: Element>(&self, dataset: &Dataset<'_>) -> io::Result<()> {
        let mut builder = self.0.new_dataset::<T>().shape(dataset.shape);
        if let Some(chunk) = dataset.chunk {
            let mut limits: Vec<_> = dataset.shape.iter().copied().map(Some).collect();
            limits[0] = None;
            builder = builder.chunk(chunk).max_shape(&limits);
        }
        if let Some(level) = dataset.deflate {
            builder = builder.shuffle_deflate(level.into());
        }
        builder.create(dataset.name).map(drop).map_err(convert)
    }

    /// Makes `scales` the dimension scales of each of `datasets`, in order.
    pub fn name_dimensions(&self, datasets: &[&str], scales: &[&str]) -> io::Result<()> {
        for (axis, name) in scales.iter().enumerate() {
            let scale = self.writable(name)?;
            scale.set_scale(Some(base_name(name))).map_err(convert)?;
            for dataset in datasets {
                self.writable(dataset)?
                    .attach_scale(axis, &scale)
                    .map_err(convert)?;
            }
        }
        Ok(())
    }

    pub fn set_number(&self, name: &str, value: u32) -> io::Result<()> {
        self.0.set_attr_numeric(name, &value).map_err(convert)
    }

    pub fn set_text(&self, group: &str, name: &str, value: &str) -> io::Result<()> {
        match group {
            "/" => self.0.set_attr_string(name, value),
            _ => self
                .0
                .root_group()
                .group(group)
                .and_then(|group| group.set_attr_string(name, value)),
        }
        .map_err(convert)
    }

    pub fn resize(&self, name: &str, shape: &[usize]) -> io::Result<()> {
        self.writable(name)?.set_extent(shape).map_err(convert)
    }

    pub fn write<T: Element>(
        &self,
        name: &str,
        start: &[usize],
        count: &[usize],
        values: &[T],
    ) -> io::Result<()> {
        self.writable(name)?
            .write_slice(start, count, values)
            .map_err(convert)
    }

    /// Writes exactly one chunk, without the copy that a general block costs.
    pub fn write_chunk<T: Element>(
        &self,
        name: &str,
        start: &[usize],
        chunk: &[usize],
        values: &[T],
    ) -> io::Result<()> {
        let place: Vec<_> = start
            .iter()
            .zip(chunk)
            .map(|(start, size)| start / size)
            .collect();
        self.writable(name)?
            .write_chunk_at(&place, bytemuck::cast_slice(values))
            .map_err(convert)
    }

    pub fn root_attributes(&self) -> io::Result<Vec<String>> {
        self.0.attr_names().map_err(convert)
    }

    pub fn number(&self, name: &str) -> io::Result<u64> {
        let values = self
            .0
            .attr(name)
            .and_then(|attribute| attribute.read_numeric_as::<u64>());
        values
            .map_err(convert)?
            .pop()
            .ok_or_else(|| damaged("an attribute is empty"))
    }

    pub fn text(&self, group: &str, name: &str) -> io::Result<String> {
        read_text(&self.0, group, name).map_err(convert)
    }

    pub fn shape(&self, name: &str) -> io::Result<Vec<usize>> {
        Ok(self.0.dataset(name).map_err(convert)?.shape())
    }

    pub fn read<T: Element>(
        &self,
        name: &str,
        start: &[usize],
        count: &[usize],
        values: &mut [T],
    ) -> io::Result<()> {
        self.0
            .dataset(name)
            .and_then(|dataset| dataset.read_slice_into(values, start, count))
            .map_err(convert)
    }

    fn writable(&self, name: &str) -> io::Result<H5Dataset> {
        self.0.dataset_writer(name).map_err(convert)
    }
}
