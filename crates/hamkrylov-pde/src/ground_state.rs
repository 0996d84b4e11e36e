//! The state of least energy at given masses.
//!
//! Nonlinear conjugate gradients on their spheres, preconditioned by both the kinetic and the potential
//! energy: Antoine, Levitt and Tang, *J. Comput. Phys.* 343 (2017). Steps come from the slope alone,
//! since differences of the energy drown in round-off half way.

use crate::Pde;
use crate::collapse::{Minimum, Narrowing};
use crate::linear_part::FieldKind;
use crate::space::transform::Transform;
use hamkrylov_core::internal::{
    check_finite, check_interrupt, check_length, halves, halves_mut, invalid, mix, noise,
};
use hamkrylov_core::{Error, System};

const MAX_ITERATIONS: usize = 20_000;
/// Several first guesses are compared at this relative residual.
const COMPARISON_RESIDUAL: f64 = 1e-4;
/// The search aims at this one.
const TARGET_RESIDUAL: f64 = 1e-12;
/// Below this one it may also end where it stagnates, as when vortices move slowly along the grid.
const STAGNATION_RESIDUAL: f64 = 1e-7;
/// It stagnates if so many iterations do not halve the residual.
const STAGNATION_ITERATIONS: usize = 200;
/// The local frequency is read off a field whose density is raised by this, so that it never vanishes.
const LEAST_DENSITY: f64 = 1e-100;
/// No step turns the state further.
const MAX_ANGLE: f64 = 0.3;

/// What the search for a ground state has found, beside the state.
///
/// Write the equation as `iu' = Hu`, where `H` depends on `|u|²`. A ground state has `Hu = μu`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroundState {
    /// The chemical potential `μ` of each component, whose phase then turns as `exp(-iμt)`.
    pub chemical_potentials: Vec<f64>,
    /// `‖Hu - μu‖/‖u‖`, over all components. It has the unit of `μ`.
    pub residual: f64,
    /// Whether it is only a local minimum, because much narrower states have ever lower energies.
    /// That is so for an attractive condensate in three dimensions.
    pub is_metastable: bool,
}

impl Pde {
    /// Overwrites `y` with a Schrödinger equation's state of least energy at the time `t`, where
    /// `∫|u|²` of each component is its entry of `masses`. With `α > 0` that is the greatest energy.
    ///
    /// Unless `y` is zero, it is the first guess. Where there are several local minima, as with
    /// vortices, the guess decides between them. Where the state collapses, so that there is no
    /// minimum, the error is [`Error::Collapse`].
    pub fn ground_state(&self, t: f64, masses: &[f64], y: &mut [f64]) -> Result<(), Error> {
        self.find_ground_state(t, masses, y).map(drop)
    }

    /// The same, and returns the chemical potentials and the residual.
    pub fn find_ground_state(
        &self,
        t: f64,
        masses: &[f64],
        y: &mut [f64],
    ) -> Result<GroundState, Error> {
        let principal = &self.linear.principal;
        if principal.kind != FieldKind::Complex || !principal.has_transform() {
            return Err(invalid(
                "ground_state",
                format_args!("given"),
                "absent from a wave equation, and on several ranks, which share no transform",
            ));
        }
        check_length("the masses", masses.len(), principal.components)?;
        check_length("the state", y.len(), self.dim())?;
        check_finite("the first guess", y)?;
        if !masses.iter().all(|mass| *mass > 0.0 && mass.is_finite()) {
            return Err(invalid("mass", masses, "positive"));
        }
        let mut descent = Descent::new(self, t, masses);
        let vortices: &[f64] = if principal.rotation() != 0.0 {
            &[0.0, 0.5, 1.0]
        } else {
            &[0.0]
        };
        let mut guesses = if y.iter().any(|y| *y != 0.0) {
            vec![y.to_vec()]
        } else {
            vortices.iter().map(|share| self.guess(*share)).collect()
        };
        let mut outcome =
            (guesses.iter_mut()).try_for_each(|guess| descent.descend(guess, COMPARISON_RESIDUAL));
        guesses.sort_by(|a, b| descent.energy(a).total_cmp(&descent.energy(b)));
        let found = &mut guesses[0];
        outcome = outcome.and_then(|()| descent.descend(found, TARGET_RESIDUAL));
        let sign = descent.sign;
        drop(descent);
        // A collapse is also the likeliest reason why a search does not end.
        let narrowing = Narrowing {
            system: self,
            t,
            sign,
            y: found,
        };
        let minimum = narrowing.classify();
        if minimum == Minimum::Collapsed {
            return Err(Error::Collapse);
        }
        outcome?;
        y.copy_from_slice(found);
        let (chemical_potentials, residual) = self.eigenvalues_and_residual(t, y);
        Ok(GroundState {
            chemical_potentials,
            residual,
            is_metastable: minimum == Minimum::Metastable,
        })
    }

