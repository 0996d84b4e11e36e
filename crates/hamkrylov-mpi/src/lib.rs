//! hamkrylov's reductions and halo exchanges on an MPI communicator.
//!
//! Give an [`Mpi`] to `Grid::distribute`, or return it from your own system's `reduction`.

/// The version of the `mpi` crate whose communicators [`Mpi::new`] takes.
pub use mpi as rsmpi;

use hamkrylov_core::{Communicator, Reduction};
use mpi::collective::SystemOperation;
use mpi::point_to_point::send_receive_into;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Source};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, ThreadId};

/// Scalars in one message; longer batches are split.
const BATCH: usize = 256;

/// A private duplicate of the caller's communicator, so that no message can meet the caller's.
///
/// Only the thread that made it may communicate; kernel threads never do.
pub struct Mpi {
    communicator: ManuallyDrop<SimpleCommunicator>,
    owner: ThreadId,
    rank: usize,
    size: usize,
    reductions: AtomicU64,
}

// SAFETY: the handle is reached through `communicator()` and `drop` alone, and both keep it to the
// owning thread.
unsafe impl Send for Mpi {}
// SAFETY: as for `Send`.
unsafe impl Sync for Mpi {}

impl Mpi {
    /// Every rank of `communicator` must call this.
    pub fn new(communicator: &impl mpi::traits::Communicator) -> Self {
        Self {
            communicator: ManuallyDrop::new(communicator.duplicate()),
            owner: thread::current().id(),
            rank: communicator.rank() as usize,
            size: communicator.size() as usize,
            reductions: AtomicU64::new(0),
        }
    }

    /// The number of global sums so far.
    pub fn reductions(&self) -> u64 {
        self.reductions.load(Ordering::Relaxed)
    }

    fn communicator(&self) -> &SimpleCommunicator {
        assert!(
            thread::current().id() == self.owner,
            "`Mpi` was used from a second thread"
        );
        &self.communicator
    }
}

impl std::fmt::Debug for Mpi {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Mpi(rank {} of {})", self.rank, self.size)
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        if thread::current().id() == self.owner && !mpi::environment::is_finalized() {
            // SAFETY: the field is never used again.
            unsafe { ManuallyDrop::drop(&mut self.communicator) };
        }
    }
}

impl Reduction for Mpi {
    fn sum(&self, values: &mut [f64]) {
        let mut local = [0.0; BATCH];
        for values in values.chunks_mut(BATCH) {
            let local = &mut local[..values.len()];
            local.copy_from_slice(values);
            self.communicator()
                .all_reduce_into(&*local, values, SystemOperation::sum());
            self.reductions.fetch_add(1, Ordering::Relaxed);
        }
    }
}

impl Communicator for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn exchange(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>) {
        let process = |rank: usize| self.communicator().process_at_rank(rank as i32);
        match (send, receive) {
            (Some((to, outgoing)), Some((from, incoming))) => {
                send_receive_into(outgoing, &process(to), incoming, &process(from));
            }
            (Some((to, outgoing)), None) => process(to).send(outgoing),
            (None, Some((from, incoming))) => {
                process(from).receive_into(incoming);
            }
            (None, None) => {}
        }
    }
}
