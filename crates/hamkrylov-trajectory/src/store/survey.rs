//! Walks the HDF5 structure to find every byte that a burst may overwrite with something else.
//!
//! These are the superblock, all object headers, the heaps and trees of their links and
//! attributes, and the tail of each chunk index. A library may also free these blocks and reuse
//! their space. Everything else that it writes is new space, values that are not committed, or
//! the bytes that were there before.

use super::files::read_up_to;
use super::index;
use crate::error::damaged;
use crate::layout::DIAGNOSTICS;
use crate::record::Counts;
use rust_hdf5::DatatypeMessage;
use rust_hdf5::format::chunk_index::btree_v2::collect_btree_v2_extents;
use rust_hdf5::format::dense_attr::read_dense_attributes;
use rust_hdf5::format::dense_link::read_dense_links;
use rust_hdf5::format::fractal_heap::collect_heap_extents;
use rust_hdf5::format::messages::attr_info::AttributeInfoMessage;
use rust_hdf5::format::messages::attribute::AttributeMessage;
use rust_hdf5::format::messages::data_layout::{ChunkIndexType, DataLayoutMessage};
use rust_hdf5::format::messages::dataspace::DataspaceMessage;
use rust_hdf5::format::messages::link::{LinkMessage, LinkTarget};
use rust_hdf5::format::messages::link_info::LinkInfoMessage;
use rust_hdf5::format::messages::{
    MSG_ATTR_INFO, MSG_ATTRIBUTE, MSG_DATA_LAYOUT, MSG_DATASPACE, MSG_LINK, MSG_LINK_INFO,
    MSG_OBJ_HEADER_CONTINUATION, MSG_SYMBOL_TABLE,
};
use rust_hdf5::format::{BlockReader, FormatContext, FormatError, FormatResult};
use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::ops::Range;

pub const SIGNATURE: [u8; 8] = *b"\x89HDF\r\n\x1a\n";
pub const UNDEFINED: u64 = u64::MAX;
pub const CONTEXT: FormatContext = FormatContext {
    sizeof_addr: 8,
    sizeof_size: 8,
};

fn rewritten() -> io::Error {
    damaged("another program has repacked it or added objects, so it can be read but not resumed")
}

