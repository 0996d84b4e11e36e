//! Says early that a run will take long.

use hamkrylov_integrators::{Error, Event, Observer};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

/// The first steps are slow, so the pace is taken over at least this time.
const SAMPLE: Duration = Duration::from_secs(1);
const DAY: f64 = 86_400.0;

pub(crate) struct Forecast {
    t_end: f64,
    /// The clock, and the run's time and steps, when the present sample began.
    sample: Option<(Instant, f64, u64)>,
    has_warned: bool,
}

impl Forecast {
    pub fn new(t_end: f64) -> Self {
        Self {
            t_end,
            sample: None,
            has_warned: false,
        }
    }
}

impl Observer for Forecast {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, Error> {
        let now = (Instant::now(), event.time, event.steps);
        let (began, time, steps) = *self.sample.get_or_insert(now);
        if now.0 - began >= SAMPLE && !self.has_warned {
            // A controlled step may still be growing.
            let pace = ((event.time - time) / (event.steps - steps) as f64)
                .abs()
                .max(event.info.next_step.abs());
            let seconds = (now.0 - began).as_secs_f64() / (event.steps - steps) as f64;
            let days = (self.t_end - event.time).abs() / pace * seconds / DAY;
            let is_growing = event.info.next_step.abs() > 1.5 * event.info.step.abs();
            if days > 1.0 && !is_growing {
                log::warn!("at this pace the run will take {days:.1} days");
                self.has_warned = true;
            }
            self.sample = Some(now);
        }
        Ok(ControlFlow::Continue(()))
    }

    fn finish(&mut self, _last: &Event<'_>) -> Result<(), Error> {
        self.sample = None;
        Ok(())
    }
}
