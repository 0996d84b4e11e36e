//! What a stepper has derived from one problem, and must not use on another.

use hamkrylov_core::internal::{Dynamics, Identity};

pub(crate) struct Cache<T>(Option<(Option<Identity>, T)>);

impl<T> Cache<T> {
    /// The value for `dynamics`. It is made anew unless that has the identity of the last.
    pub fn get(&mut self, dynamics: &Dynamics<'_>, make: impl FnOnce() -> T) -> &mut T {
        let identity = dynamics.facts.identity;
        self.0
            .take_if(|(owner, _)| owner.is_none() || *owner != identity);
        &mut self.0.get_or_insert_with(|| (identity, make())).1
    }
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> std::fmt::Debug for Cache<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cache").finish_non_exhaustive()
    }
}
