//! Evaluates formulas: transforms, and passes over the points between them.

mod kernel;
mod plan;
mod workspace;

pub(super) use plan::{Combination, Plan};
pub(super) use workspace::{Engine, Workspace};