/// The little-endian number of `width` bytes at `offset`.
pub fn number(bytes: &[u8], offset: usize, width: usize) -> io::Result<u64> {
    let field = bytes
        .get(offset..offset + width)
        .ok_or_else(|| damaged("a block is cut short"))?;
    Ok(field
        .iter()
        .rev()
        .fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

/// A file and the ranges marked in it.
pub struct Blocks<'a> {
    file: &'a File,
    marked: Vec<Range<u64>>,
}

impl Blocks<'_> {
    pub fn mark(&mut self, address: u64, length: u64) {
        self.marked.push(address..address.saturating_add(length));
    }

    /// Marks a block and reads it.
    pub fn take(&mut self, address: u64, length: usize) -> io::Result<Vec<u8>> {
        self.mark(address, length as u64);
        read_up_to(self.file, address, length)
    }

    fn is_marked(&self, address: u64) -> bool {
        self.marked.iter().any(|range| range.start == address)
    }

    /// Marks an object header with its continuations, and returns its messages with their types.
    fn take_messages(&mut self, address: u64) -> io::Result<Vec<(u8, Vec<u8>)>> {
        let prefix = read_up_to(self.file, address, 34)?;
        let [b'O', b'H', b'D', b'R', 2, flags, ..] = prefix[..] else {
            return Err(rewritten());
        };
        let optional = |flag: u8, length: usize| if flags & flag == 0 { 0 } else { length };
        // Time stamps and attribute thresholds precede the size, a creation order each message.
        let (size_at, width) = (6 + optional(0x20, 16) + optional(0x10, 4), 1 << (flags & 3));
        let envelope = 4 + optional(0x04, 2);
        let size = number(&prefix, size_at, width)?.saturating_add((size_at + width + 4) as u64);

        let mut messages = Vec::new();
        let mut pending = vec![(address, size, size_at + width)];
        while let Some((address, size, start)) = pending.pop() {
            if self.is_marked(address) {
                return Err(damaged("an object header refers to itself"));
            }
            let block = self.take(address, size as usize)?;
            let mut rest = block
                .get(start..block.len().saturating_sub(4))
                .unwrap_or_default();
            while let Some(head) = rest.split_off(..envelope) {
                let body = rest
                    .split_off(..number(head, 1, 2)? as usize)
                    .ok_or_else(rewritten)?;
                match head[0] {
                    MSG_OBJ_HEADER_CONTINUATION => {
                        pending.push((number(body, 0, 8)?, number(body, 8, 8)?, 4))
                    }
                    kind => messages.push((kind, body.to_vec())),
                }
            }
        }
        Ok(messages)
    }

    /// Marks the heap and the trees that hold an object's links or attributes when it has many.
    fn mark_dense_storage(
        &mut self,
        heap: u64,
        names: u64,
        order: Option<u64>,
    ) -> FormatResult<()> {
        let mut extents = collect_heap_extents(heap, &CONTEXT, self)?;
        for tree in order
            .into_iter()
            .chain([names])
            .filter(|&tree| tree != UNDEFINED)
        {
            extents.extend(collect_btree_v2_extents(tree, &CONTEXT, self)?);
        }
        extents
            .into_iter()
            .for_each(|(address, length)| self.mark(address, length));
        Ok(())
    }

    /// Marks the global heaps that hold the strings or lists of an attribute.
    fn mark_global_heaps(&mut self, attribute: &AttributeMessage) -> io::Result<()> {
        use DatatypeMessage::{VarLenSequence, VarLenString};
        if !matches!(
            attribute.datatype,
            VarLenString { .. } | VarLenSequence { .. }
        ) {
            return Ok(());
        }
        for reference in attribute.data.chunks_exact(16) {
            let heap = number(reference, 4, 8)?;
            if heap != 0 && heap != UNDEFINED && !self.is_marked(heap) {
                self.mark(heap, number(&read_up_to(self.file, heap, 16)?, 8, 8)?);
            }
        }
        Ok(())
    }
}

impl BlockReader for Blocks<'_> {
    fn read_block(&mut self, address: u64, length: usize) -> FormatResult<Vec<u8>> {
        read_up_to(self.file, address, length)
            .map_err(|error| FormatError::InvalidData(error.to_string()))
    }
}

pub struct Survey<'a> {
    blocks: Blocks<'a>,
    /// The shape and storage of each dataset, by path.
    datasets: HashMap<String, (Vec<u64>, DataLayoutMessage)>,
}

impl<'a> Survey<'a> {
    pub fn of(file: &'a File) -> io::Result<Self> {
        let mut blocks = Blocks {
            file,
            marked: Vec::new(),
        };
        let superblock = blocks.take(0, 48)?;
        let has_extension = number(&superblock, 20, 8)? != UNDEFINED;
        if !matches!(superblock[8..11], [2 | 3, 8, 8]) || has_extension {
            return Err(rewritten());
        }
        let mut survey = Self {
            blocks,
            datasets: HashMap::new(),
        };
        let mut pending = vec![(String::new(), number(&superblock, 36, 8)?)];
        while let Some((path, address)) = pending.pop() {
            if survey.blocks.is_marked(address) {
                continue;
            }
            for link in survey.visit(&path, address)? {
                if let LinkTarget::Hard { address } = link.target {
                    let separator = if path.is_empty() { "" } else { "/" };
                    pending.push((format!("{path}{separator}{}", link.name), address));
                }
            }
        }
        Ok(survey)
    }

