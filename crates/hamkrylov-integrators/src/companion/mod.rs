//! The error of a run, from its distance to a second run of the same scheme.
//!
//! That companion takes one step for every two, which costs half as much again. Richardson's rule
//! would divide the distance by `2ᵖ - 1`, but rough data lose order and Krylov errors have none,
//! so only the root of that divides it. The long step may be unstable where the run's own is not.
//! Its energy shows that, and a companion at half the step then replaces it, from the start.

mod comparison;
mod measure;
mod record;
mod reference;
mod sketch;

pub(crate) use comparison::Comparison;
pub(crate) use measure::may_grow;
pub(crate) use record::{GOOD, Record};
pub(crate) use reference::{LOST, MAX_DIVISOR, Reference, Samples};
pub(crate) use sketch::Sketch;

use crate::drivers::{windows_met, within_windows};
use crate::propagator::{Propagator, Settings};
use crate::work::StepInfo;
use crate::{Cause, Position};
use hamkrylov_core::internal::{Column, Dynamics, EnergyLaw, TimeWindow, half_norms, mix, norm};
use measure::{assess, relative_gap, weighted_norm};
use record::Mode;

/// A coarse step covers at least this multiple of the longest one within it.
const COARSENESS: f64 = 1.6;
/// No order earns a greater divisor.
const MAX_EARNED_DIVISOR: f64 = 8.0;
/// A coarse step of up to this multiple of a window's longest one still sees what happens there.
const WINDOW_TOLERANCE: f64 = 4.0;
/// A step that would need more parts to follow its windows cannot be right.
const MAX_PARTS: u32 = 10_000;
/// A defect of the energy so far above what the order explains is an instability.
const DISPROPORTION: f64 = 64.0;
/// The companion's Krylov errors may add up to this share of the distance.
const KRYLOV_SHARE: f64 = 1e-2;
/// Its Krylov tolerance is not raised above this.
const COARSEST_TOLERANCE: f64 = 1e-6;
/// A state that grows by this factor over its peak in one step is the front of a pulse.
const FRONT_GROWTH: f64 = 2.0;
/// A smaller defect says nothing of the order.
const ROUND_OFF: f64 = 1e-13;
/// Below this, nobody needs a better estimate.
const IMMATERIAL: f64 = 1e-9;

/// A step that the run is about to accept.
pub(crate) struct MainStep<'a> {
    pub dynamics: &'a Dynamics<'a>,
    pub info: StepInfo,
    /// Where it ends.
    pub time: f64,
    pub state: &'a [f64],
    pub is_last: bool,
    pub meets_breakpoint: bool,
    /// Whether something other than the tolerance of step-size control has set its length.
    pub is_uncontrolled: bool,
    pub windows: &'a [TimeWindow],
    pub energy: f64,
    /// The run's relative defect of energy or invariants, and what the drift is measured by.
    pub defect: f64,
    pub drift: &'a dyn Fn(f64) -> f64,
    /// The largest defect of the energy balance so far, or 0 without one.
    pub balance_defect: f64,
    /// The start of the run, and the values that it conserved there.
    pub t_start: f64,
    pub targets: &'a [f64],
}

/// Gives the step that the run would take from a time and a state, and its end.
pub(crate) type Schedule<'a> = dyn FnMut(f64, &[f64]) -> Result<(StepInfo, f64), Cause> + 'a;

#[derive(Debug)]
pub(crate) struct Companion {
    pub propagator: Propagator,
    pub record: Record,
    /// An earlier run that stands in for it.
    pub comparison: Option<Comparison>,
    pub state: Column,
    pub initial: Column,
    /// The state and a multistep scheme's vectors before a fine step, which an interrupt restores.
    backup: [Column; 2],
    gap: Column,
}

impl Companion {
    pub fn new(settings: &Settings) -> Self {
        let [state, initial, gap] = Default::default();
        Self {
            propagator: Propagator::new(Settings {
                control: None,
                is_quiet: true,
                ..settings.clone()
            }),
            record: Record::default(),
            comparison: None,
            state,
            initial,
            backup: Default::default(),
            gap,
        }
    }

