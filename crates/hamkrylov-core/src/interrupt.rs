//! Lets a host stop long work that has no error to return, such as a factorisation.
//!
//! The work unwinds to the nearest [`until_interrupted`], so no cache keeps half a result. Without
//! such a caller, nothing here has any effect. None of it is for work that ranks share.

use crate::Error;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Says whether to stop.
type Stop = Arc<dyn Fn() -> bool + Send + Sync>;

/// How often a thread that waits for another asks whether to stop.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// What unwinds.
struct Interrupted;

thread_local! {
    static STOP: RefCell<Option<Stop>> = const { RefCell::new(None) };
}

/// Gives up `work` at its next [`check_interrupt`] after `stop` has said so.
pub fn until_interrupted<R>(stop: Stop, work: impl FnOnce() -> R) -> Result<R, Error> {
    let outer = STOP.replace(Some(stop));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    STOP.set(outer);
    outcome.map_err(|panic| match panic.is::<Interrupted>() {
        true => Error::Interrupted,
        false => resume_unwind(panic),
    })
}

/// Does not return if the work is to stop.
pub fn check_interrupt() {
    if STOP.with_borrow(Clone::clone).is_some_and(|stop| stop()) {
        resume_unwind(Box::new(Interrupted));
    }
}

/// Runs `work` that spends long in another library. If it `is_long` and may be interrupted, it gets
/// a thread of its own. After an interrupt, that thread goes on to its next check or to its end.
pub fn abandonable<R: Send + 'static>(
    is_long: bool,
    work: impl FnOnce() -> R + Send + 'static,
) -> R {
    if !is_long || STOP.with_borrow(Option::is_none) {
        return work();
    }
    // The work stays at hand in case there is no thread to be had.
    let work = Arc::new(Mutex::new(Some(work)));
    let run = move || {
        let work = work.lock().ok().and_then(|mut work| work.take());
        work.expect("only one thread runs it")()
    };
    let (sender, receiver) = channel();
    let is_abandoned = Arc::new(AtomicBool::new(false));
    let (flag, run_there) = (is_abandoned.clone(), run.clone());
    let thread = std::thread::Builder::new().spawn(move || {
        let stop = Arc::new(move || flag.load(Ordering::Relaxed));
        if let Ok(result) = until_interrupted(stop, run_there) {
            _ = sender.send(result);
        }
    });
    let Ok(thread) = thread else {
        return run();
    };
    let _abandon = RaiseOnDrop(is_abandoned);
    loop {
        match receiver.recv_timeout(POLL_INTERVAL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => check_interrupt(),
            Err(RecvTimeoutError::Disconnected) => {
                resume_unwind(thread.join().expect_err("only a panic sends no result"))
            }
        }
    }
}

struct RaiseOnDrop(Arc<AtomicBool>);

impl Drop for RaiseOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
