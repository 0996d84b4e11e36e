//! Loops over fixed blocks. The order of every sum depends on the length alone, so that the
//! number of threads changes no bit of a result.

use crate::Error;
use crate::error::invalid;
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Entries in a block: the few streams of a fused kernel fit the first-level cache.
pub const BLOCK: usize = 1024;
/// Blocks are dealt to threads in at most this many groups.
const GROUPS: usize = 64;
/// Below this length, waking a thread costs more than it saves.
const PARALLEL_LENGTH: usize = 100_000;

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
                    .num_threads(count.min(GROUPS) - 1)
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

/// Calls `kernel` on each block of `0..len`, with that block of each output, and adds up what
/// it returns.
#[inline]
pub fn map_blocks<const M: usize, const K: usize>(
    len: usize,
    outputs: [&mut [f64]; M],
    kernel: impl Fn(Range<usize>, [&mut [f64]; M]) -> [f64; K] + Sync,
) -> [f64; K] {
    if len <= BLOCK {
        return kernel(0..len, outputs);
    }
    let group_len = len.div_ceil(GROUPS).next_multiple_of(BLOCK);
    let groups = pieces(0..len, group_len, outputs);
    let group_sum = |(range, outputs)| {
        pieces(range, BLOCK, outputs)
            .map(|(range, outputs)| kernel(range, outputs))
            .fold([0.0; K], add)
    };
    let helpers = (len >= PARALLEL_LENGTH).then(|| HELPERS.with_borrow(Clone::clone));
    let Some(helpers) = helpers.flatten() else {
        return groups.map(group_sum).fold([0.0; K], add);
    };
    let mut sums = [[0.0; K]; GROUPS];
    let queue = Mutex::new(groups.zip(&mut sums));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    share(&helpers, &|| {
        while let Some((group, sum)) = next() {
            *sum = group_sum(group);
        }
    });
    sums.into_iter().fold([0.0; K], add)
}

/// Runs `work` on every helper and on this thread.
fn share(helpers: &ThreadPool, work: &(dyn Fn() + Sync)) {
    helpers.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, _| work());
        work();
    });
}

fn pieces<const M: usize>(
    range: Range<usize>,
    size: usize,
    mut outputs: [&mut [f64]; M],
) -> impl Iterator<Item = (Range<usize>, [&mut [f64]; M])> {
    let end = range.end;
    range.step_by(size).map(move |start| {
        let len = size.min(end - start);
        let heads = outputs.each_mut().map(|rest| {
            let (head, tail) = std::mem::take(rest).split_at_mut(len);
            *rest = tail;
            head
        });
        (start..start + len, heads)
    })
}

fn add<const K: usize>(a: [f64; K], b: [f64; K]) -> [f64; K] {
    std::array::from_fn(|k| a[k] + b[k])
}