    pub fn start(&mut self, dynamics: &Dynamics<'_>, t: f64, y: &[f64], energy: f64) {
        for copy in [&mut self.state, &mut self.initial] {
            mix(copy.fit(y.len()), 0.0, [(1.0, y)]);
        }
        let mut half_peaks = half_norms(dynamics.reduction(), y);
        if let Some(scale) = dynamics.momentum_scale {
            half_peaks[1] = half_peaks[1].max(scale.peak_momentum(y));
        }
        self.record = Record {
            mode: if self.comparison.is_some() {
                Mode::Compared
            } else {
                Mode::Coarse
            },
            time: t,
            energy,
            half_peaks,
            peak: if !dynamics.facts.has_mixed_units {
                norm(dynamics.reduction(), y)
            } else {
                half_peaks[0]
            },
            good_until: t,
            ..Record::default()
        };
    }

    pub fn is_compared(&self) -> bool {
        self.comparison.is_some() && self.record.mode == Mode::Compared
    }

    /// Goes on from `y`, with the error that a comparison has found until then as its least.
    pub fn take_over(&mut self, position: Position, y: &[f64]) {
        let record = &mut self.record;
        if record.mode == Mode::Compared {
            self.state.fit(y.len()).copy_from_slice(y);
            (record.mode, record.time, record.own_defect) = (Mode::Coarse, position.time, 0.0);
            record.least_error = record.estimate * record.peak;
            record.energy = position
                .targets
                .map_or(record.energy, |targets| targets.energy());
        }
    }

    /// Keeps up with one step. If the run is interrupted meanwhile, nothing changes, and it says so.
    pub fn follow(&mut self, main: &MainStep<'_>, schedule: &mut Schedule<'_>) -> bool {
        let mut record = self.record;
        (record.steps, record.defect) = (record.steps + 1, record.defect.max(main.defect));
        (record.lag, record.longest) = (
            record.lag + main.info.step,
            record.longest.max(main.info.step.abs()),
        );
        let is_due = record.lag.abs() >= COARSENESS * record.longest;
        if main.dynamics.facts.has_mixed_units {
            let [q, p] = half_norms(main.dynamics.reduction(), main.state);
            record.half_peaks = [q.max(record.half_peaks[0]), p.max(record.half_peaks[1])];
        }
        if main.info.round_off > 0.0 {
            record.least_error += main.info.round_off * weighted_norm(&record, main, main.state);
        }
        let is_done = match record.mode {
            Mode::Absent | Mode::Failed => true,
            Mode::Compared => {
                if let Some(comparison) = &mut self.comparison {
                    let order = self.propagator.settings.choice.scheme.order();
                    comparison.follow(&mut record, main, order);
                }
                (record.time, record.lag, record.longest) = (main.time, 0.0, 0.0);
                true
            }
            Mode::Coarse if self.propagator.step.is_exact(main.dynamics) => {
                assess(&mut record, main, 0.0);
                true
            }
            // Both runs would step over a brief pulse, and agree.
            Mode::Coarse if leaps_over_window(main, record.time, record.lag) => false,
            Mode::Coarse => {
                !(is_due || main.is_last || main.meets_breakpoint)
                    || self.step_coarsely(&mut record, main, is_due)
            }
            Mode::Fine => false,
        };
        if !is_done && !self.step_finely(&mut record, main, schedule) {
            return false;
        }
        self.record = record;
        true
    }

