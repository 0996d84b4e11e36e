//! The caller's wish to stop within a step.

use crate::Cause;
use hamkrylov_core::Reduction;
use hamkrylov_core::internal::{sum, until_interrupted};
use std::sync::Arc;

/// Once it has said so, it says so until the run has ended.
#[derive(Clone, Default)]
pub(crate) struct Interrupt(pub Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Interrupt {
    /// Whether any rank is to stop. Every rank must ask.
    pub fn is_raised(&self, reduction: &dyn Reduction) -> bool {
        self.0
            .as_ref()
            .is_some_and(|stop| sum(reduction, [f64::from(stop())])[0] > 0.0)
    }

    /// Lets it stop the factorisations within `work`.
    pub fn watch<R>(&self, work: impl FnOnce() -> Result<R, Cause>) -> Result<R, Cause> {
        match self.0.clone() {
            Some(stop) => until_interrupted(stop, work)?,
            None => work(),
        }
    }
}

impl std::fmt::Debug for Interrupt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Interrupt").finish_non_exhaustive()
    }
}
