//! Projects a state onto the initial energy and the system's other invariants.
//!
//! Hairer, Lubich and Wanner, *Geometric Numerical Integration* (2006), section IV.4. Each round is
//! the shortest move that would meet all targets if they were linear. At a stationary state the
//! gradients are parallel, so it keeps the best state that it has met.

use crate::units::{has_own_norm, scale, usable};
use crate::work::ACCURACY;
use hamkrylov_core::System;
use hamkrylov_core::internal::{Column, Exchange, absolute_dot, dot, half_norms, mix, norm, sum};

/// So many of a system's invariants can be kept beside its energy.
pub(crate) const MAX_INVARIANTS: usize = 7;
/// A defect within this share of a quantity's terms is the rounding of their sum.
const ROUND_OFF: f64 = 8.0 * f64::EPSILON;
/// Where the gradients are parallel, a round only quarters the defect.
const MAX_ROUNDS: usize = 24;
/// So many rounds in a row may make things worse: a long move for one quantity upsets the others.
const PATIENCE: usize = 2;
/// What is left of a gradient beside the others is noise below this share.
const PARALLEL: f64 = 1e-11;
/// A correction above this share of the state is a sign of a bad step.
const LARGE: f64 = 1e-4;

const GOLDEN: f64 = 0.618_033_988_749_895;

/// The place of the energy among the [`Values`].
pub(crate) const ENERGY: usize = MAX_INVARIANTS;

/// The invariants, and last the energy, unless that is known to change.
pub(crate) type Values = [f64; MAX_INVARIANTS + 1];

pub(crate) fn values(system: &dyn System, t: f64, y: &[f64]) -> Values {
    let mut values = Values::default();
    system.invariants(t, y, &mut values[..system.invariant_names().len()]);
    if system.exchange() == Exchange::Unknown {
        values[ENERGY] = system.energy(t, y);
    }
    values
}

#[derive(Debug, Default)]
pub(crate) struct Projection {
    pub targets: Values,
    /// Those of the last state that it made.
    reached: Option<Values>,
    /// The gradients, made orthonormal.
    directions: Vec<Column>,
    trial: Column,
    /// The sizes of `q` and `p`, relative to which a move is shortest.
    units: Option<[f64; 2]>,
    /// Whether the energy was independent of the time over the last step.
    is_steady: bool,
    /// The largest relative defect that the last step had before its projection.
    pub missed: f64,
    has_warned: bool,
}

impl Projection {
    pub fn new(is_quiet: bool) -> Self {
        Self {
            has_warned: is_quiet,
            ..Self::default()
        }
    }

    /// That of the last state that it made.
    pub fn energy(&self) -> Option<f64> {
        self.reached.map(|values| values[ENERGY])
    }

    /// Takes the targets from `y`, unless that is where the last step ended.
    pub fn follow(&mut self, system: &dyn System, t: f64, y: &[f64]) {
        let now = values(system, t, y);
        if self.reached != Some(now) {
            self.targets = now;
        }
    }

    /// Corrects the state of this `size` that a step from `start` at `t` has made. Returns the
    /// size of the correction, relative to it.
    pub fn project(
        &mut self,
        system: &dyn System,
        (t, h): (f64, f64),
        start: &[f64],
        (y, mut size): (&mut [f64], f64),
    ) -> f64 {
        self.units = (!has_own_norm(system)).then(|| {
            let [before, after] = [start, y].map(|y| half_norms(system.reduction(), y));
            let units = usable([before[0].max(after[0]), before[1].max(after[1])]);
            size = (after[0] / units[0]).hypot(after[1] / units[1]);
            units
        });
        let (began, t) = (t, t + h);
        let (mut now, mut moved) = (values(system, t, y), 0.0);
        self.directions
            .resize_with(system.invariant_names().len() + 1, Column::default);
        self.trial.fit(y.len());
        self.directions
            .iter_mut()
            .for_each(|direction| _ = direction.fit(y.len()));
        self.is_steady = system.is_autonomous()
            || system.exchange() == Exchange::Unknown
                && self.looks_steady(system, [began, t], y, now[ENERGY]);
        let mut scales = self.targets.map(f64::abs);
        // What it does not keep weighs nothing.
        if !self.is_steady {
            scales[ENERGY] = f64::INFINITY;
        }
        let before = now;
        let (mut best, mut path, mut setbacks) = (now, 0.0, 0);
        mix(&mut self.trial, 0.0, [(1.0, y)]);
        for _ in 0..MAX_ROUNDS {
            if self.defect(&best, &scales) <= ROUND_OFF || setbacks > PATIENCE {
                break;
            }
            path += self.improve(system, t, &now, &mut scales);
            now = values(system, t, &self.trial);
            setbacks += 1;
            if now.iter().all(|value| value.is_finite())
                && self.defect(&now, &scales) < self.defect(&best, &scales)
            {
                mix(y, 0.0, [(1.0, &self.trial)]);
                (best, moved, setbacks) = (now, path, 0);
            }
        }
        (self.reached, self.missed) = (Some(best), self.defect(&before, &scales));
        if !self.is_steady {
            self.targets[ENERGY] = best[ENERGY];
        }
        let correction = if moved > 0.0 { moved / size } else { 0.0 };
        if correction > LARGE && !std::mem::replace(&mut self.has_warned, true) {
            log::warn!(target: ACCURACY,
                "at t = {t:.6}, conserving moved the state by {correction:.1e} of its size; that hides a bad step, so take a shorter one"
            );
        }
        correction
    }