    /// False if this mode is of no use. A step that is not due is no coarser than the run's, so it is
    /// taken in halves. Unless it ends on a breakpoint, it only serves the final estimate.
    fn step_coarsely(&mut self, record: &mut Record, main: &MainStep<'_>, is_due: bool) -> bool {
        let (is_halved, is_kept) = (!is_due, is_due || main.meets_breakpoint);
        if !is_kept && record.time == main.t_start {
            return false;
        }
        let (settings, dynamics) = (&self.propagator.settings, main.dynamics);
        let slack = (KRYLOV_SHARE * record.distance / record.steps as f64).min(COARSEST_TOLERANCE);
        let (tol, gain) = (
            settings.options.tol.max(slack),
            f64::from(1 << settings.choice.scheme.order()),
        );
        self.aim(main, record.energy, tol);
        let piece = if is_halved {
            0.5 * record.lag
        } else {
            record.lag
        };
        let mut outcome = self
            .propagator
            .propose(dynamics, (record.time, piece), &self.state);
        if is_halved && outcome.is_ok() {
            self.gap
                .fit(self.state.len())
                .copy_from_slice(&self.propagator.next);
            outcome = self
                .propagator
                .propose(dynamics, (record.time + piece, piece), &self.gap);
        }
        let Some(info) = outcome
            .ok()
            .filter(|info| info.halvings == 0 && !self.is_interrupted(main))
        else {
            return false;
        };
        let (mut found, previous) = (*record, record.distance);
        let (distance, size) = self.measure(&mut found, main);
        let defect = match &self.propagator.projection {
            Some(projection) => projection.missed,
            None if dynamics.facts.energy_law != EnergyLaw::Conservative => 0.0,
            None => (main.drift)(dynamics.energy_at(main.time, &self.propagator.next)),
        };
        found.own_defect = found.own_defect.max(defect);
        // The front of a pulse that meets a state at rest grows too fast for any step.
        let is_front = size > FRONT_GROWTH * record.peak && may_grow(dynamics);
        let has_run_away =
            defect.is_nan() || distance * size > DISPROPORTION * found.peak && !is_front;
        if has_run_away
            || distance > IMMATERIAL && defect > DISPROPORTION * gain * found.defect.max(tol)
        {
            return false;
        }
        // The defects show where the order is lost, and a distance as large as the state leaves none.
        let shown = if found.defect > ROUND_OFF {
            0.5 * found.own_defect / found.defect
        } else {
            gain
        };
        // Modes that neither run resolves show no order, and neither run steps across a breakpoint.
        let has_order =
            !dynamics.facts.has_unresolved_modes && dynamics.facts.breakpoints.is_empty();
        let earned = if has_order {
            (gain - 1.0)
                .sqrt()
                .min(shown)
                .clamp(1.0, MAX_EARNED_DIVISOR)
        } else {
            1.0
        };
        let divisor = 1.0 + (earned - 1.0) * (1.0 - distance * distance).max(0.0);
        // What halving adds to the distance is the run's own error, and earns no divisor.
        let added = if is_kept { 0.0 } else { distance - previous };
        let error = (distance / divisor).max(added);
        assess(&mut found, main, error);
        if is_kept {
            self.propagator.accept(found.time, &info, &mut self.state);
            self.arrive(&mut found, main);
        }
        *record = found;
        true
    }

    /// False if it was interrupted.
    fn step_finely(
        &mut self,
        record: &mut Record,
        main: &MainStep<'_>,
        schedule: &mut Schedule<'_>,
    ) -> bool {
        let (mark, back) = self.propagator.memory();
        for (backup, vector) in self.backup.iter_mut().zip([&self.state, back]) {
            mix(backup.fit(vector.len()), 0.0, [(1.0, vector)]);
        }
        let outcome = match std::mem::replace(&mut record.mode, Mode::Fine) {
            Mode::Fine => {
                self.aim(main, record.energy, self.propagator.settings.options.tol);
                self.subdivide(main, record.time, main.info)
            }
            _ => {
                // A saturated distance may be the coarse companion's fault.
                if record.least_error > GOOD * record.peak {
                    record.least_error = 0.0;
                }
                record.estimate = f64::NAN;
                self.catch_up(main, schedule)
            }
        };
        if self.is_interrupted(main) {
            std::mem::swap(&mut self.state, &mut self.backup[0]);
            if let Some(history) = self.propagator.step.history_mut() {
                let back = history.restore(self.record.time, mark, &self.state);
                back[..self.backup[1].len()].copy_from_slice(&self.backup[1]);
            }
            return false;
        }
        // Halving the step at least halves the error.
        let error = if outcome.is_ok() {
            2.0 * self.measure(record, main).0
        } else {
            f64::NAN
        };
        if record.estimate.is_nan() && error <= GOOD {
            record.has_failed = false;
        }
        if error.is_nan() {
            record.mode = Mode::Failed;
        }
        assess(record, main, if error.is_nan() { 1.0 } else { error });
        self.arrive(record, main);
        true
    }

