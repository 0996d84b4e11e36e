//! Tables of numbers in plain text or CSV.

mod cells;
mod preamble;
mod rows;

pub(crate) use rows::parse;
