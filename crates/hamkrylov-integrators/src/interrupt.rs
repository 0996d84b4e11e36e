//! The caller's wish to stop within a step.

use hamkrylov_core::Reduction;
use hamkrylov_core::internal::sum;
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
}

impl std::fmt::Debug for Interrupt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Interrupt").finish_non_exhaustive()
    }
}
