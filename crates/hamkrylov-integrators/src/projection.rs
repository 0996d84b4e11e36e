//! Projects a state onto the initial energy and the system's other invariants.
//!
//! Hairer, Lubich and Wanner, *Geometric Numerical Integration* (2006), section IV.4. Each iteration
//! is the shortest move that would meet all targets if they were linear. At a stationary state the
//! gradients are parallel, so it keeps the best state that it has met.
//!
//! Where the unknowns have different units, each move is relative to its own unknown. The plain norm
//! would load it on the lightest body, whose `∂E/∂p` is no smaller than that of any other.

use crate::units::usable;
use hamkrylov_core::internal::{
    Column, Dynamics, Energy, EnergyLaw, absolute_dot, dot, half_norms, mix, norm, sum,
};

/// A defect within this share of a quantity's terms is the rounding of their sum.
const ROUND_OFF: f64 = 8.0 * f64::EPSILON;
/// Along a gradient that has mostly cancelled, a defect within this share is not worth a long move.
const NEGLIGIBLE_DEFECT: f64 = 0.25 * ROUND_OFF;
/// Where the gradients are parallel, an iteration only quarters the defect.
const MAX_ITERATIONS: usize = 24;
/// So many iterations in a row may make things worse: a long move for one quantity upsets the others.
const MAX_SETBACKS: usize = 2;
/// What is left of a gradient beside the others is noise below this share.
const PARALLEL: f64 = 1e-11;
/// A share of a step that no periodic load is likely to have for its period.
const GOLDEN_SECTION: f64 = 0.618_033_988_749_895;

/// Overwrites `values` with the invariants, and then the energy, or 0 if that is known to change.
pub(crate) fn evaluate(dynamics: &Dynamics<'_>, t: f64, y: &[f64], values: &mut Vec<f64>) {
    values.clear();
    values.resize(dynamics.invariant_count(), 0.0);
    if let Some(invariants) = dynamics.invariants {
        invariants.values(t, y, values);
    }
    values.push(if may_keep_energy(dynamics) {
        dynamics.energy_at(t, y)
    } else {
        0.0
    });
}

fn may_keep_energy(dynamics: &Dynamics<'_>) -> bool {
    dynamics.energy.is_some() && dynamics.facts.energy_law == EnergyLaw::Conservative
}

/// Each list of values is in the order of [`evaluate`].
#[derive(Debug, Default)]
pub(crate) struct Projection {
    pub targets: Vec<f64>,
    /// The values at the last state that it made, and at the present iterate.
    reached: Vec<f64>,
    current: Vec<f64>,
    /// The values before the projection.
    unprojected: Vec<f64>,
    /// What each defect is relative to. It is infinite for a quantity that is not kept.
    scales: Vec<f64>,
    /// The gradients, made orthonormal, and the move along each.
    directions: Vec<(Column, f64)>,
    iterate: Column,
    /// The sizes of `q` and `p`, relative to which a move is reported.
    units: Option<[f64; 2]>,
    /// The size of each unknown or of its field over the step, if a move is shortest relative to that.
    sizes: Column,
    is_weighted: bool,
    /// Whether the energy was independent of the time over the last step.
    keeps_energy: bool,
    /// The largest relative defect that the last step had before its projection.
    pub missed: f64,
}

impl Projection {
    /// The energy of the last state that it made.
    pub fn energy(&self) -> Option<f64> {
        self.reached.last().copied()
    }

    /// Takes the targets from `y`, unless that is where the last step ended.
    pub fn follow(&mut self, dynamics: &Dynamics<'_>, t: f64, y: &[f64]) {
        evaluate(dynamics, t, y, &mut self.current);
        if self.reached != self.current {
            self.targets.clone_from(&self.current);
        }
    }

    /// Corrects the state of this `size` that a step from `start` at `t` has made. Returns the
    /// size of the correction, relative to it.
    pub fn project(
        &mut self,
        dynamics: &Dynamics<'_>,
        (t, h): (f64, f64),
        start: &[f64],
        (y, mut size): (&mut [f64], f64),
    ) -> f64 {
        self.units = dynamics.facts.has_mixed_units.then(|| {
            let [before, after] = [start, y].map(|y| half_norms(dynamics.reduction(), y));
            let units = usable([before[0].max(after[0]), before[1].max(after[1])]);
            size = (after[0] / units[0]).hypot(after[1] / units[1]);
            let ends = start.iter().zip(&*y);
            for (size, (before, after)) in self.sizes.fit(y.len()).iter_mut().zip(ends) {
                *size = before.abs().max(after.abs());
            }
            units
        });
        self.is_weighted = self.units.is_some() || dynamics.facts.field_lengths.len() > 1;
        if self.is_weighted && self.units.is_none() {
            self.measure_fields(dynamics, start, y);
        }
        evaluate(dynamics, t + h, y, &mut self.current);
        let energy = self.current.len() - 1;
        self.directions
            .resize_with(self.current.len(), Default::default);
        self.directions
            .iter_mut()
            .for_each(|(direction, _)| _ = direction.fit(y.len()));
        self.iterate.fit(y.len());
        self.keeps_energy = may_keep_energy(dynamics)
            && (dynamics.facts.is_autonomous || self.looks_autonomous(dynamics, (t, h), y));
        self.scales.clear();
        self.scales
            .extend(self.targets.iter().map(|target| target.abs()));
        if !self.keeps_energy {
            self.scales[energy] = f64::INFINITY;
        }
        self.unprojected.clone_from(&self.current);
        self.reached.clone_from(&self.current);
        let distance = self.iterate(dynamics, t + h, y);
        self.missed = self.defect(&self.unprojected);
        if !self.keeps_energy {
            self.targets[energy] = self.reached[energy];
        }
        if distance > 0.0 { distance / size } else { 0.0 }
    }

