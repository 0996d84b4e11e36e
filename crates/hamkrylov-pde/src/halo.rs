//! The planes that a slab needs from its neighbours.

use crate::laplacian::Fields;
use crate::{Boundary, Grid};
use hamkrylov_core::internal::Window;
use hamkrylov_core::{Communicator, Reduction};
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) struct Halo {
    communicator: Arc<dyn Communicator>,
    /// The ranks below and above; none at a wall.
    neighbours: [Option<usize>; 2],
    /// Outgoing, lower and upper planes, each with room for two fields.
    buffers: Mutex<[Vec<f64>; 3]>,
}

impl std::fmt::Debug for Halo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Halo")
            .field("neighbours", &self.neighbours)
            .finish_non_exhaustive()
    }
}

impl Halo {
    pub fn new(communicator: Arc<dyn Communicator>, grid: &Grid) -> Self {
        let (rank, size) = (communicator.rank(), communicator.size());
        let periodic = grid
            .axes()
            .last()
            .is_some_and(|axis| axis.boundary == Boundary::Periodic);
        let neighbours = [
            (periodic || rank > 0).then_some((rank + size - 1) % size),
            (periodic || rank + 1 < size).then_some((rank + 1) % size),
        ];
        let buffers = Mutex::new([(); 3].map(|()| vec![0.0; 2 * grid.plane()]));
        Self {
            communicator,
            neighbours,
            buffers,
        }
    }

    /// The least interval that holds every rank's.
    pub fn hull(&self, own: [f64; 2]) -> [f64; 2] {
        let mut all = vec![[0.0; 2]; self.communicator.size()];
        all[self.communicator.rank()] = own;
        self.communicator.sum(all.as_flattened_mut());
        all.iter().fold(own, |hull, rank| {
            [hull[0].min(rank[0]), hull[1].max(rank[1])]
        })
    }

    pub fn reduction(&self) -> &dyn Reduction {
        &*self.communicator
    }
}

impl Grid {
    /// Calls `visit` with one or two fields whose ghost planes are up to date.
    #[inline]
    pub(crate) fn with_fields<const N: usize, R>(
        &self,
        values: [&[f64]; N],
        visit: impl FnOnce(Fields<'_, N>) -> R,
    ) -> R {
        let Some(halo) = &self.halo else {
            return visit(Fields::new(self, values, &[None; 2]));
        };
        let plane = self.plane();
        let mut buffers = halo.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let [outgoing, lower, upper] = buffers.each_mut().map(|buffer| &mut buffer[..N * plane]);
        let [below, above] = halo.neighbours;
        let shifts = [
            (self.len() - plane, above, below, &mut *lower),
            (0, below, above, &mut *upper),
        ];
        for (start, to, from, ghosts) in shifts {
            for (outgoing, values) in outgoing.chunks_mut(plane).zip(values) {
                outgoing.copy_from_slice(&values[start..][..plane]);
            }
            halo.communicator
                .exchange(to.zip(Some(&*outgoing)), from.zip(Some(ghosts)));
        }
        let ghosts = [(below, &*lower), (above, &*upper)].map(|(rank, planes)| {
            rank.map(|_| Window::whole(std::array::from_fn(|k| &planes[k * plane..])))
        });
        visit(Fields::new(self, values, &ghosts))
    }
}