    fn catch_up(&mut self, main: &MainStep<'_>, schedule: &mut Schedule<'_>) -> Result<(), Cause> {
        self.state.copy_from_slice(&self.initial);
        let (mut time, energy) = (
            main.t_start,
            main.dynamics.energy_at(main.t_start, &self.initial),
        );
        self.aim(main, energy, self.propagator.settings.options.tol);
        while time != main.time && !self.is_interrupted(main) {
            let (mut info, end) = schedule(time, &self.state)?;
            let overshoots = (end - main.time) * info.step > 0.0;
            if overshoots {
                info.step = main.time - time;
            }
            self.subdivide(main, time, info)?;
            time = if overshoots { main.time } else { end };
        }
        Ok(())
    }

    /// Covers a step of the run in pieces half as long as its shortest, or as short as a window asks.
    fn subdivide(
        &mut self,
        main: &MainStep<'_>,
        time: f64,
        StepInfo { step, halvings, .. }: StepInfo,
    ) -> Result<(), Cause> {
        let pieces = 2 << halvings;
        let piece = step / f64::from(pieces);
        for mut t in (0..pieces).map(|index| time + f64::from(index) * piece) {
            let (mut rest, mut parts) = (piece, 0);
            while rest != 0.0 && !self.is_interrupted(main) {
                let part = within_windows(main.windows, t, rest);
                parts += 1;
                if parts > MAX_PARTS {
                    return Err(Cause::StepTooSmall { step: part });
                }
                let info = self
                    .propagator
                    .propose(main.dynamics, (t, part), &self.state)?;
                self.propagator.accept(t, &info, &mut self.state);
                (t, rest) = (t + part, rest - part);
            }
        }
        Ok(())
    }

    /// Sets what the companion conserves, and its Krylov tolerance.
    fn aim(&mut self, main: &MainStep<'_>, energy: f64, tol: f64) {
        self.propagator.flows.krylov.options_mut().tol = tol;
        if let Some(projection) = &mut self.propagator.projection {
            main.targets.clone_into(&mut projection.targets);
            projection.targets.pop();
            projection.targets.push(energy);
        }
    }

    fn arrive(&self, record: &mut Record, main: &MainStep<'_>) {
        (record.time, record.lag, record.longest) = (main.time, 0.0, 0.0);
        if let Some(projection) = &self.propagator.projection {
            record.energy = projection.targets.last().copied().unwrap_or(record.energy);
        }
    }

    /// The relative distance of the companion's last proposal from the run, and the run's norm.
    fn measure(&mut self, record: &mut Record, main: &MainStep<'_>) -> (f64, f64) {
        let gap = self.gap.fit(main.state.len());
        mix(gap, 0.0, [(1.0, main.state), (-1.0, &self.propagator.next)]);
        let [size, gap] = [main.state, gap].map(|x| weighted_norm(record, main, x));
        record.peak = record.peak.max(size);
        record.distance = relative_gap(record, main, gap, size);
        (record.distance, measure::floored_size(record, main, size))
    }

    fn is_interrupted(&self, main: &MainStep<'_>) -> bool {
        self.propagator
            .settings
            .interrupt
            .is_raised(main.dynamics.reduction())
    }
}

/// Whether a step from `time` is far too long for a window that it meets.
fn leaps_over_window(main: &MainStep<'_>, time: f64, step: f64) -> bool {
    let mut met = windows_met(main.windows, time, step).iter();
    met.any(|window| step.abs() > WINDOW_TOLERANCE * window.longest_step)
}
