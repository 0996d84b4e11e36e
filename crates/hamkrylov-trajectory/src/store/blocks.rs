//! Reads blocks of HDF5 metadata and notes where they lie.

use super::files::read_up_to;
use crate::error::damaged;
use rust_hdf5::DatatypeMessage;
use rust_hdf5::format::chunk_index::btree_v2::collect_btree_v2_extents;
use rust_hdf5::format::fractal_heap::collect_heap_extents;
use rust_hdf5::format::messages::MSG_OBJ_HEADER_CONTINUATION;
use rust_hdf5::format::messages::attribute::AttributeMessage;
use rust_hdf5::format::{BlockReader, FormatContext, FormatError, FormatResult};
use std::fs::File;
use std::io;
use std::ops::Range;

pub const SIGNATURE: [u8; 8] = *b"\x89HDF\r\n\x1a\n";
pub const UNDEFINED: u64 = u64::MAX;
pub const CONTEXT: FormatContext = FormatContext {
    sizeof_addr: 8,
    sizeof_size: 8,
};

pub fn rewritten() -> io::Error {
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

impl<'a> Blocks<'a> {
    pub fn new(file: &'a File) -> Self {
        Self {
            file,
            marked: Vec::new(),
        }
    }

    pub fn into_marked(self) -> Vec<Range<u64>> {
        self.marked
    }

    pub fn mark(&mut self, address: u64, length: u64) {
        self.marked.push(address..address.saturating_add(length));
    }

    /// Marks a block and reads it.
    pub fn take(&mut self, address: u64, length: usize) -> io::Result<Vec<u8>> {
        self.mark(address, length as u64);
        read_up_to(self.file, address, length)
    }

    pub fn is_marked(&self, address: u64) -> bool {
        self.marked.iter().any(|range| range.start == address)
    }

    /// Marks an object header with its continuations, and returns its messages with their types.
    pub fn take_messages(&mut self, address: u64) -> io::Result<Vec<(u8, Vec<u8>)>> {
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
    pub fn mark_dense_storage(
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
        for (address, length) in extents {
            self.mark(address, length);
        }
        Ok(())
    }

    /// Marks the global heaps that hold the strings or lists of an attribute.
    pub fn mark_global_heaps(&mut self, attribute: &AttributeMessage) -> io::Result<()> {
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