    /// The Rayleigh quotient `μ` of each component, and `‖Hu - μu‖/‖u‖`.
    fn eigenvalues_and_residual(&self, t: f64, y: &[f64]) -> (Vec<f64>, f64) {
        let (grid, mut image) = (self.grid(), y.to_vec());
        self.variational_derivative(t, y, &mut image);
        let [products, squares] = [&image[..], y].map(|x| self.component_products(x, y));
        let quotients = Vec::from_iter(products.iter().zip(&squares).map(|(a, b)| a / b));
        let fields = image.chunks_mut(grid.len()).zip(y.chunks(grid.len()));
        for ((image, y), quotient) in fields.zip(quotients.iter().cycle()) {
            mix(image, 1.0, [(-quotient, y)]);
        }
        let residual = (grid.weights.dot(&image, &image) / grid.weights.dot(y, y)).sqrt();
        (quotients, residual)
    }

    /// The real inner product of two complex states for each component, over the cell volume.
    pub(crate) fn component_products(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        let (grid, components) = (self.grid(), self.linear.principal.components);
        let mut products = vec![0.0; components];
        for (field, (x, y)) in x.chunks(grid.len()).zip(y.chunks(grid.len())).enumerate() {
            products[field % components] += grid.weights.dot(x, y);
        }
        products
    }

    /// A bell in the middle of the space, with this share of a vortex, and no symmetry to be caught in.
    fn guess(&self, vortex: f64) -> Vec<f64> {
        let (grid, mut halves) = (self.grid(), [Vec::new(), Vec::new()]);
        let principal = &self.linear.principal;
        let winding = match principal.rotation() {
            0.0 => 0.0,
            rotation => rotation.signum() * principal.scale().signum(),
        };
        for component in 0..principal.components {
            let state = grid.sample_state(|place| {
                let [x, y, z] = [0, 1, 2].map(|k| {
                    grid.axes().get(k).map_or(0.0, |axis| {
                        let share = (place[k] - axis.lower) / (axis.upper - axis.lower);
                        if axis.is_radial() {
                            4.0 * share
                        } else {
                            8.0 * (share - 0.5)
                        }
                    })
                });
                let bell = (0.1 * component as f64 * x - 0.5 * (x * x + y * y + z * z)).exp();
                [
                    bell * (1.0 - vortex + vortex * x),
                    bell * vortex * winding * y,
                ]
            });
            for (half, part) in halves.iter_mut().zip(state.chunks(grid.len())) {
                half.extend(part);
            }
        }
        let mut state = halves.concat();
        for (k, y) in state.iter_mut().enumerate() {
            *y *= 1.0 + 0.01 * winding * noise(1, k);
        }
        state
    }
}

struct Descent<'a> {
    system: &'a Pde,
    t: f64,
    masses: &'a [f64],
    /// It makes short waves costly.
    sign: f64,
    transform: Transform,
    /// Each mode's kinetic energy above the least, and the least, the second least and the greatest of those.
    kinetic: Vec<f64>,
    extremes: [f64; 3],
}

