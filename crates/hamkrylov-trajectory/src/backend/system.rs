//! The `system-hdf5` back end: libhdf5 through `hdf5-metno`.

use super::{Dataset, Pair, os_error_in, read_text, scales};
use crate::error::damaged;
use hdf5::dataset::AllocTime;
use hdf5::file::FileBuilder;
use hdf5::types::{CompoundField, CompoundType, TypeDescriptor, VarLenUnicode};
use hdf5::{Dataspace, Datatype, H5Type, Hyperslab, SliceOrIndex, h5check};
use hdf5_sys::h5d::{H5Dread, H5Dwrite};
use hdf5_sys::h5p::H5P_DEFAULT;
use std::io;
use std::path::Path;

/// Room for new metadata, on top of the caller's bound on the values.
const METADATA_RESERVE: u64 = 1 << 18;

pub trait Element: H5Type + bytemuck::Pod {}
impl Element for f64 {}
impl Element for f32 {}
impl Element for u64 {}
impl Element for Pair {}

// SAFETY: it describes two doubles without padding, which is what a `Pair` is.
unsafe impl H5Type for Pair {
    fn type_descriptor() -> TypeDescriptor {
        let part = |name, index| CompoundField::typed::<f64>(name, index * size_of::<f64>(), index);
        TypeDescriptor::Compound(CompoundType {
            fields: vec![part("r", 0), part("i", 1)],
            size: size_of::<Self>(),
        })
    }
}

pub struct Hdf5(hdf5::File);

/// libhdf5 reports the operating system's error number only in the text of its error stack.
fn convert(error: hdf5::Error) -> io::Error {
    let os_error = error.stack().and_then(|stack| {
        stack
            .iter()
            .find_map(|frame| os_error_in(frame.desc(), "errno = "))
    });
    os_error.unwrap_or_else(|| damaged(error))
}

fn builder() -> FileBuilder {
    let mut builder = FileBuilder::new();
    // Version 1.10 has the chunk index that the journal understands. Blocks are written once a
    // burst, so caches would only delay errors, and spare blocks would leak at every close.
    builder.with_fapl(|list| {
        list.file_locking(false)
            .libver_v110()
            .chunk_cache(0, 0, 1.0)
            .sieve_buf_size(0)
            .meta_block_size(0)
            .small_data_block_size(0)
    });
    builder
}

/// Grows the file before libhdf5 does, because libhdf5 cannot close a file that it has failed to
/// write. It gives back the unused part when it closes the file.
fn reserve(path: &Path, growth: u64) -> io::Result<()> {
    let file = std::fs::File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)?;
    let (length, growth) = (file.metadata()?.len(), growth + METADATA_RESERVE);
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        // SAFETY: the call takes no pointers, and `file` keeps the descriptor open.
        match unsafe { libc::posix_fallocate(file.as_raw_fd(), length as _, growth as _) } {
            0 => return Ok(()),
            libc::EINVAL | libc::EOPNOTSUPP | libc::EINTR => {}
            code => return Err(io::Error::from_raw_os_error(code)),
        }
    }
    file.set_len(length + growth)
}

impl Hdf5 {
    /// `growth` bounds the bytes of values that will be added.
    pub fn create(path: &Path, growth: u64) -> io::Result<Self> {
        reserve(path, 0)?;
        let file = builder()
            .with_fcpl(|list| list.obj_track_times(false))
            .create(path);
        Self(file.map_err(convert)?).close()?;
        Self::edit(path, growth)
    }

    pub fn edit(path: &Path, growth: u64) -> io::Result<Self> {
        reserve(path, growth)?;
        builder().open_rw(path).map(Self).map_err(convert)
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        // With the writer's driver, libhdf5 would refuse a writer in the same process.
        builder()
            .with_fapl(|list| list.stdio())
            .open(path)
            .map(Self)
            .map_err(convert)
    }

    pub fn close(self) -> io::Result<()> {
        self.0.close().map_err(convert)
    }

    pub fn create_group(&self, name: &str) -> io::Result<()> {
        self.0.create_group(name).map(drop).map_err(convert)
    }

    pub fn create_dataset<T: Element>(&self, dataset: &Dataset<'_>) -> io::Result<()> {
        let mut extents: Vec<_> = dataset
            .shape
            .iter()
            .map(|&size| hdf5::Extent::fixed(size))
            .collect();
        let mut builder = self.0.new_dataset::<T>();
        builder = match dataset.chunk {
            Some(chunk) => {
                extents[0].max = None;
                builder.chunk(chunk.to_vec())
            }
            None => builder.no_chunk().alloc_time(Some(AllocTime::Early)),
        };
        if let Some(level) = dataset.deflate {
            builder = builder.shuffle().deflate(level);
        }
        builder
            .shape(extents)
            .create(dataset.name)
            .map(drop)
            .map_err(convert)
    }

