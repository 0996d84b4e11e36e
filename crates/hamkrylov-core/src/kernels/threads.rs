//! The threads that share a kernel's blocks.

use crate::Error;
use crate::error::invalid;
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// No kernel has work for more threads.
pub(super) const MAX_THREADS: usize = 64;
/// A thread stays awake this long for the others, since waking it would take about as long.
const PATIENCE: Duration = Duration::from_micros(200);

thread_local! {
    static HELPERS: RefCell<Option<Arc<ThreadPool>>> = const { RefCell::new(None) };
}

/// Threads for the kernels of large problems. Outside [`Threads::run`], one thread works.
#[derive(Clone, Debug)]
pub struct Threads {
    helpers: Option<Arc<ThreadPool>>,
}

impl Threads {
    /// Starts `count - 1` helpers; the calling thread is the last worker.
    pub fn new(count: usize) -> Result<Self, Error> {
        let refuse = |requirement: String| invalid("the number of threads", count, requirement);
        let helpers = match count {
            0 => return Err(refuse("at least 1".into())),
            1 => None,
            _ => Some(Arc::new(
                ThreadPoolBuilder::new()
                    .num_threads(count.min(MAX_THREADS) - 1)
                    .build()
                    .map_err(|cause| refuse(format!("a number that can be started ({cause})")))?,
            )),
        };
        Ok(Self { helpers })
    }

    /// Calls `work` on this thread, with the helpers at the disposal of its kernels.
    pub fn run<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Restore(Option<Arc<ThreadPool>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                HELPERS.set(self.0.take());
            }
        }
        let _restore = Restore(HELPERS.replace(self.helpers.clone()));
        work()
    }
}

/// The helpers of this thread, if it has any.
pub(super) fn helpers() -> Option<Arc<ThreadPool>> {
    HELPERS.with_borrow(Clone::clone)
}

/// Runs `work` on every helper and on this thread.
pub(super) fn share(helpers: &ThreadPool, work: &(dyn Fn() + Sync)) {
    // Helpers leave last but one, so that they are still awake when the next kernel comes.
    let [working, present] =
        [1, 0].map(|own| AtomicUsize::new(helpers.current_num_threads() + own));
    helpers.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, _| {
            work();
            working.fetch_sub(1, Ordering::Relaxed);
            linger(&working);
            present.fetch_sub(1, Ordering::Relaxed);
        });
        work();
        working.fetch_sub(1, Ordering::Relaxed);
        linger(&present);
    });
}

/// Waits a little for `count` to reach zero. The scope does the real synchronisation.
fn linger(count: &AtomicUsize) {
    let began = Instant::now();
    while count.load(Ordering::Relaxed) > 0 && began.elapsed() < PATIENCE {
        std::thread::yield_now();
    }
}
