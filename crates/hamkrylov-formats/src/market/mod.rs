//! The Matrix Market exchange format: a banner, a size line and the entries.

mod entries;
mod header;

pub(crate) use entries::for_each_entry;
pub(crate) use header::{Header, Layout, has_banner};
