//! Formulas: parsed or written in Rust, differentiated symbolically, and evaluated over blocks of points.

mod arithmetic;
mod complex;
pub mod elementary;
mod expansion;
mod fingerprint;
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

pub use complex::Expression;
pub use expansion::{Expansion, exact_quotient, separate, summands};
pub use fingerprint::{Residue, fingerprint};
pub use formula::{Formula, Parameters, list_names, names_a_file, names_in, read};
pub use graph::{Graph, MAX_OPERATIONS, Term};
pub use machine::{CHUNK, Machine, sample};
pub use node::{Id, Input};
pub use parser::{Vocabulary, is_function};
pub use program::Program;
pub use symbolic::Symbolic;
pub use timeline::TimeFormulas;
