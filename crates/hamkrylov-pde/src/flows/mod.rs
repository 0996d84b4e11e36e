//! Whole steps of a splitting method on a grid, by transforms.

mod oscillators;
mod phases;
pub(crate) mod turning;

pub(crate) use oscillators::Oscillators;
pub(crate) use phases::{Phases, swirl};

use hamkrylov_core::internal::Memory;
use std::sync::atomic::{AtomicU64, Ordering};

/// Tells a system from all others, since a stepper may meet another at any step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Identity(pub u64);

impl Identity {
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    /// The workspace in `memory`, which is made anew unless it is this system's.
    pub fn recall<T: Send + Sync + 'static>(
        self,
        memory: &mut Memory,
        new: impl FnOnce() -> T,
    ) -> &mut T {
        memory.take_if(|kept| {
            kept.downcast_ref::<(Self, T)>()
                .is_none_or(|kept| kept.0 != self)
        });
        let kept = memory.get_or_insert_with(|| Box::new((self, new())));
        &mut kept
            .downcast_mut::<(Self, T)>()
            .expect("its kind has been checked")
            .1
    }
}
