//! The progress bar, and the stop on a signal.

use hamkrylov::{Event, Observer, Run, RunError};
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

const TICKS: u64 = 1000;

/// Set by Ctrl-C and SIGTERM.
pub fn watch_signals() -> std::io::Result<Arc<AtomicBool>> {
    let (stop, impatient) = (Arc::default(), Arc::<AtomicBool>::default());
    // A second Ctrl-C does not wait for the checkpoint; the last one stays valid.
    flag::register_conditional_shutdown(SIGINT, 130, impatient.clone())?;
    flag::register(SIGINT, impatient)?;
    for signal in [SIGINT, SIGTERM] {
        flag::register(signal, Arc::clone(&stop))?;
    }
    Ok(stop)
}

pub struct Progress {
    bar: ProgressBar,
    tick: u64,
    span: [f64; 2],
}

impl Progress {
    pub fn new(run: &Run, visible: bool) -> Self {
        let bar = if visible {
            ProgressBar::new(TICKS)
        } else {
            ProgressBar::hidden()
        };
        let style = ProgressStyle::with_template("{bar:40} {percent:>3}% {msg}, {eta} left");
        let bar = bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self {
            bar,
            tick: u64::MAX,
            span: [run.t_start, run.t_end],
        }
    }
}

impl Observer for Progress {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, RunError> {
        let [start, end] = self.span;
        let tick = ((event.time - start) / (end - start) * TICKS as f64) as u64;
        if std::mem::replace(&mut self.tick, tick) != tick && !self.bar.is_hidden() {
            self.bar.set_message(match event.drift.is_nan() {
                true => format!("t = {:.4}", event.time),
                false => format!("t = {:.4}, drift {:.1e}", event.time, event.drift),
            });
            self.bar.set_position(tick);
        }
        Ok(ControlFlow::Continue(()))
    }

    fn restart(&mut self) -> bool {
        self.bar.reset();
        true
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
