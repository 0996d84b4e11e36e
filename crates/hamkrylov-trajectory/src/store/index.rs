//! Finds the blocks of a chunk index (an HDF5 extensible array) that list the latest chunks.

use super::blocks::{Blocks, CONTEXT, UNDEFINED, number};
use crate::error::damaged;
use rust_hdf5::format::chunk_index::extensible_array::{EaGeometry, ExtensibleArrayHeader};
use std::io;

const ADDRESS: usize = 8;
const CHECKSUM: usize = 4;
/// Signature, version, class and the address of the header.
const BLOCK_PREFIX: usize = 6 + ADDRESS;

/// Marks the header at `address` and every block on the way to a chunk numbered `first` or later.
///
/// The size of these blocks grows as the square root of the number of chunks.
pub fn mark_tail(blocks: &mut Blocks<'_>, address: u64, first: u64) -> io::Result<()> {
    if address == UNDEFINED {
        return Ok(());
    }
    let size = ExtensibleArrayHeader::new_for_chunks(&CONTEXT).encoded_size(&CONTEXT);
    let header =
        ExtensibleArrayHeader::decode(&blocks.take(address, size)?, &CONTEXT).map_err(damaged)?;
    if header.idx_blk_addr == UNDEFINED {
        return Ok(());
    }
    let (bits, element) = (header.max_nelmts_bits, usize::from(header.raw_elmt_size));
    let geometry = EaGeometry::new(
        header.idx_blk_elmts,
        header.data_blk_min_elmts,
        header.sup_blk_min_data_ptrs,
        bits,
        header.max_dblk_page_nelmts_bits,
    )
    .map_err(damaged)?;

    // The index block lists a few chunks, then the first data blocks, then the super blocks.
    let data_blocks_at = BLOCK_PREFIX + usize::from(header.idx_blk_elmts) * element;
    let super_blocks_at = data_blocks_at + geometry.ndblk_addrs * ADDRESS;
    let size = super_blocks_at + geometry.nsblk_addrs * ADDRESS + CHECKSUM;
    let index_block = blocks.take(header.idx_blk_addr, size)?;

    let first = first.saturating_sub(geometry.idx_blk_elmts);
    for (level, info) in geometry.sblk.iter().enumerate() {
        let count = info.ndblks as usize;
        let settled = (first.saturating_sub(info.start_idx) / info.dblk_nelmts) as usize;
        if settled >= count {
            continue;
        }
        let super_block;
        let (list, list_at) = match level.checked_sub(geometry.iblock_nsblks) {
            None => (
                &index_block,
                data_blocks_at + info.start_dblk as usize * ADDRESS,
            ),
            Some(place) => {
                let address = number(&index_block, super_blocks_at + place * ADDRESS, ADDRESS)?;
                if address == UNDEFINED {
                    continue;
                }
                let size = geometry.sblk_size(level, ADDRESS as u8, bits);
                super_block = blocks.take(address, size)?;
                (&super_block, size - CHECKSUM - count * ADDRESS)
            }
        };
        for place in settled..count {
            let address = number(list, list_at + place * ADDRESS, ADDRESS)?;
            if address != UNDEFINED {
                blocks.mark(
                    address,
                    geometry.dblk_size(level, ADDRESS as u8, bits, element) as u64,
                );
            }
        }
    }
    Ok(())
}
