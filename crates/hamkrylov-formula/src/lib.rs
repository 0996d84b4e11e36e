//! Formulas: parsed or written in Rust, differentiated symbolically, and evaluated over blocks of points.

mod complex;
pub mod elementary;
mod expansion;
mod formula;
mod functions;
mod graph;
mod interval;
mod machine;
mod node;
mod parser;
mod program;
mod symbolic;
mod timeline;
mod tokens;

pub use expansion::{Expansion, separate};
pub use formula::{Formula, Parameters, names_a_file};
pub use graph::{Graph, Term};
pub use machine::{CHUNK, Machine, sample};
pub use node::{Id, Input};
pub use program::Program;
pub use symbolic::Symbolic;
pub use timeline::TimeFormulas;
