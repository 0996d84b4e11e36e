//! The error of a run, from its distance to a second run of the same scheme.
//!
//! That companion takes one step for every two, which costs half as much again. Richardson's rule
//! would divide the distance by `2ᵖ - 1`, but rough data lose order and Krylov errors have none,
//! so only the root of that divides it. The long step may be unstable where the run's own is not.
//! Its energy shows that, and a companion at half the step then replaces it, from the start.

mod ledger;

pub(crate) use ledger::{GOOD, Ledger};

use crate::Cause;
use crate::projection::{ENERGY, Values};
use crate::propagator::{Propagator, Settings};
use crate::units::has_own_norm;
use crate::work::StepInfo;
use hamkrylov_core::System;
use hamkrylov_core::internal::{Column, Exchange, half_norms, mix, norm};
use ledger::Pace;

/// A coarse step covers at least this multiple of the longest one within it.
const COARSENESS: f64 = 1.6;
/// No order earns a greater divisor.
const MAX_DIVISOR: f64 = 8.0;
/// The share of its peak below which an undamped structure is not measured by itself.
const LEAST_SIZE: f64 = 1e-2;
/// A momentum is round-off if `|q|·|p|` is below this share of the energy times the step.
const AT_REST: f64 = 0.1;
/// A distance above this share of the state has stopped growing, and may shrink by luck.
const SATURATED: f64 = 0.5;
/// A defect of the energy so far above what the order explains is an instability.
const DISPROPORTION: f64 = 64.0;
/// The companion's Krylov errors may add up to this share of the distance, within the second.
const KRYLOV_SLACK: [f64; 2] = [1e-2, 1e-6];
/// A smaller defect says nothing of the order.
const ROUND_OFF: f64 = 1e-13;
/// The square of a smaller distance is about to underflow.
const NOTHING: f64 = 1e-140;
/// Below this, nobody needs a better estimate.
const IMMATERIAL: f64 = 1e-9;

/// A step that the run is about to accept.
pub(crate) struct Lead<'a> {
    pub system: &'a dyn System,
    pub info: StepInfo,
    /// Where it ends.
    pub time: f64,
    pub state: &'a [f64],
    pub is_last: bool,
    pub meets_corner: bool,
    pub energy: f64,
    /// The run's relative defect of energy or invariants, and what the drift is measured by.
    pub defect: f64,
    pub drift: &'a dyn Fn(f64) -> f64,
    /// The start of the run, and the values that it conserved there.
    pub t_start: f64,
    pub targets: Values,
}

/// Gives the step that the run would take from a time and a state, and its end.
pub(crate) type Schedule<'a> = dyn FnMut(f64, &[f64]) -> Result<(StepInfo, f64), Cause> + 'a;

#[derive(Debug)]
pub(crate) struct Companion {
    pub twin: Propagator,
    pub ledger: Ledger,
    pub state: Column,
    pub initial: Column,
    /// The state and a two-step scheme's vector before a fine step, which an interrupt restores.
    backup: [Column; 2],
    gap: Column,
}

impl Companion {
    pub fn new(settings: &Settings) -> Self {
        let [state, initial, gap] = Default::default();
        Self {
            twin: Propagator::new(Settings {
                step_tol: None,
                is_quiet: true,
                ..settings.clone()
            }),
            ledger: Ledger::default(),
            state,
            initial,
            backup: Default::default(),
            gap,
        }
    }

    pub fn start(&mut self, system: &dyn System, t: f64, y: &[f64], energy: f64) {
        for copy in [&mut self.state, &mut self.initial] {
            mix(copy.fit(y.len()), 0.0, [(1.0, y)]);
        }
        let mut half_peaks = half_norms(system.reduction(), y);
        half_peaks[1] = system
            .as_vibrating()
            .iter()
            .fold(half_peaks[1], |peak, structure| {
                peak.max(structure.latent_momentum(y))
            });
        self.ledger = Ledger {
            pace: Pace::Coarse,
            time: t,
            energy,
            half_peaks,
            peak: if has_own_norm(system) {
                norm(system.reduction(), y)
            } else {
                half_peaks[0]
            },
            good_until: t,
            ..Ledger::default()
        };
    }

    /// Keeps up with one step. If the run is interrupted meanwhile, nothing changes, and it says so.
    pub fn follow(&mut self, lead: &Lead<'_>, schedule: &mut Schedule<'_>) -> bool {
        let mut ledger = self.ledger;
        (ledger.steps, ledger.defect) = (ledger.steps + 1, ledger.defect.max(lead.defect));
        (ledger.lag, ledger.longest) = (
            ledger.lag + lead.info.step,
            ledger.longest.max(lead.info.step.abs()),
        );
        let is_due = ledger.lag.abs() >= COARSENESS * ledger.longest;
        if !has_own_norm(lead.system) {
            let [q, p] = half_norms(lead.system.reduction(), lead.state);
            ledger.half_peaks = [q.max(ledger.half_peaks[0]), p.max(ledger.half_peaks[1])];
        }
        let is_done = match ledger.pace {
            Pace::Absent | Pace::Lost => true,
            Pace::Coarse if self.twin.step.is_exact(lead.system) => {
                self.assess(&mut ledger, lead, 0.0);
                true
            }
            Pace::Coarse => {
                !(is_due || lead.is_last || lead.meets_corner)
                    || self.step_coarsely(&mut ledger, lead, is_due)
            }
            Pace::Fine => false,
        };
        if !is_done && !self.step_finely(&mut ledger, lead, schedule) {
            return false;
        }
        self.ledger = ledger;
        true
    }