    /// Whether the energy and its gradient at `y` have the same bits at both ends of a step, and
    /// at a time between them that no periodic load is likely to share.
    fn looks_steady(
        &mut self,
        system: &dyn System,
        [start, end]: [f64; 2],
        y: &[f64],
        energy: f64,
    ) -> bool {
        system.energy(start, y) == energy && {
            system.gradient(end, y, &mut self.trial);
            [start, start + GOLDEN * (end - start)]
                .into_iter()
                .all(|t| {
                    system.gradient(t, y, &mut self.directions[0]);
                    sum(
                        system.reduction(),
                        [f64::from(*self.directions[0] != *self.trial)],
                    ) == [0.0]
                })
        }
    }

    fn defect(&self, values: &Values, scales: &Values) -> f64 {
        let defects = values
            .iter()
            .zip(&self.targets)
            .zip(scales)
            .filter(|((value, target), _)| value != target);
        defects
            .map(|((value, target), scale)| (value - target).abs() / scale)
            .fold(0.0, f64::max)
    }

    /// Moves `trial` by one round, and returns how far. It learns the `scales` on the way.
    fn improve(&mut self, system: &dyn System, t: f64, now: &Values, scales: &mut Values) -> f64 {
        let (reduction, volume) = (system.reduction(), system.cell_volume());
        let (y, mut moves, mut count) = (&*self.trial, Values::default(), 0);
        for index in (0..system.invariant_names().len()).chain(self.is_steady.then_some(ENERGY)) {
            let (earlier, [gradient, ..]) = self.directions.split_at_mut(count) else {
                unreachable!("there is one for each quantity")
            };
            if index == ENERGY {
                system.gradient(t, y, gradient);
            } else if !system.invariant_gradient(index, t, y, gradient) {
                scales[index] = f64::INFINITY;
                continue;
            }
            // A quantity whose terms cancel is no more precise than they are.
            let [terms] = sum(reduction, [absolute_dot(y, gradient)]);
            scales[index] = scales[index].max(0.5 * volume * terms);
            self.units
                .into_iter()
                .for_each(|units| scale(gradient, units));
            let (whole, mut missing) = (
                norm(reduction, gradient),
                (self.targets[index] - now[index]) / volume,
            );
            for (direction, length) in earlier.iter().zip(moves).chain(earlier.iter().zip(moves)) {
                let [along] = sum(reduction, [dot(direction, gradient)]);
                mix(gradient, 1.0, [(-along, direction)]);
                missing -= along * length;
            }
            let rest = norm(reduction, gradient);
            if rest > PARALLEL * whole {
                mix(gradient, rest.recip(), []);
                // Along a gradient that has mostly cancelled, round-off would make a long move.
                let is_met = volume * missing.abs() <= 0.25 * ROUND_OFF * scales[index];
                moves[count] = if is_met { 0.0 } else { missing / rest };
                count += 1;
            }
        }
        for (direction, length) in self.directions[..count].iter_mut().zip(moves) {
            self.units
                .into_iter()
                .for_each(|units| scale(direction, units));
            mix(&mut self.trial, 1.0, [(length, direction)]);
        }
        moves.into_iter().fold(0.0, f64::hypot)
    }
}
