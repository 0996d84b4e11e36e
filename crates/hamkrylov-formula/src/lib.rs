//! Formulas: parsed or written in Rust, differentiated symbolically, and evaluated over blocks of points.

mod complex;
pub mod elementary;
mod formula;
mod functions;
mod graph;
mod node;
mod parser;
mod program;
mod tokens;

pub use formula::{Formula, Parameters};
pub use graph::{Graph, Term};
pub use node::{Id, Input};
pub use program::{CHUNK, Machine, Program, sample};