    /// False if this pace is of no use. A step that is not due only serves the final estimate,
    /// unless it ends on a corner: then it is taken in halves.
    fn step_coarsely(&mut self, ledger: &mut Ledger, lead: &Lead<'_>, is_due: bool) -> bool {
        let is_halved = lead.meets_corner && !is_due;
        if !(is_due || is_halved) && ledger.time == lead.t_start {
            return false;
        }
        let (settings, system) = (&self.twin.settings, lead.system);
        let slack = (KRYLOV_SLACK[0] * ledger.distance / ledger.steps as f64).min(KRYLOV_SLACK[1]);
        let (tol, gain) = (
            settings.options.tol.max(slack),
            f64::from(1 << settings.scheme.order()),
        );
        self.aim(lead, ledger.energy, tol);
        let piece = if is_halved {
            0.5 * ledger.lag
        } else {
            ledger.lag
        };
        let mut outcome = self.twin.propose(system, (ledger.time, piece), &self.state);
        if is_halved && outcome.is_ok() {
            self.gap
                .fit(self.state.len())
                .copy_from_slice(&self.twin.next);
            outcome = self
                .twin
                .propose(system, (ledger.time + piece, piece), &self.gap);
        }
        let Some(info) = outcome
            .ok()
            .filter(|info| info.halvings == 0 && !self.is_interrupted(lead))
        else {
            return false;
        };
        let mut found = *ledger;
        let (distance, size) = self.measure(&mut found, lead);
        let defect = match &self.twin.projection {
            Some(projection) => projection.missed,
            None if system.exchange() != Exchange::Unknown => 0.0,
            None => (lead.drift)(system.energy(lead.time, &self.twin.next)),
        };
        found.own_defect = found.own_defect.max(defect);
        // The front of a pulse that meets a state at rest grows too fast for any step.
        let is_front = size > 2.0 * ledger.peak && may_grow(system);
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
        // Neither run resolves a structure's highest modes, and neither steps across a corner.
        let has_order = system.as_vibrating().is_none() && system.load_corners().is_empty();
        let earned = if has_order {
            (gain - 1.0).sqrt().min(shown).clamp(1.0, MAX_DIVISOR)
        } else {
            1.0
        };
        let divisor = 1.0 + (earned - 1.0) * (1.0 - distance * distance).max(0.0);
        self.assess(&mut found, lead, distance / divisor);
        if is_due || is_halved {
            self.twin.accept(found.time, &info, &mut self.state);
            self.arrive(&mut found, lead);
        }
        *ledger = found;
        true
    }

    /// False if it was interrupted.
    fn step_finely(
        &mut self,
        ledger: &mut Ledger,
        lead: &Lead<'_>,
        schedule: &mut Schedule<'_>,
    ) -> bool {
        let (last_step, back) = self.twin.memory(&[]);
        for (backup, vector) in self.backup.iter_mut().zip([&self.state, back]) {
            mix(backup.fit(vector.len()), 0.0, [(1.0, vector)]);
        }
        let outcome = match std::mem::replace(&mut ledger.pace, Pace::Fine) {
            Pace::Fine => {
                self.aim(lead, ledger.energy, self.twin.settings.options.tol);
                self.subdivide(lead, ledger.time, lead.info)
            }
            _ => {
                (ledger.worst, ledger.estimate) = (0.0, f64::NAN);
                self.catch_up(lead, schedule)
            }
        };
        if self.is_interrupted(lead) {
            std::mem::swap(&mut self.state, &mut self.backup[0]);
            if let Some(history) = self.twin.step.history_mut() {
                let back = history.restore(self.ledger.time, last_step, &self.state);
                back[..self.backup[1].len()].copy_from_slice(&self.backup[1]);
            }
            return false;
        }
        // Halving the step at least halves the error.
        let error = if outcome.is_ok() {
            2.0 * self.measure(ledger, lead).0
        } else {
            f64::NAN
        };
        if ledger.estimate.is_nan() && error <= GOOD {
            ledger.has_failed = false;
        }
        if error.is_nan() {
            ledger.pace = Pace::Lost;
        }
        self.assess(ledger, lead, if error.is_nan() { 1.0 } else { error });
        self.arrive(ledger, lead);
        true
    }

