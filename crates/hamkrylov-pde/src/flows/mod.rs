//! Whole steps of a splitting method on a grid, by transforms.

mod oscillators;
mod phases;

pub(crate) use oscillators::Oscillators;
pub(crate) use phases::Phases;

use crate::axis::{Axis, Derivatives};
use crate::grid::Grid;
use hamkrylov_core::internal::Memory;

/// A workspace, and what it was made for. A stepper may meet another system at any step.
struct Kept<T> {
    axes: Vec<Axis>,
    derivatives: Derivatives,
    workspace: T,
}

/// The workspace in `memory`, which is made anew unless it is of this kind and for this grid.
pub(crate) fn recall<'a, T: Send + Sync + 'static>(
    memory: &'a mut Memory,
    grid: &Grid,
    new: impl FnOnce(&Grid) -> T,
) -> &'a mut T {
    let fits = |kept: &Kept<T>| kept.axes == grid.axes() && kept.derivatives == grid.derivatives();
    memory.take_if(|kept| !kept.downcast_ref().is_some_and(fits));
    let kept = memory.get_or_insert_with(|| {
        Box::new(Kept {
            axes: grid.axes().into(),
            derivatives: grid.derivatives(),
            workspace: new(grid),
        })
    });
    &mut kept
        .downcast_mut::<Kept<T>>()
        .expect("its kind has been checked")
        .workspace
}
