//! The planes that a slab needs from its neighbours.

use crate::space::axis::Boundary;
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
    /// For planes of so many points, across an axis with this boundary.
    pub fn new(communicator: Arc<dyn Communicator>, boundary: Boundary, plane: usize) -> Self {
        let rank = communicator.rank();
        let size = communicator.size();
        let periodic = boundary == Boundary::Periodic;
        let neighbours = [
            (periodic || rank > 0).then_some((rank + size - 1) % size),
            (periodic || rank + 1 < size).then_some((rank + 1) % size),
        ];
        let buffers = Mutex::new([(); 3].map(|()| vec![0.0; 2 * plane]));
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

    /// Calls `visit` with the planes below and above the slab of one or two fields.
    #[inline]
    pub fn with_ghosts<const N: usize, R>(
        &self,
        values: [&[f64]; N],
        visit: impl FnOnce(&[Option<Window<'_, N>>; 2]) -> R,
    ) -> R {
        let mut buffers = self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let plane = buffers[0].len() / 2;
        let [outgoing, lower, upper] = buffers.each_mut().map(|buffer| &mut buffer[..N * plane]);
        let [below, above] = self.neighbours;
        let shifts = [
            (values[0].len() - plane, above, below, &mut *lower),
            (0, below, above, &mut *upper),
        ];
        for (start, to, from, ghosts) in shifts {
            for (outgoing, values) in outgoing.chunks_mut(plane).zip(values) {
                outgoing.copy_from_slice(&values[start..][..plane]);
            }
            self.communicator
                .exchange(to.zip(Some(&*outgoing)), from.zip(Some(ghosts)));
        }
        let ghosts = [(below, &*lower), (above, &*upper)].map(|(rank, planes)| {
            rank.map(|_| Window::whole(std::array::from_fn(|k| &planes[k * plane..])))
        });
        visit(&ghosts)
    }
}
