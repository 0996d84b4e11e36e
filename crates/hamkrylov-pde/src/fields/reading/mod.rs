//! From the closures of an equation to terms.

mod place;
mod scope;
mod vocabulary;

pub use place::FieldPlace;
pub(super) use scope::{Context, Scope};
