//! The state of least energy at given values of some invariants.
//!
//! Nonlinear conjugate gradients along the constraints, preconditioned by the constant linear part
//! of the energy's gradient. Steps come from the slope alone, since differences of the energy drown
//! in round-off half way.

use super::FieldSystem;
use super::functional::Functional;
use crate::GroundState;
use faer::Mat;
use faer::linalg::solvers::Solve;
use hamkrylov_core::internal::{
    Diagonal, check_finite, check_interrupt, check_length, dot, halves, halves_mut, invalid, mix,
    sum_of_products,
};
use hamkrylov_core::{Error, System};

const MAX_ITERATIONS: usize = 20_000;
const MAX_NEWTON_STEPS: usize = 200;
/// The search aims at this relative residual.
const TARGET_RESIDUAL: f64 = 1e-12;
/// Below this one it may also end where it stagnates.
const STAGNATION_RESIDUAL: f64 = 1e-7;
/// It stagnates if so many iterations do not halve the residual.
const STAGNATION_ITERATIONS: usize = 200;
/// No step moves the state by more than this share of it.
const MAX_MOVE: f64 = 0.3;
/// A constraint is met if Newton's method moves the state by less than this share.
const LEAST_MOVE: f64 = 1e-14;
/// An energy may rise by this share of its terms, which is round-off.
const ENERGY_NOISE: f64 = 1e-13;
/// A state with this share in the shortest waves has shrunk to the spacing of the grid.
const COLLAPSED_SHARE: f64 = 0.1;

impl FieldSystem {
    /// Overwrites the guess `y` with a state of least energy at the time `t`, among those in which the
    /// named invariants have the given values. Where there are several local minima, the guess decides.
    ///
    /// The chemical potentials are the derivatives of that energy by those values.
    pub fn find_ground_state(
        &self,
        t: f64,
        invariants: &[(&str, f64)],
        y: &mut [f64],
    ) -> Result<GroundState, Error> {
        check_length("the state", y.len(), self.dim())?;
        check_finite("the first guess", y)?;
        let energy = (self.energy.as_ref())
            .ok_or_else(|| invalid("energy", format_args!("absent"), "given for a ground state"))?;
        let mut constraints = Vec::new();
        for (name, value) in invariants {
            let Some((_, functional)) = self.declared.iter().find(|(own, _)| own == name) else {
                let names = Vec::from_iter(self.declared.iter().map(|(own, _)| own));
                return Err(invalid(
                    "a name",
                    name,
                    format!("one of the `invariants` {names:?}"),
                ));
            };
            check_finite("the value of an invariant", &[*value])?;
            constraints.push((functional, *value));
        }
        let mut found = y.to_vec();
        let descent = Descent {
            system: self,
            t,
            energy,
            constraints,
        };
        let result = descent.descend(&mut found)?;
        y.copy_from_slice(&found);
        Ok(result)
    }
}

struct Descent<'a> {
    system: &'a FieldSystem,
    t: f64,
    energy: &'a Functional,
    constraints: Vec<(&'a Functional, f64)>,
}

/// The weights of the `vectors` whose sum has these inner products with the `duals`.
fn weights(duals: &[Vec<f64>], vectors: &[Vec<f64>], products: impl Fn(usize) -> f64) -> Vec<f64> {
    let count = duals.len();
    let gram = Mat::from_fn(count, count, |i, j| dot(&duals[i], &vectors[j]));
    let solution = (gram.partial_piv_lu()).solve(Mat::from_fn(count, 1, |i, _| products(i)));
    (0..count).map(|i| solution[(i, 0)]).collect()
}

fn subtract(x: &mut [f64], weights: &[f64], vectors: &[Vec<f64>]) {
    (weights.iter().zip(vectors)).for_each(|(weight, vector)| mix(x, 1.0, [(-weight, vector)]));
}