    fn catch_up(&mut self, lead: &Lead<'_>, schedule: &mut Schedule<'_>) -> Result<(), Cause> {
        self.state.copy_from_slice(&self.initial);
        let (mut time, energy) = (
            lead.t_start,
            lead.system.energy(lead.t_start, &self.initial),
        );
        self.aim(lead, energy, self.twin.settings.options.tol);
        while time != lead.time && !self.is_interrupted(lead) {
            let (mut info, end) = schedule(time, &self.state)?;
            let overshoots = (end - lead.time) * info.step > 0.0;
            if overshoots {
                info.step = lead.time - time;
            }
            self.subdivide(lead, time, info)?;
            time = if overshoots { lead.time } else { end };
        }
        Ok(())
    }

    /// Covers a step of the run in pieces half as long as its shortest.
    fn subdivide(
        &mut self,
        lead: &Lead<'_>,
        time: f64,
        StepInfo { step, halvings, .. }: StepInfo,
    ) -> Result<(), Cause> {
        let pieces = 2 << halvings;
        let piece = step / f64::from(pieces);
        for t in (0..pieces).map(|index| time + f64::from(index) * piece) {
            let info = self.twin.propose(lead.system, (t, piece), &self.state)?;
            self.twin.accept(t, &info, &mut self.state);
        }
        Ok(())
    }

    /// Sets what the twin conserves, and its Krylov tolerance.
    fn aim(&mut self, lead: &Lead<'_>, energy: f64, tol: f64) {
        self.twin.krylov.options_mut().tol = tol;
        if let Some(projection) = &mut self.twin.projection {
            projection.targets = lead.targets;
            projection.targets[ENERGY] = energy;
        }
    }

    fn arrive(&self, ledger: &mut Ledger, lead: &Lead<'_>) {
        (ledger.time, ledger.lag, ledger.longest) = (lead.time, 0.0, 0.0);
        if let Some(projection) = &self.twin.projection {
            ledger.energy = projection.targets[ENERGY];
        }
    }

    /// The relative distance of the twin's last proposal from the run, and the run's norm.
    fn measure(&mut self, ledger: &mut Ledger, lead: &Lead<'_>) -> (f64, f64) {
        let gap = self.gap.fit(lead.state.len());
        mix(gap, 0.0, [(1.0, lead.state), (-1.0, &self.twin.next)]);
        let [size, gap] = [lead.state, gap].map(|x| weighted_norm(ledger, lead, x));
        ledger.peak = ledger.peak.max(size);
        // A loaded structure may swing through the state of zero.
        let swings =
            lead.system.as_vibrating().is_some() && lead.system.exchange() != Exchange::Damped;
        let size = size.max(f64::from(swings) * LEAST_SIZE * ledger.peak);
        ledger.distance = if gap < NOTHING && size < NOTHING || gap == 0.0 {
            0.0
        } else {
            gap / size.max(f64::EPSILON * gap)
        };
        (ledger.distance, size)
    }

    fn assess(&self, ledger: &mut Ledger, lead: &Lead<'_>, error: f64) {
        let before = *ledger;
        let size = || weighted_norm(&before, lead, lead.state);
        if error > SATURATED {
            ledger.worst = ledger.worst.max(error.min(1.0) * size());
        }
        // Two runs may round alike, and do so with the time at which a load is taken.
        let late = if lead.system.is_autonomous() {
            0.0
        } else {
            (lead.t_start / (lead.time - lead.t_start)).abs()
        };
        ledger.estimate =
            error.max(ledger.worst / ledger.peak) + f64::EPSILON * (ledger.steps as f64 + late);
        // A driven state can outgrow its early errors.
        let has_outgrown = ledger.has_failed && may_grow(lead.system) && size() >= ledger.peak;
        ledger.has_failed = ledger.estimate > GOOD || ledger.has_failed && !has_outgrown;
        if !ledger.has_failed {
            ledger.good_until = lead.time;
        }
    }

    fn is_interrupted(&self, lead: &Lead<'_>) -> bool {
        self.twin.settings.interrupt.is_raised(lead.system)
    }
}

/// The norm in which the error is measured: `p` counts as if its peak so far were that of `q`.
fn weighted_norm(ledger: &Ledger, lead: &Lead<'_>, x: &[f64]) -> f64 {
    let [q, p] = ledger.half_peaks;
    let weight = q / p.max(AT_REST * (lead.energy * lead.info.step).abs() / q);
    if has_own_norm(lead.system) || !weight.is_normal() {
        return norm(lead.system.reduction(), x);
    }
    let [q, p] = half_norms(lead.system.reduction(), x);
    q.hypot(weight * p)
}

/// Whether a load may raise the state from rest, so that it outgrows its early errors.
pub(crate) fn may_grow(system: &dyn System) -> bool {
    !system.is_autonomous() || system.as_vibrating().is_some()
}