impl<'a> Descent<'a> {
    fn new(system: &'a Pde, t: f64, masses: &'a [f64]) -> Self {
        let sign = -system
            .linear
            .principal
            .symbol([std::f64::consts::PI; 3])
            .signum();
        let transform = system.linear.principal.transform();
        let mut kinetic = transform
            .symbol(|angles| -sign * system.linear.principal.symbol(angles))
            .to_vec();
        let least = kinetic.iter().copied().fold(f64::INFINITY, f64::min);
        kinetic.iter_mut().for_each(|energy| *energy -= least);
        let greatest = kinetic.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let second = kinetic
            .iter()
            .copied()
            .filter(|energy| *energy > 0.0)
            .fold(greatest, f64::min);
        Self {
            system,
            t,
            masses,
            sign,
            transform,
            kinetic,
            extremes: [least, second, greatest],
        }
    }

    fn energy(&self, y: &[f64]) -> f64 {
        self.sign * self.system.energy(self.t, y)
    }

    /// The inner product of the grid, in which the search takes place.
    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.system.grid().weights.dot(x, y)
    }

    /// `x ← keep·x + add·y` for each component, where `change` makes the two of `⟨x, y⟩` and `⟨y, y⟩`.
    fn by_component(&self, x: &mut [f64], y: &[f64], change: impl Fn(usize, [f64; 2]) -> [f64; 2]) {
        let (points, [x_re, x_im], [y_re, y_im]) =
            (self.system.grid().len(), halves_mut(x), halves(y));
        let pairs = x_re
            .chunks_mut(points)
            .zip(x_im.chunks_mut(points))
            .zip(y_re.chunks(points).zip(y_im.chunks(points)));
        for (component, ((x_re, x_im), (y_re, y_im))) in pairs.enumerate() {
            let [keep, add] = change(
                component,
                [
                    self.dot(x_re, y_re) + self.dot(x_im, y_im),
                    self.dot(y_re, y_re) + self.dot(y_im, y_im),
                ],
            );
            mix(x_re, keep, [(add, y_re)]);
            mix(x_im, keep, [(add, y_im)]);
        }
    }

    fn make_tangent(&self, x: &mut [f64], y: &[f64]) {
        self.by_component(x, y, |_, [along, square]| [1.0, -along / square]);
    }

    /// `out ← y`, at the masses. `residual` gets the gradient along their spheres there.
    fn visit(&self, y: &[f64], out: &mut [f64], residual: &mut [f64]) {
        check_interrupt();
        self.by_component(out, y, |component, [_, square]| {
            [
                0.0,
                (self.masses[component] / square / self.system.cell_volume()).sqrt(),
            ]
        });
        self.system.variational_derivative(self.t, out, residual);
        mix(residual, self.sign, []);
        self.make_tangent(residual, out);
    }

    /// The signed `ω` of each point, where all that acts point by point is `u' = -iωu`.
    fn local_frequencies(&self, densities: &[f64]) -> Vec<f64> {
        let (points, len) = (self.system.grid().len(), densities.len());
        let mut real = Vec::from_iter(densities.iter().map(|rho| (rho + LEAST_DENSITY).sqrt()));
        real.resize(2 * len, 0.0);
        let mut rate = vec![0.0; 2 * len];
        for term in &self.system.terms {
            term.add_rate(self.t, &real, &mut rate);
        }
        (self.system.linear.local).add_product(points, &real[..len], &mut rate[len..]);
        Vec::from_iter((0..len).map(|i| -self.sign * rate[len + i] / real[i]))
    }

    /// Returns the energy for each unit of mass that it goes by, and the greatest that a mode or a point has.
    fn precondition(&mut self, y: &[f64], residual: &[f64], out: &mut [f64]) -> [f64; 2] {
        check_interrupt();
        let ([q, p], [least, second, greatest]) = (halves(y), self.extremes);
        let rho = Vec::from_iter(q.iter().zip(p).map(|(q, p)| q * q + p * p));
        let mut weights = self.local_frequencies(&rho);
        let [lowest, highest] =
            [f64::min, f64::max].map(|pick| weights.iter().copied().reduce(pick).unwrap_or(0.0));
        let mean = (self.sign * self.system.linear.principal.quadratic_form([q, p])
            + self.dot(&rho, &weights))
            / self.dot(y, y);
        let shift = (mean - least - lowest).max(second);
        for weight in weights.iter_mut() {
            *weight = (shift / (shift + *weight - lowest)).sqrt();
        }
        let weigh = |x: &mut [f64]| {
            x.iter_mut()
                .zip(weights.iter().cycle())
                .for_each(|(x, weight)| *x *= weight)
        };
        let norm = self.transform.norm();
        out.copy_from_slice(residual);
        weigh(out);
        self.transform.filter(
            halves_mut(out),
            &Vec::from_iter(self.kinetic.iter().map(|energy| norm / (shift + energy))),
        );
        weigh(out);
        self.make_tangent(out, y);
        [
            shift,
            greatest + least.abs() + lowest.abs() + (highest - lowest).min(greatest),
        ]
    }

    fn descend(&mut self, y: &mut [f64], aim: f64) -> Result<(), Error> {
        let [
            mut residual,
            mut before,
            mut smoothed,
            mut direction,
            mut moved,
            mut trial,
        ] = [(); 6].map(|()| y.to_vec());
        self.visit(&moved, y, &mut residual);
        let (size, mut energy) = (self.dot(y, y).sqrt(), self.energy(y));
        let (mut step, mut last_square, mut error) = (1.0_f64, f64::INFINITY, f64::NAN);
        let mut halved = (0, f64::INFINITY);
        for iteration in 0..MAX_ITERATIONS {
            let [scale, greatest] = self.precondition(y, &residual, &mut smoothed);
            error = self.dot(&residual, &residual).sqrt() / (scale * size);
            if error < 0.5 * halved.1 {
                halved = (iteration, error);
            }
            let has_stagnated =
                error <= STAGNATION_RESIDUAL && iteration > halved.0 + STAGNATION_ITERATIONS;
            if error.is_nan()
                || has_stagnated
                || error <= aim + 4.0 * f64::EPSILON * greatest / scale
            {
                return check_finite(
                    "the first guess of each component, or its energy",
                    &[error, energy],
                );
            }
            // Polak and Ribière's rule, unless that leads uphill.
            let square = self.dot(&smoothed, &residual);
            mix(
                &mut direction,
                ((square - self.dot(&smoothed, &before)) / last_square).max(0.0),
                [(-1.0, &smoothed)],
            );
            self.make_tangent(&mut direction, y);
            if self.dot(&direction, &residual) >= 0.0 {
                mix(&mut direction, 0.0, [(-1.0, &smoothed)]);
            }
            before.copy_from_slice(&residual);
            last_square = square;

            let slope = self.dot(&direction, &residual);
            let longest = MAX_ANGLE * size / self.dot(&direction, &direction).sqrt();
            let mut go = |step: f64, trial: &mut [f64], residual: &mut [f64]| {
                mix(&mut moved, 0.0, [(1.0, y), (step, &direction)]);
                self.visit(&moved, trial, residual);
            };
            step = step.min(longest);
            go(step, &mut trial, &mut residual);
            let curvature = (self.dot(&direction, &residual) - slope) / step;
            step = if curvature > 0.0 {
                -slope / curvature
            } else {
                4.0 * step
            }
            .min(longest);
            let noise =
                64.0 * f64::EPSILON * (energy.abs() + greatest * self.masses.iter().sum::<f64>());
            loop {
                go(step, &mut trial, &mut residual);
                let reached = self.energy(&trial);
                if reached <= energy + noise || step < f64::EPSILON * longest {
                    energy = reached;
                    break;
                }
                step *= 0.25;
            }
            y.copy_from_slice(&trial);
        }
        Err(invalid(
            "the residual of ground_state",
            error,
            "near round-off; give a closer first guess as `u`",
        ))
    }
}
