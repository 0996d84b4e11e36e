//! Walks the HDF5 structure to find every byte that a burst may overwrite with something else.
//!
//! These are the superblock, all object headers, the heaps and trees of their links and
//! attributes, and the tail of each chunk index. A library may also free these blocks and reuse
//! their space. Everything else that it writes is new space, values that are not committed, or
//! the bytes that were there before.

use super::blocks::{Blocks, CONTEXT, UNDEFINED, number, rewritten};
use super::index;
use crate::error::damaged;
use crate::layout::DIAGNOSTICS;
use crate::named_fields;
use crate::record::Counts;
use rust_hdf5::format::FormatResult;
use rust_hdf5::format::dense_attr::read_dense_attributes;
use rust_hdf5::format::dense_link::read_dense_links;
use rust_hdf5::format::messages::attr_info::AttributeInfoMessage;
use rust_hdf5::format::messages::attribute::AttributeMessage;
use rust_hdf5::format::messages::data_layout::{ChunkIndexType, DataLayoutMessage};
use rust_hdf5::format::messages::dataspace::DataspaceMessage;
use rust_hdf5::format::messages::link::{LinkMessage, LinkTarget};
use rust_hdf5::format::messages::link_info::LinkInfoMessage;
use rust_hdf5::format::messages::{
    MSG_ATTR_INFO, MSG_ATTRIBUTE, MSG_DATA_LAYOUT, MSG_DATASPACE, MSG_LINK, MSG_LINK_INFO,
    MSG_SYMBOL_TABLE,
};
use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::ops::Range;

pub struct Survey<'a> {
    blocks: Blocks<'a>,
    /// The shape and storage of each dataset, by path.
    datasets: HashMap<String, (Vec<u64>, DataLayoutMessage)>,
}

impl<'a> Survey<'a> {
    pub fn of(file: &'a File) -> io::Result<Self> {
        let mut blocks = Blocks::new(file);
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
                None | Some((named_fields::GROUP, _)) => settled.frames,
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
        Ok(self.blocks.into_marked())
    }
}