fn length(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// The gradient of the energy along the constraints.
struct Slope {
    residual: Vec<f64>,
    multipliers: Vec<f64>,
    normals: Vec<Vec<f64>>,
    /// The norm of the whole gradient.
    size: f64,
}

impl Descent<'_> {
    fn value(&self, functional: &Functional, y: &[f64]) -> f64 {
        self.system
            .engine
            .at(y)
            .integrate(&functional.value, &[self.t])
    }

    fn gradient(&self, functional: &Functional, y: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; y.len()];
        (self.system.engine.at(y)).write(&functional.gradient, &[self.t], &mut gradient);
        gradient
    }

    fn normals(&self, y: &[f64]) -> Vec<Vec<f64>> {
        (self
            .constraints
            .iter()
            .map(|(own, _)| self.gradient(own, y)))
        .collect()
    }

    /// Moves `y` onto the constraints, by Newton's method along their gradients.
    fn restore(&self, y: &mut [f64]) -> Result<(), Error> {
        check_interrupt();
        for _ in 0..MAX_NEWTON_STEPS {
            let (normals, mut change) = (self.normals(y), vec![0.0; y.len()]);
            let excess = |i: usize| {
                let (functional, wanted) = self.constraints[i];
                (self.value(functional, y) - wanted) / self.system.cell_volume()
            };
            subtract(&mut change, &weights(&normals, &normals, excess), &normals);
            let (distance, size) = (length(&change), length(y));
            if distance <= LEAST_MOVE * size {
                return Ok(());
            } else if !distance.is_finite() {
                break;
            }
            mix(y, 1.0, [((size / distance).min(1.0), &change)]);
        }
        let requirement =
            "one from which the invariants can reach their values; it must not be zero";
        Err(invalid(
            "the first guess",
            format_args!("`initial`"),
            requirement,
        ))
    }

    fn slope(&self, y: &[f64]) -> Slope {
        let (mut residual, normals) = (self.gradient(self.energy, y), self.normals(y));
        let (size, multipliers) = (
            length(&residual),
            weights(&normals, &normals, |i| dot(&normals[i], &residual)),
        );
        subtract(&mut residual, &multipliers, &normals);
        Slope {
            residual,
            multipliers,
            normals,
            size,
        }
    }

    /// For each real field and mode: by how much the energy curves more than at the flattest mode.
    fn curvatures(&self) -> Vec<Vec<f64>> {
        let modes = self.system.domain.modes();
        Vec::from_iter(self.energy.symbols.iter().map(|symbol| {
            let values = Vec::from_iter((0..modes).map(|mode| symbol.at(mode).re));
            let least = values.iter().copied().fold(f64::INFINITY, f64::min);
            values.into_iter().map(|value| value - least).collect()
        }))
    }

    fn filter(&self, factors: &[Diagonal], x: &[f64]) -> Vec<f64> {
        let (mut workspace, mut filtered) = (self.system.engine.at(x), x.to_vec());
        for (field, factor) in factors.iter().enumerate() {
            let modes = workspace.modes_of(field).to_vec();
            let product = [(factor, halves(&modes))].into_iter();
            sum_of_products(halves_mut(workspace.new_modes(field)), false, product);
        }
        workspace.store(&mut filtered);
        filtered
    }

    /// Waves of the state's own length curve by `shift`, and shorter ones are damped.
    fn preconditioner(
        &self,
        curvatures: &[Vec<f64>],
        y: &[f64],
        slope: &Slope,
    ) -> (Vec<Diagonal>, f64) {
        let tabulate = |of: &dyn Fn(f64) -> f64| {
            let table = |own: &Vec<f64>| Diagonal::from_fn(own.len(), |mode| of(own[mode]).into());
            Vec::from_iter(curvatures.iter().map(table))
        };
        let kinetic = dot(y, &self.filter(&tabulate(&|curvature| curvature), y)) / dot(y, y);
        let curved = curvatures
            .iter()
            .flatten()
            .copied()
            .filter(|curvature| *curvature > 0.0);
        let longest_wave = curved.reduce(f64::min).unwrap_or(f64::MIN_POSITIVE);
        let shift = [kinetic, slope.size / length(y)]
            .into_iter()
            .fold(longest_wave, f64::max);
        (tabulate(&|curvature| (shift + curvature).recip()), shift)
    }

    fn descend(&self, y: &mut Vec<f64>) -> Result<GroundState, Error> {
        self.restore(y)?;
        let curvatures = self.curvatures();
        let stiffest = curvatures.iter().flatten().copied().fold(0.0, f64::max);
        let (mut slope, mut energy) = (self.slope(y), self.value(self.energy, y));
        let (mut direction, mut before) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        let (mut step, mut last_square, mut halved) = (1.0_f64, f64::INFINITY, (0, f64::INFINITY));
        let largest_size = length(y) / f64::EPSILON;
        for iteration in 0..MAX_ITERATIONS {
            let ((factors, shift), size) = (self.preconditioner(&curvatures, y, &slope), length(y));
            let error = length(&slope.residual) / (shift * size);
            if error < 0.5 * halved.1 {
                halved = (iteration, error);
            }
            let has_stagnated =
                error <= STAGNATION_RESIDUAL && iteration > halved.0 + STAGNATION_ITERATIONS;
            let is_at_zero =
                size * largest_size.recip() < f64::EPSILON * f64::EPSILON || size == 0.0;
            if has_stagnated
                || is_at_zero
                || error <= TARGET_RESIDUAL + 4.0 * f64::EPSILON * stiffest / shift
            {
                return self.report(y, slope);
            } else if size > largest_size || !(error + energy).is_finite() {
                let requirement = "bounded from below at those values of the invariants";
                return Err(invalid("the energy", energy, requirement));
            }
            let tangent = |x: &mut [f64]| {
                let along = weights(&slope.normals, &slope.normals, |i| {
                    dot(&slope.normals[i], x)
                });
                subtract(x, &along, &slope.normals);
            };
            // Polak and Ribière's rule, unless that leads uphill.
            let mut smoothed = self.filter(&factors, &slope.residual);
            tangent(&mut smoothed);
            let square = dot(&smoothed, &slope.residual);
            let kept = ((square - dot(&smoothed, &before)) / last_square).max(0.0);
            mix(&mut direction, kept, [(-1.0, &smoothed)]);
            tangent(&mut direction);
            if dot(&direction, &slope.residual) >= 0.0 {
                mix(&mut direction, 0.0, [(-1.0, &smoothed)]);
            }
            last_square = square;
            let noise = ENERGY_NOISE
                * (energy.abs() + (shift + stiffest) * size * size * self.system.cell_volume());
            (*y, energy, step) = self.search_line(y, (&direction, &slope), step, energy + noise)?;
            before = std::mem::replace(&mut slope, self.slope(y)).residual;
        }
        let requirement = "near round-off; give a closer first guess as `initial`";
        Err(invalid(
            "the residual of ground_state",
            halved.1,
            requirement,
        ))
    }

    /// The next state, its energy, and the step to it.
    fn search_line(
        &self,
        y: &[f64],
        (direction, slope): (&[f64], &Slope),
        last_step: f64,
        most_energy: f64,
    ) -> Result<(Vec<f64>, f64, f64), Error> {
        let moved = |step: f64| {
            let mut moved = y.to_vec();
            mix(&mut moved, 1.0, [(step, direction)]);
            self.restore(&mut moved).map(|()| moved)
        };
        let longest = MAX_MOVE * length(y) / length(direction);
        let (trial, descent) = (last_step.min(longest), dot(direction, &slope.residual));
        let curvature = (dot(direction, &self.slope(&moved(trial)?).residual) - descent) / trial;
        let mut step = longest.min(if curvature > 0.0 {
            -descent / curvature
        } else {
            4.0 * trial
        });
        loop {
            let next = moved(step)?;
            let energy = self.value(self.energy, &next);
            if energy <= most_energy || step < f64::EPSILON * longest {
                return Ok((next, energy, step));
            }
            step *= 0.25;
        }
    }

    fn report(&self, y: &[f64], slope: Slope) -> Result<GroundState, Error> {
        if !self.system.is_lattice && self.system.share_of_short_waves(y) > COLLAPSED_SHARE {
            return Err(Error::Collapse);
        }
        // The variation by the conjugate of a complex field is half the gradient.
        let is_complex = self.system.fields.iter().all(|field| field.is_complex);
        let factor = if is_complex { 0.5 } else { 1.0 };
        Ok(GroundState {
            chemical_potentials: slope.multipliers,
            residual: factor * length(&slope.residual) / length(y).max(f64::MIN_POSITIVE),
            is_metastable: false,
        })
    }
}