    /// Makes `scales` the dimension scales of each of `datasets`, in order.
    pub fn name_dimensions(&self, datasets: &[&str], scales: &[&str]) -> io::Result<()> {
        scales::attach(&self.0, datasets, scales).map_err(convert)
    }

    pub fn set_number(&self, name: &str, value: u32) -> io::Result<()> {
        let attribute = self.0.new_attr::<u32>().create(name);
        attribute
            .and_then(|attribute| attribute.write_scalar(&value))
            .map_err(convert)
    }

    pub fn set_text(&self, group: &str, name: &str, value: &str) -> io::Result<()> {
        let value: VarLenUnicode = value.parse().map_err(io::Error::other)?;
        let group = self.0.group(group).map_err(convert)?;
        // The other back end's string type differs, so an attribute cannot be written over.
        if group.attr(name).is_ok() {
            group.delete_attr(name).map_err(convert)?;
        }
        let attribute = group.new_attr::<VarLenUnicode>().create(name);
        attribute
            .and_then(|attribute| attribute.write_scalar(&value))
            .map_err(convert)
    }

    pub fn resize(&self, name: &str, shape: &[usize]) -> io::Result<()> {
        self.0
            .dataset(name)
            .and_then(|dataset| dataset.resize(shape.to_vec()))
            .map_err(convert)
    }

    pub fn write<T: Element>(
        &self,
        name: &str,
        start: &[usize],
        count: &[usize],
        values: &[T],
    ) -> io::Result<()> {
        self.transfer::<T>(
            name,
            start,
            count,
            values.len(),
            |[dataset, kind, memory, block]| {
                // SAFETY: `memory` and `kind` describe exactly the elements of `values`.
                unsafe {
                    H5Dwrite(
                        dataset,
                        kind,
                        memory,
                        block,
                        H5P_DEFAULT,
                        values.as_ptr().cast(),
                    )
                }
            },
        )
    }

    pub fn write_chunk<T: Element>(
        &self,
        name: &str,
        start: &[usize],
        chunk: &[usize],
        values: &[T],
    ) -> io::Result<()> {
        self.write(name, start, chunk, values)
    }

    pub fn root_attributes(&self) -> io::Result<Vec<String>> {
        self.0.attr_names().map_err(convert)
    }

    pub fn number(&self, name: &str) -> io::Result<u64> {
        self.0
            .attr(name)
            .and_then(|attribute| attribute.read_scalar())
            .map_err(convert)
    }

    /// Strings lie in a heap without a checksum, and libhdf5 crashes on a corrupt one, so the Rust
    /// parser reads them.
    pub fn text(&self, group: &str, name: &str) -> io::Result<String> {
        let file = rust_hdf5::H5File::options()
            .no_locking()
            .open(self.0.filename());
        file.and_then(|file| read_text(&file, group, name))
            .map_err(damaged)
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
        self.transfer::<T>(
            name,
            start,
            count,
            values.len(),
            |[dataset, kind, memory, block]| {
                // SAFETY: `memory` and `kind` describe exactly the elements of `values`, for which
                // any bit pattern is valid.
                unsafe {
                    H5Dread(
                        dataset,
                        kind,
                        memory,
                        block,
                        H5P_DEFAULT,
                        values.as_mut_ptr().cast(),
                    )
                }
            },
        )
    }

    /// Gives `call` the handles of a dataset, of `T`, of a buffer of `length` and of a block.
    fn transfer<T: Element>(
        &self,
        name: &str,
        start: &[usize],
        count: &[usize],
        length: usize,
        call: impl FnOnce([i64; 4]) -> i32,
    ) -> io::Result<()> {
        assert_eq!(length, count.iter().product());
        let ranges = start
            .iter()
            .zip(count)
            .map(|(&start, count)| SliceOrIndex::from(start..start + count));
        let run = || {
            let dataset = self.0.dataset(name)?;
            let block = dataset
                .space()?
                .select(Hyperslab::from(ranges.collect::<Vec<_>>()))?;
            let (kind, memory) = (Datatype::from_type::<T>()?, Dataspace::try_new(count)?);
            hdf5::sync::sync(|| h5check(call([dataset.id(), kind.id(), memory.id(), block.id()])))
        };
        run().map(drop).map_err(convert)
    }
}