    /// Marks the metadata of one object and returns its links.
    fn visit(&mut self, path: &str, address: u64) -> io::Result<Vec<LinkMessage>> {
        fn decoded<T>(result: FormatResult<(T, usize)>) -> io::Result<T> {
            result.map(|(message, _)| message).map_err(damaged)
        }
        let blocks = &mut self.blocks;
        let (mut links, mut shape, mut layout) = (Vec::new(), None, None);
        for (kind, body) in blocks.take_messages(address)? {
            match kind {
                MSG_DATASPACE => {
                    shape = Some(decoded(DataspaceMessage::decode(&body, &CONTEXT))?.dims)
                }
                MSG_DATA_LAYOUT => {
                    layout = Some(decoded(DataLayoutMessage::decode(&body, &CONTEXT))?)
                }
                MSG_LINK => links.push(decoded(LinkMessage::decode(&body, &CONTEXT))?),
                MSG_ATTRIBUTE => blocks
                    .mark_global_heaps(&decoded(AttributeMessage::decode(&body, &CONTEXT))?)?,
                MSG_LINK_INFO => {
                    let info = decoded(LinkInfoMessage::decode(&body, &CONTEXT))?;
                    if info.is_dense() {
                        let (heap, names) = (info.fractal_heap_address, info.name_btree_address);
                        blocks
                            .mark_dense_storage(heap, names, info.creation_order_btree_address)
                            .map_err(damaged)?;
                        links.extend(read_dense_links(&info, &CONTEXT, blocks).map_err(damaged)?);
                    }
                }
                MSG_ATTR_INFO => {
                    let info = decoded(AttributeInfoMessage::decode(&body, &CONTEXT))?;
                    if info.is_dense() {
                        let (heap, names) = (info.fractal_heap_address, info.name_btree_address);
                        blocks
                            .mark_dense_storage(heap, names, info.creation_order_btree_address)
                            .map_err(damaged)?;
                        for entry in
                            read_dense_attributes(&info, &CONTEXT, blocks).map_err(damaged)?
                        {
                            blocks.mark_global_heaps(entry.readable().ok_or_else(rewritten)?)?;
                        }
                    }
                }
                MSG_SYMBOL_TABLE => return Err(rewritten()),
                _ => {}
            }
        }
        if let Some(dataset) = shape.zip(layout) {
            self.datasets.insert(path.into(), dataset);
        }
        Ok(links)
    }

    /// Where the `size` bytes of a contiguous dataset start.
    pub fn address(&self, name: &str, size: u64) -> io::Result<u64> {
        match self.datasets.get(name) {
            Some(&(
                _,
                DataLayoutMessage::Contiguous {
                    address,
                    size: stored,
                },
            )) if stored == size && address != UNDEFINED => Ok(address),
            _ => Err(rewritten()),
        }
    }

    /// The shape of a dataset's chunks.
    pub fn chunk(&self, name: &str) -> io::Result<Vec<usize>> {
        let (chunk, _) = self.growing(name)?;
        Ok(chunk.iter().map(|&size| size as usize).collect())
    }

    /// The chunk shape and the address of the chunk index.
    fn growing(&self, name: &str) -> io::Result<(&[u64], u64)> {
        match self.datasets.get(name) {
            // The stored chunk shape ends with the size of an element.
            Some((
                shape,
                DataLayoutMessage::ChunkedV4 {
                    chunk_dims,
                    index_type: ChunkIndexType::ExtensibleArray,
                    index_address,
                    ..
                },
            )) if !shape.is_empty()
                && chunk_dims.len() == shape.len() + 1
                && !chunk_dims.contains(&0) =>
            {
                Ok((&chunk_dims[..shape.len()], *index_address))
            }
            _ => Err(rewritten()),
        }
    }

    /// The ranges that a burst may change if it leaves the first `settled` frames and rows alone.
    pub fn mutable_ranges(mut self, settled: Counts) -> io::Result<Vec<Range<u64>>> {
        for (name, (shape, _)) in &self.datasets {
            let length = match name.split_once('/') {
                Some((DIAGNOSTICS, _)) => settled.rows,
                None => settled.frames,
                Some(_) => continue,
            };
            let Ok((chunk, address)) = self.growing(name) else {
                continue;
            };
            let chunks_across: u64 = shape
                .iter()
                .zip(chunk)
                .skip(1)
                .map(|(size, chunk)| size.div_ceil(*chunk))
                .product();
            let first = length as u64 / chunk[0] * chunks_across;
            index::mark_tail(&mut self.blocks, address, first)?;
        }
        Ok(self.blocks.marked)
    }
}