    fn measure_fields(&mut self, dynamics: &Dynamics<'_>, start: &[f64], end: &[f64]) {
        let (sizes, mut first) = (self.sizes.fit(end.len()), 0);
        for length in dynamics.facts.field_lengths {
            let field = first..first + length;
            let [before, after] =
                [start, end].map(|y| norm(dynamics.reduction(), &y[field.clone()]));
            first = field.end;
            sizes[field].fill(before.max(after));
        }
    }

    /// Leaves the best iterate in `y`, and returns the length of the path to it.
    fn iterate(&mut self, dynamics: &Dynamics<'_>, t: f64, y: &mut [f64]) -> f64 {
        let (mut distance, mut path, mut setbacks) = (0.0, 0.0, 0);
        for iteration in 0..MAX_ITERATIONS {
            if self.defect(&self.reached) <= ROUND_OFF || setbacks > MAX_SETBACKS {
                break;
            }
            if iteration == 0 {
                mix(&mut self.iterate, 0.0, [(1.0, y)]);
            }
            path += self.improve(dynamics, t);
            evaluate(dynamics, t, &self.iterate, &mut self.current);
            setbacks += 1;
            let is_finite = self.current.iter().all(|value| value.is_finite());
            if is_finite && self.defect(&self.current) < self.defect(&self.reached) {
                mix(y, 0.0, [(1.0, &self.iterate)]);
                self.reached.clone_from(&self.current);
                (distance, setbacks) = (path, 0);
            }
        }
        distance
    }

    /// Whether the energy and its gradient at `y` have the same bits at both ends of a step, and
    /// at a time between them.
    fn looks_autonomous(&mut self, dynamics: &Dynamics<'_>, (t, h): (f64, f64), y: &[f64]) -> bool {
        let is_same = |energy: &&dyn Energy| Some(&energy.value(t, y)) == self.current.last();
        let Some(energy) = dynamics.energy.filter(is_same) else {
            return false;
        };
        let (at_end, earlier) = (&mut *self.iterate, &mut *self.directions[0].0);
        energy.gradient(t + h, y, at_end);
        [t, t + GOLDEN_SECTION * h].into_iter().all(|time| {
            energy.gradient(time, y, earlier);
            sum(dynamics.reduction(), [f64::from(earlier != at_end)]) == [0.0]
        })
    }

    fn defect(&self, values: &[f64]) -> f64 {
        let each = values.iter().zip(&self.targets).zip(&self.scales);
        let missed = each.filter(|((value, target), _)| value != target);
        let defects = missed.map(|((value, target), scale)| (value - target).abs() / scale);
        defects.fold(0.0, f64::max)
    }

    /// Moves the iterate once, and returns how far. It learns the scales on the way.
    fn improve(&mut self, dynamics: &Dynamics<'_>, t: f64) -> f64 {
        let volume = dynamics.energy.map_or(1.0, |energy| energy.cell_volume());
        let (reduction, y, mut count) = (dynamics.reduction(), &*self.iterate, 0);
        let invariants = dynamics.invariant_count();
        for index in 0..invariants + usize::from(self.keeps_energy) {
            let (earlier, [(gradient, length), ..]) = self.directions.split_at_mut(count) else {
                unreachable!("there is one for each quantity")
            };
            match dynamics.energy {
                Some(energy) if index == invariants => energy.gradient(t, y, gradient),
                _ if dynamics
                    .invariants
                    .is_some_and(|all| all.gradient(index, t, y, gradient)) => {}
                _ => {
                    self.scales[index] = f64::INFINITY;
                    continue;
                }
            }
            // A quantity whose terms cancel is no more precise than they are.
            let [terms] = sum(reduction, [absolute_dot(y, gradient)]);
            self.scales[index] = self.scales[index].max(0.5 * volume * terms);
            if self.is_weighted {
                multiply(gradient, &self.sizes);
            }
            let whole = norm(reduction, gradient);
            let mut missing = (self.targets[index] - self.current[index]) / volume;
            // Gram-Schmidt, twice.
            for (direction, length) in earlier.iter().chain(&*earlier) {
                let [along] = sum(reduction, [dot(direction, gradient)]);
                mix(gradient, 1.0, [(-along, direction)]);
                missing -= along * length;
            }
            let rest = norm(reduction, gradient);
            if rest > PARALLEL * whole {
                mix(gradient, rest.recip(), []);
                let is_met = volume * missing.abs() <= NEGLIGIBLE_DEFECT * self.scales[index];
                *length = if is_met { 0.0 } else { missing / rest };
                count += 1;
            }
        }
        let mut distance = 0.0_f64;
        for (direction, length) in &mut self.directions[..count] {
            let mut stretch = 1.0;
            if self.is_weighted {
                multiply(direction, &self.sizes);
                let ([q, p], units) = (half_norms(reduction, direction), self.units);
                let [unit_of_q, unit_of_p] = units.unwrap_or([1.0; 2]);
                stretch = (q / unit_of_q).hypot(p / unit_of_p);
            }
            mix(&mut self.iterate, 1.0, [(*length, direction)]);
            distance = distance.hypot(stretch * *length);
        }
        distance
    }
}

fn multiply(vector: &mut [f64], factors: &[f64]) {
    (vector.iter_mut().zip(factors)).for_each(|(entry, factor)| *entry *= factor);
}
